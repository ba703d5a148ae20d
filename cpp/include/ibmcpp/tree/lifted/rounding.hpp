// From the splitting's factor and weights to the integers of a proof.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>

#include "ibmcpp/tree/exact/squares.hpp"
#include "ibmcpp/tree/lifted/splitting.hpp"

namespace ibmcpp::tree {

/// The least power of two that loses about `margin` of the bound at most, since that makes the
/// shortest proof. 0 if all overflow. `finest_scale` is given the greatest size of an entry of G.
inline double coarsest_scale(const Splitting& splitting, double margin,
                             const std::function<double(double)>& finest_scale) {
    const Block<const float> factor = splitting.factor();
    const double beta = splitting.lifted.beta;
    double longest = 0;
    double typical = 0;
    for (int a = 0; a < factor.rows; ++a) {
        const float* row = factor[a];
        const double square = beta * std::transform_reduce(row, row + factor.columns, row, 0.0F) /
                              std::pow(splitting.lifted.units[a], 2);
        longest = std::max(longest, square);
        typical += square / factor.rows;
    }
    // No entry of G passes this, in units of cost and after rounding.
    double reach = 2 * longest + factor.columns;
    if (splitting.confinement()) reach *= 2 * splitting.confinement()->rank;
    for (const auto& triangle : splitting.triangles()) reach += 8 * (beta * triangle.weight + 1);
    if (!std::isfinite(typical + reach)) return 0;
    const double loss =
        margin / (std::pow(splitting.extent().lines, 2) * splitting.extent().layers);
    const double room = finest_scale(reach);
    const double wanted = std::min(std::max({typical / (loss * loss), 1 / loss, 1.0}), room / 2);
    return wanted >= 0x1p-32 ? std::ldexp(1, std::ilogb(wanted)) : 0;
}

inline void round_triangles(double scale, const Splitting& splitting, Squares& squares) {
    squares.triangles.clear();
    for (const auto& [corners, weight] : splitting.triangles())
        if (const Int whole = std::llround(splitting.lifted.beta * scale * weight); whole > 0)
            squares.triangles.push_back({corners, whole});
}

/// Leaves it to the caller to multiply the squares out.
inline void round_to(double scale, const Splitting& splitting, Squares& squares) {
    Block<const float> factor = splitting.factor();
    Matrix<float> restated;
    if (const auto& confinement = splitting.confinement()) {
        restated = confinement->restated(factor);
        factor = restated;
        squares.basis = confinement->whole_basis();
        squares.basis_bits = Confinement::bits;
    }
    const double unit = splitting.lifted.beta * scale;
    // A proof allows no more columns than rows, and the last ones are the shortest.
    const int rank = std::min(factor.columns, factor.rows);
    squares.scale = scale;
    squares.factor.reshape(factor.rows, rank);
    for (int a = 0; a < factor.rows; ++a) {
        const auto stretch = static_cast<float>(std::sqrt(unit)) / splitting.lifted.units[a];
        std::transform(factor[a], factor[a] + rank, squares.factor[a], [stretch](float x) {
            return static_cast<std::int32_t>(stretch * x + std::copysign(0.5F, x));
        });
    }
    squares.signs = splitting.signs();
    round_triangles(scale, splitting, squares);
}

}  // namespace ibmcpp::tree

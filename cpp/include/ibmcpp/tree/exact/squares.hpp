// What the semidefinite relaxation takes out of the cost, in integers: a quadratic form G that no
// solution makes negative.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/tree/exact/triangles.hpp"

namespace ibmcpp::tree {

/// The kernels for W·Wᵀ take this many rows of W at a time, and may read as many past its end.
inline constexpr int gram_tile = 3;

/// Some rows of W·Wᵀ: as far as the diagonal, or in so many `columns` from `left` on.
struct GramPart {
    int first;
    int end;
    int left = 0;
    int columns = 0;
};

template <class Entry>
using GramKernel = void(const Matrix<Entry>& factor, GramPart part, Int* product,
                        std::ptrdiff_t pitch);

struct GramKernels {
    GramKernel<std::int16_t>& short_gram;
    GramKernel<std::int32_t>& long_gram;
    void (*add_rows)(std::span<const int> times, const Int* rows, int length, Int* sum);
};

#define IBMCPP_KERNELS "ibmcpp/tree/exact/gram.inc"
#include "ibmcpp/simd/each_set.inc"

struct Squares {
    /// Must cover the rows of G with calls of `work(first, end)`, in any order and on any threads.
    /// Each entry below the diagonal takes about `effort` times as long as copying it.
    using ForRows = std::function<void(double effort, const std::function<void(int, int)>& work)>;

    void multiply_out(InstructionSet simd) {
        multiply_out(simd, [this](double, const auto& work) { work(0, factor.rows()); });
    }

    /// Sets `gram` and `largest`. The square of a row of the factor, plus eight times the weights
    /// of all triangles, must fit.
    void multiply_out(InstructionSet simd, const ForRows& for_rows) {
        const GramKernels& kernels = IBMCPP_FOR_SET(simd, gram_table);
        const int size = factor.rows();
        largest = longest_square();
        gram.reshape(size, size);
        if (largest < short_squares)
            square_factor(kernels.short_gram, 0.15, for_rows);
        else
            square_factor(kernels.long_gram, 0.8, for_rows);
        if (!triangles.empty()) add_triangles(for_rows);
        for_rows(16, [this](int first, int end) { mirror(first, end); });
    }

    /// Of the factor's rows. No part of a sum in W·Wᵀ exceeds it.
    [[nodiscard]] Int longest_square() const {
        Int longest = 0;
        for (int a = 0; a < factor.rows(); ++a) {
            Int square = 0;
            for (int c = 0; c < factor.columns(); ++c) square += Int{factor[a][c]} * factor[a][c];
            longest = std::max(longest, square);
        }
        return longest;
    }

    /// The factor as the kernels take it.
    template <class Entry>
    [[nodiscard]] Matrix<Entry> padded_factor() const {
        Matrix<Entry> entries(factor.rows() + gram_tile, padded(factor.columns(), 16));
        for (int a = 0; a < factor.rows(); ++a)
            std::copy_n(factor[a], factor.columns(), entries[a]);
        return entries;
    }

    /// Rows with smaller squares are multiplied in 16 bits.
    static constexpr Int short_squares = Int{1} << 30;

    /// G is in costs times this, which is a power of two.
    double scale = 1;
    /// W. It has a row for each entry of the lifted vector.
    Matrix<std::int32_t> factor{};
    /// For rule 14, which multiplies G out a line at a time. If there is a basis P, a row for each
    /// member in units of 2^−bits, then `factor` is W' and W is (I ⊗ P)·W'.
    Matrix<int> basis{};
    int basis_bits = 0;
    Signs signs{};
    /// With positive weights.
    std::vector<Triangle<Int>> triangles{};
    /// G, which is W·Wᵀ plus the triangles.
    Matrix<Int> gram{};
    /// No entry of `gram` exceeds this in size.
    Int largest = 0;

   private:
    template <class Entry>
    void square_factor(GramKernel<Entry>& kernel, double effort_per_column,
                       const ForRows& for_rows) {
        const Matrix<Entry> entries = padded_factor<Entry>();
        for_rows(8 + effort_per_column * entries.columns(), [&](int first, int end) {
            kernel(entries, {first, end}, gram[0], gram.columns());
        });
    }

    void add_triangles(const ForRows& for_rows) {
        const Matrix<Int> half = signs.spread(triangles);
        for_rows(signs.count, [&](int first, int end) {
            for (int a = first; a < end; ++a) signs.add_row(a, half, gram[a]);
        });
        for (const Triangle<Int>& triangle : triangles) largest += 8 * triangle.weight;
    }

    /// Copies some rows of the lower triangle onto the upper.
    void mirror(int first, int end) {
        constexpr int tile = 16;
        for (int top = first; top < end; top += tile) {
            const int bottom = std::min(top + tile, end);
            for (int b = 0; b < bottom; ++b)
                for (int a = std::max(top, b + 1); a < bottom; ++a) gram[b][a] = gram[a][b];
        }
    }
};

}  // namespace ibmcpp::tree

// The convex quadratic bound of Anstreicher and Brixius, for the root of a large dense problem.
//
// It takes cubic time and needs no layers. On a layout it leaves a third of the gap of
// Gilmore-Lawler, and on uniform data about all of it. That is too weak to prune, so the tree does
// not use it. Frank-Wolfe steps minimise the convex cost.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"
#include "ibmcpp/tree/lifted/deadline.hpp"
#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

class SpectralRelaxation : public Relaxation {
   public:
    SpectralRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : shared_(shared),
          deadline_(shared.monitor, clock),
          pieces_(clock, [this] { deadline_.stopped(); }),
          lapack_(std::move(lapack)) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        const Qap& qap = node.qap();
        if (!node.node().path.empty() || !qap.one_product() ||
            !(qap.symmetric_a || qap.symmetric_b) || qap.n < parameter::smallest_spectral() ||
            qap.n > SpectralBound::largest || shared_.view.density <= parameter::star_density())
            return std::nullopt;
        return Cost{.seconds = 5e-8 * std::pow(qap.n, 3),
                    .bytes = 200.0 * qap.n * qap.n + lapack_bytes};
    }

    std::optional<double> bound(Prover& node, const Start& start) override try {
        const Lapack lapack = lapack_();
        if (lapack.ssyevd == nullptr) return std::nullopt;
        deadline_.begin();
        LinearAlgebra algebra(lapack, shared_.simd, pieces_);
        const Subproblem& sub = node.sub();
        Spectra spectra;
        if (!decompose(sub.a, /*rising=*/true, algebra, spectra.a) ||
            !decompose(sub.b, /*rising=*/false, algebra, spectra.b))
            return std::nullopt;
        set_duals(spectra.a, spectra.b);
        spectra.centres = minimise(sub, spectra, algebra, start.bookmark);
        node.bound_by_spectra(spectra, [&](const auto& work) {
            pieces_.run(sub.m, 2e-9 * std::pow(sub.m, 3), work);
        });
        return std::nullopt;
    } catch (const Deadline::Passed&) {
        return std::nullopt;
    }

   private:
    static constexpr int most_steps = 60;
    static constexpr auto square = static_cast<double>(Spectra::square);

    /// How far the Frank-Wolfe steps have come.
    struct Descent {
        void transfer(auto& io) {
            io.number(steps, 0, most_steps);
            io.number(linear_part, -Bookmark::largest, Bookmark::largest);
            io.number(best_bound, -Bookmark::largest, Bookmark::largest);
            // Both are doubly stochastic, in orthonormal bases.
            for (Matrix<float>* x : {&point, &best})
                for (float& entry : x->entries()) io.number(entry, -2, 2);
        }

        int steps = 0;
        double linear_part = 0;
        double best_bound = -Bookmark::largest;
        Matrix<float> point{};
        Matrix<float> best{};
    };

    /// The row sums of x + xᵀ.
    static std::vector<double> sums_of(const Matrix<Int>& x) {
        std::vector<double> sums(x.rows());
        for (int i = 0; i < x.rows(); ++i)
            for (int j = 0; j < x.rows(); ++j) sums[i] += static_cast<double>(x[i][j] + x[j][i]);
        return sums;
    }

    /// The effects leave rows that sum to 0. So the ones are an eigenvector, and they come last.
    static bool decompose(const Matrix<Int>& x, bool rising, LinearAlgebra& algebra,
                          Spectrum& spectrum) {
        const int m = x.rows();
        std::vector<double> effects = sums_of(x);
        const double total = std::reduce(effects.begin(), effects.end());
        for (double& effect : effects) effect = (effect - total / (2 * m)) / m;
        const auto rest = [&](int i, int j) {
            return static_cast<double>(x[i][j] + x[j][i]) - effects[i] - effects[j];
        };
        double norm = 1;
        for (int i = 0; i < m; ++i)
            for (int j = 0; j < m; ++j) norm += rest(i, j) * rest(i, j);
        norm = (rising ? 1 : -1) * std::sqrt(norm);
        Matrix<float> vectors(m, m);
        for (int i = 0; i < m; ++i)
            for (int j = 0; j < m; ++j)
                vectors[i][j] = static_cast<float>(rest(i, j) / norm + 2.0 / m);
        std::vector<float> values;
        if (!algebra.decompose(vectors, values)) return false;
        values.back() = 0;

        const double largest = std::abs(norm) * std::max({-values[0], values[m - 2], 1e-9F});
        const double scale = std::floor(
            std::min(SpectralBound::most_value * square / largest,
                     SpectralBound::most_scaled / (4 * static_cast<double>(largest_entry(x)) + 2)));
        spectrum.scale = std::llround(scale);
        spectrum.basis.reshape(m, m);
        std::ranges::transform(vectors.entries(), spectrum.basis[0],
                               [](float entry) { return std::lround(entry * std::sqrt(square)); });
        for (int p = 0; p < m; ++p) {
            spectrum.values.push_back(std::llround(values[p] * norm * scale / square));
            spectrum.effects.push_back(std::llround(effects[p] * scale));
        }
        return true;
    }

    /// The duals of pairing rising values with falling ones, midway between the extreme ones.
    static void set_duals(Spectrum& a, Spectrum& b) {
        const int last = static_cast<int>(a.values.size()) - 1;
        a.duals.assign(last + 1, 0);
        b.duals.assign(last + 1, 0);
        for (int p = 1; p < last; ++p)
            a.duals[p] = a.duals[p - 1] + (a.values[p] - a.values[p - 1]) *
                                              std::midpoint(b.values[p], b.values[p - 1]);
        for (int p = 0; p < last; ++p) b.duals[p] = a.values[p] * b.values[p] - a.duals[p];
        a.duals[last] = -std::ranges::max(b.duals);
        b.duals[last] = -std::ranges::max(a.duals);
    }

    static Matrix<float> orthonormal(const Spectrum& spectrum) {
        Matrix<float> basis(spectrum.basis.rows(), spectrum.basis.rows());
        std::ranges::transform(spectrum.basis.entries(), basis[0], [](Int entry) {
            return static_cast<float>(static_cast<double>(entry) / std::sqrt(square));
        });
        return basis;
    }

    /// The linear costs with what the effects add, but for a part that each line pays anyway.
    static Matrix<float> linear_costs(const Subproblem& sub) {
        const auto centred = [m = sub.m](std::vector<double> sums) {
            const double mean = std::reduce(sums.begin(), sums.end()) / m;
            for (double& sum : sums) sum -= mean;
            return sums;
        };
        const std::vector<double> a = centred(sums_of(sub.a));
        const std::vector<double> b = centred(sums_of(sub.b));
        Matrix<float> linear(sub.m, sub.m);
        for (int i = 0; i < sub.m; ++i)
            for (int k = 0; k < sub.m; ++k)
                linear[i][k] = static_cast<float>(static_cast<double>(sub.linear[i][k]) +
                                                  a[i] * b[k] / (2 * sub.m));
        return linear;
    }

    /// The point, in the two bases, whose tangent gave the best bound. It starts from the mean of
    /// all permutations.
    Matrix<Int> minimise(const Subproblem& sub, const Spectra& spectra,
                         const LinearAlgebra& algebra, Bookmark* bookmark) {
        using enum LinearAlgebra::Form;
        const int m = sub.m;
        const Matrix<float> p = orthonormal(spectra.a);
        const Matrix<float> q = orthonormal(spectra.b);
        const Matrix<float> linear = linear_costs(sub);
        const double unit = square * square / (4.0 * static_cast<double>(spectra.a.scale)) /
                            static_cast<double>(spectra.b.scale);
        const auto weight = [&](int entry) {
            return unit * static_cast<double>(spectra.weight(entry / m, entry % m));
        };
        Descent descent{.linear_part = std::reduce(linear[0], linear[m], 0.0) / m,
                        .point = Matrix<float>(m, m)};
        descent.point[m - 1][m - 1] = p[m - 1][0] * q[m - 1][0] > 0 ? 1 : -1;
        descent.best = descent.point;
        if (Descent saved = descent;
            bookmark != nullptr && bookmark->read([&](auto& io) { saved.transfer(io); }))
            descent = std::move(saved);
        auto& [steps, linear_part, best_bound, point, best] = descent;
        Matrix<float> half(m, m);
        Matrix<float> corner(m, m);
        Lap<float> lap;
        for (; steps < most_steps && !deadline_.stopped(); ++steps) {
            Matrix<float> gradient = linear;
            for (int e = 0; e < m * m; ++e)
                corner[0][e] = static_cast<float>(2 * weight(e) * point[0][e]);
            algebra.multiply(corner, q, plain, half);
            algebra.multiply_in_one_piece(p, transposed, half, plain, gradient, Update::add);
            if (!lap.solve(gradient, sub.allowed)) break;
            pieces_.book(3e-10 * std::pow(m, 3));
            double at_corner = 0;
            for (int i = 0; i < m; ++i) {
                at_corner += linear[i][lap.column_of[i]];
                for (int r = 0; r < m; ++r) half[r][i] = q[r][lap.column_of[i]];
            }
            algebra.multiply(p, half, transposed, corner);

            double cost = linear_part;
            double slope = at_corner - linear_part;
            double curvature = 1e-30;
            for (int e = 0; e < m * m; ++e) {
                const double from = point[0][e];
                const double move = corner[0][e] - from;
                cost += weight(e) * from * from;
                slope += 2 * weight(e) * from * move;
                curvature += 2 * weight(e) * move * move;
            }
            if (cost + slope > best_bound) best = point;
            best_bound = std::max(best_bound, cost + slope);
            const auto length = static_cast<float>(std::clamp(-slope / curvature, 1e-4, 1.0));
            linear_part += length * (at_corner - linear_part);
            for (int e = 0; e < m * m; ++e) point[0][e] += length * (corner[0][e] - point[0][e]);
        }
        if (bookmark != nullptr) bookmark->write([&](auto& io) { descent.transfer(io); });
        Matrix<Int> centres(m, m);
        std::ranges::transform(best.entries(), centres[0],
                               [](float entry) { return std::llround(entry * square); });
        return centres;
    }

    const Shared& shared_;
    Deadline deadline_;
    Pieces pieces_;
    std::function<Lapack()> lapack_;
};

}  // namespace ibmcpp::tree

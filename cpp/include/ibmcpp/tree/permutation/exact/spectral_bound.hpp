// The bound by eigenvalues, in integers (docs/proofs-tree.md, rule 9).
//
// In the bases of the two matrices' eigenvectors, the quadratic cost is a constant plus a weighted
// sum of squares. The bases are rounded, so a loss is charged for all that they fail to state.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "ibmcpp/tree/permutation/exact/assignment_sum.hpp"
#include "ibmcpp/tree/permutation/problem/subproblem.hpp"

namespace ibmcpp::tree {

/// The numbers for one side. With x its matrix, scale·(x + xᵀ) should be close to the sum of
/// values[p]·basis[p]ᵀ·basis[p], plus effects[i] + effects[j].
struct Spectrum {
    Int scale = 1;
    Matrix<Int> basis;
    std::vector<Int> values;
    std::vector<Int> duals;
    std::vector<Int> effects;
};

struct Spectra {
    /// A vector of a basis should have this square.
    static constexpr Int square = Int{1} << 30;

    /// The weight of the square for two vectors, which must not be negative.
    [[nodiscard]] Int weight(int p, int q) const {
        return a.values[p] * b.values[q] - a.duals[p] - b.duals[q];
    }

    Spectrum a;
    Spectrum b;
    /// Where each square is replaced by its tangent.
    Matrix<Int> centres;
};

class SpectralBound : public AssignmentSum {
   public:
    /// The format's limits. They keep every sum below 2¹²⁷.
    static constexpr int largest = 256;
    static constexpr Int most_value = Int{1} << 15;
    static constexpr Int most_scaled = Int{1} << 50;

    /// Shares out a product with this many rows, and may throw to end the work.
    using ForRows = std::function<void(const std::function<void(int, int)>& work)>;

    /// False if the numbers are outside the rule's limits: they are only a proposal.
    bool evaluate(const Subproblem& sub, const Spectra& spectra, Int target,
                  const ForRows& for_rows) {
        if (!fits(sub, spectra)) return false;
        const int m = sub.m;
        const Parts a(sub.a, spectra.a, for_rows);
        const Parts b(sub.b, spectra.b, for_rows);
        Wide constant = Spectra::square * (a.trace + b.trace) - a.error * b.largest_rest -
                        b.error * a.largest_stated - a.skew * b.largest_dual -
                        b.skew * a.largest_dual;
        Matrix<Wide> slopes(m, m);
        for (int p = 0; p < m; ++p)
            for (int q = 0; q < m; ++q) {
                slopes[p][q] = Wide{spectra.weight(p, q)} * spectra.centres[p][q];
                constant -= slopes[p][q] * spectra.centres[p][q];
            }
        slopes = product(spectra.b.basis, slopes.transposed(), for_rows);
        slopes = product(spectra.a.basis, slopes.transposed(), for_rows);

        const Wide scale = 4 * Wide{spectra.a.scale} * spectra.b.scale;
        bool small = true;
        const auto in_costs = [&](Wide x) {
            const Wide floor = x / scale - (x % scale < 0 ? 1 : 0);
            small = small && size(floor) <= Qap::max_magnitude / m;
            return small ? static_cast<Int>(floor) : 0;
        };
        alpha_ = sub.linear;
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k)
                alpha_[i][k] += in_costs(2 * (slopes[i][k] + spectra.a.effects[i] * b.sums[k] +
                                              a.sums_of_rest[i] * spectra.b.effects[k]));
        const Int rounded = in_costs(constant);
        if (small) sum_up(sub.allowed, 1, sub.constant + rounded, target);
        return small;
    }

   private:
    __extension__ using Wide = __int128;

    static Wide size(Wide x) { return x < 0 ? -x : x; }

    /// basisᵀ·x
    static Matrix<Wide> product(const Matrix<Int>& basis, const Matrix<Wide>& x,
                                const ForRows& for_rows) {
        const int m = basis.rows();
        Matrix<Wide> result(m, m);
        for_rows([&](int first, int end) {
            for (int i = first; i < end; ++i)
                for (int p = 0; p < m; ++p)
                    for (int j = 0; j < m; ++j) result[i][j] += basis[p][i] * x[p][j];
        });
        return result;
    }

    /// What the bound needs to know of one side.
    struct Parts {
        Parts(const Matrix<Int>& x, const Spectrum& given, const ForRows& for_rows)
            : sums(x.rows()), sums_of_rest(x.rows()) {
            const int m = x.rows();
            const auto weighted = [&](const std::vector<Int>& weights) {
                Matrix<Wide> rows(m, m);
                for (int p = 0; p < m; ++p)
                    for (int j = 0; j < m; ++j) rows[p][j] = Wide{weights[p]} * given.basis[p][j];
                return product(given.basis, rows, for_rows);
            };
            const Matrix<Wide> stated = weighted(given.values);
            const Matrix<Wide> dual = weighted(given.duals);
            const Matrix<Wide> gram = weighted(std::vector<Int>(m, 1));
            for (int i = 0; i < m; ++i) {
                trace += dual[i][i];
                for (int j = 0; j < m; ++j) {
                    const Wide scaled = Wide{given.scale} * (x[i][j] + x[j][i]);
                    const Wide rest = scaled - given.effects[i] - given.effects[j];
                    sums[i] += scaled;
                    sums_of_rest[i] += rest;
                    error += size(rest - stated[i][j]);
                    skew += size(gram[i][j] - (i == j ? Spectra::square : 0));
                    largest_rest = std::max(largest_rest, size(rest));
                    largest_stated = std::max(largest_stated, size(stated[i][j]));
                    largest_dual = std::max(largest_dual, size(dual[i][j]));
                }
            }
        }

        /// The row sums of the scaled matrix, with its effects and without them.
        std::vector<Wide> sums;
        std::vector<Wide> sums_of_rest;
        /// How far the values are from stating the rest, and the basis from being orthogonal.
        Wide error = 0;
        Wide skew = 0;
        Wide trace = 0;
        Wide largest_rest = 0;
        Wide largest_stated = 0;
        Wide largest_dual = 0;
    };

    static bool within(std::span<const Int> numbers, int count, Int most) {
        return std::ssize(numbers) == count &&
               std::ranges::all_of(numbers, [=](Int x) { return -most <= x && x <= most; });
    }

    static bool fits(const Matrix<Int>& x, const Spectrum& given) {
        const int m = x.rows();
        return given.scale > 0 && given.scale <= most_scaled / (2 * largest_entry(x) + 1) &&
               given.basis.rows() == m && within(given.basis.entries(), m * m, most_value) &&
               within(given.values, m, most_value) && within(given.duals, m, 4 * Spectra::square) &&
               within(given.effects, m, most_scaled);
    }

    static bool fits(const Subproblem& sub, const Spectra& spectra) {
        const int m = sub.m;
        bool holds = m <= largest && (sub.symmetric_a || sub.symmetric_b) &&
                     fits(sub.a, spectra.a) && fits(sub.b, spectra.b) &&
                     spectra.centres.rows() == m &&
                     within(spectra.centres.entries(), m * m, 2 * Spectra::square);
        for (int p = 0; p < m && holds; ++p)
            for (int q = 0; q < m; ++q) holds = holds && spectra.weight(p, q) >= 0;
        return holds;
    }
};

}  // namespace ibmcpp::tree

// The bound by layers, in integers (docs/proofs-tree.md, rule 7).
//
// It is the bound by squares and triangles, for numbers that depend on a member only through its
// classes. So its work grows with the cells, and not with the members.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "ibmcpp/tree/exact/squares.hpp"
#include "ibmcpp/tree/permutation/exact/assignment_sum.hpp"

namespace ibmcpp::tree {

class LayeredBound : public AssignmentSum {
   public:
    /// The format's limits on the lifted vector, and on the lines times the cells.
    static constexpr int most_entries = 4097;
    static constexpr int most_placements = 1 << 15;

    explicit LayeredBound(const BoundKernels& kernels) : kernels_(kernels) {}

    /// The largest scale that cannot overflow, or 0 if there is none. `reach` is at least the size
    /// of any potential and of any entry of G, in units of cost.
    [[nodiscard]] static Int finest_scale(const LayeredProblem& problem, double reach) {
        const auto size = [](const Matrix<Int>& x) {
            return static_cast<double>(largest_entry(x));
        };
        const double pair = 2 * (size(problem.flow) + 1) * (size(problem.layers.table) + 1);
        const double residual =
            std::pow(problem.layers.count(), 2) * (pair + 2 * reach) + 8 * reach;
        const double rest =
            std::abs(static_cast<double>(problem.constant)) + 4 * problem.m * size(problem.linear);
        return static_cast<Int>(
            std::min(0x1p59 / (4 * problem.m * problem.m * residual + rest), 0x1p40));
    }

    /// The bound of the squares and the potentials, which are rounded to multiples of about
    /// `grain`. False if the numbers could overflow: they are only a proposal.
    bool evaluate(const Qap& qap, const Layers& layers, const Subproblem& sub,
                  const CellPotentials<float>& potentials, double grain, const Squares& squares,
                  Int target, const Squares::ForRows& for_lines) {
        problem_.restrict_to(qap, layers, sub);
        require_fit(potentials, squares);
        const double scale = squares.scale;
        whole_scale_ = static_cast<Int>(scale);
        double reach = static_cast<double>(squares.largest) / scale + grain + 1;
        for (const Matrix<float>* some : {&potentials.u, &potentials.v})
            for (const float x : some->entries()) {
                if (!std::isfinite(x)) return false;
                reach = std::max(reach, std::abs(x) + grain + 1);
            }
        if (!(grain >= 0) || whole_scale_ == 0 || finest_scale(problem_, reach) < whole_scale_)
            return false;

        unit_ = std::max<Int>(std::llround(grain * scale), 1);
        frame_.reshape(problem_, kernels_.lanes);
        round(potentials, scale);
        Matrix<Int> slack(problem_.m, problem_.cells());
        for_lines(4, [&](int first, int end) {
            for (int i = first; i < end; ++i) frame_.fill_table(i, whole_scale_, squares.gram, 1);
            kernels_.wide_cell_minima(frame_, first, end, slack);
        });
        set_alpha(squares, slack);
        sum_up(sub.allowed, 2 * whole_scale_,
               2 * (whole_scale_ * problem_.constant - squares.gram[0][0]), target);
        return true;
    }

    [[nodiscard]] const LayeredProblem& problem() const { return problem_; }
    /// The potentials are multiples of `unit`.
    [[nodiscard]] const CellPotentials<Int>& potentials() const { return frame_; }
    [[nodiscard]] Int unit() const { return unit_; }

   private:
    void require_fit(const CellPotentials<float>& potentials, const Squares& squares) const {
        const int m = problem_.m;
        const int cells = problem_.cells();
        const Signs& signs = squares.signs;
        bool fits = squares.gram.rows() == problem_.entry(m, 0) && signs.m == m &&
                    signs.lines == Side::facility && signs.members == problem_.classes() &&
                    potentials.u.rows() == m * cells && potentials.u.columns() >= m &&
                    potentials.v.rows() == m * cells && potentials.v.columns() == cells;
        for (int region = 0; fits && region < signs.count; ++region)
            for (int cell = 0; cell < cells; ++cell) {
                int sign = 0;
                for (const int c : problem_.classes_of_cell(cell)) sign += signs.sides[region][c];
                fits = fits && std::abs(sign) == 1;
            }
        if (!fits) throw std::logic_error("these numbers are not for the node's layers");
    }

    /// The potentials of what is not allowed, and those that no solution pays, stay zero.
    void round(const CellPotentials<float>& given, double scale) {
        const double per_unit = scale / static_cast<double>(unit_);
        const auto rounded = [&](float x) {
            return unit_ * static_cast<Int>(x * per_unit + std::copysign(0.5, x));
        };
        for (int i = 0; i < frame_.m; ++i)
            for (int a = 0; a < frame_.cells; ++a) {
                if (!problem_.allowed_cells[i][a]) continue;
                const int ia = i * frame_.cells + a;
                for (int j = 0; j < frame_.m; ++j)
                    if (j != i) frame_.u[ia][j] = rounded(given.u[ia][j]);
                for (int b = 0; b < frame_.cells; ++b)
                    if (frame_.partners(a, b) > 0) frame_.v[ia][b] = rounded(given.v[ia][b]);
                frame_.publish(i, a);
            }
    }

    void set_alpha(const Squares& squares, Matrix<Int>& by_cell) {
        const int m = problem_.m;
        const Matrix<Int>& gram = squares.gram;
        alpha_.reshape(m, m);
        for (int i = 0; i < m; ++i) {
            for (int a = 0; a < frame_.cells; ++a) {
                const int ia = i * frame_.cells + a;
                Int lead = std::reduce(frame_.u[ia], frame_.u[ia] + m);
                for (int b = 0; b < frame_.cells; ++b)
                    lead += frame_.partners(a, b) * frame_.v[ia][b];
                for (const int c : problem_.classes_of_cell(a))
                    lead -= 2 * gram[0][problem_.entry(i, c)];
                lead -= problem_.sum_over(a, a, [&](int c, int d) {
                    return gram[problem_.entry(i, c)][problem_.entry(i, d)];
                });
                by_cell[i][a] += 2 * lead;
            }
            for (int k = 0; k < m; ++k) {
                const auto [facility, location] = problem_.layers.turn({i, k});
                alpha_[facility][location] =
                    2 * whole_scale_ * problem_.linear[i][k] + by_cell[i][problem_.cell_of[k]];
            }
        }
    }

    const BoundKernels& kernels_;
    Int whole_scale_ = 1;
    LayeredProblem problem_;
    CellFrame<Int> frame_;
    Int unit_ = 1;
};

}  // namespace ibmcpp::tree

// The floating-point search for potentials on cells, for fixed squares and triangles.
//
// It is the ascent of potentials/ascent.hpp with cells in place of locations, so twins cost
// nothing. Its numbers go to exact/layered_bound.hpp, where any are valid.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "ibmcpp/linalg/lap.hpp"
#include "ibmcpp/tree/lifted/splitting.hpp"
#include "ibmcpp/tree/permutation/lifted/space.hpp"

namespace ibmcpp::tree {

/// Apart from its pairs, line i pays lead(ia) in cell a, and every solution pays the offset.
struct CellBalance {
    Matrix<float> lead;
    /// The logarithm of ia's weight.
    Matrix<float> height;
    double offset = 0;
};

struct CellKernels {
    int lanes;
    void (*sweep)(CellFrame<float>&, CellBalance&, int line, float temperature, float omega);
    void (*minima)(const CellFrame<float>&, int first, int end, Matrix<float>& slack);
};

#define IBMCPP_KERNELS "ibmcpp/tree/permutation/relaxations/layered/sweep.inc"
#include "ibmcpp/simd/each_set.inc"

class CellAscent {
   public:
    CellAscent(InstructionSet set, Pieces& pieces)
        : kernels_(IBMCPP_FOR_SET(set, cell_table)), pieces_(pieces) {}

    /// For one pass over all pairs of cells.
    static double seconds_for(double m, double cells, double layers) {
        return per_entry * m * cells * (m + 16) * (cells + 4) * (1 + layers / 4);
    }

    /// Starts on the costs less the squares `unit`·gram, from the splitting's multipliers. Gives
    /// their bound.
    template <class Number>
    double start(const LayeredSpace& space, const Splitting& splitting, const Matrix<Number>& gram,
                 double unit) {
        const LayeredProblem& problem = space.problem;
        frame.reshape(problem, kernels_.lanes);
        balance_.lead.assign(frame.m, frame.cells);
        balance_.height.assign(frame.m, frame.cells);
        balance_.offset =
            static_cast<double>(problem.constant) - unit * static_cast<double>(gram[0][0]);
        extra_.assign(frame.m, frame.m);
        std::vector<double> least(frame.m);
        pieces_.for_each(frame.m, 6 * per_entry * std::pow(gram.rows(), 2), [&](int i) {
            frame.fill_table(i, 1, gram, static_cast<float>(unit));
            std::vector<double> own(frame.cells);
            for (int a = 0; a < frame.cells; ++a) {
                own[a] = take_potentials(space, splitting, i, a);
                for (const int c : problem.classes_of_cell(a))
                    own[a] -= 2 * unit * static_cast<double>(gram[0][problem.entry(i, c)]);
                own[a] -= unit * problem.sum_over(a, a, [&](int c, int d) {
                    return static_cast<double>(gram[problem.entry(i, c)][problem.entry(i, d)]);
                });
            }
            // A common part would cost the floats their digits.
            const auto cost = [&](int k) {
                return static_cast<double>(problem.linear[i][k]) + own[problem.cell_of[k]];
            };
            least[i] = cost(static_cast<int>(
                std::ranges::max_element(problem.allowed[i], problem.allowed[i + 1]) -
                problem.allowed[i]));
            for (int k = 0; k < frame.m; ++k) extra_[i][k] = static_cast<float>(cost(k) - least[i]);
        });
        for (int i = 0; i < frame.m; ++i) {
            balance_.offset += least[i];
            for (int a = 0; a < frame.cells; ++a)
                if (problem.allowed_cells[i][a]) frame.publish(i, a);
        }
        const double bound = evaluate();
        if (std::isfinite(bound)) settle();
        return bound;
    }

    void sweep(float temperature, float omega) {
        temperature_ = temperature;
        for (int i = 0; i < frame.m; ++i) {
            kernels_.sweep(frame, balance_, i, temperature, omega);
            pieces_.book(2 * seconds_for_a_pass() / frame.m);
        }
    }

    /// The bound of the present potentials.
    double evaluate() {
        const LayeredProblem& problem = *frame.problem;
        slack_.assign(frame.m, frame.cells);
        pieces_.run(frame.m, seconds_for_a_pass(),
                    [this](int first, int end) { kernels_.minima(frame, first, end, slack_); });
        alpha_ = extra_;
        for (int i = 0; i < frame.m; ++i)
            for (int k = 0; k < frame.m; ++k) {
                const int a = problem.cell_of[k];
                alpha_[i][k] += balance_.lead[i][a] + slack_[i][a] / 2;
            }
        if (!lap_.solve(alpha_, problem.allowed)) return std::numeric_limits<double>::infinity();
        return balance_.offset + lap_.value;
    }

    /// As `Ascent::lean_on_unlikely`.
    void lean_on_unlikely(double gap, float likely_octaves, CellPotentials<float>& leaning) const {
        const float most = 2 * static_cast<float>(gap) / static_cast<float>(frame.m);
        leaning = frame;
        for (int ia = 0; ia < frame.m * frame.cells; ++ia) {
            const float excess = temperature_ * (-balance_.height.entries()[ia] - likely_octaves);
            const float extra = std::max(0.0F, std::min(excess, most)) / 2;
            for (int j = 0; j < frame.m; ++j) leaning.u[ia][j] += extra;
        }
    }

    CellFrame<float> frame;

   private:
    [[nodiscard]] double seconds_for_a_pass() const {
        return seconds_for(frame.m, frame.cells, frame.problem->layers.count());
    }

    /// Gives what ia pays for them.
    double take_potentials(const LayeredSpace& space, const Splitting& splitting, int i, int a) {
        const LayeredProblem& problem = space.problem;
        const Face& face = space.face();
        const float weight = -2 * splitting.lifted.beta;
        float* const u = frame.u[i * frame.cells + a];
        float* const v = frame.v[i * frame.cells + a];
        const int layers = problem.layers.count();
        for (const int c : problem.classes_of_cell(a)) {
            const float* multipliers = splitting.multipliers()[problem.entry(i, c)];
            for (int j = 0; j < frame.m; ++j)
                for (int layer = 0; layer < layers; ++layer)
                    u[j] += weight * multipliers[face.line_part(j, 0) + layer];
            for (int b = 0; b < frame.cells; ++b)
                for (const int d : problem.classes_of_cell(b))
                    v[b] += weight * multipliers[face.class_part(d)];
        }
        u[i] = 0;
        double paid = std::accumulate(u, u + frame.m, 0.0);
        for (int b = 0; b < frame.cells; ++b) paid += frame.partners(a, b) * double{v[b]};
        return paid;
    }

    /// The LAP's duals go into the offset, and each cell's cheapest member sets its lead.
    void settle() {
        const LayeredProblem& problem = *frame.problem;
        std::ranges::fill(balance_.lead.entries(), CellFrame<float>::barrier);
        for (int i = 0; i < frame.m; ++i) {
            balance_.offset += double{lap_.u[i]} + lap_.v[i];
            for (int k = 0; k < frame.m; ++k) {
                float& lead = balance_.lead[i][problem.cell_of[k]];
                extra_[i][k] -= lap_.u[i] + lap_.v[k];
                if (problem.allowed[i][k]) lead = std::min(lead, extra_[i][k]);
            }
            for (int k = 0; k < frame.m; ++k) extra_[i][k] -= balance_.lead[i][problem.cell_of[k]];
        }
    }

    const CellKernels& kernels_;
    Pieces& pieces_;
    CellBalance balance_;
    /// What each member costs a line beyond the lead of its cell.
    Matrix<float> extra_;
    Matrix<float> slack_;
    Matrix<float> alpha_;
    Lap<float> lap_;
    float temperature_ = 0;
};

}  // namespace ibmcpp::tree

// The semidefinite relaxation: potentials, a sum of squares, and triangle inequalities.
//
// The splitting proposes the squares and the triangles. For fixed ones the best potentials are the
// assignment relaxation's business, so a few of its sweeps polish those of the splitting. That is
// worth ten or more iterations early on, which is when most columns are dropped.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <numeric>
#include <utility>

#include "ibmcpp/monitor.hpp"
#include "ibmcpp/tree/ascent.hpp"
#include "ibmcpp/tree/draft.hpp"
#include "ibmcpp/tree/splitting.hpp"

namespace ibmcpp::tree {

class SemidefiniteRelaxation {
   public:
    /// One decomposition at this size lasts seconds, and cannot be interrupted.
    static constexpr int max_size = 50;

    SemidefiniteRelaxation(const Lapack& lapack, Shared& shared)
        : splitting_(lapack, shared.kernels, Regions(shared.qap)),
          bench_{shared.kernels},
          monitor_(shared.monitor) {}

    /// A model of the time that a column of size m takes if it survives. One that is dropped takes
    /// a quarter of that, and one with no ancestor to start from three times as long.
    static double seconds(int m) { return 0.045 * std::pow(m / 17.0, 5); }

    /// Bounds the draft's column, every line of which must have two allowed assignments. The
    /// assignment relaxation has left it `gap_before`.
    void bound(Draft& draft, const Lifted* inherited, double gap_before) {
        const Subproblem& sub = draft.sub();
        if (inherited)
            splitting_.descend(*inherited, sub, draft.column().path);
        else
            splitting_.start(sub);
        if (draft.column().path.empty())
            climb(draft, draft.large_root() ? large_root : root);
        else
            climb(draft, inherited ? warm : cold);
        // A state that has gone astray would take all the column's descendants with it.
        sound_ = sound_ && gap_ < 2 * gap_before;
        if (draft.dropped() || !sound_) return;
        if (!certify(draft, std::max(std::abs(gap_) / 8, 1.0))) return;
        if (raw_is_better_) draft.bound_by_squares(raw_, squares_);
        if (draft.dropped() || draft.shortest_line().second < 2) return;
        ascent_.lean_on_unlikely(std::abs(gap_), leaning_);
        draft.bound_by_squares(leaning_, squares_);
    }

    /// Estimates the work under each assignment, and hands over the state. Null, with `work` left
    /// as it is, if the splitting broke down.
    ///
    /// A replacement's bound rises less the more weight its assignment has in Y, and more the
    /// longer its row of W. The powers are fitted to the rises seen on nug24 and nug25.
    std::shared_ptr<Lifted> weigh(int m, Matrix<float>& work) {
        if (!sound_) return nullptr;
        const auto square = [this](int ik) { return std::max(gram_[ik][ik], 0.0F); };
        float mean_square = std::numeric_limits<float>::min();
        for (int ik = 1; ik <= m * m; ++ik) mean_square += square(ik) / static_cast<float>(m * m);
        for (int ik = 1; ik <= m * m; ++ik) {
            const float weight = splitting_.lifted.primal[ik][0];
            work.entries()[ik - 1] =
                0.02F + std::pow(weight, 0.4F) / std::pow(0.1F + square(ik) / mean_square, 0.7F);
        }
        return splitting_.bequeath();
    }

    /// A state for the replacements of a column that has been split before. Null if none is found.
    std::shared_ptr<Lifted> rebuild(const Qap& qap, const Column& column) {
        Subproblem sub;
        sub.restrict_to(qap, column);
        if (sub.m > max_size) return nullptr;
        splitting_.start(sub);
        while (splitting_.age() < cold.fewest_iterations)
            if (monitor_.stopped() || !splitting_.iterate()) return nullptr;
        return splitting_.bequeath();
    }

    /// From the last bound up to the target. Infinite if the splitting broke down.
    [[nodiscard]] double gap() const {
        return sound_ ? gap_ : std::numeric_limits<double>::infinity();
    }

   private:
    struct Effort {
        int first_look;
        /// A column that survives takes this many iterations at least: its replacements gain by
        /// them.
        int fewest_iterations;
        /// It goes on while the gap is within this multiple of the gain that is still expected.
        double patience;
    };
    static constexpr Effort warm{2, 30, 1.5};
    static constexpr Effort cold{20, 60, 1.5};
    static constexpr Effort root{20, 130, 3};
    static constexpr Effort large_root{20, 400, 3};
    static constexpr int most_iterations = 1000;

    /// Iterates until the column is dropped or that is out of reach.
    void climb(Draft& draft, const Effort& effort) {
        double previous = 0;
        for (int iteration = 1, looked = 0, look = effort.first_look;; ++iteration) {
            sound_ = splitting_.iterate();
            if (!sound_) return;
            if (iteration < look && !monitor_.stopped()) continue;
            splitting_.multiply_out(gram_);
            const double bound = polish(draft.sub(), gram_, splitting_.lifted.beta);
            gap_ = static_cast<double>(draft.target()) - bound;
            if (gap_ < 0 && certify(draft, -gap_))
                draft.bound_by_squares(potentials(), squares_, Use::to_drop);
            if (draft.dropped()) return;
            // The bound rises about as 1/iteration falls, so the last gain tells what is left.
            const double left = (bound - previous) * looked / (iteration - looked);
            const bool hopeless =
                iteration >= effort.fewest_iterations && !(effort.patience * left > std::abs(gap_));
            if (hopeless || iteration >= most_iterations || monitor_.stopped()) return;
            previous = bound;
            looked = iteration;
            look += std::max(std::min(iteration, 4), iteration / 4);
        }
    }

    /// The best bound that a few sweeps give for the squares `unit`·gram. It leaves their ascent.
    template <class Number>
    double polish(const Subproblem& sub, const Matrix<Number>& gram, double unit) {
        const float beta = splitting_.lifted.beta;
        ascent_.start_with_squares(sub, gram, unit, splitting_.multipliers(), -2 * beta,
                                   bench_.kernels);
        const double raw = ascent_.settle(sub.allowed, bench_);
        raw_.copy_potentials(ascent_.frame);
        // The better the splitting's own potentials, the less there is to smooth over.
        double temperature = beta / (std::pow(splitting_.age(), 0.65) * sub.m * sub.m);
        for (int round = 0; round < 3; ++round, temperature *= 0.4) {
            ascent_.set_temperature(temperature);
            ascent_.sweep(3, bench_);
        }
        const double polished = ascent_.evaluate(sub.allowed, bench_);
        raw_is_better_ = !(polished > raw);
        return raw_is_better_ ? raw : polished;
    }

    [[nodiscard]] const Frame<float>& potentials() const {
        return raw_is_better_ ? raw_ : ascent_.frame;
    }

    /// Rounds W and the weights, losing about `margin` of the bound at most, and polishes the
    /// potentials for the rounded ones. False if the numbers are too large for that.
    bool certify(const Draft& draft, double margin) {
        const Int scale = coarsest_scale(draft, margin);
        if (scale == 0) return false;
        round_to(scale);
        polish(draft.sub(), squares_.gram, 1 / static_cast<double>(scale));
        return true;
    }

    /// The least power of two that will do, since that makes the shortest proof. 0 if all overflow.
    [[nodiscard]] Int coarsest_scale(const Draft& draft, double margin) const {
        const Block<const float> factor = splitting_.factor();
        const double beta = splitting_.lifted.beta;
        double longest = 0;
        double typical = 0;
        for (int a = 0; a < factor.rows; ++a) {
            const float* row = factor[a];
            const double square =
                beta * std::transform_reduce(row, row + factor.columns, row, 0.0F);
            longest = std::max(longest, square);
            typical += square / factor.rows;
        }
        // No entry of G passes this, in units of cost and after rounding.
        double reach = 2 * longest + factor.columns;
        for (const auto& triangle : splitting_.triangles())
            reach += 8 * (beta * triangle.weight + 1);
        if (!std::isfinite(typical + reach)) return 0;
        const double loss = margin / (draft.sub().m * draft.sub().m);
        const auto room =
            static_cast<double>(ExactBound::finest_scale(draft.qap(), draft.sub(), reach));
        const double wanted =
            std::min(std::max({typical / (loss * loss), 1 / loss, 1.0}), room / 2);
        return wanted >= 1 ? Int{1} << std::ilogb(wanted) : 0;
    }

    void round_to(Int scale) {
        const Block<const float> factor = splitting_.factor();
        const double unit = splitting_.lifted.beta * static_cast<double>(scale);
        const auto stretch = static_cast<float>(std::sqrt(unit));
        // A proof allows no more columns than rows, and the last ones are the shortest.
        const int rank = std::min(factor.columns, factor.rows);
        squares_.scale = scale;
        squares_.factor.reshape(factor.rows, rank);
        for (int a = 0; a < factor.rows; ++a)
            std::transform(factor[a], factor[a] + rank, squares_.factor[a], [stretch](float x) {
                return static_cast<std::int32_t>(stretch * x + std::copysign(0.5F, x));
            });
        squares_.signs = splitting_.signs();
        squares_.triangles.clear();
        for (const auto& [corners, weight] : splitting_.triangles())
            if (const Int whole = std::llround(unit * weight); whole > 0)
                squares_.triangles.push_back({corners, whole});
        squares_.multiply_out(bench_.kernels);
    }

    Splitting splitting_;
    /// The splitting's G when it was last looked at, in units of β.
    Matrix<float> gram_;
    Workbench bench_;
    Monitor& monitor_;
    Ascent ascent_;
    Frame<float> raw_;
    Frame<float> leaning_;
    Squares squares_;
    double gap_ = 0;
    bool raw_is_better_ = false;
    bool sound_ = false;
};

}  // namespace ibmcpp::tree

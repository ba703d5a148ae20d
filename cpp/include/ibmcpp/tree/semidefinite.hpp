// The semidefinite relaxation: potentials and a sum of squares.
//
// The splitting proposes a factor W. For a fixed W the best potentials are the assignment
// relaxation's business, so a few of its sweeps polish those of the splitting. That is worth ten or
// more iterations early on, which is when most columns are dropped.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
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

    SemidefiniteRelaxation(const Lapack& lapack, const Kernels& kernels, Monitor& monitor)
        : splitting_(lapack), bench_{kernels}, monitor_(monitor) {}

    /// A model of the time that a column of size m takes if it survives. One that is dropped takes
    /// an eighth of that, and one with no ancestor to start from twice as long.
    static double seconds(int m) { return 0.1 * std::pow(m / 17.0, 5); }

    /// Bounds the draft's column, every line of which must have two allowed assignments.
    void bound(Draft& draft, const Lifted* inherited) {
        const Subproblem& sub = draft.sub();
        if (inherited)
            splitting_.descend(*inherited, sub, draft.column().path);
        else
            splitting_.start(sub);
        // The root's bound is the one that a limit reports, and its split matters most.
        const double patience = draft.column().path.empty() ? 20 : 1.5;
        const int fewest_iterations = inherited ? 30 : draft.column().path.empty() ? 130 : 60;
        double previous = 0;
        for (int iteration = 1, looked = 0, look = inherited ? 2 : 20;; ++iteration) {
            sound_ = splitting_.iterate();
            if (!sound_) return;
            if (iteration < look && !monitor_.stopped()) continue;
            const double bound = polish(sub, splitting_.gram(), splitting_.lifted.beta);
            gap_ = static_cast<double>(draft.target()) - bound;
            if (gap_ < 0 && certify(draft, -gap_))
                draft.bound_by_squares(potentials(), squares_, Use::to_drop);
            if (draft.dropped()) return;
            // The bound rises about as 1/iteration falls, so the last gain tells what is left.
            const double left = (bound - previous) * looked / (iteration - looked);
            const bool hopeless =
                iteration >= fewest_iterations && !(patience * left > std::abs(gap_));
            if (hopeless || iteration >= most_iterations || monitor_.stopped()) break;
            previous = bound;
            looked = iteration;
            look += std::max(std::min(iteration, 4), iteration / 4);
        }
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
        const Matrix<float>& gram = splitting_.gram();
        float mean_square = std::numeric_limits<float>::min();
        for (int ik = 1; ik <= m * m; ++ik) mean_square += gram[ik][ik] / static_cast<float>(m * m);
        for (int ik = 1; ik <= m * m; ++ik) {
            const float weight = splitting_.lifted.primal[0][ik];
            work.entries()[ik - 1] =
                0.02F + std::pow(weight, 0.4F) / std::pow(0.1F + gram[ik][ik] / mean_square, 0.7F);
        }
        return splitting_.bequeath();
    }

    /// From the last bound up to the target. Infinite if the splitting broke down.
    [[nodiscard]] double gap() const {
        return sound_ ? gap_ : std::numeric_limits<double>::infinity();
    }

   private:
    static constexpr int most_iterations = 1000;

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

    /// Rounds W, losing about `margin` of the bound at most, and polishes the potentials for the
    /// rounded W. False if the numbers are too large for that.
    bool certify(const Draft& draft, double margin) {
        if (!round_factor(draft, margin)) return false;
        polish(draft.sub(), squares_.gram, 1 / static_cast<double>(squares_.scale));
        return true;
    }

    /// Takes the coarsest scale that will do, since that makes the shortest proof.
    bool round_factor(const Draft& draft, double margin) {
        const int m = draft.sub().m;
        const Matrix<float>& factor = splitting_.factor();
        const double beta = splitting_.lifted.beta;
        double longest = 0;
        double typical = 0;
        for (int a = 0; a < factor.rows(); ++a) {
            const double square = beta * splitting_.gram()[a][a];
            if (!std::isfinite(square)) return false;
            longest = std::max(longest, square);
            typical += square / factor.rows();
        }
        const double loss = margin / (m * m);
        const double room = static_cast<double>(
            ExactBound::finest_scale(draft.qap(), draft.sub(), 2 * longest + factor.columns()));
        const double wanted =
            std::min(std::max({typical / (loss * loss), 1 / loss, 1.0}), room / 2);
        if (!(wanted >= 1)) return false;
        squares_.scale = Int{1} << std::ilogb(wanted);
        const auto stretch =
            static_cast<float>(std::sqrt(beta * static_cast<double>(squares_.scale)));
        squares_.factor.reshape(factor.rows(), factor.columns());
        std::ranges::transform(
            factor.entries(), squares_.factor.entries().begin(),
            [stretch](float x) { return static_cast<std::int32_t>(std::lrint(stretch * x)); });
        bench_.kernels.gram(squares_.factor, squares_.gram);
        mirror(squares_.gram);
        squares_.largest = 0;
        for (int a = 0; a < factor.rows(); ++a)
            squares_.largest = std::max(squares_.largest, squares_.gram[a][a]);
        return true;
    }

    Splitting splitting_;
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

// The layered relaxation: the semidefinite one, on the classes of the locations and not on the
// locations themselves. A grid of 10×10 lifts 2,001 entries in place of 10,001.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "ibmcpp/tree/permutation/relaxations/layered/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/layered/layer_finder.hpp"
#include "ibmcpp/tree/permutation/relaxations/lifted_relaxation.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/ascent.hpp"

namespace ibmcpp::tree {

namespace layered_tuning {
// clang-format off
inline Parameter<float> penalty{"layered.penalty", 7, "The first β of a cold start, in norms of the costs per m."};
inline Parameter<float> joined_penalty{"layered.joined_penalty", 100, "For several layers it is this over n. Three times as much stalls a large grid."};
inline Parameter<float> balance{"layered.balance", 0.5, "Later, β is this multiple of how much further the dual moves than the primal."};
inline Parameter<float> descent{"layered.descent", 0.87, "A child multiplies its parent's β by this. Trees are deep here, and at 0.8 their lower nodes stall."};
inline Parameter<float> step{"layered.step", 1, "The splitting's step. Longer ones diverge where several layers are joined."};
inline Parameter<float> yield{"layered.yield", 0.9, "The part of Y that is taken to follow a triangle's weight."};
inline Parameter<float> faint{"layered.faint", 0.01, "W leaves out eigenvalues below this."};
inline Parameter<double> heat{"layered.heat", 0.3, "The polish starts at this multiple of the full relaxation's temperature."};
inline Parameter<int> sweeps{"layered.sweeps", 3, "The sweeps at each temperature of the polish."};
// clang-format on
}  // namespace layered_tuning

class LayeredRelaxation : public LiftedRelaxation {
   public:
    LayeredRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : LiftedRelaxation(shared, clock, std::move(lapack)), ascent_(shared.simd, pieces_) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!node.qap().one_product() || !lifting() || node.choices().m < 2) return std::nullopt;
        const Layers& layers = lifting()->layers;
        const double m = node.choices().m;
        const double classes = std::min<double>(layers.table.rows(), m * layers.count());
        const double cells = layers.count() > 1 ? m : classes;
        return cost_of(m, m * classes, 100 * CellAscent::seconds_for(m, cells, layers.count()),
                       60 * m * cells * (m + cells));
    }

   private:
    [[nodiscard]] std::optional<Lifting> find_lifting() const override {
        return LayerFinder::of(shared_.qap);
    }

    [[nodiscard]] Pace pace(const Layers& layers) const override {
        namespace tuning = layered_tuning;
        const float joined = tuning::joined_penalty() / static_cast<float>(shared_.qap.n);
        return {layers.count() > 1 ? joined : tuning::penalty(),
                tuning::balance(),
                tuning::descent(),
                tuning::step(),
                /*momentum=*/0,
                tuning::yield(),
                tuning::faint(),
                /*unit_power=*/0,
                /*anchored=*/true};
    }

    [[nodiscard]] double finest_scale(const Prover& /*node*/, double reach) const override {
        // A potential is a sum over the classes of two cells.
        const LayeredProblem& problem = splitting_->problem;
        const Int finest = LayeredBound::finest_scale(problem, 2 * reach);
        return finest < 2 ? 0 : static_cast<double>(finest);  // Its rule takes no coarse copy.
    }

    double polish(const Subproblem& sub, bool rounded) override {
        splitting_->problem.set_allowed(sub.allowed);
        const double raw = rounded ? ascent_.start(*splitting_, squares_.gram, 1 / squares_.scale)
                                   : ascent_.start(*splitting_, gram_, splitting_->lifted.beta);
        if (!std::isfinite(raw)) return raw;
        raw_ = ascent_.frame;
        float omega = 1;
        for (const double temperature : polish_temperatures())
            for (int sweep = 0; sweep < layered_tuning::sweeps(); ++sweep)
                ascent_.sweep(static_cast<float>(layered_tuning::heat() * temperature),
                              std::exchange(omega, ascent_tuning::omega()));
        const double polished = ascent_.evaluate();
        raw_is_better_ = !(polished > raw);
        return raw_is_better_ ? raw : polished;
    }

    void prove(Prover& node, Apply how) override {
        prove(node, raw_is_better_ ? raw_ : ascent_.frame, how);
    }

    void rule_out(Prover& node, double gap) override {
        if (raw_is_better_) prove(node, raw_, Apply::fully);
        if (node.pruned() || node.sub().forced()) return;
        ascent_.lean_on_unlikely(gap, ascent_tuning::likely(), raw_);
        prove(node, raw_, Apply::fully);
    }

    void prove(Prover& node, const CellPotentials<float>& potentials, Apply how) {
        const int m = node.sub().m;
        const auto for_lines = [&](double effort, const auto& work) {
            pieces_.run(m, effort * seconds_for_a_pass(), work);
        };
        node.bound_by_layers(lifting()->layers, potentials, margin_ / (2.0 * m * m), squares_,
                             for_lines, how);
    }

    [[nodiscard]] double seconds_to_polish() const override {
        return (8 + 6 * layered_tuning::sweeps()) * seconds_for_a_pass();
    }

    [[nodiscard]] double seconds_for_a_pass() const {
        const LayeredProblem& problem = splitting_->problem;
        return CellAscent::seconds_for(problem.m, problem.cells(), problem.layers.count());
    }

    CellAscent ascent_;
    CellPotentials<float> raw_;
    bool raw_is_better_ = false;
};

}  // namespace ibmcpp::tree

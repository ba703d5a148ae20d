// The layered relaxation: the semidefinite one, on the classes of the locations and not on the
// locations themselves. A grid of 10×10 lifts 2,001 entries in place of 10,001.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "ibmcpp/tree/permutation/relaxations/layered/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/layered/layer_finder.hpp"
#include "ibmcpp/tree/permutation/relaxations/lifted.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/ascent.hpp"

namespace ibmcpp::tree {

class LayeredRelaxation : public LiftedPermutation {
   public:
    LayeredRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : LiftedPermutation(shared, clock, std::move(lapack)), ascent_(shared.simd, pieces_) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!node.qap().one_product() || !lifting() || node.choices().m < 2) return std::nullopt;
        const Layers& layers = lifting()->layers;
        const double m = node.choices().m;
        const double classes = std::min<double>(layers.table.rows(), m * layers.count());
        const double cells = layers.count() > 1 ? m : classes;
        std::optional<Cost> cost =
            cost_of(m, m * classes, 100 * CellAscent::seconds_for(m, cells, layers.count()),
                    60 * m * cells * (m + cells));
        if (cost) cost->seconds *= 3;  // Its nodes take more iterations than the full relaxation's.
        return cost;
    }

   private:
    static constexpr int sweeps = 2;     // at each temperature of the polish
    static constexpr double heat = 0.3;  // beside the full relaxation's temperatures

    [[nodiscard]] bool takes(const Subproblem& /*sub*/) const override {
        return shared_.qap.one_product();
    }

    [[nodiscard]] std::optional<Lifting> find_lifting() const override {
        return LayerFinder::of(shared_.qap);
    }

    /// Joined layers stall with a greater penalty, and diverge with a longer step. Few classes make
    /// few children, which take long and rise far.
    [[nodiscard]] Pace pace() const override {
        const bool joined = lifting()->layers.count() > 1;
        return {.penalty = joined ? 100 / static_cast<float>(shared_.qap.n) : 7,
                .balance = 0.5,
                .descent = 1.5,
                .step = joined ? 1 : 1.3F,
                .momentum = joined ? 0 : parameter::momentum(),
                .yield = 0.9,
                .faint = 0.01,
                .unit_power = 0,
                .anchored = true,
                .child_cost = 10,
                .rise = 0.6};
    }

    [[nodiscard]] double finest_scale(const Prover& /*node*/, double reach) const override {
        // A potential is a sum over the classes of two cells.
        const LayeredProblem& problem = space_->problem;
        const Int finest = LayeredBound::finest_scale(problem, 2 * reach);
        return finest < 2 ? 0 : static_cast<double>(finest);  // Its rule takes no coarse copy.
    }

    std::pair<double, double> polish(const Subproblem& sub, bool rounded) override {
        space_->problem.set_allowed(sub.allowed);
        const double before =
            rounded ? ascent_.start(*space_, *splitting_, squares_.gram, 1 / squares_.scale)
                    : ascent_.start(*space_, *splitting_, gram_, splitting_->lifted.beta);
        if (!std::isfinite(before)) return {before, before};
        raw_ = ascent_.frame;
        float omega = 1;
        for (const double temperature : polish_temperatures())
            for (int sweep = 0; sweep < sweeps; ++sweep)
                ascent_.sweep(static_cast<float>(heat * temperature),
                              std::exchange(omega, Ascent::omega));
        return {before, ascent_.evaluate()};
    }

    void prove(Prover& node, Potentials which, Apply how) override {
        if (which == leaning)
            ascent_.lean_on_unlikely(std::abs(gap_), Ascent::likely_octaves, raw_);
        const int m = node.sub().m;
        const auto for_lines = [&](double effort, const auto& work) {
            pieces_.run(m, effort * seconds_for_a_pass(), work);
        };
        node.bound_by_layers(lifting()->layers, which == polished ? ascent_.frame : raw_,
                             margin_ / (2.0 * m * m), squares_, for_lines, how);
    }

    [[nodiscard]] double seconds_to_polish() const override {
        return (8 + 6 * sweeps) * seconds_for_a_pass();
    }

    [[nodiscard]] double seconds_for_a_pass() const {
        const LayeredProblem& problem = space_->problem;
        return CellAscent::seconds_for(problem.m, problem.cells(), problem.layers.count());
    }

    CellAscent ascent_;
    CellPotentials<float> raw_;
};

}  // namespace ibmcpp::tree

// The semidefinite relaxation in full: each location is a class of its own.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "ibmcpp/tree/lifted/regions.hpp"
#include "ibmcpp/tree/permutation/relaxations/lifted.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/ascent.hpp"

namespace ibmcpp::tree {

class SemidefiniteRelaxation : public LiftedPermutation {
   public:
    SemidefiniteRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack,
                           Device device = {})
        : LiftedPermutation(shared, clock, std::move(lapack), std::move(device)),
          bench_{ascent_kernels(shared.simd), clock} {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        const int m = node.choices().m;
        if (!takes(m)) return std::nullopt;
        return cost_of(m, m * m, 0, 0);
    }

   protected:
    [[nodiscard]] bool takes(const Subproblem& sub) const override { return takes(sub.m); }
    [[nodiscard]] bool takes(int m) const {
        return shared_.qap.one_product() && m <= parameter::largest_lifted();
    }

    [[nodiscard]] std::optional<Lifting> find_lifting() const override {
        return Lifting{Layers::of_single_locations(shared_.qap),
                       RegionFinder::of(shared_.qap.a, shared_.qap.b)};
    }

    [[nodiscard]] Pace pace() const override { return {}; }

    [[nodiscard]] double finest_scale(const Prover& node, double reach) const override {
        return ExactBound::finest_scale(node.qap(), node.sub(), reach);
    }

    std::pair<double, double> polish(const Subproblem& sub, bool rounded) override {
        const float beta = splitting_->lifted.beta;
        const auto start = [&](const auto& gram, double unit) {
            ascent_.start_with_squares(sub, gram, unit, splitting_->multipliers(), -2 * beta,
                                       bench_.kernels);
        };
        rounded ? start(squares_.gram, 1 / squares_.scale) : start(gram_, beta);
        pieces_.book(seconds_for_the_table());
        const double before = ascent_.settle(sub.allowed, bench_);
        raw_.copy_potentials(ascent_.frame);
        for (const double temperature : polish_temperatures()) {
            ascent_.set_temperature(temperature);
            ascent_.sweep(3, bench_);
            pieces_.pause();
        }
        return {before, ascent_.evaluate(sub.allowed, bench_)};
    }

    void prove(Prover& node, Potentials which, Apply how) override {
        if (which == leaning) ascent_.lean_on_unlikely(std::abs(gap_), raw_);
        node.bound_by_squares(which == polished ? ascent_.frame : raw_, squares_, how);
        pieces_.book(3 * seconds_for_the_table());
    }

    [[nodiscard]] double seconds_to_polish() const override { return 12 * seconds_for_the_table(); }

    /// For writing out the costs of all pairs.
    [[nodiscard]] double seconds_for_the_table() const {
        return 4 * per_entry * std::pow(space_->problem.m, 4);
    }

    Workbench bench_;
    Ascent ascent_;
    Frame<float> raw_;
};

}  // namespace ibmcpp::tree

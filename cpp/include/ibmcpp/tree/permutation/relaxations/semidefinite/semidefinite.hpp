// The semidefinite relaxation in full: each location is a class of its own.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "ibmcpp/tree/permutation/relaxations/lifted_relaxation.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/semidefinite/regions.hpp"

namespace ibmcpp::tree {

namespace semidefinite_tuning {
// clang-format off
inline Parameter<int> largest{"semidefinite.largest", 50, "The most free facilities, up to 64. At 50 a root takes minutes, and a third of a gigabyte."};
inline Parameter<float> penalty{"semidefinite.penalty", 2, "The first β of a cold start, in norms of the costs per m."};
inline Parameter<float> balance{"semidefinite.balance", 0.45, "Later, β is this multiple of how much further the dual moves than the primal."};
inline Parameter<float> descent{"semidefinite.descent", 0.8, "A child multiplies its parent's β by this."};
inline Parameter<float> step{"semidefinite.step", 1.9, "The splitting's step, below 2."};
inline Parameter<float> momentum{"semidefinite.momentum", 0.5, "The strength of a cold start's momentum, below 1."};
inline Parameter<float> yield{"semidefinite.yield", 0.7, "The part of Y that is taken to follow a triangle's weight. Under 0.6 it can be unstable."};
inline Parameter<float> faint{"semidefinite.faint", 0.04, "W leaves out eigenvalues below this."};
inline Parameter<float> unit_power{"semidefinite.unit_power", 0.25, "The unit of an assignment grows as this power of its weight in Y."};
// clang-format on
}  // namespace semidefinite_tuning

class SemidefiniteRelaxation : public LiftedRelaxation {
   public:
    SemidefiniteRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : LiftedRelaxation(shared, clock, std::move(lapack)),
          bench_{ascent_kernels(shared.simd), clock} {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        const int m = node.choices().m;
        if (!node.qap().one_product() || !takes(m)) return std::nullopt;
        std::optional<Cost> cost = cost_of(m, m * m, 0, 0);
        if (cost) cost->sharp = true;
        return cost;
    }

   private:
    [[nodiscard]] bool takes(int m) const override {
        return m <= std::min(semidefinite_tuning::largest(), 64);
    }

    [[nodiscard]] std::optional<Lifting> find_lifting() const override {
        return Lifting{Layers::of_single_locations(shared_.qap), RegionFinder::of(shared_.qap)};
    }

    [[nodiscard]] Pace pace(const Layers& /*layers*/) const override {
        namespace tuning = semidefinite_tuning;
        return {tuning::penalty(), tuning::balance(),    tuning::descent(),
                tuning::step(),    tuning::momentum(),   tuning::yield(),
                tuning::faint(),   tuning::unit_power(), /*anchored=*/false};
    }

    [[nodiscard]] double finest_scale(const Prover& node, double reach) const override {
        return ExactBound::finest_scale(node.qap(), node.sub(), reach);
    }

    double polish(const Subproblem& sub, bool rounded) override {
        const float beta = splitting_->lifted.beta;
        const auto start = [&](const auto& gram, double unit) {
            ascent_.start_with_squares(sub, gram, unit, splitting_->multipliers(), -2 * beta,
                                       bench_.kernels);
        };
        rounded ? start(squares_.gram, 1 / squares_.scale) : start(gram_, beta);
        pieces_.book(seconds_for_the_table());
        const double raw = ascent_.settle(sub.allowed, bench_);
        raw_.copy_potentials(ascent_.frame);
        for (const double temperature : polish_temperatures()) {
            ascent_.set_temperature(temperature);
            ascent_.sweep(3, bench_);
            pieces_.pause();
        }
        const double polished = ascent_.evaluate(sub.allowed, bench_);
        raw_is_better_ = !(polished > raw);
        return raw_is_better_ ? raw : polished;
    }

    void prove(Prover& node, Apply how) override {
        prove(node, raw_is_better_ ? raw_ : ascent_.frame, how);
    }

    void rule_out(Prover& node, double gap) override {
        if (raw_is_better_) prove(node, raw_, Apply::fully);
        if (node.pruned() || node.sub().forced()) return;
        ascent_.lean_on_unlikely(gap, raw_);
        prove(node, raw_, Apply::fully);
    }

    void prove(Prover& node, const Frame<float>& potentials, Apply how) {
        node.bound_by_squares(potentials, squares_, how);
        pieces_.book(3 * seconds_for_the_table());
    }

    [[nodiscard]] double seconds_to_polish() const override { return 12 * seconds_for_the_table(); }

    /// For writing out the costs of all pairs.
    [[nodiscard]] double seconds_for_the_table() const {
        return 4 * per_entry * std::pow(splitting_->problem.m, 4);
    }

    Workbench bench_;
    Ascent ascent_;
    Frame<float> raw_;
    bool raw_is_better_ = false;
};

}  // namespace ibmcpp::tree

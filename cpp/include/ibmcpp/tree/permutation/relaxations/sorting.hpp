// The Gilmore-Lawler bound alone, for the nodes that no other relaxation takes. With several
// products it is the least cost of each edge instead.
#pragma once

#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

class SortingRelaxation : public Relaxation {
   public:
    SortingRelaxation(const Shared& /*shared*/, WorkClock& clock) : clock_(clock) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!node.qap().one_product()) return Cost{.seconds = 2e-9 * node.stars().pairs()};
        const double m = node.choices().m;
        return Cost{.seconds = 1e-9 * m * m * (m + 50)};
    }

    std::optional<double> bound(Prover& node, const Start& /*start*/) override {
        clock_.book(estimate(node)->seconds);
        node.bound_plainly([this] { return clock_.stopped(); });
        return std::nullopt;
    }

   private:
    WorkClock& clock_;
};

}  // namespace ibmcpp::tree

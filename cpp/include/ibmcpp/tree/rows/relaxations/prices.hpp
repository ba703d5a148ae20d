// A price on each row, found by subgradient steps, for the nodes that are too small or too large
// for the semidefinite relaxation.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <vector>

#include "ibmcpp/tree/interfaces/relaxation.hpp"
#include "ibmcpp/tree/rows/exact/prover.hpp"

namespace ibmcpp::tree::rows {

class PriceRelaxation : public BasicRelaxation<Prover> {
   public:
    PriceRelaxation(const Shared& shared, WorkClock& clock) : qap_(shared.qap), clock_(clock) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        const double size = node.sub().count();
        return Cost{.seconds = 1e-8 * size * (steps + (size <= most_pairs ? size : 0))};
    }

    /// While there is no solution, it first asks whether the rows alone leave one.
    std::optional<double> bound(Prover& node, const Start& /*start*/) override {
        clock_.book(estimate(node)->seconds);
        if (node.seeks_any()) node.bound_by(prices(node, /*with_costs=*/false));
        if (!node.pruned() && !clock_.stopped()) node.bound_by(prices(node, /*with_costs=*/true));
        return std::nullopt;
    }

   private:
    static constexpr int steps = 30;
    /// Up to so many assignments, each takes its least pairs.
    static constexpr int most_pairs = 400;

    /// The Lagrangian of the linear costs. `excess` receives by how much its solution breaks each
    /// row.
    double value(const Subproblem& sub, bool with_costs, const std::vector<double>& price,
                 std::vector<double>& excess) const {
        std::ranges::transform(sub.limits, excess.begin(),
                               [](Int x) { return -static_cast<double>(x); });
        double total = std::inner_product(price.begin(), price.end(), excess.begin(), 0.0);
        for (int i = 0; i < sub.m; ++i) {
            std::pair<double, int> least{std::numeric_limits<double>::infinity(), 0};
            for (int k = 0; k < qap_.locations(); ++k) {
                if (!sub.allowed[i][k]) continue;
                double cost = with_costs ? static_cast<double>(sub.linear[i][k]) : 0;
                for (const auto [row, amount] : qap_.coefficients(sub.named({i, k})))
                    cost += price[row] * static_cast<double>(amount);
                least = std::min(least, {cost, k});
            }
            total += least.first;
            for (const auto [row, amount] : qap_.coefficients(sub.named({i, least.second})))
                excess[row] += static_cast<double>(amount);
        }
        return total;
    }

    Multipliers prices(const Prover& node, bool with_costs) {
        const Subproblem& sub = node.sub();
        std::vector<double> price(qap_.rows());
        std::vector<double> excess(qap_.rows());
        std::vector<double> best = price;
        double most = value(sub, with_costs, price, excess);
        // Polyak's step, towards a level that comes nearer whenever a step fails.
        double reach =
            with_costs ? static_cast<double>(node.target() + 1 - node.node().bound) / 2 : 1;
        double now = most;
        for (int step = 0; step < steps && !clock_.stopped(); ++step) {
            double square = 0;
            for (int row = 0; row < qap_.rows(); ++row)
                if (price[row] > 0 || excess[row] > 0)
                    square += std::pow(excess[row] / size(row), 2);
            if (square == 0) break;
            for (int row = 0; row < qap_.rows(); ++row)
                price[row] = std::max(price[row] + (most + reach - now) * excess[row] /
                                                       std::pow(size(row), 2) / square,
                                      0.0);
            now = value(sub, with_costs, price, excess);
            if (now > most)
                std::tie(most, best) = std::pair(now, price);
            else
                reach *= 0.7;
        }
        return rounded(sub, best, with_costs);
    }

    [[nodiscard]] Multipliers rounded(const Subproblem& sub, const std::vector<double>& price,
                                      bool with_costs) const {
        double reach = with_costs ? static_cast<double>(qap_.magnitude) + 1 : 1;
        for (int row = 0; row < qap_.rows(); ++row)
            reach += price[row] * size(row) * std::pow(qap_.facilities() + 1, 2);
        const auto scale = static_cast<Int>(std::clamp(0x1p54 / reach, 1.0, 0x1p40));
        Multipliers given{.scale = with_costs ? scale : 0, .is_long = sub.count() <= most_pairs};
        for (int row = 0; row < qap_.rows(); ++row)
            if (price[row] > 0) given.cuts.push_back({row});
        const auto count = static_cast<int>(given.cuts.size());
        given.tolls.assign(count, given.is_long ? 1 + sub.count() + count : 1);
        for (int r = 0; r < count; ++r)
            given.tolls[r][0] = std::llrint(
                std::min(static_cast<double>(scale) * price[given.cuts[r].row], 0x1p60));
        return given;
    }

    [[nodiscard]] double size(int row) const {
        return static_cast<double>(std::max<Int>(qap_.largest[row], 1));
    }

    const Gqap& qap_;
    WorkClock& clock_;
};

}  // namespace ibmcpp::tree::rows

// The irreducible solution set of a knapsack with GUBs: Definition 5 of the paper.
//
// Replace the column that violates the row most, until none does. S then lies in F and generates
// it, so it holds every irreducible solution, and the other columns are sums of those.
#pragma once

#include <limits>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include "ibmcpp/basis/search.hpp"

namespace ibmcpp::basis {

/// `knapsack` has one row and no fillers, and costs nothing. Gives nothing at a limit.
inline std::optional<std::vector<Vector>> irreducible_solutions(const Tableau& knapsack,
                                                                Monitor& monitor) {
    Search search(knapsack, nullptr, Order::row_by_row, monitor);
    const Columns& columns = search.columns();
    std::priority_queue<std::pair<Int, Id>> violating;
    for (Id next = 0;;) {
        for (; next < columns.next_id(); ++next) {
            const Vector violated = knapsack.violated(columns[next].moves());
            if (columns[next].present && !violated.empty())
                violating.emplace(violated[0].value, next);
        }
        if (violating.empty()) break;
        const Id v = violating.top().second;
        violating.pop();
        const auto replacement = search.irreducible(v);
        if (!replacement) return std::nullopt;
        search.replace(v, *replacement);
    }
    try {
        Pulse pulse(monitor);
        std::vector<Vector> solutions;
        for (const Id id : columns.ids()) {
            pulse();
            const View moves = columns[id].moves();
            if (columns.reduce(moves, id, pulse, std::numeric_limits<Int>::max()).empty()) {
                solutions.emplace_back(moves.begin(), moves.end());
            }
        }
        return solutions;
    } catch (const Stopped&) {
        return std::nullopt;
    }
}

}  // namespace ibmcpp::basis

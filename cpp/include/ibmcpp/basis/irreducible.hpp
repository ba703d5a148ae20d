// The irreducible solution set of a knapsack with GUBs: Definition 5 of the paper.
//
// Replace each unit vector that violates the row. S then lies in F and generates it, so it holds
// every irreducible solution, and the other columns are sums of those.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/basis/search.hpp"

namespace ibmcpp::basis {

/// `knapsack` has one row and no fillers, and costs nothing. Gives nothing at a limit.
inline std::optional<std::vector<Vector>> irreducible_solutions(const Tableau& knapsack,
                                                                Monitor& monitor) {
    Search search(knapsack, nullptr, Order::row_by_row, monitor);
    const Columns& columns = search.columns();
    for (Id v = 0; v < knapsack.moves(); ++v) {
        if (!columns[v].present || knapsack.violated(columns[v].moves()).empty()) continue;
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
            if (columns.reduce(moves, id, pulse).empty()) {
                solutions.emplace_back(moves.begin(), moves.end());
            }
        }
        return solutions;
    } catch (const Stopped&) {
        return std::nullopt;
    }
}

}  // namespace ibmcpp::basis

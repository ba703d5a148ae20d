// Starts that are made from other solutions.
#pragma once

#include <span>
#include <utility>

#include "ibmcpp/tree/permutation/heuristics/auction.hpp"
#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

/// The mother, after the exchanges that give some places the facilities that the father has there.
/// What the two share stays as it is.
inline Permutation crossover(const Permutation& mother, const Permutation& father,
                             std::span<const int> places) {
    const Permutation wanted = inverse(father);
    Permutation child = mother;
    Permutation occupant = inverse(child);
    for (const int k : places) {
        const int r = wanted[k];
        const int s = occupant[k];
        std::swap(child[r], child[s]);
        std::swap(occupant[child[r]], occupant[child[s]]);
    }
    return child;
}

/// Turns `p` into an allowed solution that keeps much of it, if the problem has any.
inline Task repair(Walk& walk, Permutation& p) {
    const Landscape& land = walk.land;
    int fitting = 0;
    while (fitting < land.n && land.allowed[fitting][p[fitting]]) ++fitting;
    if (fitting == land.n) co_return;
    // This is more than the auction can lose on any allowed solution.
    const float prohibitive = 4 * static_cast<float>(land.n);
    Matrix<float> costs(land.n, land.width);
    for (int i = 0; i < land.n; ++i) {
        for (int k = 0; k < land.n; ++k)
            costs[i][k] = land.allowed[i][k] ? 1 + walk.random.fraction() : prohibitive;
        if (land.allowed[i][p[i]]) costs[i][p[i]] = 0;
        co_await walk.budget.spend(land.time(4 * land.n));
    }
    Auction auction(land, walk.budget);
    co_await auction.solve(costs, 0.5F, 0.5F, p);
}

}  // namespace ibmcpp::tree::memetic

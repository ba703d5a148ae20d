// What every kind of local search shares: a position, the best solution on its way, and descent.
#pragma once

#include <cstdint>
#include <limits>

#include "ibmcpp/support/random.hpp"
#include "ibmcpp/tree/permutation/heuristics/position.hpp"

namespace ibmcpp::tree::memetic {

class Walk {
   public:
    Walk(const Landscape& landscape, Budget& time, std::uint64_t seed)
        : land(landscape), budget(time), random(seed), position(landscape, time) {}

    /// A walk may pass through forbidden assignments, at a `fine` for each. That is how it gets
    /// about where few exchanges are allowed.
    Task start(const Permutation& p, float fine) {
        co_await position.load(p, fine);
        best.clear();
        best_cost = std::numeric_limits<double>::infinity();
        note_position();
    }

    void exchange(int r, int s, float change) {
        position.exchange(r, s, change);
        note_position();
    }

    /// Puts facility r at location k, whatever that costs, and gives the one that made room.
    int force(int r, int k) {
        const int s = position.occupant(k);
        const float change = position.change(r, s);
        budget.book(land.time(15));
        // An exchange of twins is out of reach for a search, since it changes nothing.
        if (r != s) exchange(r, s, change == out_of_reach ? 0 : change);
        return s;
    }

    /// Makes the best exchange of facility r if it is a gain, and gives its partner, or else −1.
    int improve(int r) {
        const auto [change, s] = land.kernels.least(position.changes(r), land.width);
        if (change >= -position.noise(r)) return -1;
        exchange(r, s, change);
        return s;
    }

    int random_mover() { return land.movers[random.below(static_cast<int>(land.movers.size()))]; }

    /// Goes down to a local optimum. The limit is for cycles that rounding errors could make.
    Task descend() {
        constexpr int most_sweeps = 50;
        const auto count = static_cast<int>(land.movers.size());
        for (int tried = 0, in_vain = 0; in_vain < count && tried < most_sweeps * count; ++tried) {
            in_vain = improve(land.movers[tried % count]) < 0 ? in_vain + 1 : 0;
            co_await budget.spend(15);
        }
    }

    const Landscape& land;
    Budget& budget;
    Random random;
    Position position;
    /// The best allowed solution since `start`, or nothing. Its cost is counted from there.
    Permutation best;
    double best_cost = 0;
    /// Set whenever `best` changes.
    bool has_news = false;

   private:
    void note_position() {
        if (position.cost() >= best_cost || !position.feasible()) return;
        best.assign(position.solution().begin(), position.solution().end());
        best_cost = position.cost();
        has_news = true;
    }
};

}  // namespace ibmcpp::tree::memetic

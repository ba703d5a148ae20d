// Simulated annealing. Each facility in turn draws a threshold, which is exponential with the
// temperature as its mean, and makes one of its exchanges whose change is below that.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

class Annealing {
   public:
    explicit Annealing(Walk& walk) : walk_(walk), places_(walk.land.width) {}

    /// Takes the scale of temperatures from the walk's position, a local optimum. A facility's
    /// barrier is the least rise that one of its exchanges gives.
    Task measure_barriers() {
        std::vector<float> barriers;
        for (const int r : walk_.land.movers) {
            const float* const changes = walk_.position.changes(r);
            const float noise = 4 * walk_.position.noise(r);
            float barrier = out_of_reach;
            for (int s = 0; s < walk_.land.n; ++s)
                barrier = std::min(barrier, changes[s] > noise ? changes[s] : out_of_reach);
            if (barrier != out_of_reach) barriers.push_back(barrier);
            co_await walk_.budget.spend(walk_.land.time(4 * walk_.land.n));
        }
        if (barriers.empty()) co_return;
        std::ranges::sort(barriers);
        low_barrier_ = barriers[barriers.size() / 4];
        high_barrier_ = barriers[barriers.size() * 3 / 4];
    }

    [[nodiscard]] float low_barrier() const { return low_barrier_; }

    /// Cools for that many seconds, from `heat` times the upper quartile of the barriers.
    Task run(float heat, double seconds) {
        const double hot = std::max(heat, 1e-6F) * high_barrier_;
        const double cold = std::min<double>(final_heat * low_barrier_, hot / 2);
        const double begin = walk_.budget.seconds();
        const std::vector<int>& movers = walk_.land.movers;
        float temperature = 0;
        for (std::size_t turn = 0, next = 0;; ++turn) {
            if (turn % 32 == 0) {
                const double done = (walk_.budget.seconds() - begin) / seconds;
                if (done >= 1) break;
                temperature = static_cast<float>(hot * std::pow(cold / hot, done));
            }
            try_to_move(movers[next], -temperature * std::log(1 - walk_.random.fraction()));
            if (++next == movers.size()) next = 0;
            co_await walk_.budget.spend(walk_.land.time(45, 1));
        }
    }

   private:
    static constexpr float final_heat = 0.3;  // in lower quartiles of the barriers

    /// If an exchange is below the threshold, then one of its two facilities bears less than half
    /// of that, and it is enough to find it in that one's turn. So a row of the field rules out
    /// most locations, and with sparse flows nearly all. Idle facilities bear nothing, and have no
    /// turn.
    void try_to_move(int r, float threshold) {
        const Landscape& land = walk_.land;
        const Position& position = walk_.position;
        const float share = std::ssize(land.movers) < land.n ? threshold : threshold / 2;
        const int count = land.kernels.list_below(position.field()[r], position.own_cost(r) + share,
                                                  places_.data(), land.width);
        int tried = 0;
        for (int next = walk_.random.below(count); tried < count; ++tried) {
            const int l = places_[next];
            next = next + 1 < count ? next + 1 : 0;
            const int s = position.occupant(l);
            if (const float change = position.change(r, s); change < threshold) {
                walk_.exchange(r, s, change);
                break;
            }
        }
        walk_.budget.book(land.time(count + 5 * tried));
    }

    Walk& walk_;
    std::vector<int> places_;
    float low_barrier_ = 1;
    float high_barrier_ = 1;
};

}  // namespace ibmcpp::tree::memetic

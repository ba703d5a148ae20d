// Moves whole clusters, which single exchanges cannot do without climbing a high ridge.
//
// A cluster is a location and those most like it. Two clusters of one size exchange their
// facilities, these descend, and the result is kept unless it is worse.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

/// All locations, by how little their distances differ from those of the first.
struct Vicinity {
    std::vector<int> locations;
    /// For each size of a cluster, the running sum of how clearly it stands apart from the rest.
    std::vector<float> gaps;
};

class Clusters {
   public:
    explicit Clusters(Walk& walk) : walk_(walk), vicinities_(walk.land.n) {}

    const Vicinity& around(int centre) {
        if (vicinities_[centre].locations.empty()) survey(centre);
        return vicinities_[centre];
    }

    Task run(double seconds) {
        const Landscape& land = walk_.land;
        const double end = walk_.budget.seconds() + seconds;
        co_await walk_.descend();
        Position kept = walk_.position;
        while (walk_.budget.seconds() < end) {
            co_await exchange_clusters();
            // Only the facilities that have moved are looked at, and then their partners.
            for (std::size_t next = 0; next < moved_.size() && next < 8U * land.n; ++next) {
                const int r = moved_[next];
                if (const int s = walk_.improve(r); s >= 0) moved_.insert(moved_.end(), {r, s});
                co_await walk_.budget.spend(15);
            }
            if (walk_.position.cost() <= kept.cost())
                kept = walk_.position;
            else
                walk_.position = kept;
            co_await walk_.budget.spend(land.time(150, land.n));
        }
    }

   private:
    Task exchange_clusters() {
        const Landscape& land = walk_.land;
        Random& random = walk_.random;
        const Vicinity& here = around(walk_.position.location(walk_.random_mover()));
        const Vicinity& there = around(random.below(land.n));
        const float drawn = random.fraction() * here.gaps.back();
        const auto size = std::ranges::lower_bound(here.gaps, drawn) - here.gaps.begin() + 1;
        moved_.clear();
        for (int rank = 0; rank < size; ++rank) {
            const int r = walk_.position.occupant(here.locations[rank]);
            moved_.insert(moved_.end(), {r, walk_.force(r, there.locations[rank])});
            co_await walk_.budget.pause_if_due();
        }
    }

    void survey(int centre) {
        const Landscape& land = walk_.land;
        const int n = land.n;
        std::vector<float> unlike(n);
        for (const Landscape::Product& product : land.products)
            for (int x = 0; x < n; ++x) {
                const float* const row = product.distance[x];
                const float own = unlike[x];
                const float from_centre = row[centre];
                // What two locations have with each other does not make them unlike.
                if (x == centre) continue;
                for (int l = 0; l < n; ++l) unlike[l] += std::abs(row[l] - from_centre);
                unlike[x] = own;
            }
        auto& [locations, gaps] = vicinities_[centre];
        locations = walk_.random.permutation(n);
        unlike[centre] = -1;
        std::ranges::sort(locations, {}, [&](int l) { return std::pair(unlike[l], l); });
        gaps.assign(std::max(n / 2, 1), 0);
        for (int size = 2; size <= n / 2; ++size) {
            const float outside = unlike[locations[size]];
            const float gap = outside > 0 ? 1 - unlike[locations[size - 1]] / outside : 0;
            gaps[size - 1] = gaps[size - 2] + gap * gap;
        }
        walk_.budget.book(land.time(120 * n, 2.0 * n * std::ssize(land.products)));
    }

    Walk& walk_;
    std::vector<Vicinity> vicinities_;
    std::vector<int> moved_;
};

}  // namespace ibmcpp::tree::memetic

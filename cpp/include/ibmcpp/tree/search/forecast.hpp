// How long the rest of the proof will take, judged from the nodes so far. All threads share this.
//
// A node's share is the chance that a random dive reaches it, so its time over its share is an
// estimate for its whole level (Knuth, 1975). The nodes that have been examined at a level also
// tell what part of its share goes on to the next. Until a dive has reached a leaf, the levels
// below it are guessed from how fast the bound has risen on the way.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <optional>
#include <vector>

#include "ibmcpp/tree/exact/node.hpp"

namespace ibmcpp::tree {

class Forecast {
   public:
    explicit Forecast(int n) : levels_(n + 1) {}

    /// Counts a node that the search starts with.
    void expect(const Node& node) { levels_[node.path.size()].arrived += node.share; }

    /// Counts a node that took `seconds` on the work clock, with its children's bound if it has
    /// any.
    void record(const Node& node, double seconds, std::optional<Int> bound, Int target) {
        const std::scoped_lock lock(mutex_);
        Level& level = levels_[node.path.size()];
        level.nodes += 1;
        level.examined += node.share;
        level.seconds += seconds;
        if (bound) {
            level.bounds += node.share * static_cast<double>(*bound);
            level.branched += node.share;
            levels_[node.path.size() + 1].arrived += node.share;
        }
        left_ = std::min(estimate(static_cast<double>(target)), longest);
    }

    /// Raises the estimate until the next node is counted.
    void expect_at_least(double seconds) { left_ = std::max(left_.load(), seconds); }

    /// On the work clock, summed over the threads.
    [[nodiscard]] double seconds_left() const { return left_; }

   private:
    static constexpr double longest = 1e100;

    /// Sums over the nodes of one depth.
    struct Level {
        [[nodiscard]] double mean_bound() const { return bounds / branched; }

        double nodes = 0;
        double seconds = 0;
        /// These three are shares.
        double arrived = 0;
        double examined = 0;
        double branched = 0;
        /// Of those that branched, each times its share.
        double bounds = 0;
    };

    [[nodiscard]] double estimate(double target) const {
        double seconds = 0;
        double share = 0;
        const Level* top = nullptr;
        const Level* deepest = nullptr;
        for (const Level& level : levels_) {
            // Rounding must not leave a level that is done with a part of itself to come.
            if (const double open = level.arrived - level.examined; open > 1e-9 * level.arrived)
                share += open;
            if (level.examined == 0) continue;
            seconds += level.seconds * (share / level.examined);
            share *= level.branched / level.examined;
            if (!top && level.branched > 0) top = &level;
            deepest = &level;
        }
        if (!top || deepest == top || deepest->branched == 0) return seconds;
        const double last = deepest->seconds * (share / deepest->examined);
        return seconds + last * growth_below(*top, *deepest, target);
    }

    /// The bound is taken to go on rising as it has, while the levels' growth dies away evenly.
    [[nodiscard]] double growth_below(const Level& top, const Level& deepest, double target) const {
        const auto span = static_cast<double>(&deepest - &top);
        const double rise = std::max(deepest.mean_bound() - top.mean_bound(), 1.0) / span;
        const double to_go = std::clamp((target - deepest.mean_bound()) / rise, 0.0,
                                        static_cast<double>(&levels_.back() - &deepest));
        const double growth = (deepest.nodes / deepest.examined) / (top.nodes / top.examined);
        return std::min(std::pow(growth, to_go / span / 2), longest);
    }

    std::mutex mutex_;
    std::vector<Level> levels_;
    std::atomic<double> left_{0};
};

}  // namespace ibmcpp::tree

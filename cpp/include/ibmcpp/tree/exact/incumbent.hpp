// The best solution known, shared by all threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <limits>
#include <mutex>

#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/tree/exact/problem.hpp"

namespace ibmcpp::tree {

class Incumbent {
   public:
    /// Only solutions that cost less than `cutoff` count.
    Incumbent(const Problem& qap, Int cutoff, Progress& progress)
        : qap_(qap),
          progress_(progress),
          cost_(qap.round_up(std::clamp(cutoff, -qap.magnitude, qap.magnitude + 1))) {}

    /// Keeps a solution if it keeps the rules and is better.
    void offer(const Solution& p, bool from_a_bound = false) {
        const Int cost = qap_.cost(p);
        if (cost >= cost_ || !qap_.admits(p)) return;
        const std::scoped_lock lock(mutex_);
        if (cost >= cost_) return;
        solution_ = p;
        cost_ = cost;
        from_a_bound_ = from_a_bound;
        progress_.best = cost;
    }

    /// The cutoff, while there is no solution.
    [[nodiscard]] Int cost() const { return cost_; }

    [[nodiscard]] bool is_from_a_bound() const { return from_a_bound_; }

    /// Empty while there is none.
    [[nodiscard]] Solution solution() const {
        const std::scoped_lock lock(mutex_);
        return solution_;
    }

   private:
    const Problem& qap_;
    Progress& progress_;
    std::atomic<Int> cost_;
    std::atomic<bool> from_a_bound_{false};
    Solution solution_;
    mutable std::mutex mutex_;
};

}  // namespace ibmcpp::tree

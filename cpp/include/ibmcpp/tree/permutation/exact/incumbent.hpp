// The best solution known, shared by all threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <limits>
#include <mutex>

#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree {

class Incumbent {
   public:
    /// Only solutions that cost less than `cutoff` count.
    Incumbent(const Qap& qap, Int cutoff, Progress& progress)
        : qap_(qap),
          progress_(progress),
          cost_(qap.round_up(std::clamp(cutoff, -qap.magnitude, qap.magnitude + 1))) {}

    /// Keeps a solution if it is allowed and better.
    void offer(const Permutation& p, bool from_a_bound = false) {
        const Int cost = qap_.cost(p);
        if (cost >= cost_) return;
        for (int i = 0; i < qap_.n; ++i)
            if (!qap_.allowed[i][p[i]]) return;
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
    [[nodiscard]] Permutation solution() const {
        const std::scoped_lock lock(mutex_);
        return solution_;
    }

   private:
    const Qap& qap_;
    Progress& progress_;
    std::atomic<Int> cost_;
    std::atomic<bool> from_a_bound_{false};
    Permutation solution_;
    mutable std::mutex mutex_;
};

}  // namespace ibmcpp::tree

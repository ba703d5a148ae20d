// How one thread divides its time between the proof and the heuristic.
//
// The heuristic has a head start. After that it keeps up with the tree only while it goes on
// finding better solutions, or while the proof is out of reach. All times are on the work clock.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/exact/problem.hpp"

namespace ibmcpp::tree {

class TimeShare {
   public:
    /// One bound of the root's size takes `node_seconds`.
    TimeShare(const Problem& qap, double node_seconds, bool confident)
        : effort_(confident ? 1 / confidence : 1) {
        // Few facilities are soon placed, however many places make a bound dear.
        int busy = 0;
        for (int i = 0; i < qap.facilities(); ++i) busy += qap.flow_of(i) > 0 ? 1 : 0;
        const double needed = std::min(node_seconds, 5e-4 * std::pow(std::max(busy, 8) / 20.0, 4));
        owed_ = std::min(effort_ * parameter::head_start() * needed, longest_head_start);
    }

    /// What the heuristic is owed, now that the tree has had `tree_seconds` in all. It `leads`
    /// if the incumbent is its own. It keeps up with the tree until it has had the `advance`.
    double owed(double tree_seconds, bool out_of_reach, bool leads, double advance = 0) {
        const double early = spent_ < effort_ * std::min(advance, ample / 2) ? 1 : 0;
        owed_ += std::max(rate(out_of_reach, leads), early) *
                 (tree_seconds - std::exchange(tree_, tree_seconds));
        return owed_;
    }

    /// Turns start short, so that an early success is not taken to have needed long.
    [[nodiscard]] double longest_turn() const { return std::max(spent_ / 2, 1e-4); }

    /// Counts a turn of the heuristic, after which the incumbent has this cost. A turn that is
    /// taken while the thread is idle earns no credit.
    void pay(double seconds, Int cost) {
        owed_ = std::max(owed_ - seconds, 0.0);
        spent_ += seconds;
        if (std::exchange(cost_, cost) != cost) last_success_ = spent_;
    }

   private:
    static constexpr double confidence = 6;  // a solution that may be optimal divides the effort
    static constexpr double longest_head_start = 0.25;
    /// With the proof out of reach: its rate until it has had `ample` seconds, or `long_patience`
    /// times what its last success took, and its rate after that.
    static constexpr double most = 4, ample = 12, long_patience = 300, least = 0.25;

    [[nodiscard]] double rate(bool out_of_reach, bool leads) const {
        const bool succeeding = spent_ < parameter::heuristic_patience() * last_success_;
        if (!out_of_reach) return succeeding ? 1 : effort_ * parameter::trickle();
        if (leads && spent_ < std::min(long_patience * last_success_, ample)) return most;
        return succeeding ? 1 : least;
    }

    double effort_;
    double owed_ = 0;
    Int cost_ = 0;
    double tree_ = 0;
    double spent_ = 0;
    double last_success_ = 0;
};

}  // namespace ibmcpp::tree

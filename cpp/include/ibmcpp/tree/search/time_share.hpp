// How one thread divides its time between the proof and the heuristic.
//
// The heuristic has a head start. After that it keeps up with the tree only while it goes on
// finding better solutions, or while the proof is out of reach. All times are on the work clock.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "ibmcpp/support/tuning.hpp"
#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree {

namespace share_tuning {
// clang-format off
inline Parameter<double> head_start{"share.head_start", 8, "The heuristic runs first, for as long as this many bounds of the root's size."};
inline Parameter<double> longest_head_start{"share.longest_head_start", 0.25, "But for at most this many seconds."};
inline Parameter<double> trickle{"share.trickle", 0.02, "It always gets this part of the tree's time."};
inline Parameter<double> confidence{"share.confidence", 6, "Those two are divided by this when a solution is given that may well be optimal."};
inline Parameter<double> patience{"share.patience", 3, "It gets as much as the tree, until its time is this multiple of what its last success took."};
inline Parameter<double> out_of_reach{"share.out_of_reach", 100, "A proof is out of reach if its forecast is this multiple of the time that is left."};
inline Parameter<double> horizon{"share.horizon", 1e5, "Without a time limit, this many seconds are taken to be left."};
inline Parameter<double> most{"share.most", 4, "The heuristic then gets this multiple of the tree's time."};
inline Parameter<double> long_patience{"share.long_patience", 300, "That ends once its time is this multiple of what its last success took."};
inline Parameter<double> ample{"share.ample", 12, "It also ends after this many seconds."};
inline Parameter<double> least{"share.least", 0.25, "From then on it gets this part of the tree's time, unless it is still succeeding."};
// clang-format on
}  // namespace share_tuning

class TimeShare {
   public:
    /// One bound of the root's size takes `node_seconds`.
    TimeShare(const Qap& qap, double node_seconds, bool confident)
        : effort_(confident ? 1 / share_tuning::confidence() : 1) {
        // Few facilities are soon placed, however many places make a bound dear.
        int busy = 0;
        for (int i = 0; i < qap.n; ++i) busy += qap.pairs.links(i).empty() ? 0 : 1;
        const double needed = std::min(node_seconds, 5e-4 * std::pow(std::max(busy, 8) / 20.0, 4));
        owed_ = std::min(effort_ * share_tuning::head_start() * needed,
                         share_tuning::longest_head_start());
    }

    /// What the heuristic is owed, now that the tree has had `tree_seconds` in all.
    double owed(double tree_seconds, bool out_of_reach) {
        owed_ += rate(out_of_reach) * (tree_seconds - std::exchange(tree_, tree_seconds));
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
    [[nodiscard]] double rate(bool out_of_reach) const {
        namespace tuning = share_tuning;
        const bool succeeding = spent_ < tuning::patience() * last_success_;
        if (!out_of_reach) return succeeding ? 1 : effort_ * tuning::trickle();
        if (spent_ < std::min(tuning::long_patience() * last_success_, tuning::ample()))
            return tuning::most();
        return succeeding ? 1 : tuning::least();
    }

    double effort_;
    double owed_ = 0;
    Int cost_ = 0;
    double tree_ = 0;
    double spent_ = 0;
    double last_success_ = 0;
};

}  // namespace ibmcpp::tree

// How a long node ends on time, and still has a bound to show.
//
// A bound counts only once it has been certified, which takes as long as a few iterations. After a
// stop there is a short grace for that. A node that needs more must begin before the time limit.
#pragma once

#include <algorithm>
#include <exception>
#include <limits>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/support/work_clock.hpp"

namespace ibmcpp::tree {

class Deadline {
   public:
    /// Ends the work on a node once the grace is over.
    struct Passed : std::exception {};

    Deadline(Monitor& monitor, WorkClock& clock) : monitor_(monitor), clock_(clock) {}

    /// Begins a node, with no time set aside.
    void begin() {
        reserve_ = 0;
        worked_ = 0;
        booked_before_ = clock_.seconds();
        resumed_ = monitor_.seconds();
    }

    /// Sets aside the real time for this many seconds on the work clock.
    void reserve(double seconds) { reserve_ = seconds; }

    /// Whether the time that was set aside has begun, at the pace that the node has kept so far.
    [[nodiscard]] bool near() const {
        const double pace = (worked_ + prior) / (clock_.seconds() - booked_before_ + prior);
        return reserve_ > 0 && monitor_.seconds_left() < parameter::reserve() * pace * reserve_;
    }

    /// As `WorkClock::stopped`, but the heuristic gets none of the time that was set aside. Throws
    /// `Passed` when the grace is over.
    bool stopped() {
        worked_ += monitor_.seconds() - resumed_;
        const bool stop = near() ? monitor_.stopped() : clock_.stopped();
        resumed_ = monitor_.seconds();
        if (!stop) return false;
        stopped_at_ = std::min(stopped_at_, resumed_);
        if (resumed_ >= stopped_at_ + parameter::grace()) throw Passed{};
        return true;
    }

   private:
    /// The two clocks are taken to have agreed for this many seconds before the node began.
    static constexpr double prior = 0.05;

    Monitor& monitor_;
    WorkClock& clock_;
    double reserve_ = 0;
    double booked_before_ = 0;
    /// These three are real seconds. The first leaves out the heuristic's turns.
    double worked_ = 0;
    double resumed_ = 0;
    double stopped_at_ = std::numeric_limits<double>::infinity();
};

}  // namespace ibmcpp::tree

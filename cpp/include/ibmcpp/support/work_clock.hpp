// One thread's time, by a model that counts operations.
//
// The search's choices rest on this clock and not on the real one, so they repeat from run to run.
// Its seconds are about those of a 2 GHz core.
#pragma once

#include <functional>

#include "ibmcpp/support/crew.hpp"
#include "ibmcpp/support/monitor.hpp"

namespace ibmcpp {

class WorkClock {
   public:
    WorkClock(Monitor& monitor, Crew& helpers) : crew(helpers), monitor_(monitor) {}

    void book(double seconds) { seconds_ += seconds; }
    [[nodiscard]] double seconds() const { return seconds_; }

    /// Whether the work must end. A relaxation asks between its iterations, and some twenty times a
    /// second at least. The heuristic takes its turns here, so a part of a shared job must ask the
    /// monitor instead.
    bool stopped() {
        if (interlude) interlude();
        return monitor_.stopped();
    }

    Crew& crew;
    std::function<void()> interlude;

   private:
    Monitor& monitor_;
    double seconds_ = 0;
};

}  // namespace ibmcpp

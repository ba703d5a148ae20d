// How the deep loops of an enumeration obey the monitor: they take its pulse, and unwind.
#pragma once

#include <cstddef>
#include <exception>

#include "ibmcpp/support/monitor.hpp"

namespace ibmcpp::basis {

struct Stopped : std::exception {};

/// One for each thread. Cheap enough for an inner loop.
class Pulse {
   public:
    explicit Pulse(Monitor& monitor) : monitor_(&monitor) {}

    void operator()() {
        if (beats_++ % period == 0 && monitor_->stopped()) throw Stopped();
    }

    /// The stack is memory too: a recursion this deep ends the run instead of overflowing it.
    void descend(std::size_t depth) {
        if (depth > deepest) {
            monitor_->stop(Stop::memory);
            throw Stopped();
        }
        (*this)();
    }

   private:
    static constexpr unsigned period = 32;
    static constexpr std::size_t deepest = 2000;

    Monitor* monitor_;
    unsigned beats_ = 0;
};

}  // namespace ibmcpp::basis

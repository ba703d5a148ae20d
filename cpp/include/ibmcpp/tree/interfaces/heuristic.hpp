// What the search asks of a heuristic.
//
// A heuristic offers what it finds to the incumbent, which prices every solution again in integers.
// So it may work in any arithmetic.
#pragma once

#include <cstdint>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/tree/exact/incumbent.hpp"

namespace ibmcpp::tree {

/// One serves the whole search, and keeps its state from call to call.
template <class Qap>
class BasicHeuristic {
   public:
    struct Setup {
        const Qap& qap;
        Incumbent& incumbent;
        Monitor& monitor;
        InstructionSet simd;
        /// The search ends once the incumbent costs less than this.
        Int to_beat;
        /// On one thread, the same seed and the same calls give the same solutions.
        std::uint64_t seed;
    };

    virtual ~BasicHeuristic() = default;

    /// Searches for about `seconds` on the work clock, or until the search ends. Several threads
    /// may be here at once, each with its own `walker`, a number below `monitor.threads()`.
    virtual void run(int walker, double seconds) = 0;

    /// Takes note of a solution that a relaxation's optimum rounds to. Any thread may call it.
    virtual void suggest(const Solution& /*rounded*/) {}
};

}  // namespace ibmcpp::tree

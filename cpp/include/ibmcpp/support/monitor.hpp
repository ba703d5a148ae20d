// Limits, cancellation and progress, once for every method.
//
// A method asks `stopped()` wherever it could stop, and publishes its progress; any other thread
// may read that progress or call `stop()`. Memory is measured rather than booked, so no method can
// forget to count something.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/support/memory.hpp"

namespace ibmcpp {

struct Limits {
    int threads = 1;
    double seconds = std::numeric_limits<double>::infinity();
    /// How far the process may grow beyond its size at the start.
    std::size_t bytes = std::numeric_limits<std::size_t>::max();
};

enum class Stop : std::uint8_t { none, time, memory, cancelled };

/// For display only: no result is read from here.
struct Progress {
    static constexpr Int unknown = std::numeric_limits<Int>::min();

    /// Keeps the greater of the two bounds. One that is not `certified` is only foreseen.
    void raise_bound(Int other, bool certified = true) {
        for (std::atomic<Int>* kept : {&bound, certified ? &proven : &bound}) {
            Int known = *kept;
            while (known < other && !kept->compare_exchange_weak(known, other)) continue;
        }
    }

    std::atomic<Int> iterations{0};
    std::atomic<Int> columns{0};
    std::atomic<Int> best{unknown};
    std::atomic<Int> bound{unknown};
    std::atomic<Int> proven{unknown};
    /// The estimated part of the work that is done, or negative if there is no estimate.
    std::atomic<double> share{-1.0};
    /// The estimated seconds until a proof is complete, or negative if there is no estimate.
    std::atomic<double> forecast{-1.0};
};

class Monitor {
   public:
    explicit Monitor(Limits limits = {}) : limits_(limits) {}
    /// For a piece of some larger work, which stops too when that must.
    Monitor(Limits limits, Monitor* within) : limits_(limits), within_(within) {}

    [[nodiscard]] int threads() const { return limits_.threads; }
    /// The memory limit.
    [[nodiscard]] std::size_t bytes() const { return limits_.bytes; }

    [[nodiscard]] double seconds() const {
        return std::chrono::duration<double>(Clock::now() - start_).count();
    }

    [[nodiscard]] double seconds_left() const { return limits_.seconds - seconds(); }

    /// Whether the work must end. Costs one reading of the clock, and stays true once it is true.
    bool stopped() {
        for (Monitor* each = this; each != nullptr; each = each->within_)
            if (each->at_its_own_limit()) stop(each->reason());
        return reason() != Stop::none;
    }

    /// Ask before one large allocation. If it would pass the memory limit, the work is stopped.
    bool affords(std::size_t bytes) {
        const std::size_t resident = resident_bytes();
        for (Monitor* each = this; each != nullptr; each = each->within_) {
            const std::size_t grown = resident - std::min(resident, each->baseline_);
            const std::size_t most = each->limits_.bytes;
            if (grown <= most && bytes <= most - grown) continue;
            each->stop(Stop::memory);
            stop(Stop::memory);
            return false;
        }
        return true;
    }

    /// Takes back a stop for want of memory, after some has been freed. The stop comes again if
    /// that was not enough.
    void recover() {
        return_free_memory();
        Stop short_of = Stop::memory;
        reason_.compare_exchange_strong(short_of, Stop::none);
        if (cancelled_) stop();
    }

    /// The first reason given is the one that is kept.
    void stop(Stop why = Stop::cancelled) {
        if (why == Stop::cancelled) cancelled_ = true;
        Stop running = Stop::none;
        reason_.compare_exchange_strong(running, why);
    }

    [[nodiscard]] Stop reason() const { return reason_.load(std::memory_order_relaxed); }

    Progress progress;

   private:
    using Clock = std::chrono::steady_clock;
    static constexpr double weighing_interval = 0.01;

    bool at_its_own_limit() {
        if (reason() != Stop::none) return true;
        const double now = seconds();
        if (now >= limits_.seconds) stop(Stop::time);
        if (now >= next_weighing_.load(std::memory_order_relaxed)) {
            next_weighing_.store(now + weighing_interval, std::memory_order_relaxed);
            affords(0);
        }
        return reason() != Stop::none;
    }

    Limits limits_;
    Monitor* within_ = nullptr;
    Clock::time_point start_ = Clock::now();
    std::size_t baseline_ = resident_bytes();
    std::atomic<double> next_weighing_{0.0};
    std::atomic<bool> cancelled_{false};
    std::atomic<Stop> reason_{Stop::none};
};

}  // namespace ibmcpp

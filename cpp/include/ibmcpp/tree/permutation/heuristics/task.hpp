// Work that can pause anywhere, and go on later from the same place.
//
// The parts of the heuristic are coroutines. They read as plain loops, and book their work with
// `co_await budget.spend(...)`, which pauses them once the time that they were given is used up.
#pragma once

#include <coroutine>
#include <utility>

namespace ibmcpp::tree::memetic {

/// A coroutine that runs only within `resume`. Another task runs it to its end with `co_await`.
class [[nodiscard]] Task {
   public:
    struct promise_type {
        Task get_return_object() { return Task(Handle::from_promise(*this)); }
        std::suspend_always initial_suspend() noexcept { return {}; }
        std::suspend_always final_suspend() noexcept { return {}; }
        void return_void() {}
        void unhandled_exception() { throw; }

        /// The task that this one is waiting for.
        Task* inner = nullptr;
    };
    using Handle = std::coroutine_handle<promise_type>;

    Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
    ~Task() {
        if (handle_) handle_.destroy();
    }

    /// Runs to the next pause, and says whether there is more to do.
    bool resume() {
        if (handle_.done()) return false;
        Task*& inner = handle_.promise().inner;
        if (inner != nullptr && inner->resume()) return true;
        inner = nullptr;
        handle_.resume();
        return !handle_.done();
    }

    bool await_ready() { return !resume(); }
    void await_suspend(Handle outer) { outer.promise().inner = this; }
    void await_resume() {}

   private:
    explicit Task(Handle handle) : handle_(handle) {}

    Handle handle_;
};

/// A walker's time, by a model that counts operations, so that a seed repeats.
class Budget {
   public:
    struct Pause : std::suspend_always {
        bool needed;
        [[nodiscard]] bool await_ready() const { return !needed; }
    };

    [[nodiscard]] double seconds() const { return seconds_; }
    void pause_at(double seconds) { pause_at_ = seconds; }

    void book(double nanoseconds) { seconds_ += 1e-9 * nanoseconds; }
    [[nodiscard]] Pause pause_if_due() const { return {{}, seconds_ >= pause_at_}; }
    [[nodiscard]] Pause spend(double nanoseconds) {
        book(nanoseconds);
        return pause_if_due();
    }

   private:
    double seconds_ = 0;
    double pause_at_ = 0;
};

}  // namespace ibmcpp::tree::memetic

// Threads that have no node of their own take parts of another thread's work.
//
// That is how all threads share the root, and the few nodes that follow it.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace ibmcpp {

class Crew {
   public:
    /// How many threads a job would have now: the caller, and those that are idle.
    [[nodiscard]] int hands() const { return 1 + idle_.load(std::memory_order_relaxed); }

    /// Runs `work(part)` for each part below `count`, here or on idle threads, and waits for all.
    /// Part 0 is always run here, so its data can stay in this thread's cache from job to job.
    void share(int count, const std::function<void(int)>& work) {
        if (count <= 1 || hands() == 1) {
            for (int part = 0; part < count; ++part) work(part);
            return;
        }
        Job job{work, count};
        {
            const std::scoped_lock lock(lock_);
            jobs_.push_back(&job);
            untaken_ += count - 1;
        }
        const Clock::time_point begun = Clock::now();
        do_part(job, 0);
        // The others should end at about the same time. On a busy machine a yield would give the
        // core away for milliseconds.
        const Clock::time_point late = Clock::now() + (Clock::now() - begun) + moment;
        while (job.done < count)
            if (!take_part() && Clock::now() > late) std::this_thread::yield();
        if (job.failure) std::rethrow_exception(job.failure);
    }

    /// A thread counts as idle while it holds one of these.
    class Hand {
       public:
        explicit Hand(Crew& crew) : crew_(crew) { ++crew_.idle_; }
        Hand(const Hand&) = delete;
        ~Hand() { --crew_.idle_; }

        /// Does a part if there is one. False if no job is expected soon.
        bool help() {
            if (crew_.take_part()) return true;
            std::this_thread::yield();
            return Clock::now() - crew_.last_job_.load() < patience;
        }

       private:
        Crew& crew_;
    };

   private:
    using Clock = std::chrono::steady_clock;
    /// Jobs come in runs, with serial work between them.
    static constexpr std::chrono::milliseconds patience{2};
    static constexpr std::chrono::microseconds moment{20};

    /// Threads reach for a job at the same moment, and one that slept on a mutex would wake too
    /// late.
    class SpinLock {
       public:
        void lock() {
            for (int tries = 0; held_.test_and_set(std::memory_order_acquire); ++tries)
                if (tries > 1000) std::this_thread::yield();
        }
        void unlock() { held_.clear(std::memory_order_release); }

       private:
        std::atomic_flag held_;
    };

    struct Job {
        const std::function<void(int)>& work;
        int count;
        int taken = 1;
        std::atomic<int> done{0};
        std::exception_ptr failure{};
    };

    bool take_part() {
        if (untaken_ == 0) return false;
        std::unique_lock lock(lock_);
        if (jobs_.empty()) return false;
        Job& job = *jobs_.back();
        const int part = job.taken++;
        --untaken_;
        if (job.taken == job.count) jobs_.pop_back();
        lock.unlock();
        do_part(job, part);
        return true;
    }

    void do_part(Job& job, int part) {
        try {
            job.work(part);
        } catch (...) {
            const std::scoped_lock lock(lock_);
            job.failure = std::current_exception();
        }
        last_job_.store(Clock::now(), std::memory_order_relaxed);
        ++job.done;
    }

    SpinLock lock_;
    /// The jobs that have parts left, and how many parts those are.
    std::vector<Job*> jobs_;
    std::atomic<int> untaken_{0};
    std::atomic<int> idle_{0};
    std::atomic<Clock::time_point> last_job_{};
};

}  // namespace ibmcpp

// The project's only OpenMP directives. Without OpenMP the same calls run on one thread.
//
// An exception may not leave a parallel region, so the first one is caught and thrown again on the
// calling thread.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>

namespace ibmcpp {

#ifdef _OPENMP
inline constexpr bool has_openmp = true;
#else
inline constexpr bool has_openmp = false;
#endif

/// Runs `work()` once on each of at most `threads` threads.
template <class Work>
void on_each_thread([[maybe_unused]] int threads, Work work) {
    std::exception_ptr failure;
    std::atomic_flag failed;
#ifdef _OPENMP
#pragma omp parallel num_threads(threads) if (threads > 1)
#endif
    {
        try {
            work();
        } catch (...) {
            if (!failed.test_and_set()) failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

/// Runs `work(index)` for each index below `count`, handing the next to whichever thread is free.
template <class Work>
void parallel_for(int threads, std::size_t count, Work work) {
    std::atomic<std::size_t> next{0};
    on_each_thread(count > 1 ? threads : 1, [&] {
        for (std::size_t index = next++; index < count; index = next++) work(index);
    });
}

}  // namespace ibmcpp

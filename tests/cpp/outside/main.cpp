// A user's program: the installed headers, with the language standard and the threads they need.
#include <atomic>
#include <cstddef>
#include <ibmcpp/checked.hpp>
#include <ibmcpp/method.hpp>
#include <ibmcpp/parallel.hpp>

int main() {
    std::atomic<ibmcpp::Int> squares{0};
    ibmcpp::parallel_for(2, 11, [&](std::size_t index) {
        const auto k = static_cast<ibmcpp::Int>(index);
        squares += ibmcpp::checked_mul(k, k);
    });
    ibmcpp::Monitor monitor;
    return squares == 385 && !monitor.stopped() ? 0 : 1;
}

// The limits of a run while its search is set up, which for many large terms takes seconds.
#pragma once

#include <cstddef>
#include <stdexcept>

#include "ibmcpp/support/monitor.hpp"

namespace ibmcpp::tree {

class SetUp {
   public:
    /// A limit came before there was a search. The monitor says which.
    struct Stopped : std::runtime_error {
        Stopped() : std::runtime_error("a limit was met while the search was set up") {}
    };

    /// Without a monitor there are no limits.
    explicit SetUp(Monitor* monitor = nullptr) : monitor_(monitor) {}

    /// Call before anything is allocated. `entries` are the nonzero ones of the first product's two
    /// matrices, and `term_entries` those of the other products.
    void require_room(std::size_t n, std::size_t entries, std::size_t term_entries) const {
        // The problem, its symmetry, the heuristic and one node hold some twenty matrices.
        require_bytes(170 * n * n + 48 * entries + 80 * term_entries);
    }

    void require_bytes(std::size_t bytes) const {
        if (monitor_ != nullptr && bytes > few_bytes && !monitor_->affords(bytes)) throw Stopped{};
    }

    /// Counts a pass that only reads so many entries, which is the quicker kind.
    void scan(std::size_t entries) { pass(entries / 10); }

    /// Counts a pass that copies or sorts so many entries.
    void pass(std::size_t entries) {
        passed_ += entries;
        if (monitor_ != nullptr && passed_ > few_entries && monitor_->stopped()) throw Stopped{};
    }

   private:
    /// A small problem is always set up, so that it has a solution and a bound under any limit.
    static constexpr std::size_t few_bytes = 4'000'000;
    static constexpr std::size_t few_entries = 1'000'000;

    Monitor* monitor_;
    std::size_t passed_ = 0;
};

}  // namespace ibmcpp::tree

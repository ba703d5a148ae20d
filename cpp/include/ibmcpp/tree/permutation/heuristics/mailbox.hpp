// What passes between the heuristic and the rest of the search, in the problem's own terms.
#pragma once

#include <algorithm>
#include <limits>
#include <mutex>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/incumbent.hpp"
#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree::memetic {

class Mailbox {
   public:
    Mailbox(const Qap& qap, Incumbent& incumbent) : qap_(qap), incumbent_(incumbent) {}

    /// Only the latest few are kept, and none is priced here.
    void suggest(const Permutation& p) {
        const std::unique_lock lock(mutex_, std::try_to_lock);
        if (!lock || std::ssize(p) != qap_.n) return;
        if (suggestions_.size() < most_suggestions)
            suggestions_.push_back(p);
        else
            suggestions_[++overwritten_ % most_suggestions] = p;
    }

    /// The incumbent if it is new and came from elsewhere, or else the suggestions.
    std::vector<Permutation> collect() {
        const std::scoped_lock lock(mutex_);
        if (const Int cost = incumbent_.cost(); cost < known_) {
            known_ = cost;
            if (Permutation p = incumbent_.solution(); !p.empty()) return {std::move(p)};
        }
        return std::exchange(suggestions_, {});
    }

    /// Hands an allowed solution to the incumbent, and gives its cost.
    Int deliver(const Permutation& p) {
        const Int cost = qap_.cost(p);
        if (cost >= incumbent_.cost()) return cost;
        {
            const std::scoped_lock lock(mutex_);
            known_ = std::min(known_, cost);
        }
        incumbent_.offer(p);
        return cost;
    }

   private:
    static constexpr std::size_t most_suggestions = 8;

    const Qap& qap_;
    Incumbent& incumbent_;
    std::mutex mutex_;
    std::vector<Permutation> suggestions_;
    std::size_t overwritten_ = 0;
    /// An incumbent of this cost or more has been seen.
    Int known_ = std::numeric_limits<Int>::max();
};

}  // namespace ibmcpp::tree::memetic

// The one rule for going on with a node: more iterations must save more than they cost.
//
// All costs are in iterations. A node that is pruned costs nothing further, and one that is left
// with a gap costs its subtree. The rule sees only bounds, and nothing of how they are found.
#pragma once

#include <algorithm>
#include <cmath>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/interfaces/bookmark.hpp"

namespace ibmcpp::tree {

/// What branching would cost.
struct Subtree {
    [[nodiscard]] double cost(double gap) const {
        return gap < 0 ? 0 : children * std::pow(1 + gap / rise, growth);
    }

    /// For a gap that is next to nothing, so that every child is soon pruned.
    double children;
    /// About what one level of the tree adds to the bound.
    double rise;
    double growth = parameter::stopping_growth();
};

class Stopping {
   public:
    /// A `cold` start may yet close any gap.
    explicit Stopping(int first_look = 0, bool cold = true) : next_(first_look), cold_(cold) {}

    /// Whether the bound is to be evaluated after this iteration. That costs a few more.
    [[nodiscard]] bool looks_at(int iteration) const { return iteration >= next_; }

    /// How far this bound is below the last one.
    [[nodiscard]] double setback(double bound) const { return last_ > 0 ? bound_ - bound : 0; }

    /// Judges a bound, and plans the next look: at most `stride` times as many iterations in.
    bool goes_on(int iteration, double bound, double gap, Subtree subtree, double stride) {
        // What is left to gain falls as a power of the iterations. One dip does not end a climb.
        const auto left = [](double from, int to) {
            return std::pow(from / to, parameter::stopping_rate());
        };
        const bool first = last_ == 0;
        const double fall = left(last_, iteration);
        to_come_ = first ? std::max(first_hope * subtree.rise, cold_ ? gap : 0)
                         : std::max((bound - bound_) * fall / (1 - fall), to_come_ * fall / 2);
        last_ = iteration;
        bound_ = bound;

        if (cold_ && to_come_ > gap / 2 && gap > subtree.rise / 20)
            subtree.children *= parameter::cold_cost();
        int best = iteration;
        double least = subtree.cost(gap);
        for (int end = iteration + 1; end <= most_iterations; end += 1 + end / 16) {
            const double gain = to_come_ * (1 - left(iteration, end));
            if (const double cost = end - iteration + subtree.cost(gap - gain); cost < least) {
                least = cost;
                best = end;
            }
        }
        next_ = static_cast<int>(stride * iteration);
        if (best > iteration) next_ = std::min(next_, best + best / 10 + 1);
        return first || (best > iteration && to_come_ > parameter::stopping_precision() * gap);
    }

    /// For a bookmark.
    void transfer(auto& io, int iterations) {
        io.number(last_, 0, iterations);
        io.number(next_, 0, 4 * most_iterations);
        io.number(bound_, -Bookmark::largest, Bookmark::largest);
        io.number(to_come_, -Bookmark::largest, Bookmark::largest);
    }

   private:
    static constexpr int most_iterations = 2000;
    static constexpr double first_hope = 2.5;  // in rises, before there is a gain to judge by

    int last_ = 0;
    int next_;
    bool cold_;
    /// The last bound, and what it was expected to gain in the limit.
    double bound_ = 0;
    double to_come_ = 0;
};

}  // namespace ibmcpp::tree

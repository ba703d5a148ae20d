// Estimating the time that a subtree needs, by random dives (Knuth, 1975).
//
// A dive follows one child at each level, chosen by its share. The time of each node on the way,
// divided by the chance of reaching it, adds up to an unbiased estimate.
#pragma once

#include <functional>
#include <random>
#include <utility>
#include <vector>

#include "ibmcpp/support/tuning.hpp"
#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/permutation/problem/node.hpp"

namespace ibmcpp::tree {

inline Parameter<int> dive_count{"dives.count", 8, "The most dives for one estimate."};

class Dives {
   public:
    /// `expand` bounds a node without writing a proof, and gives its children.
    Dives(std::function<std::vector<Node>(const Node&)> expand, WorkClock& clock)
        : expand_(std::move(expand)), clock_(clock) {}

    /// The seconds that the subtrees of `children` need together. No dive starts once the others
    /// have taken `budget` seconds, and none goes on past an estimate of years.
    double seconds_within(double budget, const std::vector<Node>& children) {
        constexpr double years = 1e8;
        const double end = clock_.seconds() + budget;
        double total = dive(children, years);
        int made = 1;
        for (; made < dive_count() && total < years && clock_.seconds() < end; ++made)
            total += dive(children, years);
        return total / made;
    }

    /// The same, but only as well as it takes to tell on which side of `enough` they lie.
    double seconds(const std::vector<Node>& children, double enough) {
        const int count = std::max(dive_count(), 1);
        double total = 0;
        for (int made = 1; made <= count; ++made) {
            total += dive(children, count * enough - total);
            if (total > count * enough || total * (count - made) < enough * made / 4)
                return total / made;
        }
        return total / count;
    }

   private:
    double dive(std::vector<Node> nodes, double enough) {
        double seconds = 0;
        for (double stands_for = 1; !nodes.empty() && seconds <= enough && !clock_.stopped();) {
            double total = 0;
            for (const Node& node : nodes) total += node.share;
            double place = total * static_cast<double>(random_()) / std::mt19937::max();
            auto chosen = nodes.begin();
            while (chosen + 1 != nodes.end() && (place -= chosen->share) > 0) ++chosen;
            stands_for *= total / chosen->share;
            const double before = clock_.seconds();
            nodes = expand_(*chosen);
            seconds += stands_for * (clock_.seconds() - before);
        }
        return seconds;
    }

    std::function<std::vector<Node>(const Node&)> expand_;
    WorkClock& clock_;
    std::mt19937 random_;
};

}  // namespace ibmcpp::tree

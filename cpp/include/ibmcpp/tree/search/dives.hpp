// Estimating the time that a subtree needs, by random dives (Knuth, 1975).
//
// A dive follows one child at each level, chosen by its share. The time of each node on the way,
// divided by the chance of reaching it, adds up to an unbiased estimate.
#pragma once

#include <algorithm>
#include <functional>
#include <random>
#include <utility>
#include <vector>

#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/exact/node.hpp"

namespace ibmcpp::tree {

class Dives {
   public:
    /// `expand` bounds a node without writing a proof, and gives its children.
    Dives(std::function<std::vector<Node>(const Node&)> expand, WorkClock& clock)
        : expand_(std::move(expand)), clock_(clock) {}

    /// The seconds that the subtrees of `children` need together. The dives take a small part of
    /// that, and no new one starts after `budget` seconds.
    double seconds(const std::vector<Node>& children, double budget) {
        constexpr int most_dives = 8;
        const double begin = clock_.seconds();
        double total = dive(children);
        int made = 1;
        for (; made < most_dives && clock_.seconds() - begin < std::min(budget, total / made / 8);
             ++made)
            total += dive(children);
        return total / made;
    }

    /// One estimate, which ends once it is past `enough`. By default that is years.
    double dive(std::vector<Node> nodes, double enough = 1e8) {
        double seconds = 0;
        for (double stands_for = 1; !nodes.empty() && seconds < enough && !clock_.stopped();) {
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

   private:
    std::function<std::vector<Node>(const Node&)> expand_;
    WorkClock& clock_;
    std::mt19937 random_;
};

}  // namespace ibmcpp::tree

// Where the time goes: the order of the nodes, the forecast, and the heuristic's share.
#pragma once

#include <list>

#include "instance.hpp"

namespace ibmcpp::test {

/// The bounds of five nodes in the order in which they are taken. None has children.
inline std::vector<Int> bounds_as_taken(std::size_t memory_limit) {
    const Qap qap = Instance(4, 0, 9).qap();
    std::list<Node> nodes;
    BestFirst order(memory_limit);
    for (const Int bound : {30, 10, 50, 20, 40}) {
        nodes.emplace_back(Node::root_of(qap)).bound = bound;
        const NodeOrder::Reference added[] = {std::prev(nodes.end())};
        order.add(added);
    }
    std::vector<Int> bounds;
    while (const auto node = order.take()) {
        bounds.push_back((*node)->bound);
        order.add({});
    }
    return bounds;
}

inline void the_best_node_comes_first_while_memory_lasts() {
    CHECK(bounds_as_taken(1000000) == std::vector<Int>({10, 20, 30, 40, 50}));
    CHECK(bounds_as_taken(1) == std::vector<Int>({40, 20, 50, 10, 30}));
}

/// Every node takes a second and has three children, whose bound is 10 higher. So a target of 25
/// leaves 40 nodes in four levels.
inline void one_dive_forecasts_an_even_tree() {
    const auto after_a_dive = [](Int target, int nodes) {
        Forecast forecast(50);
        Node node;
        forecast.expect(node);
        for (int depth = 0; depth < nodes; ++depth) {
            const Int bound = Int{10} * depth;
            forecast.record(node, 1, bound > target ? std::nullopt : std::optional(bound), target);
            node.path.push_back({depth, depth});
            node.share /= 3;
        }
        return forecast.seconds_left();
    };
    CHECK(std::abs(after_a_dive(25, 4) - (40 - 4)) < 1e-6);
    CHECK(after_a_dive(25, 3) < 40 && after_a_dive(400, 3) > 1e9);
}

inline void the_heuristic_gets_time_while_it_succeeds_or_a_proof_is_out_of_reach() {
    const Qap qap = Instance(20, 1, 9).qap();
    // Its seconds beside 100 of the tree's, if it succeeds in so many turns at the start.
    const auto seconds = [&](int successes, bool out_of_reach) {
        TimeShare share(qap, 1e-3, /*confident=*/false);
        double total = 0;
        for (int turn = 0; turn < 100; ++turn) {
            const double owed = share.owed(turn + 1, out_of_reach, /*leads=*/true);
            share.pay(owed, -std::min(turn + 1, successes));
            total += owed;
        }
        return total;
    };
    CHECK(seconds(1, false) < 5);
    CHECK(seconds(100, false) > 90 && seconds(100, false) < 110);
    CHECK(seconds(1, true) > 25 && seconds(1, true) < 50);
    CHECK(seconds(100, true) > seconds(100, false) + 5);
}

}  // namespace ibmcpp::test

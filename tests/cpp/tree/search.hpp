// Whole searches, and the parts that steer them.
#pragma once

#include "instance.hpp"

namespace ibmcpp::test {

inline void the_search_finds_the_optimum() {
    for (int trial = 0; trial < 40; ++trial) {
        const Instance instance(1 + trial % 7, -3, trial % 4 == 0 ? 10000000 : 9,
                                trial % 3 == 0 ? 50 : 100);
        std::string steps;
        ProofSink proof([&steps](std::string_view block) { steps += block; });
        Hints hints(instance.a.rows());
        // The second run takes the first one's proof as hints.
        for (Hints* given : {static_cast<Hints*>(nullptr), &hints}) {
            Monitor monitor({.threads = 2});
            Search search(instance.qap(), monitor,
                          {.hints = given, .proof = given ? nullptr : &proof});
            if (trial % 2 == 0) search.solve();
            while (!search.finished()) search.run(0);
            const Permutation best = search.solution();
            CHECK((best.empty() ? none : instance(best)) == instance.optimum());
            proof.flush();
            hints.add(steps);
        }
    }
}

inline void a_stopped_search_is_not_finished() {
    Monitor monitor({.seconds = 0});
    Search search(Instance(12, 0, 9).qap(), monitor);
    search.solve();
    CHECK(!search.finished());
    CHECK(!search.solution().empty());
}

inline void siblings_without_a_state_share_a_parent() {
    const auto has_state = std::make_shared<WarmStarts>(WarmStarts::load({"saved"}));
    std::vector<Node> nodes(6);
    nodes[0].path = {{0, 1}};
    nodes[1].path = {{0, 2}, {1, 0}};
    nodes[2].path = {{0, 2}, {1, 1}};
    nodes[3].path = {{0, 2}, {1, 3}};
    nodes[3].warm_starts = has_state;
    nodes[4].path = {{0, 3}, {1, 1}};
    reunite_siblings(nodes, 1);
    CHECK(!nodes[0].warm_starts && !nodes[4].warm_starts && !nodes[5].warm_starts);
    CHECK(nodes[1].warm_starts == nodes[2].warm_starts && nodes[3].warm_starts == has_state);

    struct Rebuilder : Relaxation {
        [[nodiscard]] std::optional<Cost> estimate(const Prover& /*node*/) const override {
            return {};
        }
        std::optional<double> bound(Prover& /*node*/, const Start& /*start*/) override {
            return {};
        }
        std::shared_ptr<const WarmStart> rebuild(const Node& parent) override {
            rebuilt.push_back(parent.path);
            return nullptr;
        }
        std::vector<Path> rebuilt;
    } relaxation;
    for (const int sibling : {1, 2}) WarmStarts(*nodes[sibling].warm_starts).ready(0, relaxation);
    CHECK(relaxation.rebuilt == std::vector<Path>(1, {{0, 2}}));
}

inline void an_upgrade_promises_less_the_more_gap_it_leaves() {
    // A subtree of a million nodes and 1,000 s, and an upgrade that costs a hundred of them.
    CHECK(seconds_with_upgrade(1e6, 0.1, 0) == 0);
    CHECK(seconds_with_upgrade(1e6, 0.1, 0.2) < 100 && seconds_with_upgrade(1e6, 0.1, 0.9) > 1000);
}

/// The bound rises as 1/iteration falls, towards so much above the target.
inline void a_node_goes_on_while_that_costs_less_than_its_children() {
    const auto ends_at = [](double above, double children) {
        Stopping stopping(10, /*cold=*/false);
        for (int iteration = 1;; ++iteration) {
            const double bound = above - 100.0 / iteration;
            const Subtree subtree{children, /*rise=*/2};
            if (!stopping.looks_at(iteration)) continue;
            if (bound > 0 || !stopping.goes_on(iteration, bound, -bound, subtree, 2))
                return std::pair(iteration, bound > 0);
        }
    };
    CHECK(ends_at(1, 200).second && ends_at(1, 200).first < 120);
    CHECK(!ends_at(1, 2).second && ends_at(1, 2).first < 50);
    CHECK(!ends_at(-5, 200).second && ends_at(-5, 200).first > ends_at(-5, 20).first);
}

inline void the_heuristic_alone_finds_small_optima() {
    for (int trial = 0; trial < 6; ++trial) {
        const Instance instance(7, -9, 30, trial % 2 == 0 ? 100 : 90);
        Monitor monitor;
        Search search(instance.qap(), monitor);
        const Int optimum = instance.optimum();
        const auto found = [&] {
            return !search.solution().empty() && instance(search.solution()) == optimum;
        };
        // A call is given time and not moves, so a slow build needs more calls.
        for (int call = 0; call < 5000 && !found(); ++call) search.improve(20000);
        CHECK(found() && !search.finished());
    }
}

inline void another_order_of_nodes_proves_the_same() {
    struct OldestFirst : NodeOrder {
        void add(std::span<const Reference> nodes) override {
            queue.insert(queue.end(), nodes.begin(), nodes.end());
        }
        std::optional<Reference> take() override {
            if (queue.empty()) return std::nullopt;
            const Reference oldest = queue.front();
            queue.pop_front();
            CHECK(oldest->path.size() >= std::exchange(depth, oldest->path.size()));
            return oldest;
        }
        std::deque<Reference> queue;
        std::size_t depth = 0;
    };
    const Instance instance(7, 0, 9);
    Monitor monitor;
    Search search(instance.qap(), monitor,
                  {.relaxations = {{"sorting", maker_of<ScoredSorting>()}},
                   .order = [] { return std::make_unique<OldestFirst>(); }});
    while (!search.finished()) search.run(1);
    CHECK(instance(search.solution()) == instance.optimum());
    CHECK(search.open_nodes().tally().iterations > 3);
}

}  // namespace ibmcpp::test

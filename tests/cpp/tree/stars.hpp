// The star bound and the search for its numbers, on each shape of flow graph.
#pragma once

#include "instance.hpp"

namespace ibmcpp::test {

enum class StarShape : std::uint8_t { sparse_flow, sparse_distance, both_sparse, idle, products };

inline constexpr StarShape star_shapes[] = {StarShape::sparse_flow, StarShape::sparse_distance,
                                            StarShape::both_sparse, StarShape::idle,
                                            StarShape::products};

/// About two entries for each of the first `busy` rows stand out from the background.
inline Matrix<Int> sparse_matrix(int n, int busy, Int background, Int low = -4) {
    Matrix<Int> x(n, n, background);
    for (int entry = 0; entry < 2 * busy; ++entry)
        x[entry / 2][random_in(0, busy - 1)] = random_in(low, 9);
    return x;
}

inline Qap sparse_problem(StarShape shape, int n, int percent_allowed) {
    Instance instance(n, 0, 9, percent_allowed);
    const auto sparse = [n] { return sparse_matrix(n, n, 0); };
    std::vector<Term> terms;
    if (shape != StarShape::sparse_distance) instance.a = sparse();
    if (shape == StarShape::sparse_distance) instance.b = sparse_matrix(n, n, 3);
    if (shape == StarShape::both_sparse) {
        instance.a = sparse_matrix(n, n, 0, 1);
        instance.b = sparse_matrix(n, n, 9, 0);
    }
    if (shape == StarShape::products) terms.push_back({Table(sparse()), Table(sparse())});
    if (shape == StarShape::idle) {
        instance.a = sparse_matrix(n, n / 2 + 1, 0);
        instance.linear.assign(n, n);
    }
    return {instance.a, instance.b, instance.linear, instance.allowed, terms};
}

inline Int least_cost(const Qap& qap, const Mask& allowed) {
    return least(allowed, [&](const Permutation& p) { return qap.cost(p); });
}

inline StarPotentials<float> random_potentials(const FlowGraph& graph, Int reach) {
    StarPotentials<float> potentials;
    potentials.reshape(graph);
    const auto number = [=] { return static_cast<float>(random_in(-reach, reach)) / 3; };
    std::ranges::generate(potentials.u.entries(), number);
    for (int centre = 0; centre < graph.size(); ++centre)
        for (int pair = 0; pair < std::ssize(graph.pattern); ++pair)
            if (graph.pattern[pair].row != graph.pattern[pair].column && random_in(0, 15) == 0)
                potentials.add_toll(centre, {pair, number()});
    return potentials;
}

inline void any_potentials_and_tolls_give_a_valid_bound() {
    int ruled_out = 0;
    for (const StarShape shape : star_shapes)
        for (const Int reach : {Int{0}, Int{2}, Int{30}, Int{1} << 61}) {
            const Qap qap = sparse_problem(shape, 6, reach == 2 ? 80 : 100);
            const FlowGraph graph(qap, FlowGraph::View::of(qap));
            Stars stars;
            Prices prices(qap);
            prices.follow({});
            stars.restrict_to(graph, qap, root_of(qap), prices);
            const StarPotentials<float> potentials = random_potentials(graph, reach);
            const Int optimum = least_cost(qap, qap.allowed);
            StarBound exact;
            exact.evaluate(qap, stars, &potentials, 8, Int{1} << 40, {});
            CHECK(exact.feasible() == (optimum != none));
            if (optimum == none) continue;
            CHECK(exact.bound() <= optimum);
            exact.for_each_above(optimum, [&](Assignment gone) {
                Mask forced = qap.allowed;
                for (int k = 0; k < qap.n; ++k) forced[gone.facility][k] = k == gone.location;
                CHECK(least_cost(qap, forced) > optimum);
                ++ruled_out;
            });
        }
    CHECK(ruled_out > 10);
}

/// With 19 places, a star has several vectors on every instruction set.
inline void the_star_ascent_foretells_the_exact_bound_and_raises_it() {
    for (const InstructionSet set : available_instruction_sets()) {
        int raised = 0;
        for (const StarShape shape : star_shapes) {
            const Qap qap = sparse_problem(shape, 19, 100);
            const FlowGraph graph(qap, FlowGraph::View::of(qap));
            CHECK(shape != StarShape::both_sparse || graph.sparse);
            Stars stars;
            Prices prices(qap);
            prices.follow({});
            stars.restrict_to(graph, qap, root_of(qap), prices);
            CHECK(shape != StarShape::idle || !stars.idle.empty());
            StarBound exact;
            exact.evaluate(qap, stars, nullptr, 1, Int{1} << 40, {});
            const Int plain = exact.bound();

            Monitor monitor;
            Crew crew;
            WorkClock clock(monitor, crew);
            StarAscent ascent(star_kernels(set), clock);
            StarPotentials<float> potentials = random_potentials(graph, 0);
            ascent.frame().price.assign(qap.n, 0);
            for (const float temperature : {1.0F, 0.4F, 0.15F}) {
                ascent.load(stars, potentials);
                ascent.temperature = temperature;
                ascent.sweep(6);
                ascent.layout.store(potentials);
            }
            const double foretold = ascent.evaluate();
            ascent.propose(1e9, potentials);
            exact.evaluate(qap, stars, &potentials, 4096, Int{1} << 40, {});
            raised += exact.bound() > plain ? 1 : 0;
            CHECK(static_cast<double>(exact.bound()) > foretold - 0.1);
        }
        // Now and then the plain bound is the best one.
        CHECK(raised >= 4);
    }
}

/// A graph of 7 with rings goes onto a cycle. The dual only steers a beam that holds everything.
inline void a_broad_beam_rounds_any_dual_to_the_optimum() {
    constexpr int n = 7;
    for (int trial = 0; trial < 12; ++trial) {
        Instance instance(n, 0, 4, trial % 2 == 0 ? 100 : 85);
        instance.a = instance.b = Matrix<Int>(n, n);
        for (int i = 0; i < n; ++i) {
            instance.b[i][(i + 1) % n] = random_in(-3, -1);
            instance.a[i][random_in(0, n - 1)] = 1;
        }
        const Qap qap(instance.a, instance.b, instance.linear, instance.allowed);
        const FlowGraph graph(qap, {});
        CHECK(graph.sparse);
        Stars stars;
        Prices prices(qap);
        prices.follow({});
        stars.restrict_to(graph, qap, root_of(qap), prices);
        StarPotentials<float> dual;
        dual.reshape(graph);
        std::ranges::generate(dual.u.entries(),
                              [] { return static_cast<float>(random_in(-9, 9)); });
        Monitor monitor;
        Crew crew;
        WorkClock clock(monitor, crew);
        std::mt19937_64 random(trial);
        const Permutation p =
            StarRounding(stars, dual, clock, random).run({3, 1, 4, 1, 5, 9, 2}, 5040);
        CHECK((p.empty() ? none : qap.cost(p)) == least_cost(qap, qap.allowed));
    }
}

inline void a_search_by_stars_finds_the_optimum() {
    Int nodes = 0;
    for (const StarShape shape : star_shapes) {
        const Qap qap = sparse_problem(shape, 7, 90);
        Monitor monitor;
        Search search(qap, monitor, {.relaxations = {{"star", maker_of<StarRelaxation>(1.0)}}});
        while (!search.finished()) search.run(1);
        const Permutation best = search.solution();
        CHECK((best.empty() ? none : qap.cost(best)) == least_cost(qap, qap.allowed));
        nodes += search.statistics()["star"].nodes;
    }
    CHECK(nodes > 0);
}

}  // namespace ibmcpp::test

// The heuristic: its parts against exact costs, and the whole against enumeration.
#pragma once

#include <thread>

#include "ibmcpp/tree/permutation/heuristics/usual.hpp"
#include "instance.hpp"

namespace ibmcpp::test {
namespace heuristics {

using namespace memetic;

enum class Shape : std::uint8_t {
    asymmetric,
    symmetric,
    sparse_distances,
    idle,
    twin_locations,
    table_per_edge,
    tight_mask,
    huge,
    penalty_term,
    penalty_entries,
};
inline constexpr int shapes = 10;

inline Table sparse_table(int n, int entries, Int low, Int high) {
    std::vector<Entry> list(entries);
    for (auto& [row, column, value] : list) {
        row = static_cast<int>(random_in(0, n - 1));
        column = static_cast<int>(random_in(0, n - 1));
        value = random_in(low, high);
    }
    return {n, list};
}

inline Qap problem(Shape shape, int n) {
    const Int top = shape == Shape::huge ? (Int{1} << 27) / n : 9;
    Instance x(n, shape == Shape::penalty_entries ? 0 : -top, top,
               shape == Shape::tight_mask ? 35 : 100);
    std::vector<Term> terms;
    const Permutation planted = Random(n).permutation(n);
    for (int i = 0; i < n; ++i) {
        x.allowed[i][planted[i]] = 1;
        for (int j = 0; j < n; ++j) {
            if (shape == Shape::symmetric) x.b[i][j] = x.b[j][i];
            if (shape == Shape::sparse_distances && (i + 2 * j) % 5 != 0) x.b[i][j] = 3;
            if (shape == Shape::idle && std::max(i, j) >= 3) x.a[i][j] = 0;
            if (shape == Shape::twin_locations) x.b[i][j] = std::abs(i / 2 - j / 2);
            if (shape == Shape::idle || shape == Shape::twin_locations) x.linear[i][j] = 0;
        }
    }
    if (shape == Shape::table_per_edge)
        for (int edge = 0; edge < 2 * n; ++edge)
            terms.push_back({sparse_table(n, 1, 1, 5), sparse_table(n, 3 * n, -30, 30)});
    const Int penalty = Int{1} << 44;
    if (shape == Shape::penalty_term)
        terms.push_back({sparse_table(n, n, 1, 3), sparse_table(n, 2 * n, penalty, penalty)});
    if (shape == Shape::penalty_entries) {
        x.b[0][n - 1] = x.linear[n / 2][0] = penalty;
        for (int i = 0; i < n; ++i) std::fill_n(x.a[i], n / 2, 0);
    }
    return {x.a, x.b, x.linear, x.allowed, terms};
}

inline Int optimum(const Qap& qap) {
    return least(qap.allowed, [&](const Permutation& p) { return qap.cost(p); });
}

inline void finish(Task task) {
    while (task.resume()) {
    }
}

/// A heuristic, and all that it refers to.
struct Trial {
    explicit Trial(const Qap& qap, Int to_beat = no_bound, Int cutoff = none)
        : incumbent(qap, cutoff, monitor.progress),
          heuristic(usual_heuristic(
              {qap, incumbent, monitor, chosen_instruction_set(), to_beat, /*seed=*/1})) {}

    Monitor monitor{{.threads = 2}};
    Incumbent incumbent;
    std::unique_ptr<Heuristic> heuristic;
};

/// The costs are small integers, so the floats must be exact after every kind of walk.
inline void walks_keep_track_of_the_cost(Shape shape, InstructionSet set) {
    const Qap qap = problem(shape, 19);
    Landscape land(qap, set);
    finish(LandscapeBuilder::build(land));
    if (shape == Shape::sparse_distances) CHECK(land.exchanged);
    CHECK(land.links.empty() == (shape != Shape::table_per_edge));
    if (shape == Shape::idle) CHECK(land.movers.size() == 3);
    if (shape == Shape::twin_locations) {
        const std::vector<int>& classes =
            land.exchanged ? land.facility_class : land.location_class;
        CHECK(classes[4] == classes[5] && classes[5] != classes[6]);
    }

    Budget budget;
    Walk walk(land, budget, 1);
    const auto cost = [&](std::span<const int> p) {
        return static_cast<double>(qap.cost(land.translated({p.begin(), p.end()})));
    };
    const auto check = [&](auto&& search) {
        const Permutation start = walk.random.permutation(qap.n);
        finish(walk.start(start, 0));
        finish(search());
        CHECK(walk.best_cost < 0);
        CHECK(walk.position.cost() == cost(walk.position.solution()) - cost(start));
    };
    check([&] { return walk.descend(); });
    Annealing annealing(walk);
    check([&] { return annealing.run(20, 5e-5); });
    // The constructions work for every shape too.
    Permutation built;
    BeamSearch beam(walk, 0.01F);
    finish(beam.run(1e-4, built));
    qap.require_solution(built);
    FrankWolfe frank_wolfe(walk);
    finish(frank_wolfe.run(1e-4, 0, built));
    qap.require_solution(built);
    Clusters clusters(walk);
    check([&] { return clusters.run(2e-4); });
    TabuSearch tabu(walk);
    if (!land.links.empty()) return;
    check([&] { return tabu.run(0.5F, 5e-5); });
    // A part whose costs were not those of the whole would soon make the solution worse.
    Parts parts(walk);
    check([&] { return parts.run(1e-9); });
    for (int turn = 0; turn < 20; ++turn) {
        const double before = walk.position.cost();
        finish(parts.run(3e-5));
        CHECK(walk.position.cost() <= before);
    }
}

inline void it_finds_the_optimum(Shape shape, int n) {
    const Qap qap = problem(shape, n);
    const Int best = optimum(qap);
    // With this cutoff the incumbent is empty until the end.
    Trial trial(qap, best + 1, best + 1);
    trial.heuristic->run(0, 0.02);
    CHECK(trial.incumbent.cost() == best);
}

inline void penalties_come_down_to_the_other_costs() {
    for (const Shape shape : {Shape::penalty_term, Shape::penalty_entries}) {
        const Qap qap = problem(shape, 9);
        Landscape land(qap, chosen_instruction_set());
        finish(LandscapeBuilder::build(land));
        CHECK(land.largest_cost > 1e3F && land.largest_cost < 1e7F);
    }
}

/// Few random starts would descend to the relabelling of a graph.
inline void frank_wolfe_matches_a_graph_with_itself() {
    const int n = 24;
    const Matrix<Int> a = random_matrix<Int>(n, n, 0, 9);
    const Permutation planted = Random(1).permutation(n);
    Matrix<Int> b(n, n);
    for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j) b[planted[i]][planted[j]] = -a[i][j];
    const Qap qap(a, b, Matrix<Int>(n, n), Mask(n, n, 1));
    Landscape land(qap, chosen_instruction_set());
    finish(LandscapeBuilder::build(land));
    Budget budget;
    Walk walk(land, budget, 1);
    FrankWolfe frank_wolfe(walk);
    Permutation found;
    finish(frank_wolfe.run(1, 0, found));
    CHECK(land.translated(found) == planted);
}

/// Only the planted solution puts every edge of a grid on a distance of 0.
inline void beam_search_embeds_a_grid() {
    const int side = 5;
    const int n = side * side;
    Matrix<Int> a(n, n);
    Matrix<Int> b = random_matrix<Int>(n, n, 1, 9);
    const Permutation planted = Random(1).permutation(n);
    for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j) {
            if (std::abs(i / side - j / side) + std::abs(i % side - j % side) != 1) continue;
            a[i][j] = random_in(1, 9);
            b[planted[i]][planted[j]] = 0;
        }
    const Qap qap(a, b, Matrix<Int>(n, n), Mask(n, n, 1));
    Landscape land(qap, chosen_instruction_set());
    finish(LandscapeBuilder::build(land));
    Budget budget;
    Walk walk(land, budget, 1);
    BeamSearch beam(walk, 0.01F);
    Permutation found;
    finish(beam.run(3e-3, found));
    CHECK(qap.cost(land.translated(found)) == 0);
}

inline void parts_lead_beyond_a_local_optimum() {
    const Qap qap = problem(Shape::symmetric, 30);
    Landscape land(qap, chosen_instruction_set());
    finish(LandscapeBuilder::build(land));
    Budget budget;
    Walk walk(land, budget, 1);
    finish(walk.start(walk.random.permutation(qap.n), 0));
    finish(walk.descend());
    const double descended = walk.position.cost();
    Parts parts(walk);
    finish(parts.run(5e-3));
    CHECK(walk.position.cost() < descended);
}

inline void slices_do_not_change_the_course() {
    const Qap qap = problem(Shape::symmetric, 40);
    Trial whole(qap);
    Trial sliced(qap);
    whole.heuristic->run(0, 0x1p-8);
    for (int slice = 0; slice < 256; ++slice) sliced.heuristic->run(0, 0x1p-16);
    // A stop makes a walker report the best of its unfinished walk.
    for (Trial* trial : {&whole, &sliced}) {
        trial->monitor.stop();
        trial->heuristic->run(0, 1e9);
    }
    CHECK(!whole.incumbent.solution().empty());
    CHECK(whole.incumbent.solution() == sliced.incumbent.solution());
}

/// The optimum is a needle that no search would find so soon.
inline void outside_solutions_are_polished() {
    const int n = 80;
    Instance x(n, 0, 9);
    Permutation needle = Random(2).permutation(n);
    const Table graph = sparse_table(n, 6 * n, 1, 1);
    std::vector<Entry> rewards;
    for (const Entry& edge : graph.entries())
        rewards.push_back({needle[edge.row], needle[edge.column], -300});
    const Qap qap(x.a, x.b, x.linear, x.allowed, {{graph, Table(n, rewards)}});
    const Int best = qap.cost(needle);
    std::swap(needle[3], needle[20]);
    for (const int source : {0, 1, 2}) {
        Trial trial(qap);
        if (source == 1) trial.heuristic->suggest(needle);
        if (source == 2) trial.incumbent.offer(needle);
        trial.heuristic->run(0, 1.5e-3);
        CHECK((trial.incumbent.cost() <= best) == (source > 0));
    }
}

inline void two_threads_share_it() {
    const Qap qap = problem(Shape::asymmetric, 7);
    Trial trial(qap);
    const auto work = [&](int walker) {
        for (int slice = 0; slice < 30; ++slice) {
            trial.heuristic->suggest(Random(slice).permutation(qap.n));
            trial.heuristic->run(walker, 1e-4);
        }
    };
    std::thread other(work, 1);
    work(0);
    other.join();
    CHECK(trial.incumbent.cost() == optimum(qap));
}

inline void a_mask_without_a_solution_gives_none() {
    Instance x(6, 0, 9);
    for (int i = 0; i < 3; ++i) std::fill_n(x.allowed[i], 4, 0);
    const Qap qap = x.qap();
    Trial trial(qap);
    trial.heuristic->run(0, 2e-3);
    CHECK(trial.incumbent.solution().empty());
}

}  // namespace heuristics

inline void the_heuristic_keeps_its_contract() {
    using namespace heuristics;
    for (int number = 0; number < shapes; ++number) {
        const auto shape = static_cast<Shape>(number);
        for (const int n : {1, 2, 3, 7}) it_finds_the_optimum(shape, n);
        if (shape >= Shape::tight_mask) continue;
        for (const InstructionSet set : available_instruction_sets())
            walks_keep_track_of_the_cost(shape, set);
    }
    penalties_come_down_to_the_other_costs();
    frank_wolfe_matches_a_graph_with_itself();
    beam_search_embeds_a_grid();
    parts_lead_beyond_a_local_optimum();
    slices_do_not_change_the_course();
    outside_solutions_are_polished();
    two_threads_share_it();
    a_mask_without_a_solution_gives_none();
}

}  // namespace ibmcpp::test

// A long root: shared between threads, on time, on display and within its memory.
#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "instance.hpp"
#include "relaxations.hpp"

namespace ibmcpp::test {

/// Runs `work` while another thread stands by to help.
inline void with_a_helper(Crew& crew, const std::function<void()>& work) {
    std::atomic<bool> over{false};
    Crew::Hand hand(crew);
    std::thread helper([&] {
        while (!over) hand.help();
    });
    work();
    over = true;
    helper.join();
}

/// A root, by default of a grid of 2×3, and all that a relaxation needs to work on it.
struct Root {
    explicit Root(const std::string& parameters = "", Limits limits = {}, Qap qap = grid())
        : tuning("stopping.first_look=13,stopping.child_cost=0," + parameters),
          monitor(limits),
          shared(std::move(qap), none, monitor) {
        node.begin(Node::root_of(shared.qap));
    }

    static Qap grid() {
        Matrix<Int> flow(6, 6);
        Matrix<Int> distance(6, 6);
        for (int k = 0; k < 6; ++k)
            for (int l = 0; l < 6; ++l) {
                flow[k][l] = 100 * ((7 * k * l + 3 * (k + l)) % 11);
                distance[k][l] = std::abs(k / 3 - l / 3) + std::abs(k % 3 - l % 3);
            }
        return {flow, distance, Matrix<Int>(6, 6), Mask(6, 6, 1)};
    }

    /// The certified bound.
    Int split(const Lapack& lapack = plain_lapack()) {
        SemidefiniteRelaxation(shared, clock, [=] { return lapack; }).bound(node, {});
        return node.node().bound;
    }

    /// Stops the work when it asks for that many times. `asked` goes on counting.
    void stop_at(int question) {
        clock.interlude = [this, question] {
            if (++asked == question) monitor.stop();
        };
    }

    Tuning tuning;
    Monitor monitor;
    Shared shared;
    Crew crew;
    WorkClock clock{monitor, crew};
    Prover node{shared, /*with_proof=*/false};
    int asked = 0;
};

inline bool within_a_hundredth(Int bound, Int other) {
    return bound > 0 && std::abs(bound - other) <= bound / 100;
}

/// A relaxation that gives no gap is not asked for a state, so the node's children start afresh.
inline void a_state_that_has_diverged_is_not_passed_on() {
    const auto gives_a_gap = [](const Lapack& lapack) {
        Root root;
        root.shared.incumbent.offer({0, 1, 2, 3, 4, 5});
        root.node.bound_by_sorting();
        const auto gap = static_cast<double>(root.node.target() - root.node.node().bound);
        SemidefiniteRelaxation relaxation(root.shared, root.clock, [=] { return lapack; });
        return relaxation.bound(root.node, {.gap = gap}).has_value();
    };
    CHECK(gives_a_gap(plain_lapack()));
    CHECK(!gives_a_gap(spoilt_lapack(std::numeric_limits<float>::quiet_NaN(), 1)));
    CHECK(!gives_a_gap(spoilt_lapack(1e12F, 1000)));
}

/// The first piece waits until another has begun, so a second thread must take part.
inline void pieces_cover_a_loop_once_on_two_threads() {
    for (const Pieces::Shape shape : {Pieces::even, Pieces::triangle}) {
        Root root;
        int pauses = 0;
        Pieces pieces(root.clock, [&] { ++pauses; });
        std::vector<int> visits(50);
        std::atomic<int> begun{0};
        const auto visit = [&](int first, int end) {
            for (++begun; begun < 2;) std::this_thread::yield();
            for (int index = first; index < end; ++index) ++visits[index];
        };
        with_a_helper(root.crew, [&] { pieces.run(50, 1, visit, shape); });
        CHECK(std::ranges::count(visits, 1) == 50);
        CHECK(pauses > 10 && std::abs(root.clock.seconds() - 1) < 1e-9);
    }
}

inline void a_root_in_pieces_gets_the_same_bound() {
    const Int whole = Root().split();
    Root root("pieces.shortest=1e-12,pieces.longest=1e-6");
    root.stop_at(0);
    with_a_helper(root.crew, [&] { root.split(); });
    CHECK(root.asked > 300 && within_a_hundredth(whole, root.node.node().bound));
}

inline void a_wide_factor_is_decomposed_in_blocks() {
    static int widest = 0;
    Lapack watched = plain_lapack();
    watched.ssyevd = [](const char* jobz, const char* uplo, const int* n, float* a, const int* lda,
                        float* w, float* work, const int* lwork, int* iwork, const int* liwork,
                        int* info) {
        widest = std::max(widest, *n);
        plain_ssyevd(jobz, uplo, n, a, lda, w, work, lwork, iwork, liwork, info);
    };
    const Int whole = Root().split();
    CHECK(within_a_hundredth(whole, Root("splitting.widest=16").split(watched)));
    CHECK(widest == 16);
}

inline void a_stopped_root_certifies_only_within_its_grace() {
    {
        Root patient("stopping.grace=1e9");
        patient.stop_at(10);
        CHECK(patient.split() > 0);
    }
    Root hasty("stopping.grace=0,pieces.longest=1e-6");
    hasty.stop_at(3);
    CHECK(hasty.split() == no_bound && hasty.asked == 3);
}

/// The large margin makes the limit look near from the first iteration on.
inline void a_root_certifies_before_its_time_limit() {
    for (const std::string margin : {"0", "1e9"}) {
        Root root("stopping.grace=0,stopping.reserve=" + margin, {.seconds = 1000});
        root.stop_at(2);
        CHECK((root.split() == no_bound) == (margin == "0"));
    }
}

inline void the_bound_on_display_climbs_below_the_certified_one() {
    for (const bool semidefinite : {false, true}) {
        Root root("assignment.cold_heat=0.2,assignment.heat=0.1", {},
                  semidefinite ? Root::grid() : Instance(12, 0, 99).qap());
        std::vector<Int> shown;
        root.clock.interlude = [&] {
            const Int bound = root.monitor.progress.bound;
            if (bound > root.node.node().bound) shown.push_back(bound);
        };
        if (semidefinite)
            root.split();
        else
            AssignmentRelaxation(root.shared, root.clock).bound(root.node, {});
        CHECK(!shown.empty() && std::ranges::is_sorted(shown));
        CHECK(shown.back() <= root.node.node().bound);
    }
}

inline void the_states_along_a_path_fit_the_estimate() {
    Monitor monitor;
    Crew crew;
    WorkClock clock(monitor, crew);
    Shared shared(Instance(56, 0, 9).qap(), none, monitor);
    Prover node(shared, /*with_proof=*/false);
    node.begin(Node::root_of(shared.qap));
    const AscentKernels& kernels = ascent_kernels(shared.simd);
    Ascent state;
    state.start(node.sub(), kernels);
    const std::size_t at_the_root = state.bytes();
    std::size_t path = at_the_root;
    while (state.frame.m > 4) {
        Ascent child;
        child.descend(state, {0, 0}, kernels);
        path += child.bytes();
        state = std::move(child);
    }
    CHECK(static_cast<double>(path) < AssignmentRelaxation(shared, clock).estimate(node)->bytes);

    // A small state that lives in a large one's memory holds all of it.
    Ascent reused;
    reused.start(node.sub(), kernels);
    reused.descend(state, {0, 0}, kernels);
    CHECK(reused.bytes() == at_the_root);
}

}  // namespace ibmcpp::test

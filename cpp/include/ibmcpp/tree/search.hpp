// The methods `assignment` and `semidefinite`: Figure 1 on every thread, over one shared S.
//
// Condition 3 is kept for improving solutions only, which makes this a tree search with dual
// bounds.
//
//     Monitor monitor({.threads = 2});
//     Search search(Qap(flow, distance, linear, allowed), monitor);
//     search.solve();
//     Permutation best = search.solution();   // optimal if search.finished()
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/method.hpp"
#include "ibmcpp/parallel.hpp"
#include "ibmcpp/tree/relaxation.hpp"
#include "ibmcpp/tree/tabu.hpp"

namespace ibmcpp::tree {

struct Settings {
    /// Solutions that are known.
    std::vector<Permutation> starts{};
    /// End at the first solution that costs less than this.
    Int to_beat = no_bound;
    /// Ignore solutions that cost this or more.
    Int cutoff = std::numeric_limits<Int>::max();
    /// The columns to go on from. By default there is one, which assigns nothing.
    std::optional<std::vector<Column>> columns{};
    Semidefinite semidefinite = Semidefinite::never;
    /// Needed unless `semidefinite` is `never`. Any thread may call it.
    std::function<Lapack()> lapack{};
    Hints* hints = nullptr;
    ProofSink* proof = nullptr;
};

class Search {
   public:
    Search(Qap qap, Monitor& monitor, Settings settings = {})
        : shared_(std::move(qap), settings.cutoff, monitor),
          policy_(settings.semidefinite, std::move(settings.lapack)),
          hints_(settings.hints),
          to_beat_(settings.to_beat),
          with_proof_(settings.proof != nullptr),
          S_(first_columns(settings), settings.proof, monitor) {}

    /// Runs to the end or to a limit. Tabu search comes first, and again at growing intervals.
    void solve() {
        const double entries = shared_.qap.n * shared_.qap.n;
        const double moves_per_second = 5e8 / entries;
        const double effort = to_beat_ != no_bound || hints_ != nullptr ? 1 : 6;
        improve(static_cast<Int>(std::min(5 * effort * entries, moves_per_second / 4)));
        // Where a proof is out of reach, a better solution is worth as much time as the tree.
        const double tabu_share = shared_.qap.n > 40 ? 0.5 : 0.004 * effort;
        for (double seconds = 0.5; active(); seconds *= 4) {
            run(seconds);
            improve(static_cast<Int>(tabu_share * seconds * moves_per_second));
        }
    }

    /// Lets tabu search make some moves on each thread.
    void improve(Int moves) {
        if (!active() || solution().empty()) return;
        Monitor& monitor = shared_.monitor;
        parallel_for(monitor.threads(), monitor.threads(), [&](std::size_t /*walker*/) {
            TabuSearch(shared_.qap, solution(), ++walks_)
                .run(moves, to_beat_, shared_.incumbent, monitor);
        });
    }

    /// Replaces columns for about `seconds`: at least one, and none is left half done.
    void run(double seconds) {
        if (!active()) return;
        S_.resume(seconds);
        on_each_thread(shared_.monitor.threads(), [this] {
            // However one thread's loop ends, the others must not wait for its column.
            const std::unique_ptr<OpenColumns, void (*)(OpenColumns*)> pause_at_exit(
                &S_, [](OpenColumns* S) { S->pause(); });
            Relaxation relaxation(shared_, policy_, hints_, to_beat_, with_proof_);
            integral_basis_method(S_, relaxation, shared_.monitor);
        });
    }

    /// Whether S is empty: then no solution costs less than `solution()`, or there is none.
    [[nodiscard]] bool finished() const { return !S_.tally().bound; }
    [[nodiscard]] Permutation solution() const { return shared_.incumbent.solution(); }
    /// Whether the semidefinite relaxation has been asked for, or has passed its trial.
    [[nodiscard]] bool semidefinite() const { return policy_.engaged(); }
    [[nodiscard]] const OpenColumns& columns() const { return S_; }

   private:
    bool active() {
        return !finished() && shared_.incumbent.cost() >= to_beat_ && !shared_.monitor.stopped();
    }

    /// The root gets the paper's α at once, so that even a run with no time has a solution and a
    /// bound.
    std::vector<Column> first_columns(Settings& settings) {
        for (const Permutation& start : settings.starts) {
            shared_.qap.require_permutation(start);
            shared_.incumbent.offer(start);
        }
        if (settings.columns) {
            reunite_siblings(*settings.columns);
            return std::move(*settings.columns);
        }
        Column root;
        root.allowed = std::make_shared<Mask>(shared_.qap.allowed);
        Draft draft(shared_, with_proof_);
        draft.begin(root);
        draft.bound_by_sorting();
        Replacement replacement = draft.finish();
        if (settings.proof) settings.proof->write(replacement.steps);
        return std::move(replacement.columns);
    }

    Shared shared_;
    Policy policy_;
    Hints* hints_;
    Int to_beat_;
    bool with_proof_;
    std::atomic<std::uint32_t> walks_{0};
    OpenColumns S_;
};

}  // namespace ibmcpp::tree

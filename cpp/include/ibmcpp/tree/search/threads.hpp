// The loop of each thread: take a node, work on it, and put its children in its place.
//
// The heuristic takes its turns between nodes, and between the iterations of a long one. A thread
// that finds no node helps another with its own, or else gives its time to the heuristic.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <optional>
#include <thread>

#include "ibmcpp/tree/interfaces/heuristic.hpp"
#include "ibmcpp/tree/search/time_share.hpp"
#include "ibmcpp/tree/search/worker.hpp"

namespace ibmcpp::tree {

/// What the threads of a search work on together.
template <class Kind>
struct Team {
    bool must_end() { return shared.incumbent.cost() < to_beat || shared.monitor.stopped(); }

    typename Kind::Prover::Shared& shared;
    Ladder<typename Kind::Prover>& ladder;
    OpenNodes& open;
    BasicHeuristic<typename Kind::Problem>& heuristic;
    /// The search ends at the first solution that costs less.
    Int to_beat;
    /// The seconds of the whole proof on the work clock, until there is a forecast.
    double guess = 0;
};

template <class Kind>
class SearchThread {
   public:
    SearchThread(Team<Kind>& team, int number, const Hints* hints, bool with_proof,
                 std::uint64_t seed)
        : worker(team.shared, team.ladder, hints, with_proof, seed + number),
          team_(team),
          number_(number) {
        worker.clock.interlude = [this] {
            publish_forecast();
            pay_heuristic(longest_turn);
        };
    }

    /// Works until the open nodes are paused or done. Without a `share` there is no heuristic.
    void work(std::optional<TimeShare> share) {
        // However this loop ends, the other threads must not wait for its node.
        const std::unique_ptr<OpenNodes, void (*)(OpenNodes*)> pause_at_exit(
            &team_.open, [](OpenNodes* open) { open->pause(); });
        share_ = share;
        worker.improves = share.has_value();
        pay_heuristic(0);
        while (!team_.must_end() && !team_.open.over()) {
            const Node* node = is_seated() ? team_.open.select() : nullptr;
            if (!node) {
                stand_by();
                continue;
            }
            team_.open.replace(*node, worker.process(*node));
            if (!team_.open.over()) worker.search_nearby();
            measure_pace();
            worker.clock.interlude();
        }
    }

    void run_heuristic(double seconds) {
        worker.charge("heuristic", [&] { team_.heuristic.run(number_, seconds); });
        if (share_) share_->pay(seconds, team_.shared.incumbent.cost());
    }

    Worker<Kind> worker;

   private:
    /// Turns are long enough to warm the caches, and short while a node may come at any moment.
    static constexpr double longest_turn = 0.01;
    static constexpr double idle_turn = 1e-4;
    static constexpr double horizon = 1e5;  // the seconds that are left without a time limit

    /// Gives the heuristic what it is owed, if that is more than `least`.
    void pay_heuristic(double least) {
        while (share_ && !team_.must_end()) {
            const double owed = share_->owed(worker.clock.seconds(), out_of_reach(),
                                             !team_.shared.incumbent.is_from_a_bound(),
                                             Kind::advance * seconds_needed());
            if (owed <= least) return;
            run_heuristic(std::min({owed, longest_turn, share_->longest_turn()}));
        }
    }

    /// Without any seats, the heuristic may yet reach the root's bound.
    [[nodiscard]] bool is_seated() const {
        return number_ < team_.ladder.seats ||
               (number_ == 0 && team_.open.tally().bound >= team_.shared.incumbent.cost());
    }

    void stand_by() {
        Crew::Hand hand(team_.ladder.crew);
        while (team_.open.starved() || (!is_seated() && !team_.open.over() && !team_.must_end())) {
            if (hand.help()) continue;
            if (share_ && !team_.must_end())
                run_heuristic(idle_turn);
            else
                std::this_thread::sleep_for(std::chrono::duration<double>(idle_turn));
        }
    }

    [[nodiscard]] double seconds_needed() const {
        const double forecast = team_.ladder.forecast.seconds_left();
        return forecast > 0 ? forecast : team_.guess;
    }

    [[nodiscard]] bool out_of_reach() const {
        const Monitor& monitor = team_.shared.monitor;
        const double left = std::min(monitor.seconds_left(), horizon);
        return seconds_needed() >
               parameter::out_of_reach() * monitor.threads() * std::max(left, 1.0);
    }

    void measure_pace() {
        double real = 0;
        for (const auto& [name, effort] : worker.statistics())
            if (name != "heuristic") real += effort.seconds;
        pace_ = real / worker.clock.seconds();
    }

    void publish_forecast() {
        Monitor& monitor = team_.shared.monitor;
        if (const double left = team_.ladder.forecast.seconds_left();
            left > 0 && team_.ladder.seats > 0)
            monitor.progress.forecast.store(left * pace_ / monitor.threads(),
                                            std::memory_order_relaxed);
    }

    Team<Kind>& team_;
    int number_;
    /// Real seconds for each one on the work clock.
    double pace_ = 1;
    std::optional<TimeShare> share_;
};

}  // namespace ibmcpp::tree

// The heuristic that a search uses, unless it is given another: a memetic search.
//
// docs/heuristic.md describes the method. Read on in walker.hpp and population.hpp.
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "ibmcpp/tree/interfaces/heuristic.hpp"
#include "ibmcpp/tree/permutation/heuristics/builder.hpp"
#include "ibmcpp/tree/permutation/heuristics/walker.hpp"

namespace ibmcpp::tree {

using Heuristic = BasicHeuristic<Qap>;

namespace memetic {

class MemeticSearch : public Heuristic {
   public:
    explicit MemeticSearch(const Setup& setup)
        : setup_(setup),
          land_(setup.qap, setup.simd),
          mailbox_(setup.qap, setup.incumbent),
          seats_(setup.monitor.threads()) {}

    void run(int walker, double seconds) override {
        if (!seats_[walker]) seats_[walker] = std::make_unique<Seat>();
        auto& [granted, budget, worker] = *seats_[walker];
        granted += seconds;
        while (budget.seconds() < granted && setup_.incumbent.cost() >= setup_.to_beat) {
            if (setup_.monitor.stopped()) {
                if (worker) worker->report();
                return;
            }
            budget.pause_at(std::min(granted, budget.seconds() + longest_stretch));
            if (worker)
                worker->resume();
            else if (prepare(budget))
                worker.emplace(land_, *population_, mailbox_, budget,
                               scrambled(setup_.seed) + walker);
        }
    }

    void suggest(const Permutation& rounded) override { mailbox_.suggest(rounded); }

   private:
    /// The time between two looks at the monitor and the incumbent.
    static constexpr double longest_stretch = 1e-4;

    /// One thread's walker, and all the seconds that it has been given.
    struct Seat {
        double granted = 0;
        Budget budget;
        std::optional<Walker> walker;
    };

    /// Takes the next step in building what the walkers share, and says whether that is ready.
    bool prepare(Budget& budget) {
        const std::scoped_lock lock(mutex_);
        if (population_) return true;
        if (setup_.monitor.reason() != Stop::none) return false;
        budget.book(land_.time(200 + 3.0 * land_.n * land_.n));
        if (!building_.resume()) population_.emplace(land_);
        return false;
    }

    Setup setup_;
    Landscape land_;
    Task building_ = LandscapeBuilder::build(land_);
    std::mutex mutex_;
    Mailbox mailbox_;
    std::optional<Population> population_;
    std::vector<std::unique_ptr<Seat>> seats_;
};

}  // namespace memetic

inline std::unique_ptr<Heuristic> usual_heuristic(const Heuristic::Setup& setup) {
    return std::make_unique<memetic::MemeticSearch>(setup);
}

}  // namespace ibmcpp::tree

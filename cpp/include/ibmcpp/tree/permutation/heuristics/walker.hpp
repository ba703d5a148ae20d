// One thread's part in the memetic search: take a job, make a start, walk, and hand in the result.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/annealing.hpp"
#include "ibmcpp/tree/permutation/heuristics/bandit.hpp"
#include "ibmcpp/tree/permutation/heuristics/beam.hpp"
#include "ibmcpp/tree/permutation/heuristics/clusters.hpp"
#include "ibmcpp/tree/permutation/heuristics/crossover.hpp"
#include "ibmcpp/tree/permutation/heuristics/frank_wolfe.hpp"
#include "ibmcpp/tree/permutation/heuristics/mailbox.hpp"
#include "ibmcpp/tree/permutation/heuristics/parts.hpp"
#include "ibmcpp/tree/permutation/heuristics/population.hpp"
#include "ibmcpp/tree/permutation/heuristics/tabu.hpp"

namespace ibmcpp::tree::memetic {

class Walker {
   public:
    Walker(const Landscape& landscape, Population& population, Mailbox& mailbox, Budget& budget,
           std::uint64_t seed)
        : land_(landscape),
          population_(population),
          mailbox_(mailbox),
          budget_(budget),
          walk_(landscape, budget, seed) {}
    Walker(const Walker&) = delete;

    /// Works until the budget pauses it. A long walk reports its best now and then.
    void resume() {
        life_.resume();
        if (budget_.seconds() >= next_report_) report();
    }

    void report() {
        if (walk_.has_news) deliver();
    }

   private:
    /// The kinds of walk, of which the first three are annealing.
    enum Kind : std::uint8_t { cool, warm, hot, clusters, parts, short_tabu, long_tabu, kinds };

    static constexpr float short_tenure = 0.08, long_tenure = 0.8;  // in moves for each facility
    static constexpr float warm_heat = 1.4;   // in upper quartiles of the barriers
    static constexpr float heat_ratio = 2.8;  // from each kind of annealing to the next
    static constexpr double frank_wolfe_share = 0.1, beam_share = 0.25,
                            mail_share = 0.15;  // of time
    static constexpr double beam_degree = 10;   // the most links of a mean facility

    /// The walker's loop, which never ends.
    Task live() {
        for (std::uint64_t walks = 1;; ++walks) {
            if (mail_seconds_ <= mail_share * age()) co_await read_mail();
            const double begin = age();
            const Job job = population_.next_job(walk_.random);
            Permutation start;
            if (job.parents.empty())
                co_await construct(start);
            else
                start = child(job.parents[0].solution, job.parents[1].solution);
            co_await begin_at(start, job.parents.empty());

            Bandit& bandit = job.parents.empty() ? for_fresh_starts_ : for_children_;
            const int kind =
                bandit.choose([&](int each) { return usable(each, job.seconds); }, walk_.random);
            co_await improve(kind, job.seconds);
            bandit.record(kind, population_.finish(age() - begin, deliver()));
            co_await budget_.spend(land_.pricing_time() + land_.time(1000 + 30 * land_.n));
            if (std::has_single_bit(walks)) co_await annealing_.measure_barriers();
        }
    }

    /// Polishes the best of the solutions that have come from outside.
    Task read_mail() {
        const std::vector<Permutation> mail = mailbox_.collect();
        if (mail.empty()) co_return;
        const double begin = age();
        Permutation best;
        Int least = std::numeric_limits<Int>::max();
        for (const Permutation& p : mail) {
            const Int cost = land_.qap.cost(p);
            if (cost < least) best = land_.translated(p);
            least = std::min(least, cost);
            co_await budget_.spend(land_.pricing_time());
        }
        co_await begin_at(best, true);
        const double seconds = population_.walk_seconds() / 2;
        co_await improve(usable(long_tabu, seconds) ? long_tabu : cool, seconds);
        if (const Member result = deliver(); !result.solution.empty()) population_.adopt(result);
        mail_seconds_ += age() - begin;
    }

    /// A fresh start is random, unless a better way has time to its credit.
    Task construct(Permutation& start) {
        const double begin = age();
        const double beam_credit = beam_share * begin - beam_seconds_;
        if (land_.degree() <= beam_degree && beam_credit > 1e-9 * land_.sweep_time()) {
            BeamSearch beam(walk_, 0.01F * annealing_.low_barrier());
            co_await beam.run(2 * beam_credit, start);
            beam_seconds_ += std::max(age() - begin, beam_credit);
        } else if (frank_wolfe_seconds_ < frank_wolfe_share * begin) {
            FrankWolfe frank_wolfe(walk_);
            co_await frank_wolfe.run(2 * begin, fine_, start);
            frank_wolfe_seconds_ += age() - begin;
        } else {
            start = walk_.random.permutation(land_.n);
        }
    }

    Permutation child(const Permutation& mother, const Permutation& father) {
        Random& random = walk_.random;
        const std::vector<int> places =
            random.fraction() < 0.5F ? clusters_.around(father[walk_.random_mover()]).locations
                                     : random.permutation(land_.n);
        const int quarter = land_.n / 4;
        return crossover(mother, father,
                         std::span(places).first(quarter + random.below(quarter + 1)));
    }

    /// A start that may be close to a very good solution descends before a walk can lead it away.
    Task begin_at(Permutation& start, bool descend) {
        if (land_.masked) co_await repair(walk_, start);
        // On a large problem the first walk takes a while, and any solution is better than none.
        if (!measured_) mailbox_.deliver(land_.translated(start));
        co_await walk_.start(start, fine_);
        if (descend) co_await walk_.descend();
        if (!std::exchange(measured_, true)) co_await annealing_.measure_barriers();
    }

    /// Parts pay only if they are much smaller than the whole. Tabu search looks at all exchanges
    /// for each move, so a short walk on a large problem would get nowhere.
    [[nodiscard]] bool usable(int kind, double seconds) const {
        if (kind < parts) return true;
        if (!land_.links.empty()) return false;
        if (kind == parts) return land_.n > 3 * Parts::smallest;
        return seconds > 1e-9 * land_.n * land_.time(0, land_.n);
    }

    Task improve(int kind, double seconds) {
        if (kind >= short_tabu) {
            const float tenure = kind == short_tabu ? short_tenure : long_tenure;
            co_await tabu_.run(tenure, seconds);
        } else if (kind == clusters) {
            co_await clusters_.run(seconds);
        } else if (kind == parts) {
            co_await parts_.run(seconds);
        } else {
            const float factor = std::pow(heat_ratio, static_cast<float>(kind - warm));
            co_await annealing_.run(warm_heat * factor, seconds);
        }
        co_await walk_.descend();
        // The fine settles where most walks end on an allowed solution, but not all.
        fine_ = std::clamp(fine_ * (walk_.position.feasible() ? 0.8F : 2), 0.01F,
                           64 * land_.largest_cost);
    }

    /// The best solution of the walk, with its exact cost. The incumbent is offered it too.
    Member deliver() {
        walk_.has_news = false;
        if (walk_.best.empty()) return {};
        next_report_ = budget_.seconds() + 100e-9 * land_.pricing_time();
        return {walk_.best, mailbox_.deliver(land_.translated(walk_.best))};
    }

    [[nodiscard]] double age() const { return budget_.seconds() - born_; }

    const Landscape& land_;
    Population& population_;
    Mailbox& mailbox_;
    Budget& budget_;
    Walk walk_;
    Annealing annealing_{walk_};
    Clusters clusters_{walk_};
    Parts parts_{walk_};
    TabuSearch tabu_{walk_};
    Bandit for_fresh_starts_{kinds};
    Bandit for_children_{kinds};
    /// What a forbidden assignment costs.
    float fine_ = land_.largest_cost;
    /// Whether annealing has its scale of temperatures, which it gets from the first start.
    bool measured_ = false;

    double born_ = budget_.seconds();
    double next_report_ = 0;
    double mail_seconds_ = 0;
    /// These start in debt, since small problems are solved sooner by walks alone.
    double beam_seconds_ = 2e-4;
    double frank_wolfe_seconds_ = 2e-3;
    Task life_ = live();
};

}  // namespace ibmcpp::tree::memetic

// Annealing of whole facilities, under fines that adapt. docs/heuristic.md describes the method.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "ibmcpp/support/random.hpp"
#include "ibmcpp/tree/interfaces/heuristic.hpp"
#include "ibmcpp/tree/rows/heuristics/position.hpp"

namespace ibmcpp::tree::rows {

using Heuristic = BasicHeuristic<Gqap>;

/// One thread's anneals, each a little longer than the last.
class Annealer {
   public:
    Annealer(const Landscape& land, const Heuristic::Setup& setup, std::uint64_t seed)
        : land_(land),
          setup_(setup),
          f_(land.qap.facilities()),
          near_(land.qap.locations() / (land.qap.locations() + 60.0)),
          random_(seed),
          at_(land) {
        for (std::size_t place = 0; place < waits_.size(); ++place)
            waits_[place] =
                -std::log((static_cast<float>(place) + 0.5F) / static_cast<float>(waits_.size()));
        begin_an_anneal();
    }

    /// Goes on for a sweep, which is a proposal for each facility.
    void sweep() {
        const int proposals = std::max(f_, 32);
        for (int count = 0; count < proposals; ++count)
            propose(next_ = next_ + 1 < f_ ? next_ + 1 : 0);
        seconds +=
            2e-8 * proposals + 8e-8 * std::exchange(at_.proposed, 0) + 5e-9 * land_.qap.rows();
        adapt_fines();
        ++done_;
        const double limit = setup_.monitor.seconds_left();
        progress_ = std::max(is_the_last_ ? 0 : done_ / sweeps_,
                             std::isfinite(limit) ? (left_ - limit) / (0.97 * left_) : 0);
        heat_ = static_cast<float>(hot_ * std::pow(cold_ / hot_, std::min(progress_, 1.0)));
        // Overtime is for reaching a solution at all.
        if (progress_ >= (best_.empty() ? 2 : 1)) {
            report();
            begin_an_anneal();
        }
    }

    void report() {
        if (!best_.empty()) setup_.incumbent.offer(best_);
    }

    /// On the work clock.
    double seconds = 0;

   private:
    /// The first temperature in typical moves, and the last one in slight moves.
    static constexpr double hottest = 0.6, coldest = 0.22;
    /// The chance that an anneal starts from the incumbent, and the least part of the heat it gets.
    static constexpr double reheating = 0.8, mildest = 0.2;
    /// A first move that is too dear by this part of a typical one has only that chance to go on.
    static constexpr double hopeless = 0.4, long_shot = 0.12;
    static constexpr double deep = 0.25;     // the chance that a chain grows beyond two moves
    static constexpr double exchanging = 4;  // the effort for whole locations, in pairs of moves
    static constexpr float often = 0.12;     // the part of the time that a row is broken at first

    void begin_an_anneal() {
        Solution start = setup_.incumbent.solution();
        const bool reheats = !start.empty() && anneals_ > 10 && random_.fraction() < reheating;
        if (!reheats) {
            start.resize(f_);
            for (int i = 0; i < f_; ++i) start[i] = any_of(land_.choices[i]);
        }
        if (anneals_ == 1) measure();
        at_.start(std::move(start));
        if (anneals_ == 0) measure();
        seconds += 2e-9 * f_ * land_.qap.locations() * 4 + 1e-5;
        const double growth = 1 + std::min(f_ / 150.0, 3.0);
        sweeps_ = ++anneals_ == 1 ? 30 : sweeps_ * growth;
        hot_ = typical_ * hottest * (reheats ? std::pow(mildest, random_.fraction()) : 1);
        cold_ = std::min(std::max(slight_ * coldest, typical_ / 1000), hot_ / 2);
        heat_ = static_cast<float>(hot_);
        done_ = progress_ = 0;
        // An anneal after which no longer one would fit takes all the time that is left.
        const double took = left_ - setup_.monitor.seconds_left();
        left_ = setup_.monitor.seconds_left();
        is_the_last_ = took * growth * (1 + growth) > left_;
        best_.clear();
        least_ = std::numeric_limits<double>::infinity();
    }

    /// The size of a typical move's change of cost sets the temperatures.
    void measure() {
        std::vector<float> sizes;
        for (int count = 0; count < 1000; ++count) {
            const int i = random_.below(f_);
            if (const int k = target_for(i); at_.may_propose(i, k)) {
                at_.propose(i, k);
                if (at_.rise != 0) sizes.push_back(std::abs(at_.rise));
                at_.drop();
            }
        }
        std::ranges::sort(sizes);
        if (sizes.empty()) sizes.push_back(1);
        typical_ = sizes[sizes.size() / 2];
        slight_ = sizes[sizes.size() / 10];
        for (int row = 0; row <= land_.qap.rows(); ++row)
            at_.fines[row] = static_cast<float>(typical_ / size_of(row));
    }

    [[nodiscard]] double size_of(int row) const {
        return row < land_.qap.rows() ? std::max(land_.sizes[row], 1.0) : 1;
    }

    int any_of(const std::vector<int>& list) {
        return list[random_.below(static_cast<int>(list.size()))];
    }

    int neighbour_of(int i) {
        const auto& links = land_.costs.links[i];
        return links.empty() ? i : links[random_.below(static_cast<int>(links.size()))].other;
    }

    int target_for(int i) {
        return random_.fraction() < near_ ? at_.p[neighbour_of(i)] : any_of(land_.choices[i]);
    }

    /// A chain of moves, which is made as soon as it is good enough. If a move overloads a
    /// location, the next one takes a tenant away. If not, a neighbour follows it.
    void propose(int i) {
        int to = target_for(i);
        if (!at_.may_propose(i, to)) return;
        const int home = at_.p[i];
        const float threshold = heat_ * waits_[random_.below(waits_.size())];
        if (at_.alone(i, to) > threshold + hopeless * typical_ && random_.fraction() > long_shot)
            return;
        const auto both = static_cast<float>(at_.tenants[home].size() + at_.tenants[to].size());
        const auto links = static_cast<float>(1 + land_.costs.links[i].size());
        if (both > 2 && random_.fraction() * both * std::min(both, links) < exchanging)
            return exchange(home, to, threshold);
        for (int length = 1;; ++length) {
            const bool overloads = at_.propose(i, to) > 0;
            if (at_.rise + at_.fined <= threshold) return make();
            if (length > 1 && random_.fraction() >= deep) break;
            if (overloads && !at_.tenants[to].empty()) {
                const int from = at_.p[i];
                i = any_of(at_.tenants[to]);
                to = to == home ? from : random_.fraction() < deep ? target_for(i) : home;
            } else {
                i = neighbour_of(i);
            }
            if (!at_.may_propose(i, to)) break;
        }
        at_.drop();
    }

    /// Two locations exchange all their tenants.
    void exchange(int one, int other, float threshold) {
        for (const auto& [from, to] : {std::pair(one, other), std::pair(other, one)})
            for (const int i : at_.tenants[from])
                if (at_.may_propose(i, to)) at_.propose(i, to);
        at_.rise + at_.fined <= threshold ? make() : at_.drop();
    }

    void make() {
        seconds += static_cast<double>(at_.make()) * (6e-9 + 2e-10 * land_.qap.locations());
        // A copy of a large solution is worth many moves.
        if (at_.cost >= least_ || !at_.is_feasible() || seconds < copied_at_ + 1e-9 * (f_ - 200))
            return;
        least_ = at_.cost;
        best_ = at_.p;
        copied_at_ = seconds;
    }

    /// Each row is to be broken some of the time, and at the end seldom.
    void adapt_fines() {
        const auto rows = static_cast<float>(at_.fines.size());
        const float rare = std::min(1.1F / rows, often);
        const float wanted =
            progress_ > 1 ? 0 : often * std::pow(rare / often, static_cast<float>(progress_));
        const float rate = std::max(0.025F, 25 / static_cast<float>(sweeps_));
        for (int row = 0; row <= land_.qap.rows(); ++row) {
            const auto size = static_cast<float>(size_of(row));
            at_.fines[row] =
                std::clamp(at_.fines[row] * (1 + rate * ((at_.breaks(row) ? 1 : 0) - wanted)),
                           0.9F * heat_ / size, 1e6F * static_cast<float>(typical_));
        }
        if (at_.cost < least_ && at_.is_feasible()) {
            least_ = at_.cost;
            best_ = at_.p;
        }
    }

    const Landscape& land_;
    const Heuristic::Setup& setup_;
    int f_;
    /// The chance that a facility heads for a neighbour's location, and not for any.
    double near_;
    Random random_;
    Position at_;
    /// Quantiles of the exponential distribution.
    std::array<float, 1024> waits_{};
    int next_ = 0;
    int anneals_ = 0;
    double sweeps_ = 0;
    double done_ = 0;
    double progress_ = 0;
    double left_ = 0;
    bool is_the_last_ = false;
    double typical_ = 1;
    double slight_ = 1;
    double hot_ = 0;
    double cold_ = 0;
    float heat_ = 0;
    /// The best of this anneal.
    Solution best_;
    double least_ = 0;
    double copied_at_ = 0;
};

class Annealing : public Heuristic {
   public:
    explicit Annealing(const Setup& setup) : setup_(setup), seats_(setup.monitor.threads()) {}

    void run(int walker, double seconds) override {
        std::call_once(land_made_, [this] { land_.emplace(setup_.qap, setup_.simd); });
        auto& [granted, annealer] = seats_[walker];
        if (!annealer)
            annealer = std::make_unique<Annealer>(*land_, setup_, scrambled(setup_.seed) + walker);
        for (granted += seconds;
             annealer->seconds < granted && setup_.incumbent.cost() >= setup_.to_beat;) {
            if (setup_.monitor.stopped()) return annealer->report();
            annealer->sweep();
        }
    }

   private:
    Setup setup_;
    std::once_flag land_made_;
    std::optional<Landscape> land_;
    /// Each thread's annealer, and all the seconds that it has been given.
    std::vector<std::pair<double, std::unique_ptr<Annealer>>> seats_;
};

}  // namespace ibmcpp::tree::rows

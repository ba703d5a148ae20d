// The method `gilmore`: Figure 1 on a tableau in which only the heads can have a negative cost.
//
// Row i says μ <= Σ_k x_ik, and row n + k says μ <= Σ_i x_ik. A head violates the rows of the
// facilities and locations that it leaves open. The SKR of such a row extends it by each x that
// fits, and gilmore_lawler.hpp lifts those. That is branch and bound, written as replacements.
//
// No head fits beside another, or is a part of another. So the replacements of one do not depend on
// the rest, and the threads work out those of a whole *round* of heads ahead of their turn.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/basis/augmentation.hpp"
#include "ibmcpp/basis/gilmore_lawler.hpp"
#include "ibmcpp/basis/knapsack.hpp"
#include "ibmcpp/parallel.hpp"

namespace ibmcpp::basis {

/// The choice of a balance row for one head, and the lifts of that row's irreducible solutions.
class Extensions : public FillerRows {
   public:
    Extensions(const Tableau& tableau, const GilmoreLawler& costs, View head, Monitor& monitor)
        : tableau_(&tableau), costs_(&costs), head_(head), open_(costs, head), monitor_(&monitor) {}

    /// The row whose solutions, when they are lifted, fall least short of the cost 0 in all. Among
    /// equals it is the one with the most at stake, and so no idle facility's.
    ///
    /// The head's reduced costs say how short each could fall at the most. So the likely rows are
    /// tried first, and most of the others are given up after one bound, or none.
    Index best_row() {
        const int m = open_.size();
        const Int needed = -tableau_->cost(head_.first(1));
        const Int lacking = needed - open_.bound();
        std::vector<Int> shortfall(static_cast<std::size_t>(m) * m);
        std::vector<char> known(shortfall.size());
        std::vector<Score> scores(2 * static_cast<std::size_t>(m));
        for (int i = 0; i < m; ++i) {
            for (int k = 0; k < m; ++k) {
                if (!allowed(i, k)) continue;
                shortfall[i * m + k] = std::max(Int{0}, lacking - open_.reduced_cost(i, k));
                const auto spread = static_cast<double>(open_.spread(i, k));
                for (const int line : {i, m + k}) {
                    scores[line].shortfall += static_cast<double>(shortfall[i * m + k]);
                    scores[line].minus_spread -= spread;
                }
            }
        }
        for (int line = 0; line < 2 * m; ++line) scores[line].line = line;
        std::ranges::sort(scores, std::less());

        Score best = scores.front();
        std::vector<int> unknown;
        for (Score score : scores) {
            score.shortfall = 0;
            unknown.clear();
            for (int place = 0; place < m; ++place) {
                const auto [i, k] = pair_at(score.line, place);
                const int cell = i * m + k;
                if (known[cell] != 0) {
                    score.shortfall += static_cast<double>(shortfall[cell]);
                } else if (shortfall[cell] > 0) {
                    unknown.push_back(cell);
                }
            }
            std::ranges::sort(unknown, {},
                              [&](int cell) { return std::pair(-shortfall[cell], cell); });
            for (const int cell : unknown) {
                if (score >= best) break;
                shortfall[cell] = std::max(Int{0}, needed - bound(cell / m, cell % m, needed - 1));
                known[cell] = 1;
                score.shortfall += static_cast<double>(shortfall[cell]);
            }
            best = std::min(best, score);
        }
        return row_of(best.line);
    }

    /// Works out the lifts for a row that the head violates, and gives the duals that prove them.
    std::vector<Int> lift_along(Index row) {
        int line = 0;
        while (row_of(line) != row) ++line;
        std::vector<Int> potentials;
        for (int place = 0; place < open_.size(); ++place) {
            const auto [i, k] = pair_at(line, place);
            if (!allowed(i, k)) continue;
            lifts_.push_back({move(i, k), bound(i, k)});
            potentials.insert(potentials.end(), open_.potentials().begin(),
                              open_.potentials().end());
        }
        return potentials;
    }

    /// For the head with one move of that row.
    [[nodiscard]] Vector lift(View moves) const override {
        return costs_->filler(dot(lifts_, moves));
    }

   private:
    /// The least is best. Any row is sound, so these sums may be rounded, and cannot overflow.
    struct Score {
        double shortfall = 0;
        double minus_spread = 0;
        int line = 0;

        friend auto operator<=>(const Score&, const Score&) = default;
    };

    Int bound(int i, int k, Int enough = GilmoreLawler::Subproblem::exact) {
        if (monitor_->stopped()) throw Stopped();
        return open_.bound(i, k, enough);
    }

    /// Lines number the open facilities, and then the open locations.
    [[nodiscard]] std::pair<int, int> pair_at(int line, int place) const {
        return line < open_.size() ? std::pair(line, place) : std::pair(place, line - open_.size());
    }
    [[nodiscard]] Index row_of(int line) const {
        const int m = open_.size();
        return line < m ? open_.facility(line) : costs_->size() + open_.location(line - m);
    }
    [[nodiscard]] Index move(int i, int k) const {
        return costs_->move(open_.facility(i), open_.location(k));
    }
    [[nodiscard]] bool allowed(int i, int k) const { return tableau_->upper(move(i, k)) > 0; }

    const Tableau* tableau_;
    const GilmoreLawler* costs_;
    View head_;
    GilmoreLawler::Subproblem open_;
    Monitor* monitor_;
    Vector lifts_;
};

class GilmoreSearch : public Augmentation {
   public:
    struct Replacement {
        Index row = 0;
        std::vector<Knapsack::Share> shares;
        std::vector<Int> potentials;
    };

    /// `monitor` and `proof` must last until `run`, which is called once, has returned.
    /// The hook `row` may give a stored row, and no other.
    GilmoreSearch(Tableau tableau, const std::shared_ptr<const GilmoreLawler>& costs,
                  Monitor& monitor, ProofSink* proof = nullptr)
        : Augmentation(std::move(tableau), costs, Order::depth_first, monitor, proof),
          costs_(costs.get()) {}

    Verdict run() override {
        // Even past a limit, since the bound that is reported rests on it.
        const Id root = columns_.refill(0, costs_->lift(columns_[0].moves()));
        record(0, root, Record::filler_rows, true);
        examine(root);
        const Verdict verdict = integral_basis_method(*this, *this, *monitor_);
        steps_.flush();
        return better_ ? Verdict::not_optimal : verdict;
    }

    std::optional<Id> select() override {
        if (better_) return better_;
        if (round_.empty()) {
            steps_.flush();
            if (hooks.select || hooks.row) {
                if (const auto v = Augmentation::select()) round_.push_back(*v);
            } else {
                const std::size_t width = std::min(1 + iterations_ / widening, widest_round);
                const std::vector<Id> heads = agenda_.first(columns_, width);
                round_.assign(heads.begin(), heads.end());
            }
        }
        return round_.empty() ? std::nullopt : std::optional(round_.front());
    }

    /// `v` is the first of its round.
    std::optional<Replacement> irreducible(Id v) {
        if (ready_.empty()) {
            const auto own = hooks.row ? hooks.row(v) : std::nullopt;
            const auto row = own ? std::optional(own->multipliers.at(0).index) : std::nullopt;
            ready_.resize(round_.size());
            try {
                parallel_for(threads_for_round(), round_.size(),
                             [&](std::size_t s) { ready_[s] = work_out(round_[s], row); });
            } catch (const Stopped&) {
                return std::nullopt;
            }
        }
        std::optional<Replacement> replacement = std::move(ready_.front());
        ready_.pop_front();
        round_.pop_front();
        return replacement;
    }

    void replace(Id v, const Replacement& replacement) {
        const Id first = columns_.next_id();
        for (const Knapsack::Share& share : replacement.shares) {
            for (const View head : share.solutions) {
                // Most heads are never replaced, and the trie would only double their memory.
                examine(tableau_.cost(head) < 0 ? columns_.add(head) : columns_.add_alone(head));
                if (head.back().index == tableau_.moves()) ++lifts_;
            }
        }
        columns_.remove(v);
        steps_.balance(v, replacement.row, replacement.potentials);
        record(v, first, replacement.row, false);
    }

   private:
    // A wide round keeps the threads busy, and a narrow one is soon at a better point. So rounds
    // grow with the work that is done, and their width does not depend on the threads.
    static constexpr std::size_t widening = 64;
    static constexpr std::size_t widest_round = 1024;

    /// A head with m open facilities takes about m⁴ operations. A round of less than half a
    /// millisecond is not worth the wait for a thread that may have lost its core.
    [[nodiscard]] int threads_for_round() const {
        constexpr Int worthwhile = 1 << 16;
        Int work = 0;
        for (const Id v : round_) {
            const Int m = Int{costs_->size()} + 1 - columns_[v].move_count;
            work += m * m * m * m;
        }
        return work < worthwhile ? 1 : monitor_->threads();
    }

    [[nodiscard]] Replacement work_out(Id v, std::optional<Index> given) const {
        Extensions extensions(tableau_, *costs_, columns_[v].moves(), *monitor_);
        const Index row = given ? *given : extensions.best_row();
        std::vector<Int> potentials = extensions.lift_along(row);
        const Knapsack knapsack(tableau_, extensions, columns_, *monitor_, {});
        return {row, knapsack.repair(v, tableau_.row(row)), std::move(potentials)};
    }

    const GilmoreLawler* costs_;
    std::deque<Id> round_;
    std::deque<Replacement> ready_;
};

}  // namespace ibmcpp::basis

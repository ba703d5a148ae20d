// The strengthened knapsack relaxation (SKR): one row that a column v violates, with the GUBs.
//
// Wherever v is used, columns that are negative in the row and fit beside v make up its excess.
// This file enumerates the minimal ways to do so. Candidates are taken heaviest first and never
// out of order, which meets each multiset once and makes the last one taken the one that is needed.
// A branch ends early if it is infeasible or already reducible.
//
// With general integers in the row, the multisets are far too many, and most have the same sums.
// Then the enumeration is *stepwise*: it takes one candidate and stops. A partial repair becomes a
// column, which S keeps just once and replaces in its turn, as in a completion procedure.
//
// The order is part of the proof format: the checker walks the same tree, and reads one note at
// each node (docs/proofs-basis.md).
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/basis/columns.hpp"
#include "ibmcpp/basis/filler_rows.hpp"
#include "ibmcpp/basis/notes.hpp"
#include "ibmcpp/parallel.hpp"

namespace ibmcpp::basis {

class Knapsack {
   public:
    struct Settings {
        /// Go on from one repaired row to the next that is violated, until none is.
        bool all_rows = false;
        bool take_notes = false;
    };

    /// A part of the enumeration. The parts do not depend on the number of threads.
    struct Share {
        Notes notes;
        std::vector<View> solutions;  // lifted
        Arena<Entry> storage;
    };

    Knapsack(const Tableau& tableau, const FillerRows& fillers, const Columns& columns,
             Monitor& monitor, Settings settings)
        : tableau_(&tableau),
          fillers_(&fillers),
          columns_(&columns),
          monitor_(&monitor),
          settings_(settings) {}

    /// The minimal repairs of `row` for one copy of column v. Throws `Stopped` at a limit.
    [[nodiscard]] std::vector<Share> repair(Id v, const Row& row) const {
        const Int excess = checked_sub(dot(row.terms, (*columns_)[v].moves()), row.bound);
        return enumerate(v, excess, &row);
    }

    /// v with each column that fits: the repairs of the row "v is not alone".
    [[nodiscard]] std::vector<Share> join(Id v) const { return enumerate(v, 1, nullptr); }

   private:
    /// A column that helps to repair the row: by how much, and how often it fits. `reach` is how
    /// much of the excess the candidates after it could make up together.
    struct Candidate {
        Id id;
        Int weight;
        Int copies;
        Int reach = 0;
    };
    using Candidates = std::vector<Candidate>;

    /// One thread's way down the tree.
    class Descent {
       public:
        Descent(const Knapsack& knapsack, Id v, bool stepwise)
            : knapsack_(&knapsack),
              columns_(knapsack.columns_),
              v_(v),
              stepwise_(stepwise),
              room_(*knapsack.tableau_, (*columns_)[v].moves()),
              pulse_(*knapsack.monitor_) {}

        /// Without a row, every column that fits weighs 1.
        Candidates candidates(const Row* row, Int excess) {
            Candidates found;
            columns_->for_each_fitting(room_, pulse_, [&](Id id) {
                const View moves = (*columns_)[id].moves();
                const Int weight = row != nullptr ? checked_sub({}, dot(row->terms, moves)) : 1;
                if (weight > 0) found.push_back({id, weight, room_.copies(moves)});
            });
            std::ranges::sort(found, [&](const Candidate& x, const Candidate& y) {
                pulse_();
                return std::pair(y.weight, x.id) < std::pair(x.weight, y.id);
            });
            return with_reach(std::move(found), excess);
        }

        /// The children of z in which one of the first `count` candidates is the first one taken,
        /// as often as the later ones make it necessary.
        void branch(View z, Int excess, std::span<const Candidate> candidates, std::size_t count,
                    Share& share) {
            pulse_.descend(std::max(++depth_, z.size()));
            for (std::size_t i = 0; i < count; ++i) {
                const auto [id, weight, copies, reach] = candidates[i];
                const View moves = (*columns_)[id].moves();
                const Int times = std::max(Int{1}, ceil_div(excess - reach, weight));
                if (times > copies) continue;
                room_.take(moves, times);
                visit(plus(z, moves, times), excess - checked_mul(times, weight),
                      candidates.subspan(i), share);
                room_.take(moves, -times);
            }
            --depth_;
        }

       private:
        void visit(View z, Int excess, std::span<const Candidate> later, Share& share) {
            pulse_();
            const Tableau& tableau = *knapsack_->tableau_;
            if (const auto row = tableau.refuting_row(z)) {
                share.notes.refuted(*row);
            } else if (const Sum sum = columns_->reduce(z, v_, pulse_); !sum.empty()) {
                share.notes.reduced(sum);
            } else if (excess > 0 && !stepwise_) {
                share.notes.branches();
                const Candidates next = with_reach(still_fitting(later), excess);
                branch(z, excess, next, next.size(), share);
            } else if (const auto violated = next_row(z)) {
                const auto [r, amount] = *violated;
                share.notes.turns_to(r);
                const Candidates next = candidates(&tableau.row(r), amount);
                branch(z, amount, next, next.size(), share);
            } else {
                share.notes.solves();
                const Vector lifted = plus(z, knapsack_->fillers_->lift(z));
                share.solutions.push_back(share.storage.copy(lifted));
            }
        }

        [[nodiscard]] std::optional<Entry> next_row(View z) const {
            if (stepwise_ || !knapsack_->settings_.all_rows) return std::nullopt;
            const Vector violated = knapsack_->tableau_->violated(z);
            return violated.empty() ? std::nullopt : std::optional(violated.front());
        }

        Candidates still_fitting(std::span<const Candidate> candidates) {
            Candidates fitting;
            for (Candidate candidate : candidates) {
                pulse_();
                candidate.copies = room_.copies((*columns_)[candidate.id].moves());
                if (candidate.copies > 0) fitting.push_back(candidate);
            }
            return fitting;
        }

        static Candidates with_reach(Candidates candidates, Int excess) {
            Int reach = 0;
            for (auto each = candidates.rbegin(); each != candidates.rend(); ++each) {
                each->reach = reach;
                const bool enough = each->copies >= ceil_div(excess - reach, each->weight);
                reach = enough ? excess : reach + each->copies * each->weight;
            }
            return candidates;
        }

        const Knapsack* knapsack_;
        const Columns* columns_;
        Id v_;
        bool stepwise_;
        Room room_;
        Pulse pulse_;
        std::size_t depth_ = 0;
    };

    /// Threads are worth their start for a tree that is broad, or less broad and deep.
    [[nodiscard]] std::size_t share_count(const Candidates& candidates, Int excess,
                                          bool has_row) const {
        constexpr std::size_t broad = 128;
        constexpr std::size_t most_shares = 64;
        const std::size_t count = candidates.size();
        const bool deep = (count >= 16 && excess / 2 > candidates.front().weight) ||
                          (count >= 5 && has_row && settings_.all_rows);
        return std::min(count, count >= broad || deep ? most_shares : 1);
    }

    [[nodiscard]] std::vector<Share> enumerate(Id v, Int excess, const Row* row) const {
        const bool stepwise = row != nullptr && !tableau_->binary(*row);
        const Candidates candidates = Descent(*this, v, stepwise).candidates(row, excess);
        std::vector<Share> shares(share_count(candidates, excess, row != nullptr));
        parallel_for(monitor_->threads(), shares.size(), [&](std::size_t s) {
            const std::size_t first = s * candidates.size() / shares.size();
            const std::size_t last = (s + 1) * candidates.size() / shares.size();
            Share share{Notes(settings_.take_notes), {}, {}};  // local: no cache line is shared
            Descent(*this, v, stepwise)
                .branch((*columns_)[v].moves(), excess, std::span(candidates).subspan(first),
                        last - first, share);
            shares[s] = std::move(share);
        });
        return shares;
    }

    const Tableau* tableau_;
    const FillerRows* fillers_;
    const Columns* columns_;
    Monitor* monitor_;
    Settings settings_;
};

}  // namespace ibmcpp::basis

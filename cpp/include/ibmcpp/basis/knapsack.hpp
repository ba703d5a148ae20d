// The strengthened knapsack relaxation (SKR): one row that a column v violates, with the GUBs.
//
// Wherever v is used, columns that are negative in the row and fit beside v make up its excess.
// This file enumerates the minimal ways to do so. Candidates are taken heaviest first and never
// out of order, which meets each multiset once and makes the last one taken the one that is needed.
// A branch ends early if it is infeasible or already reducible.
//
// The order is part of the proof format: the checker walks the same tree, and reads one note at
// each node (docs/proofs-basis.md).
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/basis/columns.hpp"
#include "ibmcpp/basis/filler_rows.hpp"
#include "ibmcpp/parallel.hpp"

namespace ibmcpp::basis {

/// What the proof says of each node of an enumeration, in order.
class Notes {
   public:
    /// Stands for the note of a solution until it has been settled against S.
    static constexpr Int unsettled = std::numeric_limits<Int>::min();

    void branches() { numbers.push_back(0); }
    void refuted(Index row) { numbers.push_back(-1 - Int{row}); }

    void reduced(const Sum& sum) {
        numbers.push_back(static_cast<Int>(sum.size()));
        for (const auto [id, count] : sum) numbers.insert(numbers.end(), {Int{id}, count});
    }

    std::deque<Int> numbers;
};

/// A column that helps to repair the row: by how much, and how often it fits.
struct Candidate {
    Id id;
    Int weight;
    Int copies;
};

class Knapsack {
   public:
    /// A share of the enumeration. The shares do not depend on the number of threads.
    struct Share {
        Notes notes;
        std::deque<View> solutions;  // lifted
        Arena<Entry> storage;
    };

    Knapsack(const Tableau& tableau, const FillerRows& fillers, const Columns& columns,
             Monitor& monitor, bool take_notes)
        : tableau_(&tableau),
          fillers_(&fillers),
          columns_(&columns),
          monitor_(&monitor),
          take_notes_(take_notes) {}

    /// The minimal repairs of `row` for one copy of column v. Throws `Stopped` at a limit.
    [[nodiscard]] std::vector<Share> repair(Id v, const Row& row) const {
        const Int excess = checked_sub(dot(row.terms, (*columns_)[v].moves()), row.bound);
        return enumerate(v, excess,
                         [&](View moves) { return checked_sub(Int{0}, dot(row.terms, moves)); });
    }

    /// v with each column that fits: the repairs of the row "v is not alone".
    [[nodiscard]] std::vector<Share> join(Id v) const {
        return enumerate(v, 1, [](View) { return Int{1}; });
    }

   private:
    using Candidates = std::vector<Candidate>;

    static constexpr std::size_t most_shares = 64;
    static constexpr std::size_t broad = 256;  // candidates, that make threads worth their start
    static constexpr std::size_t broad_if_deep = 16;

    /// One thread's way down the tree.
    struct Descent {
        const Knapsack* knapsack;
        Id v;
        Room room;
        Pulse pulse;
        Share* share;

        /// The children of z in which `candidates.front()` is the first that is taken.
        void take_first(View z, Int excess, std::span<const Candidate> candidates, Int reach,
                        std::size_t depth) {
            const auto [id, weight, copies] = candidates.front();
            const View moves = (*knapsack->columns_)[id].moves();
            const Int least = std::max(Int{1}, ceil_div(excess - reach, weight));
            const Int most = std::min(copies, ceil_div(excess, weight));
            for (Int count = least; count <= most; ++count) {
                room.take(moves, count);
                visit(plus(z, moves, count), excess - checked_mul(count, weight),
                      candidates.subspan(1), depth + 1);
                room.take(moves, -count);
            }
        }

        void visit(View z, Int excess, std::span<const Candidate> later, std::size_t depth) {
            pulse.descend(std::max(depth, z.size()));
            Notes* notes = knapsack->take_notes_ ? &share->notes : nullptr;
            if (const auto row = knapsack->tableau_->refuting_row(z)) {
                if (notes != nullptr) notes->refuted(*row);
            } else if (const Sum sum = knapsack->columns_->reduce(z, v, pulse); !sum.empty()) {
                if (notes != nullptr) notes->reduced(sum);
            } else if (excess <= 0) {
                if (notes != nullptr) notes->numbers.push_back(Notes::unsettled);
                const Vector lifted = plus(z, knapsack->fillers_->lift(z));
                share->solutions.push_back(share->storage.copy(lifted));
            } else {
                if (notes != nullptr) notes->branches();
                const Candidates fitting = still_fitting(later);
                const std::vector<Int> reach = reaches(fitting, excess);
                for (std::size_t i = 0; i < fitting.size() && reach[i] >= excess; ++i) {
                    take_first(z, excess, std::span(fitting).subspan(i), reach[i + 1], depth);
                }
            }
        }

        Candidates still_fitting(std::span<const Candidate> candidates) {
            Candidates fitting;
            for (Candidate candidate : candidates) {
                pulse();
                candidate.copies = room.copies((*knapsack->columns_)[candidate.id].moves());
                if (candidate.copies > 0) fitting.push_back(candidate);
            }
            return fitting;
        }
    };

    /// For each i, how much of `excess` the candidates from i on could make up together.
    static std::vector<Int> reaches(const Candidates& candidates, Int excess) {
        std::vector<Int> reach(candidates.size() + 1);
        for (std::size_t i = candidates.size(); i-- > 0;) {
            const auto [id, weight, copies] = candidates[i];
            const bool enough = copies >= ceil_div(excess - reach[i + 1], weight);
            reach[i] = enough ? excess : reach[i + 1] + copies * weight;
        }
        return reach;
    }

    template <class Weigh>
    [[nodiscard]] std::vector<Share> enumerate(Id v, Int excess, Weigh weigh) const {
        const View moves = (*columns_)[v].moves();
        const Room room(*tableau_, moves);
        Pulse pulse(*monitor_);
        Candidates candidates;
        columns_->for_each_fitting(room, pulse, [&](Id id) {
            const View other = (*columns_)[id].moves();
            const Int weight = weigh(other);
            if (weight > 0) candidates.push_back({id, weight, room.copies(other)});
        });
        std::ranges::sort(candidates, [&](const Candidate& x, const Candidate& y) {
            pulse();
            return std::pair(y.weight, x.id) < std::pair(x.weight, y.id);
        });
        const std::vector<Int> reach = reaches(candidates, excess);

        const std::size_t count = candidates.size();
        const bool divide =
            count >= broad || (count >= broad_if_deep && excess / 2 > candidates.front().weight);
        std::vector<Share> shares(std::min(count, divide ? most_shares : 1));
        parallel_for(monitor_->threads(), shares.size(), [&](std::size_t s) {
            Descent descent{this, v, room, Pulse(*monitor_), &shares[s]};
            const std::size_t end = (s + 1) * count / shares.size();
            for (std::size_t i = s * count / shares.size(); i < end; ++i) {
                descent.take_first(moves, excess, std::span(candidates).subspan(i), reach[i + 1],
                                   0);
            }
        });
        return shares;
    }

    const Tableau* tableau_;
    const FillerRows* fillers_;
    const Columns* columns_;
    Monitor* monitor_;
    bool take_notes_;
};

}  // namespace ibmcpp::basis

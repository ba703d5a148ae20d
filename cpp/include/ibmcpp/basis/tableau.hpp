// An integer tableau at a feasible point: F = {t >= 0 : rows, bounds, GUBs}, with t = 0 in F.
//
// The non-basic variables are of two kinds. *Moves* come first: they are bounded, and the stored
// rows are written in them. *Fillers* follow: each is the surplus of one row that is generated on
// demand (filler_rows.hpp). A plain integer program has none.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/basis/vector.hpp"

namespace ibmcpp::basis {

/// terms · t <= bound
struct Row {
    Vector terms;
    Int bound = 0;
};

/// A generalised upper bound: at most one of these moves, and that one at most once.
using Gub = std::vector<Index>;

class Tableau {
   public:
    /// `costs` covers the moves and then the fillers; `upper` covers the moves. Below `paired`,
    /// the moves 2j and 2j + 1 undo each other, and F keeps only points that have at most one of
    /// them.
    Tableau(std::vector<Int> costs, std::vector<Int> upper, std::vector<Row> rows,
            const std::vector<Gub>& gubs, Index paired = 0)
        : costs_(std::move(costs)),
          upper_(std::move(upper)),
          rows_(std::move(rows)),
          rows_of_(upper_.size()),
          gubs_of_(upper_.size()),
          gub_count_(gubs.size()),
          paired_(paired) {
        require(paired % 2 == 0 && paired <= moves(), "a paired move has no partner");
        require(costs_.size() >= upper_.size(), "a move has no cost");
        for (Index r = 0; r < rows_.size(); ++r) index_row(r);
        for (Index g = 0; g < gubs.size(); ++g) {
            for (const Index j : gubs[g]) {
                require(j < moves() && upper_[j] <= 1, "a GUB holds more than 0/1 moves");
                gubs_of_[j].push_back(g);
            }
        }
    }

    [[nodiscard]] Index variables() const { return static_cast<Index>(costs_.size()); }
    [[nodiscard]] Index moves() const { return static_cast<Index>(upper_.size()); }
    [[nodiscard]] Int upper(Index move) const { return upper_[move]; }
    [[nodiscard]] bool paired(Index move) const { return move < paired_; }
    [[nodiscard]] const Row& row(Index r) const { return rows_[r]; }
    [[nodiscard]] std::size_t row_count() const { return rows_.size(); }
    [[nodiscard]] std::size_t gub_count() const { return gub_count_; }
    [[nodiscard]] std::span<const Index> gubs_of(Index move) const { return gubs_of_[move]; }
    [[nodiscard]] Int cost(View v) const { return dot(costs_, v); }
    [[nodiscard]] View moves_of(View v) const {
        return v.first(v.size() - from(v, moves()).size());
    }

    /// Whether the row has only 0/1 moves.
    [[nodiscard]] bool binary(const Row& row) const {
        return std::ranges::all_of(row.terms, [&](Entry term) { return upper_[term.index] <= 1; });
    }

    /// The left side of each row, with every coefficient raised to at least `floor`.
    [[nodiscard]] std::vector<Int> activity(View moves, Int floor = -largest - 1) const {
        std::vector<Int> sums(rows_.size());
        for (const auto [j, value] : moves) {
            for (const auto [r, coefficient] : rows_of_[j]) {
                sums[r] = checked_add(sums[r], checked_mul(std::max(coefficient, floor), value));
            }
        }
        return sums;
    }

    /// The stored rows that these moves violate, each with the amount.
    [[nodiscard]] Vector violated(View moves) const {
        const std::vector<Int> sums = activity(moves);
        Vector found;
        for (Index r = 0; r < sums.size(); ++r) {
            if (sums[r] > rows_[r].bound) found.push_back({r, sums[r] - rows_[r].bound});
        }
        return found;
    }

    /// A row that these moves violate even with all its negative terms at their upper bounds.
    [[nodiscard]] std::optional<Index> refuting_row(View moves) const {
        const std::vector<Int> sums = activity(moves, 0);
        for (Index r = 0; r < sums.size(); ++r) {
            if (sums[r] > capacity_[r]) return r;
        }
        return std::nullopt;
    }

   private:
    static constexpr Int largest = std::numeric_limits<Int>::max();

    static void require(bool holds, const char* fault) {
        if (!holds) throw std::invalid_argument(fault);
    }

    void index_row(Index r) {
        Int capacity = rows_[r].bound;
        require(capacity >= 0, "the point of the tableau violates a row");
        for (const auto [j, coefficient] : rows_[r].terms) {
            require(j < moves(), "a row has a term that is no move");
            rows_of_[j].push_back({r, coefficient});
            if (coefficient >= 0) continue;
            const Int relief = checked_sub(Int{0}, coefficient);
            const bool endless = upper_[j] > (largest - capacity) / relief;
            capacity = endless ? largest : capacity + relief * upper_[j];
        }
        capacity_.push_back(capacity);
    }

    std::vector<Int> costs_;
    std::vector<Int> upper_;
    std::vector<Row> rows_;
    std::vector<Int> capacity_;
    std::vector<Vector> rows_of_;
    std::vector<std::vector<Index>> gubs_of_;
    std::size_t gub_count_;
    Index paired_;
};

/// What the bounds, the GUBs and the pairs leave beside the moves that have been taken.
class Room {
   public:
    Room(const Tableau& tableau, View taken)
        : tableau_(&tableau), used_(tableau.moves()), full_(tableau.gub_count()) {
        take(taken, 1);
    }

    /// A negative count gives moves back.
    void take(View moves, Int count) {
        for (const auto [j, value] : moves) {
            used_[j] += count * value;
            for (const Index g : tableau_->gubs_of(j)) full_[g] += count;
        }
    }

    [[nodiscard]] Int left(Index move) const {
        if (tableau_->paired(move) && used_[move ^ 1U] != 0) return 0;
        for (const Index g : tableau_->gubs_of(move)) {
            if (full_[g] != 0) return 0;
        }
        return tableau_->upper(move) - used_[move];
    }

    /// How often these moves still fit.
    [[nodiscard]] Int copies(View moves) const {
        Int most = std::numeric_limits<Int>::max();
        for (const auto [j, value] : moves) {
            const Int room = left(j);
            if (room < value) return 0;
            most = std::min(most, value == 1 ? room : room / value);
        }
        return most;
    }

   private:
    const Tableau* tableau_;
    std::vector<Int> used_;
    std::vector<Int> full_;
};

}  // namespace ibmcpp::basis

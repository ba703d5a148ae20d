// The set S, and the two questions that the method asks of it: which columns fit beside a vector,
// and whether a vector is reducible.
//
// A column's fillers are ones that every point with its moves has, so both questions concern the
// moves alone, and the trie indexes nothing else. The exception is a *finished* column, a point of
// F that is only ever used on its own. It stays out of the trie.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <limits>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/basis/arena.hpp"
#include "ibmcpp/basis/pulse.hpp"
#include "ibmcpp/basis/tableau.hpp"
#include "ibmcpp/basis/trie.hpp"

namespace ibmcpp::basis {

struct Column {
    View entries;
    Int cost = 0;
    Index move_count = 0;
    bool present = true;

    [[nodiscard]] View moves() const { return entries.first(move_count); }
};

/// A sum of columns: each index is an id, each value a multiplicity.
using Sum = std::vector<Entry>;

/// Ids count up from 0 and are never reused. A column that has left can still be read.
class Columns {
   public:
    /// The unit vectors. Column j is that of variable j, and absent if j cannot be raised.
    explicit Columns(const Tableau& tableau) : tableau_(&tableau) {
        for (Index j = 0; j < tableau.variables(); ++j) {
            const Id id = add(Vector{{j, 1}});
            if (j < tableau.moves() && tableau.upper(j) < 1) remove(id);
        }
    }

    [[nodiscard]] const Column& operator[](Id id) const { return columns_[id]; }
    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] Id next_id() const { return static_cast<Id>(columns_.size()); }

    [[nodiscard]] std::vector<Id> ids() const {
        std::vector<Id> present;
        present.reserve(size_);
        for (Id id = 0; id < next_id(); ++id) {
            if (columns_[id].present) present.push_back(id);
        }
        return present;
    }

    /// No column of S may have the same moves.
    Id add(View entries) {
        const Id id = add_alone(entries);
        if (columns_[id].move_count > 0) trie_.insert(columns_[id].moves(), id);
        return id;
    }

    /// Adds a column that no enumeration needs to find.
    Id add_alone(View entries) {
        if (next_id() == std::numeric_limits<Id>::max() - 1) throw Overflow();
        const auto move_count = static_cast<Index>(tableau_->moves_of(entries).size());
        columns_.push_back({entries_.copy(entries), tableau_->cost(entries), move_count});
        ++size_;
        return next_id() - 1;
    }

    void remove(Id id) {
        trie_.erase(columns_[id].moves());
        columns_[id].present = false;
        --size_;
    }

    /// Gives a column other fillers, and with them a new id.
    Id refill(Id id, View fillers) {
        remove(id);
        return add(plus(columns_[id].moves(), fillers));
    }

    /// Visits the id of each column whose moves fit into `room`.
    template <class Visit>
    void for_each_fitting(const Room& room, Pulse& pulse, Visit visit) const {
        trie_.for_each([&](Entry entry) { return entry.value <= room.left(entry.index); },
                       [&](Id id) {
                           pulse();
                           visit(id);
                       });
    }

    /// Writes `moves` as a sum of columns other than `except`, or gives an empty sum.
    ///
    /// That is an integer program itself, and to miss a sum only leaves a needless column in S. So
    /// the search gives up after `patience` steps. It never misses a sum of one column.
    [[nodiscard]] Sum reduce(View moves, Id except, Pulse& pulse, Int patience = 5000) const {
        Reduction search{this, except, &pulse, patience, {}, {}};
        search.covers(moves, 0);
        return std::move(search.sum);
    }

   private:
    /// Uses up the first move with the columns that begin with it, then goes on to the next.
    struct Reduction {
        const Columns* columns;
        Id except;
        Pulse* pulse;
        Int patience;
        Sum sum;
        std::set<Vector> dead_ends;

        bool covers(View rest, std::size_t depth) {
            if (rest.empty()) return true;
            std::vector<Id> leading;
            const bool whole = columns->trie_.find_leading(rest, [&](Id id) {
                if (id == except) return false;
                leading.push_back(id);
                return std::ranges::equal((*columns)[id].moves(), rest);
            });
            if (whole) {
                sum.push_back({leading.back(), 1});
                return true;
            }
            if (leading.empty()) return false;
            if (depth < shallow) return covers_with(leading, rest, depth);
            Vector key(rest.begin(), rest.end());
            if (dead_ends.contains(key)) return false;
            if (covers_with(leading, rest, depth)) return true;
            if (dead_ends.size() < most_dead_ends) dead_ends.insert(std::move(key));
            return false;
        }

        bool covers_with(std::span<const Id> leading, View rest, std::size_t depth) {
            for (std::size_t i = 0; i < leading.size(); ++i) {
                pulse->descend(depth);
                const View part = (*columns)[leading[i]].moves();
                const auto later = leading.subspan(i + 1);
                for (Int count = quotient(rest, part); count > 0; --count) {
                    if (--patience < 0) return false;
                    (*pulse)();
                    const Vector smaller = plus(rest, part, -count);
                    const bool used_up = at(smaller, rest.front().index) == 0;
                    if (used_up ? covers(smaller, depth + 1)
                                : covers_with(later, smaller, depth + 1)) {
                        sum.push_back({leading[i], count});
                        return true;
                    }
                    if (later.empty()) break;
                }
            }
            return false;
        }
    };

    static constexpr std::size_t shallow = 2;  // two ways to one remainder need two columns
    static constexpr std::size_t most_dead_ends = std::size_t{1} << 18U;

    const Tableau* tableau_;
    Arena<Entry> entries_;
    std::deque<Column> columns_;
    Trie trie_;
    std::size_t size_ = 0;
};

}  // namespace ibmcpp::basis

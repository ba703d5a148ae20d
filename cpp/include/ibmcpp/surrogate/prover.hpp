// The rules of docs/proofs-surrogate.md, applied in exact integers and written down as steps.
//
// A box comes with the number of its column. A box without one is a heuristic's, and gets no steps.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/support/proof.hpp"
#include "ibmcpp/surrogate/partners.hpp"
#include "ibmcpp/surrogate/rounding.hpp"
#include "ibmcpp/surrogate/rows.hpp"

namespace ibmcpp::surrogate {

enum class Rule : std::uint8_t { target = 1, drop, narrow, split, cut };

using Column = std::optional<Int>;

class Prover {
   public:
    Prover(Rows rows, bool recording)
        : rows_(std::move(rows)),
          recording_(recording),
          active_(rows_.count(), true),
          waiting_(rows_.count(), false) {}

    [[nodiscard]] const Rows& rows() const { return rows_; }

    /// The rows that are worth an LP's time, in rising order and without the objective.
    [[nodiscard]] std::vector<Int> active() const {
        std::vector<Int> numbers;
        for (std::size_t i = 1; i < active_.size(); ++i)
            if (active_[i]) numbers.push_back(static_cast<Int>(i));
        return numbers;
    }

    /// The row narrows no more boxes. It keeps its number, and solutions must still meet it.
    void retire(std::size_t i) { active_.at(i) = false; }

    /// The steps since the last call.
    std::string take_steps() { return std::exchange(steps_, {}); }

    void aim_below(Int target) {
        rows_.aim_below(target);
        if (recording_) steps_ += step(Rule::target, {target}).bytes();
    }

    void split(Int column, Int variable, Int value) {
        if (recording_) steps_ += step(Rule::split, {column, variable, value}).bytes();
    }

    /// For a combination that is known to rule out the column.
    void drop(Int column, const Combination& witness) { write(Rule::drop, column, witness); }

    /// Narrows the box by single rows, and tells whether it may still hold a point. If only one
    /// variable has moved since the last time, the work starts from the rows that hold it.
    bool propagate(const Box& box, Column column, std::optional<std::size_t> moved = {}) {
        if (moved) {
            wake(*moved);
        } else {
            std::ranges::fill(waiting_, true);
        }
        return settle(box, column);
    }

    /// Narrows the box by a combination, and then by the single rows that this concerns. Gives the
    /// slack that the combination had, or nothing if no point is left.
    std::optional<Wide> apply(const Combination& combination, const Box& box, Column column) {
        const Knapsack<Wide> knapsack = rows_.combine(combination);
        const Wide slack = knapsack.slack(box);
        if (slack < 0) {
            write(Rule::drop, column, combination);
            return std::nullopt;
        }
        if (!knapsack.narrow(box, slack, [&](std::size_t j) { wake(j); })) return slack;
        write(Rule::narrow, column, combination);
        ++narrowings_;
        return settle(box, column) ? std::optional(slack) : std::nullopt;
    }

    /// Narrows the box by each row together with its partners. Tells whether it may hold a point.
    bool propagate_with_partners(const Box& box, Column column, Monitor& monitor) {
        Partners partners(rows_, active(), box);
        for (int pass = 0; pass < most_passes; ++pass) {
            const std::size_t before = narrowings_;
            for (std::size_t k = 0; k < partners.count() && !monitor.stopped(); ++k)
                if (!apply(partners.combination(k, rows_, box), box, column)) return false;
            if (narrowings_ == before) break;
        }
        return true;
    }

    /// Adds a cut in the box of column 0, unless the format has no room for it. Tells which.
    bool cut(const Rounding& how, const Box& root) {
        Row row = rounded(rows_[how.row], root, how);
        const std::size_t size = row.terms.size() + 16;
        if (size > cut_room_) return false;
        cut_room_ -= size;
        rows_.add(std::move(row));
        active_.push_back(true);
        waiting_.push_back(false);
        if (recording_) {
            Step made = step(Rule::cut, {static_cast<Int>(how.row), how.divisor});
            steps_ += made.add(std::vector<Int>(how.flipped.begin(), how.flipped.end())).bytes();
        }
        return true;
    }

    /// Retires the rows that all of column 0 meets, and replaces those that can be tightened.
    void simplify(const Box& root) {
        for (const Int i : active()) {
            const std::optional<Rounding> how = tightening(i, rows_[i], root);
            if (how ? cut(*how, root) : rows_[i].excess(root) <= 0) retire(i);
        }
    }

   private:
    /// Rows can take turns to shave a wide interval, so their passes are limited.
    static constexpr int most_passes = 16;

    static Step step(Rule rule, std::initializer_list<Int> first) {
        Step begun(static_cast<std::uint8_t>(rule));
        begun.add(first);
        return begun;
    }

    void write(Rule rule, Column column, const Combination& used) {
        if (recording_ && column)
            steps_ += step(rule, {*column}).add(used.rows).add(used.multipliers).bytes();
    }

    void write(Rule rule, Column column, std::size_t row) {
        if (recording_ && column) write(rule, column, Combination{{static_cast<Int>(row)}, {1}});
    }

    void wake(std::size_t j) {
        for (const std::size_t i : rows_.holders(j)) waiting_[i] = true;
    }

    bool settle(const Box& box, Column column) {
        const bool left = narrow_by_waiting_rows(box, column);
        std::ranges::fill(waiting_, false);
        return left;
    }

    bool narrow_by_waiting_rows(const Box& box, Column column) {
        bool shrank = true;
        for (int pass = 0; shrank && pass < most_passes; ++pass) {
            shrank = false;
            for (std::size_t i = 0; i < rows_.count(); ++i) {
                if (!waiting_[i] || !active_[i]) continue;
                const Wide slack = rows_[i].slack(box);
                if (slack < 0) {
                    write(Rule::drop, column, i);
                    return false;
                }
                if (rows_[i].narrow(box, slack, [&](std::size_t j) { wake(j); })) {
                    write(Rule::narrow, column, i);
                    shrank = true;
                }
                waiting_[i] = false;
            }
        }
        return true;
    }

    Rows rows_;
    bool recording_;
    std::vector<std::uint8_t> active_;
    /// The rows whose variables have moved. None waits between calls.
    std::vector<std::uint8_t> waiting_;
    /// What the format still allows for cuts, each counted as its terms and 16.
    std::size_t cut_room_ = 1U << 20U;
    std::size_t narrowings_ = 0;
    std::string steps_;
};

}  // namespace ibmcpp::surrogate

// The augmentation problem on one tableau: is there a point of F with negative cost?
//
// This is what every method keeps while it runs Figure 1 (method.hpp): S, its columns of negative
// cost, and the record of the replacements. A method adds the verbs `irreducible` and `replace`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/basis/agenda.hpp"
#include "ibmcpp/basis/columns.hpp"
#include "ibmcpp/basis/filler_rows.hpp"
#include "ibmcpp/basis/steps.hpp"
#include "ibmcpp/method.hpp"

namespace ibmcpp::basis {

enum class Order : std::uint8_t {
    /// Clear the first row of all columns that violate it, then the next. On a QAP's balance rows
    /// this eliminates one facility after another, and builds each cycle once.
    row_by_row,
    /// Repair all rows in one replacement. A path is then replaced by the cycles that close it.
    all_rows,
    /// Take short columns first, each on the row that the fewest columns could repair.
    fewest_candidates,
    /// Take long columns first, which soon leads to a better point if there is one.
    depth_first,
};

/// A researcher's own rules. Either may be empty.
struct Hooks {
    /// Picks one of the columns of negative cost, which come oldest first.
    std::function<Id(const std::vector<Id>&)> select;
    /// Gives a valid row that the column violates, or leaves the choice to the search.
    std::function<std::optional<DerivedRow>(Id)> row;
};

/// One replacement: `column` left S, and the ids from `first` to before `last` entered.
struct Record {
    static constexpr Int filler_rows = -1;
    static constexpr Int own_row = -2;

    Id column;
    Id first;
    Id last;
    Int row;           // a stored row, or one of the two above
    bool lift;         // there was just one solution: the column with more fillers
    std::size_t size;  // of S afterwards
};

class Augmentation {
   public:
    Augmentation(const Augmentation&) = delete;
    Augmentation& operator=(const Augmentation&) = delete;
    virtual ~Augmentation() = default;

    virtual Verdict run() = 0;

    Hooks hooks;

    [[nodiscard]] const Columns& columns() const { return columns_; }
    [[nodiscard]] const std::deque<Record>& history() const { return history_; }
    [[nodiscard]] std::size_t iterations() const { return iterations_; }
    [[nodiscard]] std::size_t lifts() const { return lifts_; }

    /// The point of F with the least cost that was met, if that is negative.
    [[nodiscard]] std::optional<Id> better() const { return better_; }

    /// No point of F costs less. Group the columns by their first move, or its first GUB: a point
    /// uses no more of a group than that move's upper bound.
    [[nodiscard]] Int bound() const {
        std::vector<Int> least(tableau_.moves() + tableau_.gub_count());
        for (const Id id : agenda_.all(columns_)) {
            const Index lead = columns_[id].entries.front().index;
            const auto gubs = tableau_.gubs_of(lead);
            Int& group = least[gubs.empty() ? lead : tableau_.moves() + gubs.front()];
            group = std::min(group, checked_mul(columns_[id].cost, tableau_.upper(lead)));
        }
        return std::accumulate(least.begin(), least.end(), Int{0}, checked_add<Int>);
    }

    virtual std::optional<Id> select() {
        if (better_) return better_;
        const std::optional<Id> first = agenda_.first(columns_);
        if (!first || !hooks.select) return first;
        std::vector<Id> negative = agenda_.all(columns_);
        std::ranges::sort(negative);
        return hooks.select(negative);
    }

    /// Every column is examined as it enters S, and a better point is selected at once.
    [[nodiscard]] bool feasible(Id v) const { return v == better_; }

   protected:
    Augmentation(Tableau tableau, std::shared_ptr<const FillerRows> fillers, Order order,
                 Monitor& monitor, ProofSink* proof)
        : tableau_(std::move(tableau)),
          fillers_(fillers ? std::move(fillers) : std::make_shared<FillerRows>()),
          order_(order),
          monitor_(&monitor),
          steps_(proof) {}

    /// Puts a column of negative cost on the agenda, and sees whether it is a better point.
    void examine(Id id) {
        const Column& column = columns_[id];
        if (column.cost >= 0) return;
        const Vector violated = tableau_.violated(column.moves());
        const Index row =
            violated.empty() || order_ != Order::row_by_row ? 0 : violated.front().index;
        const Index length =
            order_ == Order::depth_first ? tableau_.moves() - column.move_count : column.move_count;
        agenda_.add(id, {violated.empty(), row, length, column.cost});
        if (!violated.empty()) return;
        const Vector fillers = fillers_->completion(column.moves());
        const Int cost = checked_add(tableau_.cost(column.moves()), tableau_.cost(fillers));
        if (cost < best_cost_) {
            best_cost_ = cost;
            better_ = id;
        }
    }

    void record(Id v, Id first, Int row, bool lift) {
        history_.push_back({v, first, columns_.next_id(), row, lift, columns_.size()});
        ++(lift ? lifts_ : iterations_);
        if (!lift) ++monitor_->progress.iterations;
        monitor_->progress.columns = static_cast<Int>(columns_.size());
    }

    Tableau tableau_;
    std::shared_ptr<const FillerRows> fillers_;
    Order order_;
    Monitor* monitor_;
    Columns columns_{tableau_};
    Steps steps_;
    Agenda agenda_;
    std::deque<Record> history_;
    std::optional<Id> better_;
    Int best_cost_ = 0;
    std::size_t iterations_ = 0;
    std::size_t lifts_ = 0;
};

}  // namespace ibmcpp::basis

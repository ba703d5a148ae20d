// The paper's method on one tableau: is there a point of F with negative cost?
//
// `Search` gives Figure 1 (method.hpp) its four verbs. Condition 3 holds between any two of them:
// new columns enter S as they are found, which is always safe, and v leaves last.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "ibmcpp/basis/agenda.hpp"
#include "ibmcpp/basis/columns.hpp"
#include "ibmcpp/basis/knapsack.hpp"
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

class Search {
   public:
    struct Replacement {
        Id first;
        Int source;
        DerivedRow row;
        Notes notes;
        bool lift = false;
    };

    /// `monitor` and `proof` must last until `run`, which is called once, has returned.
    Search(Tableau tableau, std::shared_ptr<const FillerRows> fillers, Order order,
           Monitor& monitor, ProofSink* proof = nullptr)
        : tableau_(std::move(tableau)),
          fillers_(fillers ? std::move(fillers) : std::make_shared<FillerRows>()),
          order_(order),
          monitor_(&monitor),
          steps_(proof),
          knapsack_(tableau_, *fillers_, columns_, monitor,
                    {.all_rows = order == Order::all_rows, .take_notes = proof != nullptr}) {}

    Search(const Search&) = delete;
    Search& operator=(const Search&) = delete;

    Verdict run() {
        lift_units();
        const Verdict verdict = integral_basis_method(*this, *this, *monitor_);
        steps_.flush();
        return better_ ? Verdict::not_optimal : verdict;
    }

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

    std::optional<Id> select() {
        if (better_) return better_;
        const std::optional<Id> first = agenda_.first(columns_);
        if (!first || !hooks.select) return first;
        std::vector<Id> negative = agenda_.all(columns_);
        std::ranges::sort(negative);
        return hooks.select(negative);
    }

    /// Every column is examined as it enters S, and a better point is selected at once.
    [[nodiscard]] bool feasible(Id v) const { return v == better_; }

    std::optional<Replacement> irreducible(Id v) {
        try {
            if (auto own = hooks.row ? hooks.row(v) : std::nullopt) {
                return repair(v, Record::own_row, std::move(*own));
            }
            const Vector violated = tableau_.violated(columns_[v].moves());
            if (violated.empty()) return complete(v);
            const Index r = choose_row(v, violated);
            return repair(v, r, {tableau_.row(r), {{r, 1}}});
        } catch (const Stopped&) {
            return std::nullopt;
        }
    }

    void replace(Id v, const Replacement& replacement) {
        columns_.remove(v);
        if (replacement.source == Record::filler_rows) {
            const View moves = columns_[v].moves();
            columns_.add_alone(plus(moves, fillers_->completion(moves)));
            steps_.complete(v, replacement.notes);
        } else {
            steps_.repair(v, replacement.row, replacement.notes);
        }
        record(v, replacement.first, replacement.source, replacement.lift);
    }

   private:
    void lift_units() {
        for (Id v = 0; v < tableau_.moves(); ++v) {
            if (!columns_[v].present || columns_[v].cost >= 0) continue;
            const Vector fillers =
                monitor_->stopped() ? Vector() : fillers_->lift(columns_[v].moves());
            const Id lifted = fillers.empty() ? v : columns_.refill(v, fillers);
            if (lifted != v) {
                steps_.add(columns_[lifted]);
                steps_.reduce(v, {{lifted, 1}});
                record(v, lifted, Record::filler_rows, true);
            }
            examine(lifted);
        }
    }

    Replacement repair(Id v, Int source, DerivedRow derived) {
        Replacement replacement{columns_.next_id(), source, std::move(derived), Notes()};
        const Row& row = replacement.row.row;
        std::vector<Knapsack::Share> shares = knapsack_.repair(v, row);
        while (!tableau_.binary(row) && saturate(v, row, shares)) shares = knapsack_.repair(v, row);
        replacement.notes = admit(v, shares);
        return replacement;
    }

    /// If v fits twice, a solution with weight to spare may repair a second copy: for the row
    /// 3u - 10w <= 0, u + w leads to 2u + w, and on. Admits all those, small ones first, so that
    /// they reduce the large. Says whether any was new.
    bool saturate(Id v, const Row& row, const std::vector<Knapsack::Share>& shares) {
        Pulse pulse(*monitor_);
        std::set<std::pair<Int, Vector>> waiting;
        const auto wait = [&](View moves) {
            pulse();
            waiting.emplace(total(moves), Vector(moves.begin(), moves.end()));
        };
        for (const Knapsack::Share& share : shares) {
            for (const View solution : share.solutions) wait(tableau_.moves_of(solution));
        }
        const Id first = columns_.next_id();
        const View once = columns_[v].moves();
        while (!waiting.empty()) {
            pulse();
            const Vector z = std::move(waiting.extract(waiting.begin()).value().second);
            if (tableau_.refuting_row(z) || !columns_.reduce(z, v, pulse).empty()) continue;
            enter(plus(z, fillers_->lift(z)));
            if (dot(row.terms, z) < 0 && Room(tableau_, z).copies(once) > 0) wait(plus(z, once));
        }
        return columns_.next_id() != first;
    }

    /// v lacks only fillers. Either it is alone, and takes what it needs, or it is not.
    Replacement complete(Id v) {
        Replacement replacement{columns_.next_id(), Record::filler_rows, {}, Notes()};
        const auto shares = knapsack_.join(v);
        replacement.lift = shares.empty();
        replacement.notes = admit(v, shares);
        return replacement;
    }

    /// Lets the solutions into S, but for those that earlier ones have made reducible.
    Notes admit(Id v, const std::vector<Knapsack::Share>& shares) {
        Pulse pulse(*monitor_);
        Trie fresh;
        const auto settle = [&](View solution) {
            pulse();
            const View moves = tableau_.moves_of(solution);
            if (fresh.find_within(moves, [](Id) { return true; })) {
                Sum sum = columns_.reduce(moves, v, pulse);
                if (!sum.empty()) return sum;
            }
            const Id id = enter(solution);
            fresh.insert(moves, id);
            return Sum{{id, 1}};
        };
        Notes notes(steps_.wanted());
        for (const Knapsack::Share& share : shares) {
            if (!steps_.wanted()) std::ranges::for_each(share.solutions, settle);
            auto solution = share.solutions.begin();
            notes.append(share.notes, pulse, [&] { return settle(*solution++); });
        }
        return notes;
    }

    Id enter(View solution) {
        const Id id = columns_.add(solution);
        steps_.add(columns_[id]);
        if (columns_[id].move_count < solution.size()) ++lifts_;
        examine(id);
        return id;
    }

    /// Puts a column of negative cost on the agenda, and sees whether it is a better point.
    void examine(Id id) {
        const Column& column = columns_[id];
        if (column.cost >= 0) return;
        const Vector violated = tableau_.violated(column.moves());
        const Index row =
            violated.empty() || order_ != Order::row_by_row ? 0 : violated.front().index;
        agenda_.add(id, {violated.empty(), row, column.move_count, column.cost});
        if (!violated.empty()) return;
        const Vector fillers = fillers_->completion(column.moves());
        const Int cost = checked_add(tableau_.cost(column.moves()), tableau_.cost(fillers));
        if (cost < best_cost_) {
            best_cost_ = cost;
            better_ = id;
        }
    }

    [[nodiscard]] Index choose_row(Id v, View violated) const {
        if (order_ != Order::fewest_candidates || violated.size() == 1) {
            return violated.front().index;
        }
        std::vector<std::size_t> candidates(tableau_.row_count());
        Pulse pulse(*monitor_);
        columns_.for_each_fitting(Room(tableau_, columns_[v].moves()), pulse, [&](Id id) {
            const std::vector<Int> sums = tableau_.activity(columns_[id].moves());
            for (const Entry row : violated) candidates[row.index] += sums[row.index] < 0 ? 1 : 0;
        });
        const auto count = [&](Entry row) { return candidates[row.index]; };
        return std::ranges::min(violated, {}, count).index;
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
    Knapsack knapsack_;
    Agenda agenda_;
    std::deque<Record> history_;
    std::optional<Id> better_;
    Int best_cost_ = 0;
    std::size_t iterations_ = 0;
    std::size_t lifts_ = 0;
};

}  // namespace ibmcpp::basis

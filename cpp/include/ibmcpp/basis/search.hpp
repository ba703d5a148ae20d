// The paper's methods, `skr` and `alpha`, on one tableau.
//
// `Search` gives Figure 1 (method.hpp) its four verbs. Condition 3 holds between any two of them:
// new columns enter S as they are found, which is always safe, and v leaves last.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "ibmcpp/basis/augmentation.hpp"
#include "ibmcpp/basis/knapsack.hpp"

namespace ibmcpp::basis {

class Search : public Augmentation {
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
        : Augmentation(std::move(tableau), std::move(fillers), order, monitor, proof),
          knapsack_(tableau_, *fillers_, columns_, monitor,
                    {.all_rows = order == Order::all_rows, .take_notes = proof != nullptr}) {}

    Verdict run() override {
        lift_units();
        const Verdict verdict = integral_basis_method(*this, *this, *monitor_);
        steps_.flush();
        return better_ ? Verdict::not_optimal : verdict;
    }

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

    Knapsack knapsack_;
};

}  // namespace ibmcpp::basis

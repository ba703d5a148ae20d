// One thread's "relax" of Figure 1: bound a column, and split it along one GUB if it survives.
//
// Every column meets the assignment relaxation, which is cheap. It goes on to the semidefinite one
// if that is expected to pay: random dives estimate what the assignment relaxation alone would
// spend on it (Knuth, 1975), and the run's own record gives the chance that a factor drops it.
#pragma once

#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "ibmcpp/tree/assignment.hpp"
#include "ibmcpp/tree/legacy.hpp"
#include "ibmcpp/tree/policy.hpp"
#include "ibmcpp/tree/semidefinite.hpp"

namespace ibmcpp::tree {

class Relaxation {
   public:
    /// The search ends as soon as a solution costs less than `to_beat`.
    Relaxation(Shared& shared, Policy& policy, Hints* hints, Int to_beat, bool with_proof)
        : shared_(shared),
          policy_(policy),
          hints_(hints),
          to_beat_(to_beat),
          draft_(shared, with_proof),
          scout_(shared, /*with_proof=*/false),
          assignment_(shared.kernels, shared.monitor) {}

    /// Each bound tries the completion that its LAP suggests, and at one free facility that is the
    /// column itself. So a column that is a better solution has already become the incumbent.
    [[nodiscard]] bool feasible(const Column& /*column*/) const {
        return shared_.incumbent.cost() < to_beat_;
    }

    std::optional<Replacement> irreducible(const Column& column) {
        Legacy legacy = column.legacy ? *column.legacy : Legacy{};
        draft_.begin(column);
        const Hint* hint = hints_ ? hints_->find(column.path) : nullptr;
        const bool has_choice = assignment_.bound(draft_, legacy.potentials.get(), hint);
        if (hint && assignment_.kept_hint()) ++hints_->kept;
        if (!has_choice) return without_choice(draft_);
        legacy.potentials = assignment_.weigh(draft_.sub(), work_);
        const double gap = assignment_.gap();
        if (worth_a_factor(legacy)) bound_with_a_factor(legacy, gap);
        if (draft_.dropped()) return draft_.finish();
        return draft_.split(line_for(hint), work_, std::make_shared<Legacy>(legacy));
    }

   private:
    static constexpr int dives = 8;

    static Replacement without_choice(Draft& draft) {
        if (draft.dropped()) return draft.finish();
        const Matrix<float> equal(draft.sub().m, draft.sub().m, 1);
        return draft.split(plain_line(draft), equal, draft.column().legacy);
    }

    /// A line that leaves no choice, or else the facility with the most flow for each location
    /// left.
    static Line plain_line(const Draft& draft) {
        const auto [shortest, count] = draft.shortest_line();
        const Subproblem& sub = draft.sub();
        std::pair<Line, double> heaviest{shortest, 0};
        for (int i = 0; i < sub.m && count > 1; ++i) {
            const Line line{Side::facility, i};
            double flow = 0;
            for (int j = 0; j < draft.qap().n; ++j)
                flow += std::abs(draft.qap().a[sub.facilities[i]][j]) +
                        std::abs(draft.qap().a[j][sub.facilities[i]]);
            flow /= count_allowed(sub.allowed, line);
            if (flow > heaviest.second) heaviest = {line, flow};
        }
        return heaviest.first;
    }

    /// The old line if there is one, so that the old proof goes on fitting.
    Line line_for(const Hint* hint) {
        if (hint && hint->line) {
            const std::vector<int>& names = draft_.sub().names(hint->line->side);
            if (const auto place = std::ranges::find(names, hint->line->index);
                place != names.end()) {
                ++hints_->kept;
                return {hint->line->side, static_cast<int>(place - names.begin())};
            }
        }
        return draft_.lightest_line(work_);
    }

    bool worth_a_factor(Legacy& legacy) {
        const Column& column = draft_.column();
        if (draft_.shortest_line().second < 2 || shared_.monitor.stopped()) return false;
        const double enough = policy_.break_even(column, draft_.sub().m, legacy.warm());
        if (enough == 0) return true;
        if (std::isinf(enough) || 4 * legacy.seconds_per_share * column.share < enough)
            return false;
        const double seconds = estimate_seconds(legacy, enough);
        const bool worth = seconds > enough;
        legacy.seconds_per_share = worth ? Legacy().seconds_per_share : seconds / column.share;
        return worth;
    }

    void bound_with_a_factor(Legacy& legacy, double gap_before) {
        const int m = draft_.sub().m;
        const bool trial = policy_.on_trial();
        double seconds = 0;
        if (trial) {
            const std::vector<Column> first = scout_split(legacy);
            for (int made = 0; made < dives; ++made)
                seconds += dive(first, std::numeric_limits<double>::max()) / dives;
        }
        if (!semidefinite_) semidefinite_.emplace(policy_.lapack(), shared_);
        if (const auto parent = std::exchange(legacy.lost_parent, nullptr)) {
            std::call_once(parent->rebuilt, [&] {
                parent->lifted = semidefinite_->rebuild(shared_.qap, parent->column);
            });
            legacy.lifted = parent->lifted;
        }
        semidefinite_->bound(draft_, legacy.lifted.get(), gap_before);
        policy_.record(m, draft_.dropped());
        // A bound that a limit cut short says nothing against the relaxation.
        if (trial)
            policy_.judge(m, seconds,
                          shared_.monitor.stopped() ? 0 : semidefinite_->gap() / gap_before);
        if (!draft_.dropped() && policy_.engaged()) legacy.lifted = semidefinite_->weigh(m, work_);
    }

    /// The replacements that the assignment relaxation alone would give the column.
    std::vector<Column> scout_split(const Legacy& legacy) {
        scout_.begin(draft_.column());
        return scout_.split(scout_.lightest_line(work_), work_, std::make_shared<Legacy>(legacy))
            .columns;
    }

    /// The mean of a few dives. They end early once it is clear on which side of `enough` it lies.
    double estimate_seconds(const Legacy& legacy, double enough) {
        const std::vector<Column> first = scout_split(legacy);
        double total = 0;
        for (int made = 1; made <= dives; ++made) {
            total += dive(first, dives * enough - total);
            if (total > dives * enough || total * (dives - made) < enough * made / 4)
                return total / made;
        }
        return total / dives;
    }

    /// Follows random replacements to the end. Each stands for its siblings, by their shares.
    double dive(std::vector<Column> columns, double enough) {
        double seconds = 0;
        for (double stands_for = 1;
             !columns.empty() && seconds <= enough && !shared_.monitor.stopped();) {
            double total = 0;
            for (const Column& column : columns) total += column.share;
            double place = total * static_cast<double>(random_()) / std::mt19937::max();
            auto chosen = columns.begin();
            while (chosen + 1 != columns.end() && (place -= chosen->share) > 0) ++chosen;
            stands_for *= total / chosen->share;
            const double before = assignment_.seconds();
            columns = scout(*chosen).columns;
            seconds += stands_for * (assignment_.seconds() - before);
        }
        return seconds;
    }

    Replacement scout(const Column& column) {
        scout_.begin(column);
        if (!assignment_.bound(scout_, column.legacy->potentials.get()))
            return without_choice(scout_);
        Matrix<float> work;
        auto legacy = std::make_shared<Legacy>();
        legacy->potentials = assignment_.weigh(scout_.sub(), work);
        return scout_.split(scout_.lightest_line(work), work, legacy);
    }

    Shared& shared_;
    Policy& policy_;
    Hints* hints_;
    Int to_beat_;
    Draft draft_;
    Draft scout_;
    AssignmentRelaxation assignment_;
    std::optional<SemidefiniteRelaxation> semidefinite_;
    Matrix<float> work_;
    std::mt19937 random_;
};

}  // namespace ibmcpp::tree

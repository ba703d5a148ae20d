// One thread's work on a node: bound it, and branch if it survives.
//
// The node goes to the first base relaxation on the list that takes it. It goes on to an upgrade
// if that is expected to pay (choice.hpp). The last relaxation that bounded it scores the branches.
#pragma once

#include <deque>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/tree/search/branching.hpp"
#include "ibmcpp/tree/search/choice.hpp"
#include "ibmcpp/tree/search/dives.hpp"
#include "ibmcpp/tree/search/forecast.hpp"
#include "ibmcpp/tree/search/statistics.hpp"
#include "ibmcpp/tree/search/warm_starts.hpp"

namespace ibmcpp::tree {

/// The list of relaxations, with the record that decides on each upgrade. All threads share it.
struct Ladder {
    Ladder(std::vector<Candidate> list, int n) : candidates(std::move(list)), forecast(n) {
        for (const Candidate& candidate : candidates)
            choices.emplace_back(candidate.upgrade.value_or(Use::never), n);
    }

    std::vector<Candidate> candidates;
    std::deque<UpgradeChoice> choices;
    /// For the root, one for each candidate. There are none unless the search may be resumed.
    std::deque<Bookmark> bookmarks;
    Forecast forecast;
    Crew crew;
};

class Worker {
   public:
    Worker(Shared& shared, Ladder& ladder, const Hints* hints, bool with_proof)
        : clock(shared.monitor, ladder.crew),
          monitor_(shared.monitor),
          ladder_(ladder),
          hints_(hints),
          memory_(static_cast<double>(shared.monitor.bytes()) / shared.monitor.threads()),
          burden_(with_proof ? choice_tuning::burden() : 1),
          node_(shared, with_proof),
          trial_node_(shared, /*with_proof=*/false),
          dives_([this](const Node& node) { return expand_in_a_dive(node); }, clock) {
        for (const Candidate& candidate : ladder.candidates)
            rungs_.push_back({candidate.make(shared, clock), &statistics_[candidate.name]});
    }
    Worker(const Worker&) = delete;

    Replacement process(const Node& node) {
        const double before = clock.seconds();
        Replacement replacement = charge(branching_, [&] { return bound_and_branch(node); });
        const double n = node_.qap().n;
        clock.book(2e-6 + 5e-9 * n * n);
        std::optional<Int> bound;
        if (!replacement.nodes.empty()) bound = replacement.nodes.front().bound;
        if (monitor_.stopped()) return replacement;
        ladder_.forecast.record(node, clock.seconds() - before, bound, node_.target());
        if (node.path.empty())
            for (Bookmark& bookmark : ladder_.bookmarks) bookmark.clear();
        return replacement;
    }

    /// What the base relaxation needs for the root, on the work clock.
    double seconds_at_the_root() {
        trial_node_.begin(Node::root_of(node_.qap()));
        return rungs_[base_for(trial_node_)].relaxation->estimate(trial_node_)->seconds;
    }

    /// Does `work`, and counts its time under that name.
    template <class Work>
    void charge(const std::string& name, Work work) {
        charge(statistics_[name], work);
    }

    [[nodiscard]] const Statistics& statistics() const { return statistics_; }

    WorkClock clock;

   private:
    struct Rung {
        std::unique_ptr<Relaxation> relaxation;
        Effort* effort;
    };

    /// What a base relaxation left of the gap, and what it costs for each node.
    struct Bounded {
        double gap;
        double seconds;
        bool has_scores;
    };

    template <class Work>
    std::invoke_result_t<Work> charge(Effort& effort, Work work) {
        return stopwatch_.charge(effort, work);
    }

    Replacement bound_and_branch(const Node& node) {
        WarmStarts starts = starts_of(node);
        const Hint* hint = hints_ ? hints_->find(node.path) : nullptr;
        node_.begin(node);
        scored_ = false;
        if (const auto place = shortcut(starts)) {
            if (const auto line = line_of_twins(node_))
                return branch(node_, *line, nullptr, node.warm_starts);
            const double gap = gap_of(node_);
            score(*place, starts, bound_by_upgrade(*place, starts, gap));
        }
        if (!scored_) climb_the_ladder(starts, hint);
        // A whole tree inherits from the root, so one that was cut short waits for the next run.
        if (node.path.empty() && monitor_.stopped()) return node_.finish();
        if (node_.pruned() || !scored_) return without_scores(node_);
        ++branching_.nodes;
        return branch(node_, line_for(hint), &work_, std::make_shared<WarmStarts>(starts));
    }

    /// An upgrade that has a warm start and costs so little that the base relaxation is skipped.
    [[nodiscard]] std::optional<std::size_t> shortcut(const WarmStarts& starts) const {
        for (std::size_t place = rungs_.size(); place-- > 0;) {
            if (!starts.states[place] || !ladder_.choices[place].chosen()) continue;
            if (node_.pruned() || node_.choices().m < choice_tuning::smallest()) break;
            const auto cost = cost_of(place, node_);
            if (!cost) continue;
            const double base = rungs_[base_for(node_)].relaxation->estimate(node_)->seconds;
            const double ratio =
                cost->sharp ? choice_tuning::sharp_shortcut() : choice_tuning::shortcut();
            if (cost->seconds < ratio * base) return place;
        }
        return std::nullopt;
    }

    void climb_the_ladder(WarmStarts& starts, const Hint* hint) {
        const std::optional<Bounded> base = bound_by_base(node_, starts, hint, work_);
        if (!base) return;
        scored_ = base->has_scores;
        children_.reset();
        subtree_.reset();
        for (std::size_t place = 0; place < rungs_.size() && !node_.pruned(); ++place)
            if (worth_an_upgrade(place, starts)) upgrade(place, starts, *base);
    }

    /// What is left between the node's bound and its pruning.
    static double gap_of(const Prover& node) {
        return static_cast<double>(node.target()) - static_cast<double>(node.node().bound) + 1;
    }

    [[nodiscard]] WarmStarts starts_of(const Node& node) const {
        WarmStarts starts = node.warm_starts ? *node.warm_starts : WarmStarts{};
        starts.states.resize(rungs_.size());
        return starts;
    }

    /// What an upgrade would cost, if it takes the node and fits in this thread's memory.
    [[nodiscard]] std::optional<Relaxation::Cost> cost_of(std::size_t place,
                                                          const Prover& node) const {
        const auto cost = rungs_[place].relaxation->estimate(node);
        return cost && cost->bytes <= memory_ ? cost : std::nullopt;
    }

    /// Runs one relaxation, and counts the node under `effort`.
    std::optional<double> bound(std::size_t place, Effort& effort, Prover& node, WarmStarts& starts,
                                Start start) {
        return charge(effort, [&] {
            Relaxation& relaxation = *rungs_[place].relaxation;
            start.warm = starts.ready(place, relaxation);
            if (node.node().path.empty() && !ladder_.bookmarks.empty())
                start.bookmark = &ladder_.bookmarks[place];
            const std::optional<double> gap = relaxation.bound(node, start);
            ++effort.nodes;
            effort.pruned += node.pruned() ? 1 : 0;
            return node.pruned() ? std::nullopt : gap;
        });
    }

    /// The place of the first base relaxation that takes the node. The last one need not fit.
    [[nodiscard]] std::size_t base_for(const Prover& node) const {
        std::optional<std::size_t> chosen;
        for (std::size_t place = 0; place < rungs_.size(); ++place) {
            if (ladder_.candidates[place].upgrade) continue;
            const auto cost = rungs_[place].relaxation->estimate(node);
            if (cost) chosen = place;
            if (cost && cost->bytes <= memory_) break;
        }
        if (!chosen) throw std::logic_error("no relaxation on the list takes this node");
        return *chosen;
    }

    /// Gives nothing if the node is pruned. A line that leaves no choice is followed
    /// at once, without a bound.
    std::optional<Bounded> bound_by_base(Prover& node, WarmStarts& starts, const Hint* hint,
                                         Matrix<float>& work) {
        if (node.pruned() || (node.choices().m > 1 && node.choices().forced())) return std::nullopt;
        const std::size_t place = base_for(node);
        Relaxation& relaxation = *rungs_[place].relaxation;
        const double seconds = relaxation.estimate(node)->seconds;
        Effort& effort = &node == &trial_node_ ? diving_ : *rungs_[place].effort;
        const std::optional<double> gap = bound(place, effort, node, starts, {.hint = hint});
        if (node.pruned()) return std::nullopt;
        if (gap)
            starts.states[place] =
                charge(effort, [&] { return relaxation.score(node.sub(), work); });
        return Bounded{gap.value_or(gap_of(node)), seconds, gap.has_value()};
    }

    Replacement without_scores(Prover& node) {
        if (node.pruned() || clock.stopped()) return node.finish();
        return branch(node, plain_line(node), nullptr, node.node().warm_starts);
    }

    /// The old proof's line if there is one, so that its later steps go on fitting.
    Line line_for(const Hint* hint) {
        if (hint && hint->line) {
            const std::vector<int>& names = node_.sub().names(hint->line->side);
            if (const auto place = std::ranges::find(names, hint->line->index);
                place != names.end()) {
                hint->count_as_kept();
                return {hint->line->side, static_cast<int>(place - names.begin())};
            }
        }
        return lightest_line(node_, work_);
    }

    bool worth_an_upgrade(std::size_t place, WarmStarts& starts) {
        if (!ladder_.candidates[place].upgrade || node_.sub().forced() || clock.stopped())
            return false;
        const UpgradeChoice& choice = ladder_.choices[place];
        const auto cost = choice.in_use() ? cost_of(place, node_) : std::nullopt;
        if (!cost) return false;
        for (std::size_t later = place + 1; later < rungs_.size(); ++later)
            if (ladder_.choices[later].chosen() && cost_of(later, node_)) {
                starts.states[place] = nullptr;
                return false;
            }
        const bool warm = starts.states[place] != nullptr;
        const double enough = choice.break_even(node_, cost->seconds / burden_, warm);
        if (enough == 0) return true;
        if (choice.on_trial() && predicted_before(place) < enough) return false;
        // An ancestor's estimate is trusted to within a factor of four.
        const double share = node_.node().share;
        if (std::isinf(enough) || 4 * starts.seconds_per_share * share < enough) return false;
        const double seconds =
            subtree_ ? *subtree_ : dives_.seconds(children_by_base(starts), enough);
        const bool worth = seconds > enough;
        starts.seconds_per_share = worth ? WarmStarts().seconds_per_share : seconds / share;
        return worth;
    }

    /// The least that the trials of the upgrades before this one predict for the node's subtree.
    [[nodiscard]] double predicted_before(std::size_t place) const {
        double least = std::numeric_limits<double>::infinity();
        for (std::size_t before = 0; before < place; ++before)
            least = std::min(least, ladder_.choices[before].seconds_per_share());
        return least * node_.node().share;
    }

    void upgrade(std::size_t place, WarmStarts& starts, Bounded base) {
        UpgradeChoice& choice = ladder_.choices[place];
        const bool trial = choice.on_trial();
        const double seconds = cost_of(place, node_).value_or(Relaxation::Cost{}).seconds;
        if (trial && !subtree_)
            subtree_ = dives_.seconds_within(choice_tuning::trial_dives() * seconds,
                                             children_by_base(starts));
        if (node_.node().path.empty())
            ladder_.forecast.expect_at_least(trial ? UpgradeChoice::predict(*subtree_, base.seconds,
                                                                            seconds,
                                                                            choice_tuning::hope())
                                                   : choice_tuning::trial_nodes() * seconds);
        const auto gap = bound_by_upgrade(place, starts, base.gap);
        if (trial) {
            // A bound that a limit cut short says nothing against the relaxation.
            const bool passes = node_.pruned() || clock.stopped();
            const double gap_left = passes ? 0 : gap.value_or(base.gap) / base.gap;
            choice.judge(UpgradeChoice::predict(*subtree_, base.seconds, seconds, gap_left),
                         std::min(burden_ * *subtree_, predicted_before(place)),
                         node_.node().share);
        }
        if (choice.chosen()) score(place, starts, gap);
    }

    std::optional<double> bound_by_upgrade(std::size_t place, WarmStarts& starts, double gap) {
        const auto left = bound(place, *rungs_[place].effort, node_, starts, {.gap = gap});
        ladder_.choices[place].record(node_.sub().m, node_.pruned());
        return left;
    }

    /// Takes an upgrade's scores and its state for the children, if it has left a gap.
    void score(std::size_t place, WarmStarts& starts, std::optional<double> gap) {
        Rung& rung = rungs_[place];
        scored_ = scored_ || gap;
        starts.states[place] = charge(*rung.effort, [&] {
            return gap ? rung.relaxation->score(node_.sub(), work_) : nullptr;
        });
    }

    /// The children that the node would have without an upgrade.
    const std::vector<Node>& children_by_base(const WarmStarts& starts) {
        if (children_) return *children_;
        trial_node_.begin(node_.node());
        if (!scored_) return children_.emplace(without_scores(trial_node_).nodes);
        return children_.emplace(branch(trial_node_, lightest_line(trial_node_, work_), &work_,
                                        std::make_shared<WarmStarts>(starts))
                                     .nodes);
    }

    std::vector<Node> expand_in_a_dive(const Node& node) {
        WarmStarts starts = starts_of(node);
        Matrix<float> work;
        trial_node_.begin(node);
        const std::optional<Bounded> base = bound_by_base(trial_node_, starts, nullptr, work);
        if (!base || !base->has_scores) return without_scores(trial_node_).nodes;
        return branch(trial_node_, lightest_line(trial_node_, work), &work,
                      std::make_shared<WarmStarts>(starts))
            .nodes;
    }

    Monitor& monitor_;
    Ladder& ladder_;
    const Hints* hints_;
    /// This thread's part of the memory limit.
    double memory_;
    /// What a second of a base relaxation counts as, beside one of an upgrade.
    double burden_;
    Prover node_;
    /// The node of a dive, which leaves no proof.
    Prover trial_node_;
    Dives dives_;
    std::vector<Rung> rungs_;
    /// The scores of the node's branches, if it has any.
    Matrix<float> work_;
    bool scored_ = false;
    /// For the node without an upgrade, once they have been needed: its children and their time.
    std::optional<std::vector<Node>> children_;
    std::optional<double> subtree_;
    Statistics statistics_;
    Effort& branching_ = statistics_["branching"];
    Effort& diving_ = statistics_["dives"];
    Stopwatch stopwatch_;
};

}  // namespace ibmcpp::tree

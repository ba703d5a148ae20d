// One thread's work on a node: bound it, and branch if it survives.
//
// A node that has an upgrade's warm start goes straight to that. Any other goes to the first base
// relaxation that takes it, and on to the upgrades that are expected to pay (choice.hpp).
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

#include "ibmcpp/tree/search/branching.hpp"
#include "ibmcpp/tree/search/choice.hpp"
#include "ibmcpp/tree/search/dives.hpp"
#include "ibmcpp/tree/search/statistics.hpp"
#include "ibmcpp/tree/search/warm_starts.hpp"

namespace ibmcpp::tree {

template <class Kind>
class Worker {
   public:
    using Prover = typename Kind::Prover;
    using Relaxation = BasicRelaxation<Prover>;

    Worker(typename Prover::Shared& shared, Ladder<Prover>& ladder, const Hints* hints,
           bool with_proof, std::uint64_t seed)
        : clock(shared.monitor, ladder.crew),
          monitor_(shared.monitor),
          ladder_(ladder),
          hints_(hints),
          burden_(with_proof ? parameter::proof_cost() : 1),
          node_(shared, with_proof),
          probe_(shared, with_proof),
          trial_node_(shared, /*with_proof=*/false),
          dives_([this](const Node& node) { return expand_in_a_dive(node); }, clock),
          near_(shared, [this](const Node& node) { return expand_in_a_dive(node); }, clock, seed) {
        for (const auto& candidate : ladder.candidates)
            rungs_.push_back({candidate.make(shared, clock), &statistics_[candidate.name]});
    }
    Worker(const Worker&) = delete;

    Replacement process(const Node& node) {
        const double before = clock.seconds();
        Replacement replacement = charge(branching_, [&] { return bound_and_branch(node); });
        clock.book(2e-6 + 5e-9 * node_.qap().facilities() * node_.qap().locations());
        std::optional<Int> bound;
        if (!replacement.nodes.empty()) bound = replacement.nodes.front().bound;
        if (monitor_.stopped()) return replacement;
        if (bytes_ > 0 && !ladder_.are_seated.exchange(true))
            ladder_.seats = static_cast<int>(
                std::clamp<double>(monitor_.bytes() / bytes_, 1, monitor_.threads()));
        ladder_.forecast.record(node, clock.seconds() - before, bound, node_.target());
        if (node.path.empty())
            for (Bookmark& bookmark : ladder_.bookmarks) bookmark.clear();
        return replacement;
    }

    void search_nearby() {
        if (improves) charge(diving_, [&] { near_.take_a_turn(); });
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
    /// Whether it may spend time on solutions alone.
    bool improves = false;

   private:
    struct Rung {
        std::unique_ptr<Relaxation> relaxation;
        Effort* effort;
    };

    template <class Work>
    std::invoke_result_t<Work> charge(Effort& effort, Work work) {
        return stopwatch_.charge(effort, work);
    }

    Replacement bound_and_branch(const Node& node) {
        WarmStarts starts = starts_of(node);
        const Hint* hint = hints_ ? hints_->find(node.path) : nullptr;
        node_.begin(node);
        bool scored = false;
        if (const auto place = heir(starts)) {
            if (const auto line = node_.line_of_twins())
                return branch(node_, *line, nullptr, node.warm_starts);
            scored = score(*place, starts, bound(*place, node_, starts, {.gap = gap_of(node_)}));
        }
        if (!scored) scored = climb_the_ladder(starts, hint);
        // A whole tree inherits from the root, so one that was cut short waits for the next run.
        if (node.path.empty() && monitor_.stopped()) return node_.finish();
        if (improves && !node_.has_room_for_a_tree()) {
            ladder_.are_seated = true;
            ladder_.seats = 0;
            return node_.finish();
        }
        if (node_.pruned() || !scored) return without_scores(node_);
        ++branching_.nodes;
        const Line line = line_for(hint);
        probe(line, starts);
        return branch(node_, line, &work_, std::make_shared<WarmStarts>(starts));
    }

    /// Rules out the unlikely members of a line in groups, which is cheaper than a child for each.
    void probe(Line line, WarmStarts& starts) {
        const Relaxation& scorer = *rungs_[scorer_].relaxation;
        const auto burden = [&](Assignment own) { return scorer.burden(own); };
        for (std::vector<int>& group : groups_to_probe(node_, line, burden)) {
            const auto prune = [&] {
                if (!is_settled(probe_) && !clock.stopped())
                    bound(scorer_, probe_, starts, {.probed = static_cast<int>(group.size())});
            };
            if (node_.probe(line, group, probe_, prune)) continue;
            // Then no heavier group will do, but the lighter half of this one may.
            while (group.size() >= 8 && !clock.stopped()) {
                group.resize(group.size() / 2);
                if (node_.probe(line, group, probe_, prune)) break;
            }
            return;
        }
    }

    /// The upgrade that an ancestor has chosen, if it takes this node too.
    [[nodiscard]] std::optional<std::size_t> heir(const WarmStarts& starts) const {
        for (std::size_t place = rungs_.size(); place-- > 0 && !node_.pruned();)
            if (starts.states[place] && ladder_.records[place].chosen() && cost_of(place))
                return place;
        return std::nullopt;
    }

    /// Gives whether the node has scores.
    bool climb_the_ladder(WarmStarts& starts, const Hint* hint) {
        if (is_settled(node_)) return false;
        const std::size_t base = base_for(node_);
        const double base_seconds = rungs_[base].relaxation->estimate(node_)->seconds;
        const std::optional<double> left =
            bound(base, node_, starts, {.hint = hint, .gap = gap_of(node_)});
        const double gap = left.value_or(gap_of(node_));
        bool scored = score(base, starts, left);
        // The top of a tree that is built for a poor incumbent stays poor.
        const bool root = node_.is_the_root();
        if (root && scored && improves && near_.suit() &&
            charge(diving_, [&] { return near_.search_while_they_pay(); })) {
            starts.states[base] = nullptr;
            return climb_the_ladder(starts, hint);
        }

        // What the subtree takes with the base alone, once that is needed, and with the best plan.
        std::optional<double> by_base;
        double best = burden_ * starts.seconds_per_share * node_.node().share;
        for (std::size_t place = 0; place < rungs_.size(); ++place) {
            if (is_settled(node_) || clock.stopped()) break;
            const auto cost = is_overtaken(place) ? std::nullopt : cost_of(place);
            if (!cost) continue;
            std::atomic<Use>& use = ladder_.records[place].use;
            const bool on_trial = use == Use::on_trial;
            // A cold start costs a few nodes, and an ancestor's estimate may be far too low.
            const double enough = parameter::trial_nodes() * cost->seconds / (on_trial ? 1 : 10);
            if ((on_trial || !root) && !by_base && 4 * best >= enough) {
                by_base = dives_.seconds(children(starts, scored), cost->seconds);
                starts.seconds_per_share = *by_base / node_.node().share;
                best = burden_ * *by_base;
            }
            if (best < enough && !(scored && breaks_its_promise(starts, enough))) continue;
            const auto promise = [&](double gap_left) {
                return seconds_with_upgrade(by_base.value_or(0) / base_seconds, cost->seconds,
                                            gap_left);
            };
            if (root) ladder_.forecast.expect_at_least(std::max(enough, promise(0.1)));
            const std::optional<double> rest = bound(place, node_, starts, {.gap = gap});
            if (on_trial) {
                // A bound that a limit cut short says nothing against the relaxation.
                const bool passes = node_.pruned() || clock.stopped();
                const double promised = passes ? 0 : promise(rest.value_or(gap) / gap);
                const double most = best / parameter::margin();
                if (promised >= most && !(rest && passes_a_dive(place, starts, most))) {
                    use = Use::never;
                    continue;
                }
                use = Use::always;
                best = std::min(promised, most);
                if (promised >= most) return true;
            }
            scored = score(place, starts, rest) || scored;
        }
        return scored;
    }

    /// A second opinion on an upgrade that has just left a gap: under symmetry, a bound that is
    /// poor at the root may soon rise. If it passes, the node takes its scores.
    bool passes_a_dive(std::size_t place, WarmStarts& starts, double most) {
        const auto before = std::tuple(starts, work_, scorer_, bytes_);
        score(place, starts, 0);
        const bool passes = dives_within(starts, most);
        if (!passes) std::tie(starts, work_, scorer_, bytes_) = before;
        return passes;
    }

    /// The base's dives end long before the leaves of a very large root, so what an upgrade has
    /// promised from them may be far too little.
    bool breaks_its_promise(const WarmStarts& starts, double most) {
        return is_reported(node_) && ladder_.candidates[scorer_].upgrade &&
               !dives_within(starts, most);
    }

    /// Whether a dive with the upgrade that has scored the node shows a tree of at most these
    /// seconds.
    bool dives_within(const WarmStarts& starts, double most) {
        diving_with_ = scorer_;
        const double seconds = dives_.dive(children(starts, true), most);
        diving_with_.reset();
        return seconds < most;
    }

    /// Pruned, or with a line that leaves no choice. That is followed at once, without a bound.
    static bool is_settled(const Prover& node) {
        return node.pruned() || (node.choices().m > 1 && node.choices().forced());
    }

    /// Whether a later upgrade has been chosen, and takes the node.
    [[nodiscard]] bool is_overtaken(std::size_t place) const {
        while (++place < rungs_.size())
            if (ladder_.records[place].chosen() && cost_of(place)) return true;
        return false;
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

    [[nodiscard]] bool fits(const Cost& cost) const {
        return cost.bytes * ladder_.seats <= static_cast<double>(monitor_.bytes());
    }

    void count_bytes(std::size_t place) {
        if (ladder_.are_seated) return;
        const auto cost = rungs_[place].relaxation->estimate(node_);
        bytes_ = std::max({bytes_, cost ? cost->bytes : 0, 1.0});
    }

    /// What an upgrade would cost, if it is in use, takes the node and fits in memory.
    [[nodiscard]] std::optional<Cost> cost_of(std::size_t place) const {
        const Use use = ladder_.records[place].use;
        const bool asked_for = use == Use::always && node_.node().path.empty();
        if (use == Use::never || (node_.choices().m < parameter::smallest_upgrade() && !asked_for))
            return std::nullopt;
        const auto cost = rungs_[place].relaxation->estimate(node_);
        return cost && fits(*cost) ? cost : std::nullopt;
    }

    /// The place of the first base relaxation that takes the node. The last one need not fit.
    [[nodiscard]] std::size_t base_for(const Prover& node) const {
        std::optional<std::size_t> chosen;
        for (std::size_t place = 0; place < rungs_.size(); ++place) {
            if (ladder_.candidates[place].upgrade) continue;
            const auto cost = rungs_[place].relaxation->estimate(node);
            if (cost) chosen = place;
            if (cost && fits(*cost)) break;
        }
        if (!chosen) throw std::logic_error("no relaxation on the list takes this node");
        return *chosen;
    }

    /// Runs one relaxation. It gives a gap if the node survives and can be scored.
    std::optional<double> bound(std::size_t place, Prover& node, WarmStarts& starts, Start start) {
        Relaxation& relaxation = *rungs_[place].relaxation;
        Effort& effort = &node == &trial_node_ ? diving_ : *rungs_[place].effort;
        return charge(effort, [&] {
            start.warm = starts.ready(place, relaxation);
            if (&node == &node_ && (start.warm || !ladder_.candidates[place].upgrade))
                count_bytes(place);
            if (node.is_the_root() && !ladder_.bookmarks.empty())
                start.bookmark = &ladder_.bookmarks[place];
            const std::optional<double> gap = relaxation.bound(node, start);
            if (!ladder_.records[place].has_run) ladder_.records[place].has_run = true;
            ++effort.nodes;
            effort.pruned += node.pruned() ? 1 : 0;
            return node.pruned() ? std::nullopt : gap;
        });
    }

    /// Takes a relaxation's scores and its state for the children, if it has left a gap.
    bool score(std::size_t place, WarmStarts& starts, std::optional<double> gap) {
        Relaxation& relaxation = *rungs_[place].relaxation;
        if (!gap && ladder_.candidates[place].upgrade) starts.states[place] = nullptr;
        if (!gap) return false;
        scorer_ = place;
        count_bytes(place);
        starts.states[place] =
            charge(*rungs_[place].effort, [&] { return relaxation.score(node_, work_); });
        return true;
    }

    Replacement without_scores(Prover& node) {
        if (node.pruned() || clock.stopped()) return node.finish();
        return branch(node, plain_line(node), nullptr, node.node().warm_starts);
    }

    /// The old proof's line if there is one, so that its later steps go on fitting.
    Line line_for(const Hint* hint) {
        if (hint && hint->line) {
            const std::vector<int>& names = node_.choices().names(hint->line->side);
            if (const auto place = std::ranges::find(names, hint->line->index);
                place != names.end()) {
                hint->count_as_kept();
                return {hint->line->side, static_cast<int>(place - names.begin())};
            }
        }
        return lightest_line(node_, work_);
    }

    /// The children that the node would have as it stands.
    std::vector<Node> children(const WarmStarts& starts, bool scored) {
        trial_node_.begin(node_.node());
        if (!scored) return without_scores(trial_node_).nodes;
        return branch(trial_node_, lightest_line(trial_node_, work_), &work_,
                      std::make_shared<WarmStarts>(starts))
            .nodes;
    }

    std::vector<Node> expand_in_a_dive(const Node& node) {
        trial_node_.begin(node);
        if (is_settled(trial_node_)) return without_scores(trial_node_).nodes;
        WarmStarts starts = starts_of(node);
        const bool upgraded =
            diving_with_ && trial_node_.choices().m >= parameter::smallest_upgrade();
        const std::size_t place = upgraded ? *diving_with_ : base_for(trial_node_);
        if (!bound(place, trial_node_, starts, {})) return without_scores(trial_node_).nodes;
        Matrix<float> work;
        starts.states[place] = rungs_[place].relaxation->score(trial_node_, work);
        return branch(trial_node_, lightest_line(trial_node_, work), &work,
                      std::make_shared<WarmStarts>(starts))
            .nodes;
    }

    Monitor& monitor_;
    Ladder<Prover>& ladder_;
    const Hints* hints_;
    /// The most that a relaxation of the first node needs.
    double bytes_ = 0;
    /// What a second of a base relaxation counts as, beside one of an upgrade.
    double burden_;
    Prover node_;
    Prover probe_;
    /// The node of a dive, which leaves no proof.
    Prover trial_node_;
    Dives dives_;
    std::optional<std::size_t> diving_with_;
    typename Kind::Nearby near_;
    std::vector<Rung> rungs_;
    /// The scores of the node's branches, if it has any, and the relaxation that gave them.
    Matrix<float> work_;
    std::size_t scorer_ = 0;
    Statistics statistics_;
    Effort& branching_ = statistics_["branching"];
    Effort& diving_ = statistics_["dives"];
    Stopwatch stopwatch_;
};

}  // namespace ibmcpp::tree

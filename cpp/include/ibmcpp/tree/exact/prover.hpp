// The exact moves that can be made on one node: raise its bound, rule out assignments, prune it,
// and branch. Each kind of problem derives its `Prover` from this, and adds its bounds.
//
// Relaxations search in floating point and propose numbers. Whatever changes the node goes through
// here, where it is decided in integers and written down as a proof step.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/incumbent.hpp"
#include "ibmcpp/tree/exact/open_nodes.hpp"
#include "ibmcpp/tree/exact/steps.hpp"

namespace ibmcpp::tree {

/// What the threads of one search share.
template <class Qap>
struct BasicShared {
    BasicShared(Qap problem, Int cutoff, Monitor& watcher)
        : qap(std::move(problem)), incumbent(qap, cutoff, watcher.progress), monitor(watcher) {}

    Qap qap;
    Incumbent incumbent;
    Monitor& monitor;
    InstructionSet simd = chosen_instruction_set();
    /// Is shown each solution that a bound comes with, better or not.
    std::function<void(const Solution&)> suggest;
};

/// A bound that fails to prune its node can still rule out assignments, at the price of a step.
enum class Apply : std::uint8_t { fully, only_to_prune };

class NodeProver {
   public:
    using Colours = std::vector<std::uint64_t>;

    NodeProver(const NodeProver&) = delete;
    virtual ~NodeProver() = default;

    void begin(const Node& node) { begin(node, /*in_a_probe=*/false); }

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const Node& node() const { return node_; }
    /// Whether it has every solution: it has placed only facilities that the problem fixes.
    [[nodiscard]] bool is_the_root() const {
        return !in_a_probe_ && std::ranges::all_of(node_.path, [this](Assignment made) {
            const Mask& allowed = problem_.allowed;
            return std::count(allowed[made.facility], allowed[made.facility + 1], 1) == 1;
        });
    }
    [[nodiscard]] const Choices& choices() const { return *choices_; }
    /// A bound that a better incumbent has caught up with needs no further step.
    [[nodiscard]] bool pruned() const { return pruned_ || node_.bound > target(); }

    /// A bound above this prunes the node.
    [[nodiscard]] Int target() const { return incumbent_.cost() - problem_.step; }

    /// Equal numbers for the free points of a side that may share an orbit, by their names.
    virtual const Colours& colours(Side side) = 0;

    /// A line whose allowed members are all twins, so that it has one child at most.
    [[nodiscard]] virtual std::optional<Line> line_of_twins() const { return std::nullopt; }

    /// If not, the root stays open after its bound, and the heuristic gets all the time.
    [[nodiscard]] virtual bool has_room_for_a_tree() const { return true; }

    /// Replaces the node by its children along a line, one for each orbit of the allowed members.
    /// They are made by rising `rank` of their assignments, and the later ones may have less left
    /// to try. The caller may reorder them, and set their shares and warm starts.
    Replacement branch(Line line, const std::function<double(Assignment)>& rank) {
        std::vector<int> members(choices().members(line.side));
        std::iota(members.begin(), members.end(), 0);
        std::ranges::stable_sort(members, {}, [&](int member) { return rank(line.at(member)); });
        replacement_.nodes = children(name(line, members), members);
        return std::move(replacement_);
    }

    /// Rules out some members of a line at once, if `bound` prunes the node that has only those.
    /// That node is begun in `helper`.
    bool probe(Line line, std::vector<int> members, NodeProver& helper,
               const std::function<void()>& bound) {
        const Line named = name(line, members);
        auto inside = std::make_shared<Mask>(*node_.allowed);
        auto outside = std::make_shared<Mask>(*node_.allowed);
        for (int member = 0; member < problem_.locations(); ++member) {
            const auto [i, k] = named.at(member);
            (*(std::ranges::count(members, member) > 0 ? outside : inside))[i][k] = 0;
        }
        Node narrowed = node_;
        narrowed.allowed = std::move(inside);
        helper.begin(narrowed, /*in_a_probe=*/true);
        bound();
        if (!helper.pruned_) return false;
        if (with_proof_) record(probe_step(node_.path, named, members));
        replacement_.steps += helper.replacement_.steps;
        node_.allowed = std::move(outside);
        choices_->list(problem_, node_);
        steps_only_bound_ = false;
        note_narrowing();
        return true;
    }

    /// `completion` has a location for each free facility, in the node's own numbers.
    void offer(const std::vector<int>& completion) {
        if (completion.empty()) return;
        Solution p(problem_.facilities());
        for (const auto [i, k] : node_.path) p[i] = k;
        for (int i = 0; i < choices().m; ++i)
            p[choices().facilities[i]] = choices().locations[completion[i]];
        incumbent_.offer(p, /*from_a_bound=*/true);
        if (suggest_) suggest_(p);
    }

    /// Ends without branching. A node that was not pruned stays open, with what has been learnt.
    Replacement finish() {
        if (!pruned()) replacement_.nodes.push_back(node_);
        return std::move(replacement_);
    }

   protected:
    template <class Qap>
    NodeProver(BasicShared<Qap>& shared, bool with_proof)
        : with_proof_(with_proof),
          problem_(shared.qap),
          incumbent_(shared.incumbent),
          progress_(shared.monitor.progress),
          suggest_(shared.suggest) {}

    void record(const Step& step) { replacement_.steps += step.bytes(); }

    [[nodiscard]] bool applies(const auto& exact, Apply how) const {
        return how == Apply::fully || !exact.feasible() || exact.bound() > target();
    }

    /// Prunes the node, or rules out what a bound that was just computed rules out. `step` is given
    /// the bound and the threshold, and finds the rest in `removed_`.
    void apply(const auto& exact, auto step) {
        if (exact.bound() <= target()) offer(exact.completion());
        const Int threshold = incumbent_.cost();
        const Int bound = std::min(problem_.round_up(exact.bound()), threshold);
        pruned_ = bound == threshold;
        if (steps_only_bound_ && bound >= node_.bound) replacement_.steps.clear();
        node_.bound = std::max(node_.bound, bound);
        if (is_the_root()) progress_.raise_bound(node_.bound);
        removed_.clear();
        if (!pruned_) rule_out(exact, threshold - problem_.step);
        steps_only_bound_ = steps_only_bound_ && removed_.empty();
        if (with_proof_) record(step(bound, threshold));
    }

    /// The derived class holds them, with their costs.
    Choices* choices_ = nullptr;
    bool with_proof_;
    bool pruned_ = false;
    /// facility·n + location for each assignment that the last bound ruled out.
    std::vector<int> removed_;

   private:
    /// Is called for a new node, and when its mask has lost assignments.
    virtual void note_beginning() = 0;
    virtual void note_narrowing() = 0;

    /// Also records the step. The line and its free members are in the problem's numbers.
    virtual std::vector<Node> children(Line line, const std::vector<int>& members) = 0;

    void begin(const Node& node, bool in_a_probe) {
        node_ = node;
        choices_->list(problem_, node);
        replacement_ = {};
        pruned_ = false;
        in_a_probe_ = in_a_probe;
        steps_only_bound_ = true;
        note_beginning();
    }

    /// Puts a line and some of its members into the problem's numbers.
    Line name(Line line, std::vector<int>& members) const {
        for (int& member : members) member = choices().names(other(line.side))[member];
        return {line.side, choices().names(line.side)[line.index]};
    }

    void rule_out(const auto& exact, Int target) {
        exact.for_each_above(target, [this](Assignment own) {
            choices_->allowed[own.facility][own.location] = 0;
            const auto [i, k] = choices().named(own);
            removed_.push_back(i * problem_.locations() + k);
        });
        if (removed_.empty()) return;
        auto allowed = std::make_shared<Mask>(*node_.allowed);
        for (const int entry : removed_) allowed->entries()[entry] = 0;
        node_.allowed = std::move(allowed);
        note_narrowing();
    }

    const Problem& problem_;
    Incumbent& incumbent_;
    Progress& progress_;
    const std::function<void(const Solution&)>& suggest_;
    Node node_;
    Replacement replacement_;
    bool in_a_probe_ = false;
    /// Whether the steps so far have ruled nothing out, so that a better bound makes them needless.
    bool steps_only_bound_ = true;
};

}  // namespace ibmcpp::tree

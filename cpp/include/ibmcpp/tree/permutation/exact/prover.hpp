// The exact moves that can be made on one node: raise its bound, rule out assignments, prune it,
// and branch.
//
// Relaxations search in floating point and propose numbers. Whatever changes the node goes through
// here, where it is decided in integers and written down as a proof step.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/exact/bound.hpp"
#include "ibmcpp/tree/permutation/exact/incumbent.hpp"
#include "ibmcpp/tree/permutation/exact/open_nodes.hpp"
#include "ibmcpp/tree/permutation/exact/orbital.hpp"
#include "ibmcpp/tree/permutation/exact/steps.hpp"

namespace ibmcpp::tree {

/// What the threads of one search share.
struct Shared {
    Shared(Qap problem, Int cutoff, Monitor& watcher, SetUp set_up = SetUp())
        : qap(std::move(problem)),
          symmetry(qap, set_up),
          incumbent(qap, cutoff, watcher.progress),
          monitor(watcher) {
        if (!qap.one_product()) graph_.emplace(qap, view, set_up);
    }

    /// For one product, it is made when it is first needed.
    [[nodiscard]] const FlowGraph& graph() const {
        std::call_once(graph_made_, [this] {
            if (!graph_) graph_.emplace(qap, view);
        });
        return *graph_;
    }

    Qap qap;
    FlowGraph::View view = FlowGraph::View::of(qap);
    Symmetry symmetry;
    Incumbent incumbent;
    Monitor& monitor;
    InstructionSet simd = chosen_instruction_set();
    /// Is shown each solution that a bound comes with, better or not.
    std::function<void(const Permutation&)> suggest;

   private:
    mutable std::once_flag graph_made_;
    mutable std::optional<FlowGraph> graph_;
};

/// A bound that fails to prune its node can still rule out assignments, at the price of a step.
enum class Apply : std::uint8_t { fully, only_to_prune };

class Prover {
   public:
    Prover(Shared& shared, bool with_proof)
        : shared_(shared),
          exact_(bound_kernels(shared.simd)),
          layered_(bound_kernels(shared.simd)),
          with_proof_(with_proof) {}

    void begin(const Node& node) {
        node_ = node;
        sub_.list(qap(), node);
        priced_ = false;
        replacement_ = {};
        pruned_ = in_a_probe_ = false;
        stars_current_ = false;
        steps_only_bound_ = true;
        for (auto& colours : colours_) colours.clear();
    }

    [[nodiscard]] const Qap& qap() const { return shared_.qap; }
    [[nodiscard]] const Node& node() const { return node_; }
    /// Whether its bound holds for the whole problem.
    [[nodiscard]] bool is_the_root() const { return node_.path.empty() && !in_a_probe_; }
    [[nodiscard]] const Choices& choices() const { return sub_; }
    /// This and the stars are worked out when they are first needed.
    [[nodiscard]] const Subproblem& sub() const {
        if (!std::exchange(priced_, true)) sub_.price(qap(), prices());
        return sub_;
    }
    [[nodiscard]] const Prices& prices() const {
        prices_.follow(node_.path);
        return prices_;
    }
    [[nodiscard]] const Stars& stars() const {
        if (!std::exchange(stars_current_, true))
            stars_.restrict_to(shared_.graph(), qap(), sub_, prices());
        return stars_;
    }
    /// The last bound by sorting, potentials or squares.
    [[nodiscard]] const ExactBound& exact() const { return exact_; }
    /// A bound that a better incumbent has caught up with needs no further step.
    [[nodiscard]] bool pruned() const { return pruned_ || node_.bound > target(); }

    /// A bound above this prunes the node.
    [[nodiscard]] Int target() const { return shared_.incumbent.cost() - qap().step; }

    /// A first solution, and a first bound if that takes only a moment.
    void bound_quickly() {
        bound_plainly([] { return true; });
        if (pruned_ || node_.bound != no_bound) return;
        if (Lap<Int> any; any.solve(Matrix<Int>(sub_.m, sub_.m), sub_.allowed))
            offer(any.column_of);
    }

    /// Applies a bound that needs no search, for any kind of costs.
    void bound_plainly(const Stopped& stopped = {}) {
        qap().one_product() ? bound_by_sorting(stopped) : bound_by_stars(stopped);
    }

    /// With no potentials and no tolls.
    void bound_by_stars(const Stopped& stopped = {}) {
        if (star_bound_.evaluate(qap(), stars(), nullptr, 1, target(), stopped)) apply_stars();
    }

    /// Applies the bound of the linear costs, with each edge at the least that it costs anywhere.
    void bound_by_linear_costs() {
        star_bound_.evaluate_roughly(qap(), stars(), target());
        apply_stars();
    }

    /// Rounds the potentials and the tolls to multiples of about `grain`, and applies their bound.
    void bound_by_stars(const StarPotentials<float>& potentials, double grain,
                        Apply how = Apply::fully) {
        star_bound_.evaluate(qap(), stars(), &potentials, scale_for(grain), target(), {});
        if (applies(star_bound_, how)) apply_stars();
    }

    /// Applies the Gilmore-Lawler bound. Like the next four, it needs a problem of one product.
    void bound_by_sorting(const Stopped& stopped = {}) {
        require_one_product();
        if (exact_.by_sorting(sub(), stopped)) apply(nullptr);
    }

    /// Rounds the potentials to multiples of about `grain`, and applies their bound. False if they
    /// could not be used at all.
    bool bound_by_potentials(const Frame<float>& potentials, double grain,
                             Apply how = Apply::fully) {
        return bound_by(potentials, static_cast<double>(scale_for(grain)), nullptr, how);
    }

    void bound_by_squares(const Frame<float>& potentials, const Squares& squares,
                          Apply how = Apply::fully) {
        bound_by(potentials, squares.scale, &squares, how);
    }

    /// `for_lines` shares out the work, and may throw to end it.
    void bound_by_layers(const Layers& layers, const CellPotentials<float>& potentials,
                         double grain, const Squares& squares, const Squares::ForRows& for_lines,
                         Apply how = Apply::fully) {
        require_one_product();
        if (!layered_.evaluate(qap(), layers, sub(), potentials, grain, squares, target(),
                               for_lines) ||
            !applies(layered_, how))
            return;
        apply(layered_, [&](Int bound, Int threshold) {
            return layers_step(node_.path, layered_, bound, threshold, removed_, squares);
        });
    }

    void bound_by_spectra(const Spectra& spectra, const SpectralBound::ForRows& for_rows) {
        require_one_product();
        SpectralBound exact;
        if (!exact.evaluate(sub(), spectra, target(), for_rows)) return;
        apply(exact, [&](Int bound, Int threshold) {
            return spectra_step(node_.path, exact, bound, threshold, removed_, spectra);
        });
    }

    [[nodiscard]] const Symmetry& symmetry() const { return shared_.symmetry; }

    /// Equal numbers for the free points of a side that may share an orbit.
    const Symmetry::Colours& colours(Side side) {
        Symmetry::Colours& colours = colours_[static_cast<int>(side)];
        if (colours.empty()) colours = symmetry().colours(side, node_.path);
        return colours;
    }

    /// Replaces the node by its children along a line, one for each orbit of the allowed members.
    /// They are made by rising `rank` of their assignments, and the later ones may have less left
    /// to try. The caller may reorder them, and set their shares and warm starts.
    Replacement branch(Line line, const std::function<double(Assignment)>& rank) {
        const Side across = other(line.side);
        std::vector<int> members(sub_.m);
        std::iota(members.begin(), members.end(), 0);
        std::ranges::stable_sort(members, {}, [&](int member) { return rank(line.at(member)); });
        for (int& member : members) member = sub_.names(across)[member];
        const Line named{line.side, sub_.names(line.side)[line.index]};
        OrbitalBranching orbital(symmetry(), node_, named, sub_.names(line.side), members,
                                 colours(line.side), colours(across));
        if (with_proof_) record(branch_step(node_.path, named, orbital.members, orbital.maps));
        replacement_.nodes = std::move(orbital.children);
        return std::move(replacement_);
    }

    /// Rules out some members of a line at once, if `bound` prunes the node that has only those.
    /// That node is begun in `helper`.
    bool probe(Line line, std::vector<int> members, Prover& helper,
               const std::function<void()>& bound) {
        const Line named{line.side, sub_.names(line.side)[line.index]};
        auto inside = std::make_shared<Mask>(*node_.allowed);
        auto outside = std::make_shared<Mask>(*node_.allowed);
        for (int& member : members) member = sub_.names(other(line.side))[member];
        for (int member = 0; member < qap().n; ++member) {
            const auto [i, k] = named.at(member);
            (*(std::ranges::count(members, member) > 0 ? outside : inside))[i][k] = 0;
        }
        Node narrowed = node_;
        narrowed.allowed = std::move(inside);
        helper.begin(narrowed);
        helper.in_a_probe_ = true;
        bound();
        if (!helper.pruned_) return false;
        if (with_proof_) record(probe_step(node_.path, named, members));
        replacement_.steps += helper.replacement_.steps;
        node_.allowed = std::move(outside);
        sub_.list(qap(), node_);
        stars_current_ = steps_only_bound_ = false;
        return true;
    }

    /// Ends without branching. A node that was not pruned stays open, with what has been learnt.
    Replacement finish() {
        if (!pruned()) replacement_.nodes.push_back(node_);
        return std::move(replacement_);
    }

   private:
    void require_one_product() const {
        if (!qap().one_product()) throw std::logic_error("this bound needs a single product");
    }

    /// Numbers that could overflow are ignored: they are only a proposal.
    bool bound_by(const Frame<float>& potentials, double scale, const Squares* squares, Apply how) {
        require_one_product();
        const float largest = bound_kernels(shared_.simd).largest(potentials);
        if (!std::isfinite(largest)) return false;
        const double reach =
            largest + (squares ? static_cast<double>(squares->largest) / scale : 0);
        const double finest = ExactBound::finest_scale(qap(), sub(), reach);
        if (finest == 0 || (squares && finest < scale)) return false;
        exact_.by_potentials(sub_, potentials, largest, std::min(scale, finest), squares, target());
        if (exact_.bound() == -AssignmentSum::beyond_all_costs) return false;
        if (applies(exact_, how)) apply(squares);
        return true;
    }

    /// A power of two, so that scaling a float loses nothing.
    static Int scale_for(double grain) {
        return Int{1} << std::max(0, -std::ilogb(grain > 0x1p-40 ? grain : 0x1p-40));
    }

    void record(const Step& step) { replacement_.steps += step.bytes(); }

    [[nodiscard]] bool applies(const auto& exact, Apply how) const {
        return how == Apply::fully || !exact.feasible() || exact.bound() > target();
    }

    void apply(const Squares* squares) {
        apply(exact_, [&](Int bound, Int threshold) {
            return bound_step(node_.path, exact_, bound, threshold, removed_, squares);
        });
    }

    void apply_stars() {
        apply(star_bound_, [&](Int bound, Int threshold) {
            return star_step(node_.path, star_bound_, bound, threshold, removed_);
        });
    }

    /// Prunes the node, or rules out what a bound that was just computed rules out.
    void apply(const auto& exact, auto step) {
        if (!exact.feasible()) return prune_as_blocked();
        if (exact.bound() <= target()) offer(exact.completion());
        const Int threshold = shared_.incumbent.cost();
        const Int bound = std::min(qap().round_up(exact.bound()), threshold);
        pruned_ = bound == threshold;
        if (steps_only_bound_ && bound >= node_.bound) replacement_.steps.clear();
        node_.bound = std::max(node_.bound, bound);
        if (is_the_root()) shared_.monitor.progress.raise_bound(node_.bound);
        removed_.clear();
        if (!pruned_) rule_out(exact, threshold - qap().step);
        steps_only_bound_ = steps_only_bound_ && removed_.empty();
        if (with_proof_) record(step(bound, threshold));
    }

    void rule_out(const auto& exact, Int target) {
        exact.for_each_above(target, [this](Assignment own) {
            sub_.allowed[own.facility][own.location] = 0;
            const auto [i, k] = sub_.named(own);
            removed_.push_back(i * qap().n + k);
        });
        if (removed_.empty()) return;
        auto allowed = std::make_shared<Mask>(*node_.allowed);
        for (const int entry : removed_) allowed->entries()[entry] = 0;
        node_.allowed = std::move(allowed);
        stars_current_ = false;
    }

    void prune_as_blocked() {
        pruned_ = true;
        if (!with_proof_) return;
        Lap<Int> any;
        any.solve(Matrix<Int>(sub_.m, sub_.m), sub_.allowed);
        for (int& i : any.blocked) i = sub_.facilities[i];
        record(blocked_step(node_.path, any.blocked));
    }

    void offer(const std::vector<int>& completion) {
        if (completion.empty()) return;
        Permutation p(qap().n);
        for (const auto [i, k] : node_.path) p[i] = k;
        for (int i = 0; i < sub_.m; ++i) p[sub_.facilities[i]] = sub_.locations[completion[i]];
        shared_.incumbent.offer(p, /*from_a_bound=*/true);
        if (shared_.suggest) shared_.suggest(p);
    }

    Shared& shared_;
    ExactBound exact_;
    LayeredBound layered_;
    bool with_proof_;
    Node node_;
    mutable Prices prices_{shared_.qap};
    mutable Subproblem sub_;
    mutable bool priced_ = false;
    StarBound star_bound_;
    mutable Stars stars_;
    mutable bool stars_current_ = false;
    Replacement replacement_;
    std::vector<int> removed_;
    /// For each side, computed when first needed.
    std::array<Symmetry::Colours, 2> colours_;
    bool pruned_ = false;
    bool in_a_probe_ = false;
    /// Whether the steps so far have ruled nothing out, so that a better bound makes them needless.
    bool steps_only_bound_ = true;
};

}  // namespace ibmcpp::tree

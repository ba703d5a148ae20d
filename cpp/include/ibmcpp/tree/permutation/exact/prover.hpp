// The exact bounds on a node of a permutation, and its branching by orbits.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/prover.hpp"
#include "ibmcpp/tree/permutation/exact/bound.hpp"
#include "ibmcpp/tree/permutation/exact/orbital.hpp"
#include "ibmcpp/tree/permutation/exact/steps.hpp"

namespace ibmcpp::tree {

struct Shared : BasicShared<Qap> {
    Shared(Qap problem, Int cutoff, Monitor& watcher, SetUp set_up = SetUp())
        : BasicShared(std::move(problem), cutoff, watcher), symmetry(qap, set_up) {
        if (!qap.one_product()) graph_.emplace(qap, view, set_up);
    }

    /// For one product, it is made when it is first needed.
    [[nodiscard]] const FlowGraph& graph() const {
        std::call_once(graph_made_, [this] {
            if (!graph_) graph_.emplace(qap, view);
        });
        return *graph_;
    }

    FlowGraph::View view = FlowGraph::View::of(qap);
    Symmetry symmetry;

   private:
    mutable std::once_flag graph_made_;
    mutable std::optional<FlowGraph> graph_;
};

class Prover final : public NodeProver {
   public:
    using Shared = tree::Shared;
    using Subproblem = tree::Subproblem;

    Prover(Shared& shared, bool with_proof)
        : NodeProver(shared, with_proof),
          shared_(shared),
          exact_(bound_kernels(shared.simd)),
          layered_(bound_kernels(shared.simd)) {
        choices_ = &sub_;
    }

    [[nodiscard]] const Qap& qap() const { return shared_.qap; }
    /// This and the stars are worked out when they are first needed.
    [[nodiscard]] const Subproblem& sub() const {
        if (!std::exchange(priced_, true)) sub_.price(qap(), prices());
        return sub_;
    }
    [[nodiscard]] const Prices& prices() const {
        prices_.follow(node().path);
        return prices_;
    }
    [[nodiscard]] const Stars& stars() const {
        if (!std::exchange(stars_current_, true))
            stars_.restrict_to(shared_.graph(), qap(), sub_, prices());
        return stars_;
    }
    /// The last bound by sorting, potentials or squares.
    [[nodiscard]] const ExactBound& exact() const { return exact_; }

    /// A first solution, and a first bound if that takes only a moment.
    void bound_quickly() {
        bound_plainly([] { return true; });
        if (pruned_ || node().bound != no_bound) return;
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
        if (exact_.by_sorting(sub(), stopped)) apply(Stated{});
    }

    /// Rounds the potentials to multiples of about `grain`, and applies their bound. False if they
    /// could not be used at all.
    bool bound_by_potentials(const Frame<float>& potentials, double grain,
                             Apply how = Apply::fully) {
        return bound_by(potentials, static_cast<double>(scale_for(grain)), nullptr, how, {});
    }

    void bound_by_squares(const Frame<float>& potentials, const Squares& squares,
                          Apply how = Apply::fully) {
        const Gram gram = Gram::whole(squares, sub_.m);
        bound_by(potentials, squares.scale, &gram, how, {&squares, {}});
    }

    /// The same in bounded memory, for a factor that may be confined. The numbers are for the
    /// problem as its `lines` see it. `for_lines` shares out the work, and may throw to end it.
    void bound_by_streaming(Side lines, const Frame<float>& potentials, const Squares& squares,
                            const Squares::ForRows& for_lines, Apply how = Apply::fully) {
        if (!fits_a_step(squares)) return;
        StreamedGram streamed(squares, shared_.simd, for_lines);
        if (const auto gram = streamed.gram())
            bound_by(potentials, squares.scale, &*gram, how, {&squares, lines});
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
            return layers_step(node().path, layered_, bound, threshold, removed_, squares);
        });
    }

    void bound_by_spectra(const Spectra& spectra, const SpectralBound::ForRows& for_rows) {
        require_one_product();
        SpectralBound exact;
        if (!exact.evaluate(sub(), spectra, target(), for_rows)) return;
        apply(exact, [&](Int bound, Int threshold) {
            return spectra_step(node().path, exact, bound, threshold, removed_, spectra);
        });
    }

    [[nodiscard]] const Symmetry& symmetry() const { return shared_.symmetry; }

    const Colours& colours(Side side) override {
        Colours& colours = colours_[static_cast<int>(side)];
        if (colours.empty()) colours = symmetry().colours(side, node().path);
        return colours;
    }

    [[nodiscard]] std::optional<Line> line_of_twins() const override {
        for (int number = 0; number < 2 * sub_.m; ++number) {
            const Line line = line_number(number, sub_.m);
            const Automorphisms& across = symmetry().of(other(line.side));
            std::optional<int> kind;
            bool alike = true;
            for (int member = 0; member < sub_.m && alike; ++member) {
                const auto [i, k] = line.at(member);
                if (!sub_.allowed[i][k]) continue;
                const int own = across.first_twin(sub_.names(other(line.side))[member]);
                alike = std::exchange(kind, own).value_or(own) == own;
            }
            if (alike) return line;
        }
        return std::nullopt;
    }

   private:
    void note_beginning() override {
        priced_ = stars_current_ = false;
        for (auto& colours : colours_) colours.clear();
    }

    void note_narrowing() override { stars_current_ = false; }

    std::vector<Node> children(Line line, const std::vector<int>& members) override {
        OrbitalBranching orbital(symmetry(), node(), line, sub_.names(line.side), members,
                                 colours(line.side), colours(other(line.side)));
        if (with_proof_) record(branch_step(node().path, line, orbital.members, orbital.maps));
        return std::move(orbital.children);
    }

    void require_one_product() const {
        if (!qap().one_product()) throw std::logic_error("this bound needs a single product");
    }

    /// Numbers that could overflow are ignored: they are only a proposal.
    bool bound_by(const Frame<float>& potentials, double scale, const Gram* gram, Apply how,
                  Stated stated) {
        require_one_product();
        const float largest = bound_kernels(shared_.simd).largest(potentials);
        if (!std::isfinite(largest)) return false;
        const double reach = largest + (gram ? static_cast<double>(gram->largest) / scale : 0);
        const double finest = ExactBound::finest_scale(qap(), sub(), reach);
        if (finest == 0 || (gram && finest < scale)) return false;
        exact_.by_potentials(sub_, potentials, largest, std::min(scale, finest), gram, target(),
                             stated.lines.value_or(Side::facility));
        if (exact_.bound() == -AssignmentSum::beyond_all_costs) return false;
        if (applies(exact_, how)) apply(stated);
        return true;
    }

    /// A power of two, so that scaling a float loses nothing.
    static Int scale_for(double grain) {
        return Int{1} << std::max(0, -std::ilogb(grain > 0x1p-40 ? grain : 0x1p-40));
    }

    void apply(Stated stated) {
        apply(exact_, [&](Int bound, Int threshold) {
            return bound_step(node().path, exact_, bound, threshold, removed_, stated);
        });
    }

    void apply_stars() {
        apply(star_bound_, [&](Int bound, Int threshold) {
            return star_step(node().path, star_bound_, bound, threshold, removed_);
        });
    }

    void apply(const auto& exact, auto step) {
        exact.feasible() ? NodeProver::apply(exact, step) : prune_as_blocked();
    }

    void prune_as_blocked() {
        pruned_ = true;
        if (!with_proof_) return;
        Lap<Int> any;
        any.solve(Matrix<Int>(sub_.m, sub_.m), sub_.allowed);
        for (int& i : any.blocked) i = sub_.facilities[i];
        record(blocked_step(node().path, any.blocked));
    }

    Shared& shared_;
    ExactBound exact_;
    LayeredBound layered_;
    mutable Prices prices_{shared_.qap};
    mutable Subproblem sub_;
    mutable bool priced_ = false;
    StarBound star_bound_;
    mutable Stars stars_;
    mutable bool stars_current_ = false;
    /// For each side, computed when first needed.
    std::array<Symmetry::Colours, 2> colours_;
};

}  // namespace ibmcpp::tree

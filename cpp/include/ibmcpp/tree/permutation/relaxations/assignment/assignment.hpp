// The assignment relaxation: Gilmore-Lawler with potentials that move cost between assignments. The
// best potentials give the level-1 RLT bound of Adams and Johnson.
//
// The ascent finds them. This file steers it: how warm to start, how fast to cool, when to give up,
// and how much work each child is likely to be. Temperatures follow the gap to the target, so
// nothing depends on the scale of the data. The parameters were fitted to the families nug, tai,
// had, chr and scr together, and the total time is flat around them.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

class AssignmentRelaxation : public Relaxation {
   public:
    AssignmentRelaxation(const Shared& shared, WorkClock& clock)
        : shared_(shared), bench_{ascent_kernels(shared.simd), clock} {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        const Subproblem& sub = node.sub();
        const auto pair = static_cast<double>(sub.largest_pair());
        if (!node.qap().one_product() || sub.m <= 3 || sub.m > largest_for_potentials ||
            pair == 0 || ExactBound::finest_scale(node.qap(), sub, pair) == 0)
            return std::nullopt;
        // A state is three arrays of m³ floats. The ascent and the exact bounds hold as much as
        // nine states, and those along the path add up to m/4.
        const double state =
            3.0 * sizeof(float) * sub.m * std::pow(padded(sub.m, bench_.kernels.lanes), 2);
        return Cost{.seconds = 5e-4 * std::pow(sub.m / 20.0, 4),
                    .bytes = (9 + sub.m / 4.0) * state};
    }

    std::optional<double> bound(Prover& node, const Start& start) override {
        bookmark_ = start.bookmark;
        round_ = cooled_ = 0;
        probing_ = start.probed > 0;
        return climb(node, static_cast<const Potentials*>(start.warm), start.hint)
                   ? std::optional(gap_)
                   : std::nullopt;
    }

    /// One pass predicts how far each child's bound will rise. A child's work is taken to grow with
    /// the square of the levels that its remaining gap needs.
    std::shared_ptr<const WarmStart> score(const Prover& node, Matrix<float>& work) override {
        const Choices& sub = node.choices();
        const int m = sub.m;
        const float temperature = ascent_.temperature;
        const auto gap = static_cast<float>(gap_);
        const float stiffness = heat_stiffness * temperature * static_cast<float>(m) +
                                gap_stiffness * gap / static_cast<float>(m);
        bench_.kernels.outlook(ascent_.frame, ascent_.balance, temperature, stiffness, rise_,
                               bench_.weights);
        bench_.book(m, 3);

        float mean = 0;
        float entropy = 0;
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                if (!sub.allowed[i][k]) continue;
                const float height = ascent_.balance.height[i][k];
                const float weight = std::exp2(std::max(height, -60.0F));
                mean += weight * rise_[i][k] / static_cast<float>(m);
                entropy -= weight * height;
            }
        // The prediction counts the smoothing as a rise, and the child's own sweeps as none.
        const float smoothing = smoothing_share * temperature * entropy;
        const float level = level_gap * gap + level_rise * std::max(0.0F, mean - smoothing);

        auto potentials = std::make_shared<Potentials>();
        potentials->gaps.reshape(m, m);
        work.reshape(m, m);
        burdens_.reshape(m, m);
        const double strain = std::exp(gap / level / parameter::ascent_probe_rise());
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                const float rise = std::max(0.0F, stretch * (rise_[i][k] - smoothing));
                const float left = std::max(0.0F, gap - rise);
                const float growth = 1 + 2 * left / level;
                work[i][k] = growth * growth + pruned_work * gap / (gap + rise);
                burdens_[i][k] = strain * (std::exp2(ascent_.balance.height[i][k]) + 0.001);
                potentials->gaps[i][k] = least_gap * gap + left;
            }
        std::swap(potentials->ascent, ascent_);
        return potentials;
    }

    [[nodiscard]] double burden(Assignment own) const override {
        return burdens_[own.facility][own.location];
    }

   private:
    struct Potentials : WarmStart {
        [[nodiscard]] std::size_t bytes() const override { return ascent.bytes() + gaps.bytes(); }

        Ascent ascent;
        /// For each assignment, the gap that its child is expected to start with.
        Matrix<float> gaps;
    };

    /// Once the pair costs have shrunk by this factor, inherited potentials are mostly rounding.
    static constexpr float precision_lost = 256;
    static constexpr double cooling = 0.6;  // a round keeps this part of the temperature at least
    static constexpr double cold_cooling = 0.8;
    static constexpr double first_gain = 0.75;  // of the first round, in temperatures times m²
    static constexpr double cold_patience = 20;
    // These predict a child's rise, and what a level adds. They are fitted together.
    static constexpr float heat_stiffness = 0.7, gap_stiffness = 0.01, smoothing_share = 0.7;
    static constexpr float stretch = 1.5, level_gap = 0.3, level_rise = 0.7;
    static constexpr float pruned_work = 0.5;  // what a child adds that is only just pruned
    static constexpr float least_gap = 0.2;    // the part of its parent's gap that a child keeps
    static constexpr int most_rounds = 200;
    static constexpr int cooling_rounds = 20;
    /// Above this size a sweep takes milliseconds, so a stop is heeded after each.
    static constexpr int large = 40;

    /// False if there is nothing to score: the node is pruned, a line leaves no choice, or a large
    /// node was stopped.
    bool climb(Prover& node, const Potentials* inherited, const Hint* hint) {
        const Subproblem& sub = node.sub();
        const bool cold = !inherited || static_cast<float>(sub.largest_pair()) * precision_lost <
                                            inherited->ascent.first_scale;
        if (cold) node.bound_by_sorting();
        if (node.pruned() || (cold && sub.forced())) return false;
        if (hint && apply(*hint, node)) return !node.pruned() && repair(*hint, node);
        if (!cold)
            inherit(*inherited, node);
        else if (!resume(sub))
            start(node);
        return improve(node, cold, parameter::ascent_first_sweeps());
    }

    void start(const Prover& node) {
        const Subproblem& sub = node.sub();
        ascent_.start(sub, bench_.kernels);
        const double gap =
            static_cast<double>(node.target()) - ascent_.evaluate(sub.allowed, bench_);
        ascent_.set_temperature(parameter::ascent_cold_heat() * std::max(gap, 1.0) /
                                (sub.m * sub.m));
    }

    /// Goes on from where an earlier run left the root, if one did.
    bool resume(const Subproblem& sub) {
        if (bookmark_ != nullptr && bookmark_->read([&](auto& io) { transfer(io, sub); }))
            return true;
        round_ = cooled_ = 0;
        return false;
    }

    void note_progress(const Subproblem& sub, bool ending) {
        if (bookmark_ != nullptr)
            bookmark_->update(bench_.clock, ending, [&](auto& io) { transfer(io, sub); });
    }

    void transfer(auto& io, const Subproblem& sub) {
        io.number(round_, 0, most_rounds);
        io.number(cooled_, 0, cooling_rounds);
        ascent_.transfer(io, sub, bench_);
        if (cooled_ > 0) spare_.transfer(io, sub, bench_);
    }

    void inherit(const Potentials& ancestor, const Prover& node) {
        const int m = node.sub().m;
        const auto since = std::span(node.node().path).last(ancestor.ascent.frame.m - m);
        const Ascent* from = &ancestor.ascent;
        for (const Assignment made : since) {
            spare_.descend(*from, from->own(made), bench_.kernels);
            std::swap(spare_, ascent_);
            from = &ascent_;
        }
        if (probing_) ascent_ = *from;
        ascent_.set_allowed(node.sub().allowed);
        if (probing_) return;
        const auto [i, k] = ancestor.ascent.own(since.front());
        ascent_.set_temperature(std::sqrt(parameter::ascent_warm_heat() * ascent_.temperature *
                                          ancestor.gaps[i][k] / (m * m)));
    }

    /// Applies a hint's potentials as they are. Those of a node that was pruned count only if they
    /// still prune it. False if there are none that can be used.
    bool apply(const Hint& hint, Prover& node) {
        if (hint.scale == 0) return false;
        const int m = node.sub().m;
        const double grain = 1 / static_cast<double>(hint.scale);
        proposal_.reshape(m, bench_.kernels.lanes);
        const auto spread = [&](const StoredArray& array, Matrix<float>& target, int block_rows) {
            array.read(numbers_, static_cast<float>(grain));
            numbers_.resize(numbers_.size() + proposal_.width);
            for (int i = 0; i < m; ++i)
                bench_.kernels.shrink(&numbers_[i * m * m], m, target[i * block_rows],
                                      proposal_.width, m, m, m, m);
        };
        spread(hint.u, proposal_.u, m);
        spread(hint.v, proposal_.v, proposal_.width);
        const Apply how = hint.line ? Apply::fully : Apply::only_to_prune;
        if (!node.bound_by_potentials(proposal_, grain, how)) return false;
        if (node.pruned() || hint.line) hint.count_as_kept();
        return true;
    }

    /// After `apply`: a short climb from the hint's potentials. A node that the old proof branched
    /// on gets only the one sweep that scoring needs.
    bool repair(const Hint& hint, Prover& node) {
        const Subproblem& sub = node.sub();
        if (sub.forced()) return false;
        const ExactBound& exact = node.exact();
        ascent_.start_with(
            sub, proposal_, [&exact](int k) { return exact.price(k); }, bench_.kernels);
        gap_ = static_cast<double>(node.target() + node.qap().step - exact.bound());
        gap_ = std::max(gap_, 1.0);
        ascent_.set_temperature(gap_ / (sub.m * sub.m));
        if (!hint.line) return improve(node, /*cold=*/false, /*first_sweeps=*/2);
        ascent_.sweep(1, bench_);
        return true;
    }

    void sweep(Ascent& ascent, int count) {
        if (ascent.frame.m <= large) return ascent.sweep(count, bench_);
        for (; count > 0 && !bench_.clock.stopped(); --count) ascent.sweep(1, bench_);
    }

    /// The potentials will be rounded to a part of the temperature.
    void show(const Prover& node, const Ascent& ascent, double bound) const {
        show_bound(shared_, node, bound - ascent.temperature * std::pow(ascent.frame.m, 2) / 8);
    }

    /// Climbs until the node is pruned or that is out of reach, then rules out what it can.
    bool improve(Prover& node, bool cold, int first_sweeps) {
        const Subproblem& sub = node.sub();
        const double pairs = sub.m * sub.m;
        bench_.book(sub.m, 4);
        double previous = 0;
        for (bool first = true;; first = false, ++round_) {
            sweep(ascent_, first ? first_sweeps : parameter::ascent_sweeps());
            const double bound = ascent_.evaluate(sub.allowed, bench_);
            const double temperature = ascent_.temperature;
            gap_ = static_cast<double>(node.target()) - bound;
            show(node, ascent_, bound);
            if (gap_ < 0) {
                const double grain = std::max(-4 * gap_ / pairs, temperature / 1024);
                node.bound_by_potentials(ascent_.frame, grain, Apply::only_to_prune);
                if (node.pruned()) return false;
            }
            const double gain = first ? first_gain * temperature * pairs : bound - previous;
            const double hope = parameter::ascent_cooling_gain() * temperature * pairs +
                                (cold ? cold_patience : parameter::ascent_patience()) * gain;
            const bool hopeless = !(hope >= gap_ && (gap_ > 0 || gain > 0));
            const bool ends = (hopeless && (!cold || round_ >= 8)) || round_ == most_rounds ||
                              cooled_ > 0 || bench_.clock.stopped();
            note_progress(sub, ends);
            if (ends) break;
            previous = bound;
            const double coolest = temperature * (cold ? cold_cooling : cooling);
            ascent_.set_temperature(
                std::clamp(parameter::ascent_heat() * gap_ / pairs, coolest, temperature));
        }
        if (probing_) return false;
        gap_ = std::max(double{ascent_.temperature}, gap_);
        ascent_.lean_on_unlikely(gap_, proposal_);
        node.bound_by_potentials(proposal_, ascent_.temperature / 8);
        if (!node.pruned() && is_large_root(node)) cool_for_the_report(node);
        if (node.pruned() || (sub.m > large && bench_.clock.stopped())) return false;
        ascent_.set_allowed(sub.allowed);
        return true;
    }

    /// A wide gap keeps the ascent too hot for a good bound. But a large problem will end at a
    /// limit, and report its root's, so a copy is cooled all the way.
    void cool_for_the_report(Prover& node) {
        if (node.sub().forced() || bench_.clock.stopped()) return;
        if (cooled_ == 0) spare_ = ascent_;
        spare_.set_allowed(node.sub().allowed);
        for (bool stopped = false; cooled_ < cooling_rounds && !stopped;) {
            spare_.set_temperature(0.75 * spare_.temperature);
            sweep(spare_, 5);
            if (cooled_++ % 2 == 0) show(node, spare_, spare_.evaluate(node.sub().allowed, bench_));
            stopped = bench_.clock.stopped();
            note_progress(node.sub(), stopped || cooled_ == cooling_rounds);
        }
        node.bound_by_potentials(spare_.frame, spare_.temperature / 4);
    }

    const Shared& shared_;
    Workbench bench_;
    Ascent ascent_;
    Ascent spare_;
    Frame<float> proposal_;
    Matrix<float> rise_;
    Matrix<double> burdens_;
    bool probing_ = false;
    /// From the last bound up to the target.
    double gap_ = 0;
    std::vector<float> numbers_;
    /// The node's rounds so far, and those of a large root's copy.
    int round_ = 0;
    int cooled_ = 0;
    Bookmark* bookmark_ = nullptr;
};

}  // namespace ibmcpp::tree

// The assignment relaxation: the paper's α, with potentials that move cost between assignments.
//
// This file holds the policy: how warm to start, how fast to cool, when to give up, and how much
// work each replacement is likely to be. Temperatures follow the gap to the target, so nothing
// depends on the scale of the data. The constants were fitted to the families nug, tai, had, chr
// and scr together; the total time is flat around them.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "ibmcpp/monitor.hpp"
#include "ibmcpp/tree/ascent.hpp"
#include "ibmcpp/tree/draft.hpp"
#include "ibmcpp/tree/hints.hpp"

namespace ibmcpp::tree {

/// What the ascent of a column leaves to its replacements.
struct Potentials {
    Ascent ascent;
    /// For each assignment, the gap that its column is expected to start with.
    Matrix<float> gaps;
};

class AssignmentRelaxation {
   public:
    AssignmentRelaxation(const Kernels& kernels, Monitor& monitor)
        : bench_{kernels}, monitor_(monitor) {}

    /// Bounds the draft's column. False if that leaves nothing to weigh: the column is dropped, or
    /// a line has one assignment left, or potentials are of no use at this size.
    bool bound(Draft& draft, const Potentials* inherited, const Hint* hint = nullptr) {
        const Subproblem& sub = draft.sub();
        kept_hint_ = false;
        const bool cold = !inherited || static_cast<float>(sub.largest_pair()) * precision_lost <
                                            inherited->ascent.first_scale;
        const bool sorting_only = !takes(draft);
        if (sub.m > 1 && draft.shortest_line().second < 2) return false;
        if (cold || sorting_only) draft.bound_by_sorting();
        if (draft.dropped() || sorting_only) return false;
        if (cold && draft.shortest_line().second < 2) return false;
        if (hint && apply(*hint, draft)) return !draft.dropped() && repair(*hint, draft);
        if (cold)
            start(draft);
        else
            inherit(*inherited, draft);
        return improve(draft, cold);
    }

    /// Estimates the work under each assignment, after `bound` has given true.
    std::shared_ptr<Potentials> weigh(const Subproblem& sub, Matrix<float>& work) {
        const int m = sub.m;
        const float temperature = ascent_.temperature;
        const auto gap = static_cast<float>(gap_);
        const float stiffness =
            0.7F * temperature * static_cast<float>(m) + 0.01F * gap / static_cast<float>(m);
        bench_.kernels.outlook(ascent_.frame, ascent_.balance, temperature, stiffness, rise_,
                               bench_.weights);
        bench_.spend(m, 3);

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
        // The outlook counts the smoothing as a rise, and the sweeps that will follow as none.
        const float smoothing = 0.7F * temperature * entropy;
        const float level = 0.3F * gap + 0.7F * std::max(0.0F, mean - smoothing);
        auto potentials = std::make_shared<Potentials>();
        potentials->gaps.reshape(m, m);
        work.reshape(m, m);
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                const float rise = std::max(0.0F, 1.5F * (rise_[i][k] - smoothing));
                const float left = std::max(0.0F, gap - rise);
                const float growth = 1 + 2 * left / level;
                work[i][k] = growth * growth + 0.5F * gap / (gap + rise);
                potentials->gaps[i][k] = 0.2F * gap + left;
            }
        std::swap(potentials->ascent, ascent_);
        return potentials;
    }

    /// Whether the last `bound` applied its hint's potentials as they were.
    [[nodiscard]] bool kept_hint() const { return kept_hint_; }

    [[nodiscard]] double gap() const { return gap_; }
    [[nodiscard]] double seconds() const { return bench_.seconds; }

    /// Whether potentials can help at the draft's size and magnitude.
    static bool takes(const Draft& draft) {
        const Subproblem& sub = draft.sub();
        // Sweeps would spend nearly all their time on idle facilities.
        if (sub.m > 16 && 3 * sub.busy_facilities() < sub.m) return false;
        return sub.m > 3 && sub.m <= max_lane_size && sub.largest_pair() > 0 &&
               ExactBound::finest_scale(draft.qap(), sub, static_cast<double>(sub.largest_pair())) >
                   0;
    }

   private:
    /// Once the pair costs have shrunk by this factor, inherited potentials are mostly rounding.
    static constexpr float precision_lost = 256;
    static constexpr int most_rounds = 200;

    void start(const Draft& draft) {
        const Subproblem& sub = draft.sub();
        ascent_.start(sub, bench_.kernels);
        const double gap =
            static_cast<double>(draft.target()) - ascent_.evaluate(sub.allowed, bench_);
        ascent_.set_temperature(2 * std::max(gap, 1.0) / (sub.m * sub.m));
    }

    void inherit(const Potentials& ancestor, const Draft& draft) {
        const int m = draft.sub().m;
        const auto since = std::span(draft.column().path).last(ancestor.ascent.frame.m - m);
        const Ascent* from = &ancestor.ascent;
        for (const Assignment made : since) {
            spare_.descend(*from, from->own(made), bench_.kernels);
            std::swap(spare_, ascent_);
            from = &ascent_;
        }
        ascent_.set_allowed(draft.sub().allowed);
        const auto [i, k] = ancestor.ascent.own(since.front());
        ascent_.set_temperature(
            std::sqrt(1.6 * ascent_.temperature * ancestor.gaps[i][k] / (m * m)));
    }

    /// Applies a hint's potentials as they are. Those of a column that was dropped count only if
    /// they still drop it. False if there are none that can be used.
    bool apply(const Hint& hint, Draft& draft) {
        if (hint.scale == 0) return false;
        const int m = draft.sub().m;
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
        if (!draft.bound_by_potentials(proposal_, grain, hint.line ? Use::fully : Use::to_drop))
            return false;
        kept_hint_ = draft.dropped() || hint.line;
        return true;
    }

    /// After `apply`: a short climb from the hint's potentials, or just a look if it is to be
    /// split.
    bool repair(const Hint& hint, Draft& draft) {
        const Subproblem& sub = draft.sub();
        if (draft.shortest_line().second < 2) return false;
        const ExactBound& exact = draft.exact();
        ascent_.start_with(
            sub, proposal_, [&exact](int k) { return exact.price(k); }, bench_.kernels);
        gap_ = static_cast<double>(draft.target() + draft.qap().step - exact.bound());
        gap_ = std::max(gap_, 1.0);
        ascent_.set_temperature(gap_ / (sub.m * sub.m));
        if (!hint.line) return improve(draft, /*cold=*/false, /*first_sweeps=*/2);
        ascent_.sweep(1, bench_);
        return true;
    }

    /// Climbs until the column is dropped or that is out of reach, then rules out what it can.
    bool improve(Draft& draft, bool cold, int first_sweeps = 3) {
        const Subproblem& sub = draft.sub();
        const double pairs = sub.m * sub.m;
        bench_.spend(sub.m, 4);
        double previous = 0;
        for (int round = 0;; ++round) {
            ascent_.sweep(round == 0 ? first_sweeps : 5, bench_);
            const double bound = ascent_.evaluate(sub.allowed, bench_);
            const double temperature = ascent_.temperature;
            gap_ = static_cast<double>(draft.target()) - bound;
            if (gap_ < 0) {
                const double grain = std::max(-4 * gap_ / pairs, temperature / 1024);
                draft.bound_by_potentials(ascent_.frame, grain, Use::to_drop);
                if (draft.dropped()) return false;
            }
            // Cooling is worth a share of the smoothing, and more sweeps a multiple of the last
            // gain.
            const double gain = round == 0 ? 0.75 * temperature * pairs : bound - previous;
            const double hope = 0.27 * temperature * pairs + (cold ? 20 : 1.3) * gain;
            const bool hopeless = !(hope >= gap_ && (gap_ > 0 || gain > 0));
            if ((hopeless && (!cold || round >= 8)) || round == most_rounds || monitor_.stopped())
                break;
            previous = bound;
            const double coolest = temperature * (cold ? 0.8 : 0.6);
            ascent_.set_temperature(std::clamp(1.2 * gap_ / pairs, coolest, temperature));
        }
        gap_ = std::max(double{ascent_.temperature}, gap_);
        ascent_.lean_on_unlikely(gap_, proposal_);
        draft.bound_by_potentials(proposal_, ascent_.temperature / 8);
        if (!draft.dropped() && draft.large_root()) cool_for_the_record(draft);
        if (draft.dropped()) return false;
        ascent_.set_allowed(sub.allowed);
        return true;
    }

    /// A wide gap keeps the ascent too hot for a good bound. But a large problem will end at a
    /// limit, and report its root's, so a copy is cooled all the way.
    void cool_for_the_record(Draft& draft) {
        if (draft.shortest_line().second < 2) return;
        spare_ = ascent_;
        spare_.set_allowed(draft.sub().allowed);
        for (int round = 0; round < 20 && !monitor_.stopped(); ++round) {
            spare_.set_temperature(0.75 * spare_.temperature);
            spare_.sweep(5, bench_);
        }
        draft.bound_by_potentials(spare_.frame, spare_.temperature / 4);
    }

    Workbench bench_;
    Monitor& monitor_;
    Ascent ascent_;
    Ascent spare_;
    Frame<float> proposal_;
    Matrix<float> rise_;
    /// From the last bound up to the target.
    double gap_ = 0;
    std::vector<float> numbers_;
    bool kept_hint_ = false;
};

}  // namespace ibmcpp::tree

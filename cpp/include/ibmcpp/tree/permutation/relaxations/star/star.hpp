// The star relaxation: the assignment relaxation on the pairs that have a flow, for any costs.
//
// A node climbs in rounds of a few sweeps, and cools between them. It ends once it is pruned, or
// once neither cooling nor more sweeps are likely to close its gap. docs/tree.md has the reasons.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/outlook.hpp"

namespace ibmcpp::tree {

namespace star_tuning {
// clang-format off
inline Parameter<double> density{"star.density", 0.2, "A single product gets this relaxation if at most this part of its pairs have a flow."};
inline Parameter<double> cold_heat{"star.cold_heat", 0.4, "The temperature of a cold start, in gaps per arc."};
inline Parameter<double> warm_heat{"star.warm_heat", 1.8, "The temperature of a warm start, in predicted gaps per arc."};
inline Parameter<float> least_gap{"star.least_gap", 0.26, "For that, a child's predicted gap is raised by this part of its parent's."};
inline Parameter<double> memory{"star.memory", 0.12, "The weight of the parent's temperature in a geometric mean with it."};
inline Parameter<double> cooling{"star.cooling", 0.45, "A round cools towards one gap per arc, but keeps this part of the temperature."};
inline Parameter<double> cold_cooling{"star.cold_cooling", 0.8, "After a cold start, each round keeps just this part."};
inline Parameter<int> first_sweeps{"star.first_sweeps", 4, "The sweeps of the first round."};
inline Parameter<int> sweeps{"star.sweeps", 11, "The sweeps of each later round."};
inline Parameter<int> cold_sweeps{"star.cold_sweeps", 7, "The sweeps of every round after a cold start."};
inline Parameter<double> cooling_gain{"star.cooling_gain", 0.45, "What cooling is expected to add to the bound, in temperatures per arc."};
inline Parameter<double> patience{"star.patience", 7, "More sweeps are expected to add this multiple of the last round's gain."};
inline Parameter<double> precision{"star.precision", 0.03, "A cold start goes on while it expects to close this part of the gap."};
inline Parameter<double> few_stars{"star.few_stars", 3, "That part is raised by the square of this over the number of stars."};
inline Parameter<double> roomy{"star.roomy", 1, "Among many idle facilities, a node with this many pairs per assignment first tries its parent's numbers."};
inline Parameter<double> shrink{"star.shrink", 0.55, "Assignments are ruled out between rounds if that leaves at most this part of the pairs."};
inline Parameter<float> moved{"star.moved", 2, "Up to this many temperatures of each residual go to the LAP when assignments are ruled out."};
inline Parameter<float> grain{"star.grain", 0.25, "The numbers for that are rounded to this part of the temperature."};
// clang-format on
}  // namespace star_tuning

class StarRelaxation : public Relaxation {
   public:
    /// It declines a problem in which more than the part `density` of the pairs have a flow.
    StarRelaxation(const Shared& shared, WorkClock& clock, double density = star_tuning::density())
        : shared_(shared),
          suits_(shared.view.density <= density),
          clock_(clock),
          ascent_(star_kernels(shared.simd), clock),
          outlook_(star_kernels(shared.simd)) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!suits_) return std::nullopt;
        const Stars& stars = node.stars();
        const double residuals = 2 * stars.pairs();
        if (residuals > most_residuals) return std::nullopt;
        const double potentials = 2.0 * static_cast<double>(stars.edges.size()) * node.sub().m;
        return Cost{.seconds = 30 * StarAscent::seconds_for(residuals, potentials),
                    .bytes = 16 * residuals + 100 * potentials};
    }

    std::optional<double> bound(Prover& node, const Start& start) override {
        const auto* inherited = static_cast<const State*>(start.warm);
        if (node.stars().edges.empty() || !inherited)
            node.bound_plainly();
        else if (roomy(node))
            node.bound_by_stars(inherited->potentials, inherited->temperature);
        if (node.pruned() || node.sub().forced()) return std::nullopt;
        round_ = 0;
        if (inherited)
            inherit(*inherited, node);
        else if (!resume(start.bookmark, node))
            begin(node);
        return climb(node, !inherited, start.bookmark) ? std::optional(gap_) : std::nullopt;
    }

    std::shared_ptr<const WarmStart> score(const Subproblem& sub, Matrix<float>& work) override {
        const int n = stars_.graph->size();
        const auto gap = static_cast<float>(gap_);
        outlook_.look(ascent_, gap);
        auto state = std::make_shared<State>();
        work.assign(sub.m, sub.m, outlook_.idle_work());
        state->gaps.assign(n, n, gap);
        for (int s = 0; const Star* star : stars_.active)
            for (int lane = ascent_.frame().stars[s++].first_lane; const int place : star->domain) {
                const auto [i, k] = stars_.own(star->centre, place);
                work[i][k] = outlook_.work_of(lane);
                state->gaps[sub.facilities[i]][sub.locations[k]] =
                    star_tuning::least_gap() * gap + outlook_.gap_of(lane++);
            }
        ascent_.layout.store(state->potentials);
        state->prices = ascent_.frame().price;
        state->temperature = ascent_.temperature;
        state->depth = n - sub.m;
        return state;
    }

   private:
    struct State : WarmStart {
        [[nodiscard]] std::size_t bytes() const override {
            return 4 * (potentials.u.entries().size() + gaps.entries().size()) +
                   8 * potentials.tolls.size();
        }

        StarPotentials<float> potentials;
        std::vector<float> prices;
        /// What is predicted for the child of each assignment.
        Matrix<float> gaps;
        float temperature = 0;
        int depth = 0;
    };

    static constexpr double most_residuals = 4e7;
    static constexpr int most_rounds = 200;

    /// Where most places stay empty, most are too far from the assignment that was just made. The
    /// parent's numbers rule them out for less than it costs to lay them out.
    static bool roomy(const Prover& node) {
        const Stars& stars = node.stars();
        return stars.idle.size() > stars.active.size() &&
               stars.pairs() > star_tuning::roomy() * std::pow(node.sub().m, 2);
    }

    /// The part of the gap that a climb must hope to close. The more stars there are, the larger is
    /// the tree that a cold start serves.
    [[nodiscard]] double least_hope(bool cold) const {
        const double few = star_tuning::few_stars() / static_cast<double>(stars_.active.size());
        return cold ? std::min(star_tuning::precision() + few * few, 1.0) : 1;
    }

    void set_temperature(double wanted) {
        ascent_.temperature = static_cast<float>(std::max(wanted, 1e-4));
    }

    /// The ascent has its own copy of the stars, since the node's shrink as it rules out.
    void lay_out(const Prover& node, const StarPotentials<float>& potentials) {
        stars_.restrict_to(shared_.graph(), node.qap(), node.sub());
        ascent_.load(stars_, potentials);
    }

    void begin(Prover& node) {
        round_ = 0;
        proposal_.reshape(shared_.graph());
        std::ranges::fill(proposal_.u.entries(), 0.0F);
        ascent_.frame().price.assign(node.qap().n, 0);
        lay_out(node, proposal_);
        const double gap = static_cast<double>(node.target()) - ascent_.evaluate();
        set_temperature(star_tuning::cold_heat() * std::max(gap, 1.0) / ascent_.terms());
    }

    /// Goes on from where an earlier run left the root, if one did.
    bool resume(const Bookmark* bookmark, const Prover& node) {
        if (bookmark == nullptr || !bookmark->read([this](auto& io) { transfer(io); }))
            return false;
        lay_out(node, proposal_);
        set_temperature(ascent_.temperature);
        return true;
    }

    /// What a root's bookmark holds. The potentials go through `proposal_`.
    template <class Io>
    void transfer(Io& io) {
        const FlowGraph& graph = shared_.graph();
        Io::reads ? proposal_.reshape(graph) : ascent_.layout.store(proposal_);
        ascent_.frame().price.resize(graph.size());
        io.number(round_, 0, most_rounds);
        io.number(ascent_.temperature, 0, Bookmark::largest);
        io.numbers(ascent_.frame().price);
        io.numbers(proposal_.u.entries());
        const auto pairs = static_cast<int>(graph.pattern.size());
        for (int centre = 0; centre < graph.size(); ++centre) {
            const auto own = proposal_.tolls_of(centre);
            auto count = static_cast<int>(own.size());
            io.number(count, 0, pairs);
            for (int place = 0; place < count; ++place) {
                auto toll = Io::reads ? StarPotentials<float>::Toll{} : own[place];
                io.number(toll.pair, 0, pairs - 1);
                io.number(toll.amount, 0, Bookmark::largest);
                if (Io::reads) proposal_.add_toll(centre, toll);
            }
        }
    }

    void inherit(const State& state, Prover& node) {
        ascent_.frame().price = state.prices;
        lay_out(node, state.potentials);
        const auto [i, k] = node.node().path[state.depth];
        const double fresh = star_tuning::warm_heat() * state.gaps[i][k] / ascent_.terms();
        const double memory = star_tuning::memory();
        set_temperature(std::pow(state.temperature, memory) * std::pow(fresh, 1 - memory));
    }

    /// False if the node is pruned.
    bool climb(Prover& node, bool cold, Bookmark* bookmark) {
        namespace tuning = star_tuning;
        double previous = 0;
        for (bool first = true;; first = false, ++round_) {
            const int sweeps = first ? tuning::first_sweeps() : tuning::sweeps();
            ascent_.sweep(cold ? tuning::cold_sweeps() : sweeps);
            const double bound = ascent_.evaluate();
            gap_ = static_cast<double>(node.target()) - bound;
            if (gap_ < 0 && prunes(node)) return false;
            const double smoothing = ascent_.temperature * ascent_.terms();
            const double gain = first ? smoothing : bound - previous;
            const double hope = tuning::cooling_gain() * smoothing + tuning::patience() * gain;
            const bool hopeful = hope >= least_hope(cold) * gap_ && (gap_ > 0 || gain > 0);
            const bool ends = !hopeful || round_ == most_rounds || clock_.stopped();
            if (bookmark != nullptr)
                bookmark->update(clock_, ends, [this](auto& io) { transfer(io); });
            if (ends) break;
            previous = bound;
            cool(cold);
            if (part_left() < tuning::shrink() || (cold && round_ % 4 == 3)) {
                rule_out(node);
                if (node.pruned() || node.sub().forced()) return !node.pruned();
                ascent_.layout.store(proposal_);
                lay_out(node, proposal_);
            }
        }
        gap_ = std::max(double{ascent_.temperature}, gap_);
        rule_out(node);
        return !node.pruned();
    }

    void cool(bool cold) {
        const double now = ascent_.temperature;
        const double wanted = cold ? now * star_tuning::cold_cooling()
                                   : std::max(now * star_tuning::cooling(), gap_ / ascent_.terms());
        set_temperature(std::min(now, wanted));
    }

    /// The further the bound is past its target, the coarser its numbers may be, and so the shorter
    /// their proof. If those fail, the second try keeps nearly all that the bound counted.
    bool prunes(Prover& node) {
        const double grain = std::max(-2 * gap_ / ascent_.terms(), ascent_.temperature / 64.0);
        for (const auto& [moved, finer] : {std::pair(8.0F, 1), std::pair(256.0F, 4)}) {
            ascent_.propose(moved * ascent_.temperature, proposal_);
            node.bound_by_stars(proposal_, grain / finer, Apply::only_to_prune);
            if (node.pruned()) return true;
        }
        return false;
    }

    void rule_out(Prover& node) {
        ascent_.propose(star_tuning::moved() * ascent_.temperature, proposal_);
        node.bound_by_stars(proposal_, star_tuning::grain() * ascent_.temperature);
    }

    /// The part of the pairs that is left if the assignments that rise by more than the gap go.
    [[nodiscard]] double part_left() {
        double before = 0;
        double after = 0;
        for (const StarFrame::Star& star : ascent_.frame().stars) {
            before += star.size;
            for (const float rise : std::span(ascent_.rise).subspan(star.first_lane, star.size))
                after += rise <= gap_ ? 1 : 0;
        }
        return std::pow(after / before, stars_.graph->sparse ? 1 : 2);
    }

    const Shared& shared_;
    bool suits_;
    WorkClock& clock_;
    Stars stars_;
    StarAscent ascent_;
    StarOutlook outlook_;
    StarPotentials<float> proposal_;
    double gap_ = 0;
    int round_ = 0;
};

}  // namespace ibmcpp::tree

// The star relaxation: the assignment relaxation on the pairs that have a flow, for any costs.
//
// A node climbs in rounds of a few sweeps, and cools between them. It ends once it is pruned, or
// once neither cooling nor more sweeps are likely to close its gap. docs/tree.md has the reasons.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <random>
#include <utility>

#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/ascent.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/outlook.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/rounding.hpp"

namespace ibmcpp::tree {

class StarRelaxation : public Relaxation {
   public:
    /// It declines a problem in which more than the part `density` of the pairs have a flow.
    StarRelaxation(const Shared& shared, WorkClock& clock,
                   double density = parameter::star_density())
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
        const double potentials = 2.0 * static_cast<double>(stars.edges.size()) * node.choices().m;
        return Cost{.seconds = 30 * StarAscent::seconds_for(residuals, potentials),
                    .bytes = 16 * residuals + 100 * potentials};
    }

    std::optional<double> bound(Prover& node, const Start& start) override {
        const auto* inherited = static_cast<const State*>(start.warm);
        // Where most places stay empty, most are too far from those that have been taken.
        const bool mostly_idle = node.stars().idle.size() > node.stars().active.size();
        if (mostly_idle || node.stars().edges.empty())
            node.bound_by_linear_costs();
        else if (!inherited)
            node.bound_plainly();
        if (node.pruned() || node.choices().forced()) return std::nullopt;
        // One level of branching takes half of the edges from so few, for less than an ascent.
        if (mostly_idle && node.stars().active.size() <= few_stars &&
            2 * node.stars().pairs() > std::pow(node.choices().m, 2)) {
            node.bound_by_stars();
            return std::nullopt;
        }
        round_ = 0;
        if (inherited)
            inherit(*inherited, node);
        else if (!resume(start.bookmark, node))
            begin(node);
        const bool cold = inherited == nullptr || inherited->temperature > 0;
        climb(node, cold, start.bookmark);
        if (stars_.graph->sparse) round_while_owed(node);
        is_cut_short_ = cold && node.choices().forced();
        // A bound that sits on the target must still pass it, which takes a whole step of the
        // costs.
        gap_ = std::max(double{ascent_.temperature}, gap_) + 2.0 * node.qap().step;
        return node.pruned() ? std::nullopt : std::optional(gap_);
    }

    std::shared_ptr<const WarmStart> score(const Prover& node, Matrix<float>& work) override {
        const int m = node.choices().m;
        const int n = stars_.graph->size();
        const auto gap = static_cast<float>(gap_);
        outlook_.look(ascent_, gap);
        auto state = std::make_shared<State>();
        // An idle centre raises nothing, and the more of them there are, the less it settles.
        const double idle = std::max(1.0, 1.0 * stars_.idle.size() / stars_.active.size());
        work.assign(m, m, static_cast<float>(2 * idle * outlook_.work_for(gap)));
        state->gaps.resize(n);
        for (int s = 0; const Star* star : stars_.active) {
            state->gaps[star->centre].resize(n);
            for (int lane = ascent_.frame().stars[s++].first_lane; const int place : star->domain) {
                const auto [i, k] = stars_.own(star->centre, place);
                const float left = outlook_.gap_of(lane++);
                work[i][k] = outlook_.work_for(left);
                state->gaps[star->centre][place] = least_gap * gap + left;
            }
        }
        ascent_.layout.store(state->potentials);
        state->prices = ascent_.frame().price;
        state->gap = gap;
        state->cold_bound = cold_bound_;
        state->depth = n - m;
        state->temperature = is_cut_short_ ? ascent_.temperature : 0;
        return state;
    }

   private:
    struct State : WarmStart {
        [[nodiscard]] std::size_t bytes() const override {
            return 6 * potentials.u.entries().size() + 8 * potentials.tolls.size();
        }

        StarPotentials<float> potentials;
        std::vector<float> prices;
        /// The gap that is predicted for the child of each star's places, and for any other.
        std::vector<std::vector<float>> gaps;
        float gap = 0;
        double cold_bound = 0;
        int depth = 0;
        /// If a forced line has cut a cold start short, the only child goes on with it from here.
        float temperature = 0;
    };

    static constexpr double cold_heat = 0.4;  // in gaps per arc
    static constexpr double cooling = 0.45;   // a round keeps this part of the temperature at least
    static constexpr double cold_cooling = 0.8;
    static constexpr double cooling_gain = 0.45;  // what cooling adds, in temperatures per arc
    static constexpr int first_sweeps = 5;
    static constexpr float least_gap = 0.26;  // the part of its parent's gap that a child keeps
    static constexpr double shrink = 0.55;    // between rounds, it rules out if this part is left
    static constexpr std::size_t few_stars = 4;
    static constexpr double most_residuals = 4e7;
    static constexpr int most_rounds = 200;

    /// The part of the gap that a climb must hope to close. The more stars there are, the larger is
    /// the tree that a cold start serves.
    [[nodiscard]] double least_hope(bool cold) const {
        const double few = (few_stars - 1) / static_cast<double>(stars_.active.size());
        return cold ? std::min(parameter::stopping_precision() + few * few, 1.0) : 1;
    }

    /// Smoothing widens the gap that the temperature follows, so without a limit the two would feed
    /// each other down the tree.
    [[nodiscard]] double steering(const Prover& node, double gap) const {
        const double cold_gap = std::max(static_cast<double>(node.target()) - cold_bound_, 0.0);
        return std::min(gap, cold_gap + static_cast<double>(node.qap().step)) / ascent_.terms();
    }

    void set_temperature(double wanted) {
        ascent_.temperature = static_cast<float>(std::max(wanted, 1e-4));
    }

    /// The ascent has its own copy of the stars, since the node's shrink as it rules out.
    void lay_out(const Prover& node, const StarPotentials<float>& potentials) {
        stars_.restrict_to(shared_.graph(), node.qap(), node.choices(), node.prices());
        ascent_.load(stars_, potentials);
    }

    void begin(Prover& node) {
        round_ = 0;
        proposal_.reshape(shared_.graph());
        std::ranges::fill(proposal_.u.entries(), 0.0F);
        ascent_.frame().price.assign(node.qap().n, 0);
        lay_out(node, proposal_);
        const double gap = static_cast<double>(node.target()) - ascent_.evaluate();
        set_temperature(cold_heat * std::max(gap, 1.0) / ascent_.terms());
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
        cold_bound_ = state.cold_bound;
        lay_out(node, state.potentials);
        auto [centre, place] = node.node().path[state.depth];
        if (shared_.view.side == Side::location) std::swap(centre, place);
        const float gap = state.gaps[centre].empty() ? state.gap : state.gaps[centre][place];
        set_temperature(state.temperature > 0 ? state.temperature
                                              : parameter::star_warm_heat() * steering(node, gap));
    }

    void climb(Prover& node, bool cold, Bookmark* bookmark) {
        double previous = 0;
        for (bool first = true;; first = false, ++round_) {
            const int sweeps = first ? first_sweeps : parameter::star_sweeps();
            ascent_.sweep(cold ? parameter::star_cold_sweeps() : sweeps);
            const double bound = ascent_.evaluate();
            gap_ = static_cast<double>(node.target()) - bound;
            if (cold) cold_bound_ = bound;
            if (gap_ < 0 && prunes(node)) return;
            const double now = ascent_.temperature;
            const double smoothing = now * ascent_.terms();
            const double gain = first ? smoothing : bound - previous;
            const double hope = cooling_gain * smoothing + parameter::star_patience() * gain;
            const bool hopeful = hope >= least_hope(cold) * gap_ && (gap_ > 0 || gain > 0);
            const bool ends = !hopeful || round_ == most_rounds || clock_.stopped();
            if (bookmark != nullptr)
                bookmark->update(clock_, ends, [this](auto& io) { transfer(io); });
            if (ends) return rule_out(node);
            previous = bound;
            set_temperature(cold ? cold_cooling * now
                                 : std::clamp(steering(node, gap_), cooling * now, now));
            if (part_left() < shrink || (cold && round_ % 4 == 3)) {
                rule_out(node);
                if (node.pruned() || node.choices().forced()) return;
                ascent_.layout.store(proposal_);
                lay_out(node, proposal_);
            }
        }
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
        ascent_.propose(2 * ascent_.temperature, proposal_);
        node.bound_by_stars(proposal_, ascent_.temperature / 4);
    }

    /// Rounding has a share of the time, which wanes in a long search. The beams broaden at first.
    void round_while_owed(Prover& node) {
        while (!node.pruned() && !node.choices().forced() && !clock_.stopped()) {
            const double before = clock_.seconds();
            if (rounding_seconds_ >=
                parameter::rounding() * std::min(before, 3 * std::sqrt(before)))
                return;
            const double breadth = std::clamp(1e3 * before, 30.0, 300.0);
            node.offer(StarRounding(stars_, proposal_, clock_, random_)
                           .run(ascent_.frame().price, static_cast<std::size_t>(breadth)));
            rounding_seconds_ += clock_.seconds() - before;
            if (!node.is_the_root()) return;
        }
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
    std::mt19937_64 random_;
    /// It starts in debt, since a short proof does without.
    double rounding_seconds_ = 0.005;
    double gap_ = 0;
    int round_ = 0;
    bool is_cut_short_ = false;
    /// The bound of the nearest cold start above the node.
    double cold_bound_ = 0;
};

}  // namespace ibmcpp::tree

// The floating-point search for a star's potentials and tolls: block ascent on the smoothed dual.
//
// Nothing here decides anything. The numbers go to exact/star_bound.hpp, where any are valid.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/layout.hpp"

namespace ibmcpp::tree {

class StarAscent {
   public:
    StarAscent(const StarKernels& kernels, WorkClock& clock)
        : layout(kernels), kernels_(kernels), clock_(clock) {}

    void load(const Stars& stars, const StarPotentials<float>& potentials) {
        layout.load(stars, potentials);
        sweep_seconds_ = seconds_for(static_cast<double>(frame().residuals.size()),
                                     static_cast<double>(frame().u.size()));
        clock_.book(3 * sweep_seconds_);
        swept_ = false;
        price_steps_.assign(frame().price.size(), 0);
        for (float& price : frame().price) price = std::max(price, lowest_price());
    }

    static double seconds_for(double residuals, double potentials) {
        return 4e-10 * residuals + 4e-9 * potentials;
    }

    /// Steps are stretched, except in the first sweep after loading, where they would overshoot.
    void sweep(int count) {
        for (; count > 0 && !clock_.stopped(); --count, swept_ = true) {
            clock_.book(sweep_seconds_);
            frame().load.assign(frame().price.size(), {});
            kernels_.sweep(frame(),
                           {.temperature = temperature, .reach = swept_ ? StarSteps().reach : 0});
            move_prices();
        }
    }

    /// A bound for the present numbers. The exact one is a little better, since it has a LAP.
    double evaluate() {
        const Stars& stars = layout.stars();
        clock_.book(0.6 * sweep_seconds_);
        kernels_.minima(frame());
        double bound = layout.offset;
        for (const int edge : stars.edges) bound += settle(edge);
        rise.resize(frame().lead.size());
        for (int s = 0; const Star* star : stars.active) {
            const int first = frame().stars[s++].first_lane;
            float* const own = &rise[first];
            std::fill_n(own, star->size(), 0.0F);
            for (const int arc : star->arcs) {
                const float* const least = &frame().least[layout.first_of(arc)];
                for (int p = 0; p < star->size(); ++p) own[p] += least[p] / 2;
            }
            float low = StarFrame::barrier;
            for (int p = 0; p < star->size(); ++p) {
                const float alpha =
                    frame().lead[first + p] + frame().price[star->domain[p]] + own[p];
                low = std::min(low, alpha);
                own[p] += alpha;
            }
            for (int p = 0; p < star->size(); ++p) own[p] -= low;
            bound += low;
        }
        for (int k = 0; k < stars.graph->size(); ++k)
            if (stars.own_place[k] >= 0) bound -= frame().price[k];
        return bound;
    }

    /// After `evaluate`: the potentials, with up to `most` of each least residual moved into them.
    /// There the LAP sees it. What stays on the edge counts in full towards ruling out either end.
    void propose(float most, StarPotentials<float>& potentials) const {
        // This pays for the exact bound that follows.
        clock_.book(4 * sweep_seconds_);
        layout.store(potentials);
        for (const Star* star : layout.stars().active)
            for (const int arc : star->arcs) {
                const float* const least = &layout.frame.least[layout.first_of(arc)];
                for (int p = 0; p < star->size(); ++p)
                    potentials.u[arc][star->domain[p]] += std::min(least[p], most) / 2;
            }
    }

    /// The number of soft minima in the bound. Each loses about one temperature to smoothing.
    [[nodiscard]] double terms() const {
        return static_cast<double>(frame().arcs.size() + frame().stars.size());
    }

    [[nodiscard]] const StarFrame& frame() const { return layout.frame; }
    StarFrame& frame() { return layout.frame; }

    StarLayout layout;
    float temperature = 0;
    /// After `evaluate`, for each lane: how far the bound rises at once with that assignment.
    std::vector<float> rise;

   private:
    /// Idle centres take any place for nothing, so then no price can be negative.
    [[nodiscard]] float lowest_price() const {
        return layout.stars().idle.empty() ? -StarFrame::barrier : 0;
    }

    /// A Newton step for each place, towards a weight of one.
    void move_prices() {
        constexpr float momentum = 0.77;
        const float step = 0.95F * temperature;
        const float lowest = lowest_price();
        for (int k = 0; float& price : frame().price) {
            const auto [weight, response] = frame().load[k];
            float& last = price_steps_[k];
            if (layout.stars().own_place[k++] < 0 || (price <= lowest && weight <= 1)) continue;
            const float octaves = std::log2(std::max(weight, 0.25F));
            const float wanted = step * octaves * (weight + 1e-9F) / (response + 1e-9F);
            const float carried = momentum * last * (last * wanted > 0 ? 1 : StarSteps::restart);
            price += last = std::max(lowest - price, wanted + carried);
        }
    }

    /// Gives an edge's least residual, and leaves in `least` what each lane has above that.
    float settle(int number) {
        const Stars& stars = layout.stars();
        const FlowGraph::Edge& edge = stars.graph->edges[number];
        const int sizes[2] = {stars.of(edge.from).size(), stars.of(edge.to).size()};
        float* least[2];
        const float* u[2];
        for (const int end : {0, 1}) {
            least[end] = &frame().least[layout.first_of(2 * number + end)];
            u[end] = &frame().u[layout.first_of(2 * number + end)];
        }
        for (int end = 0; end < 2 && frame().sparse; ++end) {
            const float most = std::ranges::max(std::span(u[1 - end], sizes[1 - end]));
            for (int p = 0; p < sizes[end]; ++p)
                least[end][p] = std::min(least[end][p], -u[end][p] - most);
        }
        const float low = std::ranges::min(std::span(least[0], sizes[0]));
        for (const int end : {0, 1})
            for (int p = 0; p < sizes[end]; ++p) least[end][p] -= low;
        return low;
    }

    const StarKernels& kernels_;
    WorkClock& clock_;
    std::vector<float> price_steps_;
    double sweep_seconds_ = 0;
    /// Whether there has been a sweep since `load`.
    bool swept_ = false;
};

}  // namespace ibmcpp::tree

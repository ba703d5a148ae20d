// Moving potentials into a `StarFrame`, which has room only for what a node allows, and out again.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "ibmcpp/tree/permutation/exact/star_bound.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/kernels.hpp"

namespace ibmcpp::tree {

class StarLayout {
   public:
    explicit StarLayout(const StarKernels& kernels)
        : kernels_(kernels),
          lanes_(kernels.lanes),
          lane_bits_(std::countr_zero(static_cast<unsigned>(lanes_))) {}

    /// Lays out the stars, which must stay as they are while the frame is in use, and fills in
    /// the numbers for the potentials. Those must be defined for every star's domain.
    void load(const Stars& stars, const StarPotentials<float>& potentials) {
        stars_ = &stars;
        lay_out();
        offset = static_cast<double>(stars.constant);
        for (const auto [centre, cost] : stars.idle) offset += static_cast<double>(cost);
        kept_.reshape(*stars.graph);
        for (int s = 0; const Star* star : stars.active) load_star(*star, s++, potentials);
        for (const int edge : stars.edges) load_edge(edge);
    }

    void store(StarPotentials<float>& potentials) const {
        const FlowGraph& graph = *stars_->graph;
        potentials.reshape(graph);
        for (int s = 0; const Star* star : stars_->active) {
            const StarFrame::Star& laid = frame.stars[s];
            for (const int arc : star->arcs) {
                const float* const u = &frame.u[first_of(arc)];
                for (int p = 0; p < star->size(); ++p) potentials.u[arc][star->domain[p]] = u[p];
            }
            kernels_.find_tolls(frame, laid, found_);
            for (const auto [p, column, amount] : found_) {
                const int k = star->domain[p];
                const int t = graph.sparse ? column - 1 : places_[s][column - 1];
                if (t < graph.degree(k))
                    potentials.add_toll(star->centre, {graph.first_pair[k] + t, amount});
            }
            ++s;
        }
    }

    [[nodiscard]] const Stars& stars() const { return *stars_; }

    /// Where an arc of the graph has its numbers in `frame.u` and `frame.least`.
    [[nodiscard]] int first_of(int arc) const {
        return frame.arcs[laid_arc_[arc]].first_panel * lanes_;
    }

    /// The index in `frame.residuals` of an arc's slot, for the place at p in its domain.
    [[nodiscard]] int residual_at(int arc, int p, int slot) const {
        const int panel = frame.arcs[laid_arc_[arc]].first_panel + (p >> lane_bits_);
        return frame.panels[panel].first_residual + slot * lanes_ + (p & (lanes_ - 1));
    }

    /// The slot of a pair that leads to the place at q in the other end's domain.
    [[nodiscard]] int slot(int pair, int q) const {
        const FlowGraph& graph = *stars_->graph;
        return graph.sparse ? 1 + pair - graph.first_pair[graph.pattern[pair].row] : q;
    }

    StarFrame frame;
    /// The constants that are kept out of the frame.
    double offset = 0;

   private:
    [[nodiscard]] int toll_at(const StarFrame::Star& laid, int p, int column) const {
        return laid.first_toll + ((p >> lane_bits_) * laid.columns + column) * lanes_ +
               (p & (lanes_ - 1));
    }

    /// The running totals while a frame is laid out, in floats.
    struct Sizes {
        int lanes = 0;
        int residuals = 0;
        int tolls = 0;
        int scratch = 0;
    };

    void lay_out() {
        const FlowGraph& graph = *stars_->graph;
        frame.sparse = graph.sparse;
        frame.stars.clear();
        frame.arcs.clear();
        frame.panels.clear();
        frame.columns.clear();
        frame.twins.clear();
        laid_arc_.resize(2 * graph.edges.size());
        laid_star_.resize(graph.size());
        places_.resize(std::max(places_.size(), stars_->active.size()));
        Sizes sizes;
        for (const Star* star : stars_->active) lay_out(*star, sizes);
        for (const int edge : stars_->edges) {
            frame.arcs[laid_arc_[2 * edge]].reverse = laid_arc_[2 * edge + 1];
            frame.arcs[laid_arc_[2 * edge + 1]].reverse = laid_arc_[2 * edge];
        }
        frame.residuals.assign(sizes.residuals, StarFrame::barrier);
        frame.u.assign(frame.panels.size() * lanes_, 0);
        frame.least.resize(frame.u.size());
        frame.tolls.assign(sizes.tolls + lanes_, 0);
        frame.u_steps.assign(frame.u.size(), 0);
        frame.toll_steps.assign(frame.tolls.size(), 0);
        frame.place.resize(sizes.lanes);
        frame.lead.assign(sizes.lanes, 0);
        frame.height.assign(sizes.lanes, 0);
        frame.scratch.resize(sizes.scratch);
    }

    void lay_out(const Star& star, Sizes& sizes) {
        const FlowGraph& graph = *stars_->graph;
        laid_star_[star.centre] = static_cast<int>(frame.stars.size());
        std::vector<int>& places = places_[frame.stars.size()];
        StarFrame::Star laid{star.size(),
                             padded(star.size(), lanes_) / lanes_,
                             static_cast<int>(frame.arcs.size()),
                             static_cast<int>(star.arcs.size()),
                             sizes.lanes,
                             sizes.tolls};
        places.clear();
        column_of_.assign(graph.size(), 0);
        const int widest = 1 + graph.degree(star.domain.front());
        int weights = 0;
        for (const int arc : star.arcs) {
            const Star& head = stars_->of(graph.head(arc));
            laid_arc_[arc] = static_cast<int>(frame.arcs.size());
            frame.arcs.push_back(
                {0, static_cast<int>(frame.panels.size()), static_cast<int>(frame.columns.size())});
            for (int p = 0; p < star.size(); p += lanes_) {
                const int slots = graph.sparse ? 1 + graph.degree(star.domain[p]) : head.size();
                frame.panels.push_back({sizes.residuals, slots});
                sizes.residuals += (graph.sparse ? slots : padded(slots, lanes_)) * lanes_;
            }
            const int slots = graph.sparse ? widest : head.size();
            for (int t = 0; t < slots; ++t)
                frame.columns.push_back(graph.sparse ? t : column_for(head.domain[t], places));
            weights += slots;
        }
        // Tolls keep neighbours apart, so they need two.
        if (laid.arcs > 1)
            laid.columns = graph.sparse ? widest : 1 + static_cast<int>(places.size());
        frame.stars.push_back(laid);
        sizes.lanes += laid.blocks * lanes_;
        sizes.tolls += laid.blocks * laid.columns * lanes_;
        const int scratch = (laid.blocks + 1) * laid.arcs + laid.columns + weights + 1;
        sizes.scratch = std::max(sizes.scratch, scratch * lanes_);
    }

    int column_for(int place, std::vector<int>& places) {
        if (column_of_[place] == 0) {
            places.push_back(place);
            column_of_[place] = static_cast<int>(places.size());
        }
        return column_of_[place];
    }

    /// The least linear cost comes off in integers, so that it takes no digits from the floats.
    void load_star(const Star& star, int s, const StarPotentials<float>& potentials) {
        const FlowGraph& graph = *stars_->graph;
        const StarFrame::Star& laid = frame.stars[s];
        float* const lead = &frame.lead[laid.first_lane];
        const Int least = std::ranges::min(star.linear);
        offset += static_cast<double>(least);
        std::ranges::copy(star.domain, &frame.place[laid.first_lane]);
        for (int p = 0; p < star.size(); ++p) lead[p] = static_cast<float>(star.linear[p] - least);
        for (const int arc : star.arcs) {
            float* const u = &frame.u[first_of(arc)];
            for (int p = 0; p < star.size(); ++p)
                lead[p] += u[p] = potentials.u[arc][star.domain[p]];
        }
        if (laid.columns == 0) return;
        column_of_.assign(graph.size(), 0);
        for (int column = 0; const int place : places_[s]) column_of_[place] = ++column;
        for (const auto toll : potentials.tolls_of(star.centre)) {
            const auto [k, l, reverse] = graph.pattern[toll.pair];
            const int p = star.position[k];
            const int column = graph.sparse ? slot(toll.pair, 0) : column_of_[l];
            if (p < 0 || column == 0 || stars_->own_place[l] < 0) continue;
            lead[p] -= frame.tolls[toll_at(laid, p, column)] = toll.amount;
            kept_.add_toll(star.centre, toll);
        }
    }

    /// Fills the residuals of the edge's first arc, and mirrors them.
    void load_edge(int number) {
        const FlowGraph& graph = *stars_->graph;
        const FlowGraph::Edge& edge = graph.edges[number];
        const Star& from = stars_->of(edge.from);
        const Star& to = stars_->of(edge.to);
        const int arc = 2 * number;
        graph.with_costs(edge, [&](auto cost) {
            graph.sparse ? fill_sparse(arc, from, to, cost) : fill_dense(arc, from, to, cost);
        });
        const auto add = [&](int pair, float amount) {
            const int p = from.position[graph.pattern[pair].row];
            const int q = to.position[graph.pattern[pair].column];
            if (p >= 0 && q >= 0) frame.residuals[residual_at(arc, p, slot(pair, q))] += amount;
        };
        for (const auto [pair, amount] : kept_.tolls_of(edge.from)) add(pair, amount);
        for (const auto [pair, amount] : kept_.tolls_of(edge.to))
            add(graph.pattern[pair].reverse, amount);
        kernels_.mirror(frame, frame.stars[laid_star_[edge.from]], laid_arc_[arc]);
    }

    void fill_dense(int arc, const Star& from, const Star& to, auto cost) {
        const float* const u_from = &frame.u[first_of(arc)];
        const float* const u_to = &frame.u[first_of(arc + 1)];
        const int* const places = to.domain.data();
        const int count = to.size();
        const int pitch = lanes_;
        for (int p = 0; p < from.size(); ++p) {
            const int k = from.domain[p];
            const int first = stars_->graph->first_pair[k];
            const float own = u_from[p];
            float* const __restrict r = &frame.residuals[residual_at(arc, p, 0)];
            for (int q = 0; q < count; ++q)
                r[q * pitch] = static_cast<float>(cost(first + places[q])) - own - u_to[q];
            if (to.position[k] >= 0) r[to.position[k] * pitch] = StarFrame::barrier;
        }
    }

    void fill_sparse(int arc, const Star& from, const Star& to, auto cost) {
        const FlowGraph& graph = *stars_->graph;
        const Int background = graph.edges[arc / 2].background;
        offset += static_cast<double>(background);
        const float* const u[2] = {&frame.u[first_of(arc)], &frame.u[first_of(arc + 1)]};
        const auto first_twin = static_cast<int>(frame.twins.size());
        for (int p = 0; p < from.size(); ++p)
            stars_->for_each_partner(from.domain[p], to, [&](int q, int pair) {
                const int at = residual_at(arc, p, slot(pair, q));
                const int twin = residual_at(arc + 1, q, slot(graph.pattern[pair].reverse, p));
                frame.residuals[at] =
                    static_cast<float>(cost(pair) - background) - u[0][p] - u[1][q];
                frame.twins.emplace_back(at, twin);
            });
        for (const int end : {0, 1}) {
            StarFrame::Arc& laid = frame.arcs[laid_arc_[arc + end]];
            laid.first_twin = first_twin;
            laid.twins = static_cast<int>(frame.twins.size()) - first_twin;
            for (int p = 0; p < (end == 0 ? from : to).size(); ++p)
                frame.residuals[residual_at(arc + end, p, 0)] = -u[end][p];
        }
    }

    const StarKernels& kernels_;
    int lanes_;
    int lane_bits_;
    const Stars* stars_ = nullptr;
    /// The frame's index for each arc and centre of the graph.
    std::vector<int> laid_arc_;
    std::vector<int> laid_star_;
    /// With a full pattern: for each star, the place of each column of tolls after the first.
    std::vector<std::vector<int>> places_;
    std::vector<int> column_of_;
    mutable std::vector<StarFrame::Toll> found_;
    /// The tolls that the frame has room for.
    StarPotentials<float> kept_;
};

}  // namespace ibmcpp::tree

// What a node leaves of the flow graph: a star for each free centre, with the places that it may
// still take and its arcs to other free centres.
#pragma once

#include <algorithm>
#include <vector>

#include "ibmcpp/tree/permutation/problem/flow_graph.hpp"
#include "ibmcpp/tree/permutation/problem/subproblem.hpp"

namespace ibmcpp::tree {

struct Star {
    /// In the problem's indices, like the places.
    int centre = 0;
    /// The allowed places, those with the most pairs first, and the linear cost of each.
    std::vector<int> domain;
    std::vector<Int> linear;
    std::vector<int> arcs;
    /// Where each place stands in the domain, or −1.
    std::vector<int> position;

    [[nodiscard]] int size() const { return static_cast<int>(domain.size()); }
};

/// A centre is *idle*, and gets no star, if it has no arc and every free place suits it equally.
class Stars {
   public:
    void restrict_to(const FlowGraph& whole, const Qap& qap, const Choices& sub,
                     const Prices& prices) {
        graph = &whole;
        const Side side = whole.view.side;
        number(sub.names(side), own_centre);
        number(sub.names(other(side)), own_place);
        constant = prices.constant;
        const Matrix<Int>& distance = side == Side::facility ? qap.b : qap.a;
        for (int own = 0; own < sub.m && whole.view.shift != 0; ++own)
            for (const int l : sub.names(other(side)))
                constant += whole.view.shift * distance[sub.names(other(side))[own]][l];
        by_centre_.resize(qap.n);
        active.clear();
        edges.clear();
        idle.clear();
        for (const int centre : sub.names(side)) add(centre, qap, sub, prices.linear);
    }

    [[nodiscard]] const Star& of(int centre) const { return by_centre_[centre]; }

    /// An assignment of the subproblem, from a centre and a place in the problem's indices.
    [[nodiscard]] Assignment own(int centre, int place) const {
        return Line{graph->view.side, own_centre[centre]}.at(own_place[place]);
    }

    /// The active centres go to these places of the subproblem, and the idle ones to the rest.
    [[nodiscard]] Permutation completion(const std::vector<int>& places) const {
        Permutation p(active.size() + idle.size());
        std::vector<bool> taken(p.size());
        const auto assign = [&](int centre, int place) {
            const auto [i, k] = Line{graph->view.side, own_centre[centre]}.at(place);
            p[i] = k;
            taken[place] = true;
        };
        for (int row = 0; const Star* star : active) assign(star->centre, places[row++]);
        for (int place = 0; const auto [centre, cost] : idle) {
            while (taken[place]) ++place;
            assign(centre, place);
        }
        return p;
    }

    /// Calls `visit(q, pair)` for each pair of the pattern that leads from the place k to another,
    /// which stands at q in the domain of `to`.
    template <class Visit>
    void for_each_partner(int k, const Star& to, Visit visit) const {
        const int first = graph->first_pair[k];
        if (graph->sparse) {
            for (int pair = first; pair < graph->first_pair[k + 1]; ++pair)
                if (const int q = to.position[graph->pattern[pair].column]; q >= 0) visit(q, pair);
        } else {
            const int* const domain = to.domain.data();
            for (int q = 0, size = to.size(); q < size; ++q)
                if (domain[q] != k) visit(q, first + domain[q]);
        }
    }

    /// About how many pairs the edges have between them.
    [[nodiscard]] double pairs() const {
        const double degree = static_cast<double>(graph->pattern.size()) / graph->size();
        double count = 0;
        for (const int edge : edges) {
            const double from = of(graph->edges[edge].from).size();
            const double to = of(graph->edges[edge].to).size();
            count += graph->sparse ? (from + to) * (degree + 1) / 2 : from * to;
        }
        return count;
    }

    struct Idle {
        int centre;
        Int cost;
    };

    const FlowGraph* graph = nullptr;
    /// In the order of their centres.
    std::vector<const Star*> active;
    std::vector<Idle> idle;
    /// The edges between free centres.
    std::vector<int> edges;
    /// The subproblem's constant, with what the shift took off the free pairs.
    Int constant = 0;
    /// The subproblem's index for each of the problem's, or −1.
    std::vector<int> own_centre;
    std::vector<int> own_place;

   private:
    void number(const std::vector<int>& names, std::vector<int>& own) const {
        own.assign(graph->size(), -1);
        for (int index = 0; const int name : names) own[name] = index++;
    }

    void add(int centre, const Qap& qap, const Choices& sub, const Matrix<Int>& linear) {
        Star& star = by_centre_[centre];
        star.centre = centre;
        star.arcs.clear();
        for (const int arc : graph->arcs[centre])
            if (own_centre[graph->head(arc)] >= 0) {
                star.arcs.push_back(arc);
                if (arc % 2 == 0) edges.push_back(arc / 2);
            }
        const Line line{graph->view.side, centre};
        const std::vector<int>& places = sub.names(other(line.side));
        const auto at = [line](const auto& matrix, int place) {
            return matrix[line.at(place).facility][line.at(place).location];
        };
        const Int first = at(linear, places.front());
        const auto suits = [&](int place) {
            return at(linear, place) == first && at(qap.allowed, place);
        };
        if (graph->inert[centre] || (star.arcs.empty() && std::ranges::all_of(places, suits))) {
            idle.push_back({centre, first});
            return;
        }
        star.domain.clear();
        star.linear.clear();
        star.position.assign(qap.n, -1);
        for (const int place : graph->by_degree) {
            if (own_place[place] < 0) continue;
            if (const auto [i, k] = own(centre, place); !sub.allowed[i][k]) continue;
            star.position[place] = star.size();
            star.domain.push_back(place);
            star.linear.push_back(at(linear, place));
        }
        active.push_back(&star);
    }

    std::vector<Star> by_centre_;
};

}  // namespace ibmcpp::tree

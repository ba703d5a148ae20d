// The pair costs as a graph with a table on each edge, which is how the star relaxation reads them.
//
// The graph's vertices are the *centres*: the facilities, or the locations if their matrix is the
// sparser one. The points of the other side are *places*. The *pattern* lists the pairs of places
// at which a table is read. It has all of them, unless each edge costs one background value at most
// pairs and less at the others, as in graph matching. Then it has only those others.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree {

class FlowGraph {
   public:
    /// Which side holds the centres, and the constant that comes off its matrix.
    struct View {
        /// The view with the fewest edges. Several products are left as they are.
        static View of(const Qap& qap) {
            if (!qap.one_product()) return {};
            const View by_facility = sparsest(qap.a, Side::facility);
            const View by_location = sparsest(qap.b, Side::location);
            return by_location.density < by_facility.density ? by_location : by_facility;
        }

        Side side = Side::facility;
        Int shift = 0;
        /// The part of all pairs of centres that are edges, or 0 for several products.
        double density = 0;
    };

    struct Edge {
        int from;
        int to;
        /// With `from` at the tables' rows.
        std::vector<Link> links{};
        /// The cost outside the pattern.
        Int background = 0;
        /// No pair costs less.
        Int least = 0;
    };

    struct Pair {
        int row;
        int column;
        /// Where the pair (column, row) stands in the pattern.
        int reverse;
    };

    FlowGraph(const Qap& qap, View chosen, SetUp set_up = SetUp())
        : view(chosen), arcs(qap.n), costs_(qap.n) {
        const bool exchanged = view.side == Side::location;
        const Term first{Table(exchanged ? qap.b : qap.a, view.shift),
                         Table(exchanged ? qap.a : qap.b)};
        Mask joined(qap.n, qap.n);
        const auto include = [&](const Term& term) {
            set_up.pass(term.entries());
            costs_.add(term);
            for (const auto& [i, j, flow] : term.flow.entries()) joined[i][j] = joined[j][i] = 1;
        };
        include(first);
        std::ranges::for_each(qap.terms, include);
        list_edges(joined, set_up);
        find_least_costs();
        for (int centre = 0; centre < qap.n; ++centre) inert.push_back(is_inert(qap, centre));
        sparse = try_sparse_pattern(set_up);
        if (!sparse) set_pattern(Mask(qap.n, qap.n, 1), set_up);
    }

    [[nodiscard]] int size() const { return costs_.size(); }
    /// How many pairs of the pattern begin at place k.
    [[nodiscard]] int degree(int k) const { return first_pair[k + 1] - first_pair[k]; }

    /// Edge e has the arc 2e, which leaves `from`, and the arc 2e + 1, which leaves `to`.
    [[nodiscard]] int head(int arc) const {
        return arc % 2 == 0 ? edges[arc / 2].to : edges[arc / 2].from;
    }

    /// Calls `use` with a function from the index of a pair to the edge's cost there.
    template <class Use>
    void with_costs(const Edge& edge, Use use) const {
        if (edge.links.size() == 1 && !values_.empty()) {
            const Link link = edge.links.front();
            use([weight = link.weight, values = values_[link.table].data()](int pair) {
                return weight * values[pair];
            });
        } else {
            use([this, &edge](int pair) { return cost(edge, pair); });
        }
    }

    View view;
    /// Each has `from` below `to`.
    std::vector<Edge> edges;
    /// For each centre, the arcs that leave it, in the order of their heads.
    std::vector<std::vector<int>> arcs;
    /// Whether a centre may take any place, and costs the same there in every solution.
    std::vector<bool> inert;
    bool sparse = false;
    /// By rows, each of which begins at its `first_pair`.
    std::vector<Pair> pattern;
    std::vector<int> first_pair;
    /// The places, those with the most pairs first.
    std::vector<int> by_degree;

   private:
    /// Tables are copied out along the pattern while that takes no more entries than this.
    static constexpr double most_values = 1 << 24;

    static View sparsest(const Matrix<Int>& x, Side side) {
        const int n = x.rows();
        const Int shift = majority(Table(x));
        double count = 0;
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < i; ++j) count += x[i][j] != shift || x[j][i] != shift ? 2 : 0;
        return {side, shift, count / std::max(n * (n - 1), 1)};
    }

    [[nodiscard]] Int cost(const Edge& edge, int pair) const {
        Int total = 0;
        for (const auto& [other, table, weight] : edge.links)
            total += weight * (values_.empty() ? costs_.tables()[table].at(pattern[pair].row,
                                                                           pattern[pair].column)
                                               : values_[table][pair]);
        return total;
    }

    void list_edges(const Mask& joined, SetUp& set_up) {
        std::vector<std::size_t> edge_to(size());
        for (int i = 0; i < size(); ++i) {
            set_up.pass(costs_.links(i).size());
            for (int j = i + 1; j < size(); ++j) {
                if (!joined[i][j]) continue;
                edge_to[j] = edges.size();
                arcs[i].push_back(2 * static_cast<int>(edges.size()));
                arcs[j].push_back(arcs[i].back() + 1);
                edges.push_back({i, j});
            }
            for (const Link& link : costs_.links(i))
                if (link.other > i) edges[edge_to[link.other]].links.push_back(link);
        }
    }

    void find_least_costs() {
        std::vector<std::pair<Int, Int>> ranges;
        for (const Table& table : costs_.tables()) ranges.push_back(table.range());
        for (Edge& edge : edges)
            for (const auto& [other, table, weight] : edge.links)
                edge.least += std::min(weight * ranges[table].first, weight * ranges[table].second);
    }

    [[nodiscard]] bool is_inert(const Qap& qap, int centre) const {
        const Line line{view.side, centre};
        const auto is_like_the_first = [&, first = line.at(0)](int place) {
            const auto [i, k] = line.at(place);
            return qap.allowed[i][k] &&
                   qap.linear[i][k] == qap.linear[first.facility][first.location];
        };
        return view.shift == 0 && arcs[centre].empty() &&
               std::ranges::all_of(std::views::iota(0, qap.n), is_like_the_first);
    }

    bool try_sparse_pattern(SetUp& set_up) {
        const int n = size();
        Mask unusual(n, n);
        std::vector<Int> backgrounds;
        // For each table, how far its entries go below and above its background.
        std::vector<std::pair<Int, Int>> ranges;
        for (const Table& table : costs_.tables()) {
            set_up.pass(table.entries().size());
            const Int background = backgrounds.emplace_back(majority(table));
            const Table rest = background == 0 ? table : Table(table.dense(), background);
            ranges.push_back(rest.range());
            for (const auto& [k, l, value] : rest.entries()) unusual[k][l] = unusual[l][k] = 1;
        }
        const auto pairs = static_cast<double>(std::ranges::count(unusual.entries(), 1));
        if (3 * pairs > n * n || pairs * static_cast<double>(backgrounds.size()) > most_values)
            return false;
        set_pattern(unusual, set_up);
        for (Edge& edge : edges) {
            bool may_be_dearer = false;
            for (const Link& link : edge.links) {
                edge.background += link.weight * backgrounds[link.table];
                const auto [low, high] = ranges[link.table];
                may_be_dearer = may_be_dearer || (link.weight > 0 ? high > 0 : low < 0);
            }
            if (!may_be_dearer) continue;
            set_up.scan(pattern.size());
            // The relaxation may pay the background anywhere, so it would not see a dearer pair.
            for (int pair = 0; pair < pairs; ++pair)
                if (cost(edge, pair) > edge.background) return false;
        }
        return true;
    }

    /// `pairs` is symmetric.
    void set_pattern(const Mask& pairs, SetUp& set_up) {
        const int n = size();
        pattern.clear();
        first_pair.assign(1, 0);
        for (int k = 0; k < n; ++k) {
            for (int l = 0; l < n; ++l)
                if (pairs[k][l]) pattern.push_back({k, l, 0});
            first_pair.push_back(static_cast<int>(pattern.size()));
        }
        std::vector<int> next = first_pair;
        for (Pair& pair : pattern) pair.reverse = next[pair.column]++;
        by_degree.resize(n);
        std::iota(by_degree.begin(), by_degree.end(), 0);
        std::ranges::stable_sort(by_degree, {}, [this](int k) { return -degree(k); });

        values_.clear();
        if (static_cast<double>(pattern.size() * costs_.tables().size()) > most_values) return;
        for (const Table& table : costs_.tables()) {
            std::vector<Int>& values = values_.emplace_back();
            set_up.scan(pattern.size());
            values.reserve(pattern.size());
            for (const Pair& pair : pattern) values.push_back(table.at(pair.row, pair.column));
        }
    }

    PairCosts costs_;
    std::vector<std::vector<Int>> values_;
};

}  // namespace ibmcpp::tree

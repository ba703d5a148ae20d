// What a node leaves of a generalised QAP, and what its rows and barred pairs make impossible.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/node.hpp"
#include "ibmcpp/tree/rows/problem/gqap.hpp"

namespace ibmcpp::tree::rows {

/// All locations stay free, so they keep their numbers.
struct Subproblem : Choices {
    /// What a free facility adds to a row, over its allowed locations.
    struct Range {
        int facility;
        int row;
        Int least;
        Int most;
    };

    void restrict_to(const Gqap& qap, const Node& node) {
        list(qap, node);
        price(qap, node.path);
        measure(qap);
    }

    /// Finds what depends on the path alone.
    void price(const Gqap& qap, const Path& made) {
        path = made;
        const int n = qap.locations();
        own.assign(qap.facilities(), -1);
        for (int i = 0; i < m; ++i) own[facilities[i]] = i;
        std::vector<int> at(qap.facilities());
        take(qap.linear, facilities, locations, linear);
        unbarred_.assign(m, n, 1);
        limits = qap.limits;
        constant = 0;
        for (const auto [i, k] : path) at[i] = k;
        for (const auto [i, k] : path) {
            constant += qap.linear[i][k];
            for (const auto [row, amount] : qap.coefficients({i, k})) limits[row] -= amount;
            for (const auto& link : qap.pairs.links[i]) {
                const int j = own[link.other];
                if (j < 0 && link.other < i) constant += qap.pairs.cost(link, k, at[link.other]);
                for (int l = 0; l < n && j >= 0; ++l) linear[j][l] += qap.pairs.cost(link, k, l);
            }
            for (const auto& link : qap.barred.links[i])
                for (int l = 0; l < n && own[link.other] >= 0; ++l)
                    if (qap.barred.cost(link, k, l) != 0) unbarred_[own[link.other]][l] = 0;
        }
    }

    /// Finds what depends on the mask too.
    void measure(const Gqap& qap) {
        find_ranges(qap);
        room = spare = limits;
        for (const Range& range : ranges) {
            room[range.row] -= range.least;
            spare[range.row] -= range.most;
        }
        const bool fits = std::ranges::all_of(room, [](Int x) { return x >= 0; });
        possible.reshape(m, qap.locations());
        std::ranges::transform(allowed.entries(), unbarred_.entries(), possible[0],
                               [fits](auto x, auto y) { return fits ? x & y : 0; });
        for (const Range& range : ranges)
            for (int k = 0; k < qap.locations() && range.most - range.least > room[range.row]; ++k)
                if (excess(qap, range, k) > room[range.row]) possible[range.facility][k] = 0;
    }

    /// What an assignment adds to a row, beyond the least that its facility must.
    [[nodiscard]] Int excess(const Gqap& qap, const Range& range, int k) const {
        return qap.coefficient({facilities[range.facility], k}, range.row) - range.least;
    }

    [[nodiscard]] int count() const {
        return static_cast<int>(std::ranges::count(allowed.entries(), 1));
    }

    Path path;
    /// The node's number for each facility of the problem, or −1.
    std::vector<int> own;
    /// These three include the assignments that have been made.
    Matrix<Int> linear;
    Int constant = 0;
    std::vector<Int> limits;
    /// Only those that are not both zero.
    std::vector<Range> ranges;
    /// What is left of each row if all take their least, and if all take their most.
    std::vector<Int> room;
    std::vector<Int> spare;
    /// The allowed assignments that fit every row's room, and are not barred by the path.
    Mask possible;

   private:
    void find_ranges(const Gqap& qap) {
        ranges.clear();
        // For each row: the place of the present facility's range, and its number of entries.
        std::vector<std::pair<std::size_t, int>> seen(qap.rows());
        for (int i = 0; i < m; ++i) {
            const std::size_t first = ranges.size();
            int choices = 0;
            for (int k = 0; k < qap.locations(); ++k) {
                if (!allowed[i][k]) continue;
                ++choices;
                for (const auto [row, amount] : qap.coefficients({facilities[i], k})) {
                    auto& [place, entries] = seen[row];
                    if (entries++ == 0) {
                        place = ranges.size();
                        ranges.push_back({i, row, amount, amount});
                    }
                    ranges[place].least = std::min(ranges[place].least, amount);
                    ranges[place].most = std::max(ranges[place].most, amount);
                }
            }
            for (Range& range : std::span(ranges).subspan(first))
                if (std::exchange(seen[range.row].second, 0) < choices) {
                    range.least = std::min<Int>(range.least, 0);
                    range.most = std::max<Int>(range.most, 0);
                }
        }
    }

    Mask unbarred_;
};

/// The N allowed assignments of a subproblem, and all their pairs.
struct Pairs {
    void list(const Gqap& qap, const Subproblem& sub) {
        entries.clear();
        first.assign(1, 0);
        for (int i = 0; i < sub.m; ++i) {
            for (int k = 0; k < qap.locations(); ++k)
                if (sub.allowed[i][k]) entries.push_back({i, k});
            first.push_back(size());
        }
        costs.assign(size(), size());
        barred.assign(size(), size());
        for_each_pair(qap.pairs, sub, [this](int a, int b, Int cost) { costs[a][b] += cost; });
        for_each_pair(qap.barred, sub,
                      [this](int a, int b, Int cost) { barred[a][b] |= cost != 0 ? 1 : 0; });
        bar_those_without_room(qap, sub);
    }

    [[nodiscard]] int size() const { return static_cast<int>(entries.size()); }
    [[nodiscard]] int lines() const { return static_cast<int>(first.size()) - 1; }

    std::vector<Assignment> entries;
    /// Where each facility's begin, and then N.
    std::vector<int> first;
    /// Both are symmetric. Two assignments of one facility are no pair, and may have anything.
    Matrix<Int> costs;
    Mask barred;

   private:
    void for_each_pair(const PairTerms& terms, const Subproblem& sub, auto visit) const {
        for (int a = 0; a < size(); ++a)
            for (const auto& link : terms.links[sub.facilities[entries[a].facility]]) {
                const int j = sub.own[link.other];
                if (j < 0) continue;
                const Int* row = terms.tables[link.table][entries[a].location];
                for (int b = first[j], end = first[j + 1]; b < end; ++b)
                    visit(a, b, link.weight * row[entries[b].location]);
            }
    }

    void bar_those_without_room(const Gqap& qap, const Subproblem& sub) {
        std::vector<Int> widest(qap.rows());
        for (const auto& range : sub.ranges)
            widest[range.row] = std::max(widest[range.row], range.most - range.least);
        std::vector<std::vector<std::pair<int, Int>>> large(qap.rows());
        for (const auto& range : sub.ranges) {
            const Int harmless = std::max<Int>(sub.room[range.row] - widest[range.row], 0);
            if (range.most - range.least <= harmless) continue;
            for (int a = first[range.facility]; a < first[range.facility + 1]; ++a)
                if (const Int excess = sub.excess(qap, range, entries[a].location);
                    excess > harmless)
                    large[range.row].emplace_back(a, excess);
        }
        for (int row = 0; row < qap.rows(); ++row)
            for (const auto& [a, one] : large[row])
                for (const auto& [b, other] : large[row])
                    if (one + other > sub.room[row]) barred[a][b] = 1;
    }
};

}  // namespace ibmcpp::tree::rows

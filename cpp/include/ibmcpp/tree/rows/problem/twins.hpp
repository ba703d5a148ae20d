// Two locations are twins if exchanging them changes no cost and no rule.
#pragma once

#include <algorithm>
#include <tuple>
#include <utility>
#include <vector>

#include "ibmcpp/tree/rows/problem/gqap.hpp"

namespace ibmcpp::tree::rows {

class Twins {
   public:
    /// For each location, the first of its twins.
    static std::vector<int> of(const Gqap& qap) {
        const Twins twins(qap);
        std::vector<int> first(qap.locations());
        for (int l = 0; l < qap.locations(); ++l) {
            first[l] = l;
            for (int k = 0; k < l && first[l] == l; ++k)
                if (first[k] == k && twins.are_alike(k, l)) first[l] = k;
        }
        return first;
    }

   private:
    /// A row's limit, and its entries in order.
    using Row = std::pair<Int, std::vector<std::pair<Assignment, Int>>>;

    explicit Twins(const Gqap& qap) : qap_(qap), rows_at_(qap.locations()) {
        for (const Int limit : qap.limits) rows_.push_back({limit, {}});
        for (int i = 0; i < qap.facilities(); ++i)
            for (int k = 0; k < qap.locations(); ++k)
                for (const auto [row, amount] : qap.coefficients({i, k})) {
                    rows_[row].second.push_back({{i, k}, amount});
                    rows_at_[k].push_back(row);
                }
        for (std::vector<int>& rows : rows_at_) make_a_set(rows);
    }

    template <class T>
    static void make_a_set(std::vector<T>& list) {
        std::ranges::sort(list);
        list.erase(std::unique(list.begin(), list.end()), list.end());
    }

    [[nodiscard]] bool are_alike(int k, int l) const {
        const auto image = [=](int x) { return x == k ? l : x == l ? k : x; };
        for (int i = 0; i < qap_.facilities(); ++i)
            if (qap_.linear[i][k] != qap_.linear[i][l] || qap_.allowed[i][k] != qap_.allowed[i][l])
                return false;
        // Each table's transpose is among them too, so their rows k suffice.
        for (const PairTerms* terms : {&qap_.pairs, &qap_.barred})
            for (const Matrix<Int>& table : terms->tables)
                for (int x = 0; x < qap_.locations(); ++x)
                    if (table[k][x] != table[l][image(x)]) return false;

        std::vector<Row> before;
        for (const int at : {k, l})
            for (const int row : rows_at_[at]) before.push_back(rows_[row]);
        make_a_set(before);
        std::vector<Row> after = before;
        for (auto& [limit, entries] : after) {
            for (auto& [assignment, amount] : entries)
                assignment.location = image(assignment.location);
            std::ranges::sort(entries);
        }
        make_a_set(after);
        return before == after;
    }

    const Gqap& qap_;
    std::vector<Row> rows_;
    std::vector<std::vector<int>> rows_at_;
};

}  // namespace ibmcpp::tree::rows

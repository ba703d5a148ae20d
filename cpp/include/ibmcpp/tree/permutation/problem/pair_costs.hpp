// What two assignments cost together, in the one form that covers every kind of problem.
//
// The costs are a sum of products flow[i][j]·distance[k][l]. Each distance matrix is kept as a
// table, and each flow as a link from one facility to another. A plain QAP has one table. Several
// kinds of flow, or labelled edges, have a few. In Lawler's general form each edge has its own.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/tree/exact/assignment.hpp"

namespace ibmcpp::tree {

struct Entry {
    int row;
    int column;
    Int value;
    bool operator==(const Entry&) const = default;
};

/// A square matrix with a zero diagonal. Only its other nonzero entries are kept, by rows.
class Table {
   public:
    /// Entries with the same place are added up.
    Table(int n, std::vector<Entry> entries) : first_(n + 1) {
        const auto place = [](const Entry& x) { return std::pair(x.row, x.column); };
        if (!std::ranges::is_sorted(entries, {}, place)) std::ranges::sort(entries, {}, place);
        std::size_t kept = 0;
        for (const Entry& entry : entries) {
            if (kept > 0 && place(entries[kept - 1]) == place(entry))
                entries[kept - 1].value = checked_add(entries[kept - 1].value, entry.value);
            else
                entries[kept++] = entry;
        }
        entries.resize(kept);
        std::erase_if(entries, [](const Entry& x) { return x.value == 0 || x.row == x.column; });
        entries_ = std::move(entries);
        for (const Entry& entry : entries_) ++first_[entry.row + 1];
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
    }

    /// The entries of `x` off the diagonal, each less `offset`.
    explicit Table(const Matrix<Int>& x, Int offset = 0) : Table(x.rows(), listed(x, offset)) {}

    [[nodiscard]] int size() const { return static_cast<int>(first_.size()) - 1; }
    [[nodiscard]] std::span<const Entry> entries() const { return entries_; }
    [[nodiscard]] std::span<const Entry> row(int k) const {
        return entries().subspan(first_[k], first_[k + 1] - first_[k]);
    }

    [[nodiscard]] Int at(int k, int l) const {
        // An entry stands at most as far before its column as the row has zeros.
        const std::span<const Entry> all = row(k);
        const auto count = static_cast<int>(all.size());
        const auto last = all.begin() + std::min(l + 1, count);
        const auto found = std::ranges::lower_bound(all.begin() + std::max(0, l - size() + count),
                                                    last, l, {}, &Entry::column);
        return found != last && found->column == l ? found->value : 0;
    }

    [[nodiscard]] Matrix<Int> dense() const {
        Matrix<Int> x(size(), size());
        for (const auto& [k, l, value] : entries_) x[k][l] = value;
        return x;
    }

    [[nodiscard]] Table transposed() const {
        std::vector<int> next(size() + 1);
        for (const Entry& entry : entries_) ++next[entry.column + 1];
        std::partial_sum(next.begin(), next.end(), next.begin());
        std::vector<Entry> turned(entries_.size());
        for (const auto& [k, l, value] : entries_) turned[next[l]++] = {l, k, value};
        return {size(), std::move(turned)};
    }

    /// This table plus `times` its transpose.
    [[nodiscard]] Table folded(Int times = 1) const {
        Table mirror = transposed();
        for (Entry& entry : mirror.entries_) entry.value *= times;
        std::vector<Entry> both(2 * entries_.size());
        std::ranges::merge(entries_, mirror.entries_, both.begin(), [](auto& x, auto& y) {
            return std::tie(x.row, x.column) < std::tie(y.row, y.column);
        });
        return {size(), std::move(both)};
    }

    /// The least and the greatest entry, of which the diagonal's zeros are some.
    [[nodiscard]] std::pair<Int, Int> range() const {
        std::pair<Int, Int> ends;
        for (const Entry& x : entries_)
            ends = {std::min(ends.first, x.value), std::max(ends.second, x.value)};
        return ends;
    }

    /// The greatest common divisor of the entries, or 0 if there are none.
    [[nodiscard]] Int divisor() const {
        Int common = 0;
        for (auto entry = entries_.begin(); entry != entries_.end() && common != 1; ++entry)
            common = std::gcd(common, entry->value);
        return common;
    }

    bool operator==(const Table&) const = default;

   private:
    static std::vector<Entry> listed(const Matrix<Int>& x, Int offset) {
        std::vector<Entry> entries;
        for (int k = 0; k < x.rows(); ++k)
            for (int l = 0; l < x.rows(); ++l)
                if (x[k][l] != offset) entries.push_back({k, l, x[k][l] - offset});
        return entries;
    }

    std::vector<Entry> entries_;
    /// Where each row begins in `entries_`.
    std::vector<int> first_;
};

/// The value that more than half of the entries off the diagonal have, or else 0.
inline Int majority(const Table& table) {
    const std::span<const Entry> all = table.entries();
    Int leader = 0;
    int lead = 0;
    for (const Entry& entry : all) {
        if (lead == 0) leader = entry.value;
        lead += entry.value == leader ? 1 : -1;
    }
    const auto votes = std::ranges::count(all, leader, &Entry::value);
    return 2 * votes > table.size() * (table.size() - 1) ? leader : 0;
}

/// One product. It costs flow(i, j)·distance(k, l) if i is at k and j at l, for every i ≠ j.
struct Term {
    [[nodiscard]] std::size_t entries() const {
        return flow.entries().size() + distance.entries().size();
    }

    Table flow;
    Table distance;
};

/// With its facility at k and `other` at l, a link costs weight·table(k, l).
struct Link {
    int other;
    int table;
    Int weight;
};

/// Each cost is listed twice, once among the links of each of its two facilities.
class PairCosts {
   public:
    explicit PairCosts(int n = 0) : links_(n) {}

    /// The caller has made sure that no sum of the costs can overflow.
    void add(const Term& term) {
        const auto& [flow, distance] = term;
        if (flow.entries().empty() || distance.entries().empty()) return;
        Table reverse_flow = flow.transposed();
        Table reverse_distance = distance.transposed();
        if (distance == reverse_distance) {
            add_links(flow.folded(), distance);
        } else if (flow == reverse_flow) {
            add_links(flow, distance.folded());
        } else {
            add_links(flow, distance);
            add_links(reverse_flow, std::move(reverse_distance));
        }
    }

    [[nodiscard]] int size() const { return static_cast<int>(links_.size()); }
    [[nodiscard]] const std::vector<Table>& tables() const { return tables_; }
    /// In the order of their tables. Two facilities may have several links.
    [[nodiscard]] std::span<const Link> links(int facility) const { return links_[facility]; }

    /// The cost of all pairs of a solution.
    [[nodiscard]] Int cost(std::span<const int> p) const {
        Int total = 0;
        for (int i = 0; i < size(); ++i)
            for (const auto& [j, table, weight] : links_[i])
                if (j < i) total += weight * tables_[table].at(p[i], p[j]);
        return total;
    }

    /// Adds to `linear` what each other assignment costs with this one, so many `times`.
    void assign(Assignment made, Int times, Matrix<Int>& linear) const {
        for (const auto& [j, table, weight] : links_[made.facility]) {
            Int* const costs = linear[j];
            for (const Entry& entry : tables_[table].row(made.location))
                costs[entry.column] += times * weight * entry.value;
        }
    }

   private:
    void add_links(const Table& flow, Table distance) {
        const auto table = static_cast<int>(tables_.size());
        for (const auto& [i, j, weight] : flow.entries()) links_[i].push_back({j, table, weight});
        tables_.push_back(std::move(distance));
    }

    std::vector<Table> tables_;
    std::vector<std::vector<Link>> links_;
};

}  // namespace ibmcpp::tree

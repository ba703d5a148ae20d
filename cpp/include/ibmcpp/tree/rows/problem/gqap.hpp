// A generalised QAP: each facility picks a location, under linear rows and barred pairs. Several
// may pick the same one. This is the standard form `rows` of docs/proofs-rows.md.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/problem.hpp"

namespace ibmcpp::tree::rows {

/// Two facilities that have a flow pay that many times the table's entry for their locations.
struct Term {
    struct Flow {
        int from;
        int to;
        Int amount;
    };

    std::vector<Flow> flows;
    Matrix<Int> table;
};

/// A sum of terms, as each facility sees it.
class PairTerms {
   public:
    /// With this facility at k and the other at l, it costs `weight`·tables[table][k][l].
    struct Link {
        int other;
        int table;
        Int weight;
    };

    PairTerms(std::vector<Term> terms, int facilities, int locations) : links(facilities) {
        for (auto& [flows, table] : terms) {
            if (table.rows() != locations || table.columns() != locations)
                throw std::invalid_argument("a table has the wrong size");
            const auto own = static_cast<int>(tables.size());
            Matrix<Int> turned = table.transposed();
            add(std::move(table));
            if (turned != tables[own]) add(std::move(turned));
            const Int longest = std::max(checked_sub<Int>(0, lowest[own]), highest[own]);
            for (const auto [i, j, amount] : flows) {
                if (i == j) throw std::invalid_argument("a flow joins a facility to itself");
                links.at(i).push_back({j, own, amount});
                links.at(j).push_back({i, static_cast<int>(tables.size()) - 1, amount});
                magnitude = checked_add(magnitude, std::abs(checked_mul(amount, longest)));
            }
        }
        for (std::vector<Link>& own : links) std::ranges::stable_sort(own, {}, &Link::other);
    }

    [[nodiscard]] Int cost(const Link& link, int k, int l) const {
        return link.weight * tables[link.table][k][l];
    }

    /// Wherever the two are.
    [[nodiscard]] Int least(const Link& link) const {
        return link.weight * (link.weight > 0 ? lowest : highest)[link.table];
    }

    [[nodiscard]] Int total(std::span<const int> p) const {
        Int sum = 0;
        for (int i = 0; i < std::ssize(links); ++i)
            for (const Link& link : links[i])
                if (link.other < i) sum += cost(link, p[i], p[link.other]);
        return sum;
    }

    std::vector<Matrix<Int>> tables;
    /// The least and the greatest entry of each.
    std::vector<Int> lowest;
    std::vector<Int> highest;
    /// Each facility's, in the order of the other facilities.
    std::vector<std::vector<Link>> links;
    Int magnitude = 0;

   private:
    void add(Matrix<Int> table) {
        const auto [low, high] = std::ranges::minmax(table.entries());
        lowest.push_back(low);
        highest.push_back(high);
        tables.push_back(std::move(table));
    }
};

/// Row r holds if the coefficients of a solution's assignments add up to `limits[r]` or less.
struct Rows {
    struct Entry {
        int row;
        Assignment assignment;
        Int amount;
    };

    /// By rising row, with no assignment twice in one.
    std::vector<Entry> entries;
    std::vector<Int> limits;
};

class Gqap final : public Problem {
   public:
    struct Coefficient {
        int row;
        Int amount;
        auto operator<=>(const Coefficient&) const = default;
    };

    /// No solution may pay anything in `barred_pairs`, which must have no negative number.
    Gqap(Matrix<Int> linear_costs, Mask allowed_pairs, std::vector<Term> terms,
         std::vector<Term> barred_pairs, const Rows& rows)
        : Problem(std::move(allowed_pairs), /*square=*/false),
          linear(std::move(linear_costs)),
          pairs(std::move(terms), facilities(), locations()),
          barred(std::move(barred_pairs), facilities(), locations()),
          limits(rows.limits) {
        if (linear.rows() != facilities() || linear.columns() != locations() ||
            linear.entries().empty())
            throw std::invalid_argument("the linear costs and the mask need one shape");
        magnitude = pairs.magnitude;
        for (int i = 0; i < facilities(); ++i) {
            const auto [low, high] = std::ranges::minmax(std::span(linear[i], locations()));
            magnitude = checked_add(magnitude, std::max(checked_sub<Int>(0, low), high));
        }
        if (magnitude > max_magnitude) throw Overflow();
        index(rows);
    }

    [[nodiscard]] Int cost(std::span<const int> p) const override {
        Int total = pairs.total(p);
        for (int i = 0; i < facilities(); ++i) total += linear[i][p[i]];
        return total;
    }

    [[nodiscard]] bool admits(std::span<const int> p) const override {
        std::vector<Int> slacks = limits;
        for (int i = 0; i < facilities(); ++i)
            for (const auto [row, amount] : coefficients({i, p[i]})) slacks[row] -= amount;
        return Problem::admits(p) && std::ranges::all_of(slacks, [](Int x) { return x >= 0; }) &&
               barred.total(p) == 0;
    }

    [[nodiscard]] double flow_of(int facility) const override {
        double flow = 0;
        for (const auto& link : pairs.links[facility])
            flow += static_cast<double>(std::abs(link.weight));
        return flow;
    }

    [[nodiscard]] int rows() const { return static_cast<int>(limits.size()); }

    /// Those of an assignment that are not zero, by rising row.
    [[nodiscard]] std::span<const Coefficient> coefficients(Assignment one) const {
        const int place = one.facility * locations() + one.location;
        return {coefficients_.data() + first_[place], coefficients_.data() + first_[place + 1]};
    }

    [[nodiscard]] Int coefficient(Assignment one, int row) const {
        const auto own = coefficients(one);
        const auto found = std::ranges::lower_bound(own, row, {}, &Coefficient::row);
        return found != own.end() && found->row == row ? found->amount : 0;
    }

    Matrix<Int> linear;
    PairTerms pairs;
    PairTerms barred;
    std::vector<Int> limits;
    /// The greatest size of a coefficient in each row.
    std::vector<Int> largest;

   private:
    void index(const Rows& given) {
        const auto place = [this](Assignment one) {
            const auto [i, k] = one;
            if (std::min(i, k) < 0 || i >= facilities() || k >= locations())
                throw std::invalid_argument("a row has an entry out of range");
            return i * locations() + k;
        };
        largest.assign(limits.size(), 0);
        first_.assign(allowed.entries().size() + 2, 0);
        for (const auto& [row, assignment, amount] : given.entries) {
            ++first_[place(assignment) + 2];
            largest.at(row) = std::max({largest.at(row), amount, checked_sub<Int>(0, amount)});
        }
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
        coefficients_.resize(given.entries.size());
        for (const auto& [row, assignment, amount] : given.entries)
            coefficients_[first_[place(assignment) + 1]++] = {row, amount};
        for (int row = 0; row < rows(); ++row)
            if (largest[row] > max_magnitude / facilities() || limits[row] > max_magnitude ||
                limits[row] < -max_magnitude)
                throw Overflow();
    }

    std::vector<int> first_;
    std::vector<Coefficient> coefficients_;
};

}  // namespace ibmcpp::tree::rows

// A quadratic assignment problem in the normal form that the proofs speak of (docs/proofs-tree.md).
//
// The diagonals move into the linear costs, and an offset common to all flows or to all distances
// moves into the constant, where it costs the floating-point search none of its digits.
#pragma once

#include <algorithm>
#include <numeric>
#include <ranges>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/tree/exact/problem.hpp"
#include "ibmcpp/tree/exact/set_up.hpp"
#include "ibmcpp/tree/permutation/problem/pair_costs.hpp"

namespace ibmcpp::tree {

class Qap final : public Problem {
   public:
    static constexpr int max_size = 1000;

    /// Minimise Σ flow[i][j]·distance[p[i]][p[j]] + Σ linear[i][p[i]], plus the products in
    /// `more_terms`, with each allowed[i][p[i]].
    Qap(Matrix<Int> flow, Matrix<Int> distance, Matrix<Int> linear_costs, Mask allowed_pairs,
        std::vector<Term> more_terms = {}, SetUp set_up = SetUp())
        : Problem(std::move(allowed_pairs), /*square=*/true),
          n(flow.rows()),
          a(std::move(flow)),
          b(std::move(distance)),
          linear(std::move(linear_costs)),
          terms(std::move(more_terms)),
          pairs(n) {
        require_square();
        measure();
        for (int i = 0; i < n; ++i)
            for (int k = 0; k < n; ++k) linear[i][k] += a[i][i] * b[k][k];
        for (int i = 0; i < n; ++i) a[i][i] = b[i][i] = 0;
        const Int flow_sum = sum(a);
        const Int distance_offset = remove_offset(b);
        const Int flow_offset = remove_offset(a);
        constant = distance_offset * flow_sum + (flow_offset == 0 ? 0 : flow_offset * sum(b));
        find_levels();
        symmetric_a = a == a.transposed();
        symmetric_b = b == b.transposed();

        step = std::reduce(linear.entries().begin(), linear.entries().end(), Int{0},
                           [](Int x, Int y) { return x == 1 ? x : std::gcd(x, y); });
        include({Table(a), Table(b)});
        for (const Term& term : terms) {
            set_up.pass(term.entries());
            include(term);
        }
        step = std::max<Int>(step, 1);
        dense_ = one_product() && n * n - std::ranges::count(a.entries(), 0) > n * n / 8;
    }

    [[nodiscard]] Int cost(std::span<const int> p) const override {
        Int total = constant + (dense() ? 0 : pairs.cost(p));
        for (int i = 0; i < n; ++i) {
            total += linear[i][p[i]];
            for (int j = 0; dense() && j < n; ++j) total += a[i][j] * b[p[i]][p[j]];
        }
        return total;
    }

    /// Whether a·b is all the cost of a pair, and is quicker to add up than the links.
    [[nodiscard]] bool dense() const { return dense_; }

    /// Whether a·b is all the cost of a pair, as some relaxations need.
    [[nodiscard]] bool one_product() const { return terms.empty(); }

    [[nodiscard]] double flow_of(int facility) const override {
        double flow = 0;
        for (const Link& link : pairs.links(facility))
            flow += static_cast<double>(std::abs(link.weight));
        return flow;
    }

    static Int sum(const Matrix<Int>& x) {
        return std::accumulate(x.entries().begin(), x.entries().end(), Int{0}, checked_add<Int>);
    }

    int n;
    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    /// What all the linear costs of a facility have in common, and then those of a location. Every
    /// solution pays these, so a search in floats leaves them out.
    std::vector<Int> facility_level;
    std::vector<Int> location_level;
    /// The products beside a·b.
    std::vector<Term> terms;
    /// All the products together. Code that works for any kind of costs reads them here.
    PairCosts pairs;
    bool symmetric_a = false;
    bool symmetric_b = false;

   private:
    void require_square() const {
        const auto square = [this](const auto& x) { return x.rows() == n && x.columns() == n; };
        const auto fits = [this](const Term& x) {
            return x.flow.size() == n && x.distance.size() == n;
        };
        if (n < 1 || n > max_size || !square(a) || !square(b) || !square(linear) ||
            !square(allowed) || !std::ranges::all_of(terms, fits))
            throw std::invalid_argument("a QAP needs square matrices of one size, 1 to " +
                                        std::to_string(max_size));
    }

    void measure() {
        const auto size = [](Int x) { return x < 0 ? checked_sub(Int{0}, x) : x; };
        const auto largest = [&](auto&& values) {
            Int most = 0;
            for (const Int x : values) most = std::max(most, size(x));
            return most;
        };
        const auto add_product = [&](auto&& flows, auto&& distances) {
            Int total = 0;
            for (const Int x : flows) total = checked_add(total, size(x));
            magnitude = checked_add(magnitude, checked_mul(std::max<Int>(total, 1),
                                                           std::max<Int>(largest(distances), 1)));
        };
        const auto values = [](const Table& table) {
            std::vector<Int> all(table.entries().size());
            std::ranges::transform(table.entries(), all.begin(), &Entry::value);
            return all;
        };
        add_product(a.entries(), b.entries());
        for (const auto& [flow, distance] : terms) add_product(values(flow), values(distance));
        for (int i = 0; i < n; ++i)
            magnitude = checked_add(magnitude, largest(std::span(linear[i], n)));
        if (magnitude > max_magnitude) throw Overflow();
    }

    void find_levels() {
        location_level.assign(n, 2 * max_magnitude);
        for (int i = 0; i < n; ++i) {
            const Int least =
                facility_level.emplace_back(std::ranges::min(std::span(linear[i], n)));
            for (int k = 0; k < n; ++k)
                location_level[k] = std::min(location_level[k], linear[i][k] - least);
        }
    }

    /// If all entries off the diagonal have one sign, subtracts the one nearest to zero.
    Int remove_offset(Matrix<Int>& x) const {
        if (n == 1) return 0;
        Int low = x[0][1];
        Int high = low;
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j) {
                if (i == j) continue;
                low = std::min(low, x[i][j]);
                high = std::max(high, x[i][j]);
            }
        const Int offset = std::clamp(Int{0}, low, high);
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j) x[i][j] -= i == j ? 0 : offset;
        return offset;
    }

    /// The step follows from writing a pair's cost as (a_ij + a_ji)·b_kl − a_ji·(b_kl − b_lk).
    void include(const Term& term) {
        const auto& [flow, distance] = term;
        pairs.add(term);
        if (step != 1) step = std::gcd(step, flow.folded().divisor() * distance.divisor());
        if (step != 1) step = std::gcd(step, flow.divisor() * distance.folded(-1).divisor());
    }

    bool dense_ = false;
};

}  // namespace ibmcpp::tree

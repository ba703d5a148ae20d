// A quadratic assignment problem in the normal form that the proofs speak of (docs/proofs-tree.md).
//
// The diagonals move into the linear costs, and an offset common to all flows or to all distances
// moves into the constant, where it costs the floating-point search none of its digits.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <ranges>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/tree/matrix.hpp"

namespace ibmcpp::tree {

/// The location of each facility.
using Permutation = std::vector<int>;

class Qap {
   public:
    static constexpr int max_size = 256;
    static constexpr Int max_magnitude = Int{1} << 56;

    /// Minimise Σ flow[i][j]·distance[p[i]][p[j]] + Σ linear[i][p[i]] with each allowed[i][p[i]].
    Qap(Matrix<Int> flow, Matrix<Int> distance, Matrix<Int> linear_costs, Mask allowed_pairs)
        : n(flow.rows()),
          a(std::move(flow)),
          b(std::move(distance)),
          linear(std::move(linear_costs)),
          allowed(std::move(allowed_pairs)) {
        require_square();
        measure();
        for (int i = 0; i < n; ++i)
            for (int k = 0; k < n; ++k) linear[i][k] += a[i][i] * b[k][k];
        for (int i = 0; i < n; ++i) a[i][i] = b[i][i] = 0;
        const Int flow_sum = sum(a);
        const Int distance_offset = remove_offset(b);
        const Int flow_offset = remove_offset(a);
        constant = distance_offset * flow_sum + (flow_offset == 0 ? 0 : flow_offset * sum(b));
        symmetric_a = a == a.transposed();
        symmetric_b = b == b.transposed();
        step = find_step();
    }

    [[nodiscard]] Int cost(std::span<const int> p) const {
        Int total = constant;
        for (int i = 0; i < n; ++i) {
            total += linear[i][p[i]];
            for (int j = 0; j < n; ++j) total += a[i][j] * b[p[i]][p[j]];
        }
        return total;
    }

    void require_permutation(const Permutation& p) const {
        if (!std::ranges::is_permutation(p, std::views::iota(0, n)))
            throw std::invalid_argument("a solution is not a permutation");
    }

    /// The least cost at or above `bound` that the step allows.
    [[nodiscard]] Int round_up(Int bound) const {
        return constant + step * ceil_div(bound - constant, step);
    }

    int n;
    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    Mask allowed;
    Int constant = 0;
    /// Every cost is `constant` plus a multiple of this.
    Int step = 1;
    /// No cost or part of one exceeds this in size, so sums of a few of them cannot overflow.
    Int magnitude = 0;
    bool symmetric_a = false;
    bool symmetric_b = false;

   private:
    void require_square() const {
        const auto square = [this](const auto& x) { return x.rows() == n && x.columns() == n; };
        if (n < 1 || n > max_size || !square(a) || !square(b) || !square(linear) ||
            !square(allowed))
            throw std::invalid_argument("a QAP needs four square matrices of one size, 1 to 256");
    }

    void measure() {
        const auto size = [](Int x) { return x < 0 ? checked_sub(Int{0}, x) : x; };
        const auto largest = [&](std::span<const Int> values) {
            Int most = 0;
            for (const Int x : values) most = std::max(most, size(x));
            return most;
        };
        Int flows = 0;
        for (const Int x : a.entries()) flows = checked_add(flows, size(x));
        magnitude = checked_mul(std::max<Int>(flows, 1), std::max<Int>(largest(b.entries()), 1));
        for (int i = 0; i < n; ++i)
            magnitude = checked_add(magnitude, largest({linear[i], linear[i] + n}));
        if (magnitude > max_magnitude) throw Overflow();
    }

    static Int sum(const Matrix<Int>& x) {
        return std::accumulate(x.entries().begin(), x.entries().end(), Int{0}, checked_add<Int>);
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

    /// A pair costs (a_ij + a_ji)·b_kl − a_ji·(b_kl − b_lk).
    [[nodiscard]] Int find_step() const {
        const auto divisor = [this](const Matrix<Int>& x, Int mirror) {
            Int common = 0;
            for (int i = 0; i < n; ++i)
                for (int j = 0; j < n; ++j) common = std::gcd(common, x[i][j] + mirror * x[j][i]);
            return common;
        };
        const Int pairs = std::gcd(divisor(a, 1) * divisor(b, 0), divisor(a, 0) * divisor(b, -1));
        return std::max<Int>(1, std::gcd(pairs, divisor(linear, 0)));
    }
};

}  // namespace ibmcpp::tree

// The lift of `gilmore`: z >= G·u for a head, where G is its Gilmore-Lawler bound.
//
// The tableau's variable 0 is μ, which gives up the given permutation. Variable 1 + i·n + k is
// x_ik, and the last is the one filler z, the sum of the y_ik of the rows (4). A *head* is a column
// with μ. The paper's α bounds the y_ik of each pair that a head leaves open, and one more
// assignment problem bounds their sum.
//
// The arithmetic is unchecked, for speed. Every number is a part of one permutation's cost, or a
// dual of such parts, so the caller's limit on the costs keeps it from overflow.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/basis/filler_rows.hpp"
#include "ibmcpp/linalg/lap.hpp"

namespace ibmcpp::basis {

class GilmoreLawler : public FillerRows {
   public:
    class Subproblem;

    /// The matrices are n×n, row by row. No permutation costs less than `floor`, and z counts from
    /// there. Σ|a|·max|b| + Σ_i max|linear_i| and |floor| must be below 1.5·2^60.
    GilmoreLawler(int n, std::vector<Int> a, std::vector<Int> b, std::vector<Int> linear, Int floor)
        : n_(n), a_(std::move(a)), b_(std::move(b)), linear_(std::move(linear)), floor_(floor) {
        if (std::ssize(a_) != Int{n} * n || b_.size() != a_.size() || linear_.size() != a_.size()) {
            throw std::invalid_argument("the matrices are not n×n");
        }
    }

    [[nodiscard]] int size() const { return n_; }
    [[nodiscard]] Index move(int i, int k) const { return 1 + i * n_ + k; }
    [[nodiscard]] Vector filler(Int z) const { return z > 0 ? Vector{{move(n_, 0), z}} : Vector(); }

    [[nodiscard]] Vector lift(View moves) const override;
    /// The bound of a whole permutation is its cost.
    [[nodiscard]] Vector completion(View moves) const override { return lift(moves); }

   private:
    int n_;
    std::vector<Int> a_;
    std::vector<Int> b_;
    std::vector<Int> linear_;
    Int floor_;
};

/// The smaller QAP that a head leaves. Its facilities and locations are numbered from 0, in order.
class GilmoreLawler::Subproblem {
   public:
    static constexpr Int exact = std::numeric_limits<Int>::max();

    Subproblem(const GilmoreLawler& whole, View moves) : constant_(-whole.floor_) {
        const int n = whole.n_;
        const auto a = [&](int i, int j) { return whole.a_[i * n + j]; };
        const auto b = [&](int k, int l) { return whole.b_[k * n + l]; };
        std::vector<int> placed;
        std::vector<int> taken;
        for (const Entry x : from(moves, 1)) {
            placed.push_back(static_cast<int>(x.index - 1) / n);
            taken.push_back(static_cast<int>(x.index - 1) % n);
        }
        flows_ = Side(n, whole.a_, placed, false);
        distances_ = Side(n, whole.b_, taken, true);

        for (std::size_t s = 0; s < placed.size(); ++s) {
            constant_ += whole.linear_[placed[s] * n + taken[s]];
            for (std::size_t t = 0; t < placed.size(); ++t) {
                constant_ += a(placed[s], placed[t]) * b(taken[s], taken[t]);
            }
        }
        linear_.reshape(size(), size());
        for (int row = 0; row < size(); ++row) {
            for (int column = 0; column < size(); ++column) {
                const int i = facility(row);
                const int k = location(column);
                Int sum = whole.linear_[i * n + k] + a(i, i) * b(k, k);
                for (std::size_t s = 0; s < placed.size(); ++s) {
                    sum += a(i, placed[s]) * b(k, taken[s]) + a(placed[s], i) * b(taken[s], k);
                }
                linear_[row][column] = sum;
            }
        }
    }

    [[nodiscard]] int size() const { return static_cast<int>(flows_.open.size()); }
    [[nodiscard]] int facility(int i) const { return flows_.open[i]; }
    [[nodiscard]] int location(int k) const { return distances_.open[k]; }

    /// The z that every permutation with the head's moves needs.
    Int bound() { return solve(size(), size(), constant_, exact); }

    /// The same with facility i at location k too. Once it is past `enough`, it may fall short.
    Int bound(int i, int k, Int enough = exact) {
        return solve(i, k, constant_ + linear_[i][k], enough);
    }

    /// The duals of the last bound, one for each location that it left open. They prove it.
    [[nodiscard]] const std::vector<Int>& potentials() const { return lap_.v; }

    /// After `bound()`: how much bound(i, k) exceeds it, at the least.
    [[nodiscard]] Int reduced_cost(int i, int k) const {
        return costs_[i][k] - lap_.u[i] - lap_.v[k];
    }

    /// After `bound()`: how much more than its α the pair could cost with the other open ones.
    [[nodiscard]] Int spread(int i, int k) const {
        const Int* const flows = flows_.factors[i];
        const Int* const distances = distances_.factors[k];
        Int sum = 0;
        for (int r = 1; r < size(); ++r) sum += flows[r] * (distances[size() - r] - distances[r]);
        return sum;
    }

   private:
    /// The flows among the open facilities, or the distances among the open locations.
    struct Side {
        Side() = default;
        Side(int n, const std::vector<Int>& matrix, const std::vector<int>& closed, bool falling)
            : open(n) {
            std::iota(open.begin(), open.end(), 0);
            for (const int i : closed) open[i] = -1;
            std::erase(open, -1);
            const int m = static_cast<int>(open.size());
            entries.reshape(m, m);
            order.reshape(m, m);
            for (int i = 0; i < m; ++i) {
                Int* const row = entries[i];
                for (int j = 0; j < m; ++j) row[j] = matrix[open[i] * n + open[j]];
                std::iota(order[i], order[i] + m, 0);
                std::swap(order[i][i], order[i][m - 1]);
                std::sort(order[i], order[i] + m - 1, [&](int j, int l) {
                    return falling ? row[j] > row[l] : row[j] < row[l];
                });
            }
        }

        /// Row j of `factors` gets j's entries with `placed` in both directions, and then its other
        /// entries in order. So a row of flows times a row of distances is the pair's cost with
        /// the placed pair, plus its α. If `placed` is out of range, nothing is placed.
        void factor(int placed) {
            if (std::exchange(factored, placed) == placed) return;
            const int m = entries.rows();
            factors.reshape(m, m + 1);
            for (int j = 0; j < m; ++j) {
                Int* out = factors[j];
                if (j == placed) continue;
                *out++ = placed < m ? entries[j][placed] : 0;
                if (placed < m) *out++ = entries[placed][j];
                for (int rank = 0; rank < m - 1; ++rank) {
                    *out = entries[j][order[j][rank]];
                    out += order[j][rank] != placed ? 1 : 0;
                }
            }
        }

        std::vector<int> open;
        Matrix<Int> entries;
        Matrix<int> order;
        Matrix<Int> factors;
        int factored = -1;
    };

    Int solve(int i, int k, Int constant, Int enough) {
        const int m = size();
        const int left = i < m ? m - 1 : m;
        flows_.factor(i);
        distances_.factor(k);
        costs_.reshape(left, left);
        Int* out = costs_[0];
        for (int j = 0; j < m; ++j) {
            if (j == i) continue;
            const Int* const flows = flows_.factors[j];
            for (int l = 0; l < m; ++l) {
                if (l == k) continue;
                *out++ = std::inner_product(flows, flows + m, distances_.factors[l], linear_[j][l]);
            }
        }
        if (everywhere_.rows() != left) everywhere_.assign(left, left, 1);
        lap_.solve(costs_, everywhere_, enough == exact ? exact : enough - constant);
        return constant + lap_.value;
    }

    Int constant_;
    Matrix<Int> linear_;
    Side flows_;
    Side distances_;
    Matrix<Int> costs_;
    Mask everywhere_;
    Lap<Int> lap_;
};

inline Vector GilmoreLawler::lift(View moves) const {
    return filler(Subproblem(*this, moves).bound());
}

}  // namespace ibmcpp::basis

// The matrix G as a bound reads it: the columns of a few facilities at a time.
//
// Rules 3 and 5 hold G whole. For 150 facilities that would take 4 GB, so rule 14 works out the
// columns of one facility when they are needed (docs/proofs-tree.md).
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <utility>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/tree/exact/squares.hpp"

namespace ibmcpp::tree {

struct Gram {
    static Gram whole(const Squares& squares, int m) {
        return {squares.largest, m, [&squares](int) -> const Matrix<Int>& { return squares.gram; }};
    }

    /// No entry exceeds this in size.
    Int largest;
    int facilities_at_once;
    /// Column 0, of which only the first entry is read, and then those of the facilities from this
    /// one on.
    std::function<const Matrix<Int>&(int first)> columns;
};

/// The lines of the signs must be the facilities.
class StreamedGram {
   public:
    /// The rows that `for_rows` covers are the facilities, and its effort is for m² entries each.
    StreamedGram(const Squares& squares, InstructionSet simd, Squares::ForRows for_rows)
        : squares_(squares),
          kernels_(IBMCPP_FOR_SET(simd, gram_table)),
          for_rows_(std::move(for_rows)),
          m_(squares.signs.m),
          rank_(squares.basis.columns()),
          longest_(squares.longest_square()),
          sides_(squares.signs.sides.transposed()),
          by_vector_(squares.basis.transposed()),
          core_(1 + m_ * rank_, rank_),
          columns_(1 + m_ * m_, 1 + m_) {
        if (longest_ < Squares::short_squares)
            short_ = squares.padded_factor<std::int16_t>();
        else
            long_ = squares.padded_factor<std::int32_t>();
    }

    /// Nothing if its numbers are past the rule's limits.
    std::optional<Gram> gram() {
        Int widest = Int{1} << squares_.basis_bits;
        for (int member = 0; member < squares_.basis.rows(); ++member)
            widest = std::max(widest, std::transform_reduce(
                                          squares_.basis[member], squares_.basis[member + 1],
                                          Int{0}, std::plus{}, [](Int x) { return std::abs(x); }));
        if (widest >= Int{1} << 31 || longest_ >= (Int{1} << 62) / (widest * widest))
            return std::nullopt;
        Int largest = rounded_up(widest * widest * longest_);
        for (const Triangle<Int>& triangle : squares_.triangles)
            largest = checked_add(largest, checked_mul(Int{8}, triangle.weight));
        return Gram{largest, 1, [this](int i) -> const Matrix<Int>& { return columns_of(i); }};
    }

   private:
    [[nodiscard]] Int rounded_up(Int product) const {
        return -(-product >> 2 * squares_.basis_bits);
    }

    void multiply(GramPart part, Int* product, std::ptrdiff_t pitch) const {
        if (short_.rows() > 0)
            kernels_.short_gram(short_, part, product, pitch);
        else
            kernels_.long_gram(long_, part, product, pitch);
    }

    const Matrix<Int>& columns_of(int i) {
        multiply({0, 1}, columns_[0], 0);
        spread_triangles(i);
        write_rows(i, -1);
        const double terms =
            squares_.factor.columns() * (rank_ > 0 ? 1.0 * rank_ * rank_ / (m_ * m_) : 1);
        for_rows_(30 + 0.15 * terms + rank_ + sides_.columns(), [&](int first, int end) {
            for (int j = first; j < end; ++j) write_rows(i, j);
        });
        return columns_;
    }

    /// Those of facility j in the columns of facility i. The constant's is that of facility −1.
    void write_rows(int i, int j) {
        const int top = j < 0 ? 0 : 1 + j * m_;
        const int end = 1 + (j + 1) * m_;
        if (rank_ > 0)
            write_confined(i, j);
        else
            multiply({top, end, 1 + i * m_, m_}, columns_[0] + 1, columns_.columns());
        const std::array one{1};
        for (int a = top; a < end; ++a)
            kernels_.add_rows(j < 0 ? one : row_of(sides_, a - top),
                              half_[j < 0 ? 0 : squares_.signs.first_of(j)], m_, columns_[a] + 1);
    }

    void write_confined(int i, int j) {
        const int top = j < 0 ? 0 : 1 + j * rank_;
        const int end = 1 + (j + 1) * rank_;
        multiply({top, end, 1 + i * rank_, rank_}, core_[0], rank_);
        Matrix<Int> half(end - top, m_);
        for (int a = top; a < end; ++a)
            for (int c = 0; c < rank_; ++c)
                for (int k = 0; k < m_; ++k) half[a - top][k] += core_[a][c] * by_vector_[c][k];
        const std::array unit{1 << squares_.basis_bits};
        for (int l = 0; l < (j < 0 ? 1 : m_); ++l) {
            Int* row = columns_[j < 0 ? 0 : 1 + j * m_ + l] + 1;
            std::fill_n(row, m_, 0);
            kernels_.add_rows(j < 0 ? unit : row_of(squares_.basis, l), half[0], m_, row);
            for (int k = 0; k < m_; ++k) row[k] = rounded_up(row[k]);
        }
    }

    /// For each sign, its products with facility i's assignments. It also completes G[0,0].
    void spread_triangles(int i) {
        const Signs& signs = squares_.signs;
        half_.assign(signs.size(), m_);
        for (const auto& [corners, weight] : squares_.triangles) {
            columns_[0][0] += 2 * weight;
            for (const Corner& to : corners)
                for (const Corner& from : corners) {
                    const bool is_own = to.sign > 0 && signs.line_of(to.sign) == i;
                    if (&from == &to || (!is_own && from.sign + to.sign > 0)) continue;
                    const Int times = weight * from.turn * to.turn;
                    if (!is_own) columns_[0][0] += times;
                    for (int k = 0; k < m_ && is_own; ++k)
                        half_[from.sign][k] += times * signs.sides[signs.region_of(to.sign)][k];
                }
        }
    }

    static std::span<const int> row_of(const Matrix<int>& x, int row) {
        return {x[row], x[row + 1]};
    }

    const Squares& squares_;
    const GramKernels& kernels_;
    Squares::ForRows for_rows_;
    int m_;
    int rank_;
    Int longest_;
    /// The factor is in one of these two.
    Matrix<std::int16_t> short_;
    Matrix<std::int32_t> long_;
    /// A row for each member.
    Matrix<int> sides_;
    /// Pᵀ
    Matrix<int> by_vector_;
    /// The next three are for one facility: its columns of W'·W'ᵀ, of Λ·F and of G.
    Matrix<Int> core_;
    Matrix<Int> half_;
    Matrix<Int> columns_;
};

}  // namespace ibmcpp::tree

// A factor that is confined to a few vectors on the members: W = (I ⊗ P)·W'.
//
// The columns of P are the constant and the leading eigenvectors of the distances, and their number
// is the rank. W' has the constant's row, and then `rank` rows for each line. Every pair keeps its
// entry of Y, but the factor's work falls with the cube of the rank. The units must all be 1.
//
// A proof needs P in integers. So P is rounded before the first iteration, and the splitting works
// in an orthonormal basis of just that span.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"

namespace ibmcpp::tree {

class Confinement {
   public:
    /// Rule 14 takes no more rows of W'.
    static constexpr int most_rows = 4097;
    /// The integers are in units of 2^−bits.
    static constexpr int bits = 9;

    /// `vectors` is orthonormal, with the constant in its first row and the others by their weight.
    Confinement(const Matrix<float>& vectors, int first_rank)
        : rank(first_rank), whole_(vectors.rows(), vectors.rows()) {
        std::ranges::transform(vectors.entries(), whole_[0], [](float x) {
            return static_cast<int>(std::lround(std::ldexp(x, bits)));
        });
        orthonormalise();
    }

    /// For a bookmark.
    template <class Io>
    void transfer(Io& io) {
        io.number(rank, 1, std::min(whole_.rows(), (most_rows - 1) / whole_.rows()));
        for (int& x : whole_.entries()) io.number(x, -(1 << bits), 1 << bits);
        if (Io::reads) orthonormalise();
    }

    /// The rows of W'.
    [[nodiscard]] int size() const { return 1 + whole_.rows() * rank; }

    /// Projects on the face. There the lines have equal parts of the constant vector, in step with
    /// the first entry, and their parts of any other vector sum to 0.
    void project(Matrix<float>& x) const {
        const int m = whole_.rows();
        const float share = 1 / static_cast<float>(m);
        Matrix<float> means(rank, x.columns());
        for (int a = 1; a < size(); ++a)
            std::transform(x[a], x[a + 1], means[(a - 1) % rank], means[(a - 1) % rank],
                           [share](float own, float sum) { return sum + share * own; });
        const float root = std::sqrt(share);
        for (int c = 0; c < x.columns(); ++c) x[0][c] = (x[0][c] + means[0][c] / root) / 2;
        for (int a = 1; a < size(); ++a)
            if (const int vector = (a - 1) % rank; vector > 0)
                std::transform(x[a], x[a + 1], means[vector], x[a], std::minus{});
            else
                std::transform(x[0], x[1], x[a], [root](float first) { return root * first; });
    }

    /// The rows of an earlier, lower rank, with zeros for the vectors that have joined since.
    [[nodiscard]] Matrix<float> widened(const Matrix<float>& x) const {
        const int before = (x.rows() - 1) / whole_.rows();
        Matrix<float> wide(size(), x.columns());
        std::copy(x[0], x[1], wide[0]);
        for (int line = 0; line < whole_.rows(); ++line)
            std::copy(x[1 + line * before], x[1 + (line + 1) * before], wide[1 + line * rank]);
        return wide;
    }

    /// The lower triangle of (I ⊗ Pᵀ)·whole·(I ⊗ P).
    void compress(const Matrix<float>& whole, Matrix<float>& core, const LinearAlgebra& algebra,
                  Pieces& pieces) const {
        core[0][0] = whole[0][0];
        carry(whole, core, plain, algebra, pieces);
    }

    /// The lower triangle of (I ⊗ P)·core·(I ⊗ Pᵀ).
    void expand(const Matrix<float>& core, Matrix<float>& whole, const LinearAlgebra& algebra,
                Pieces& pieces) const {
        whole[0][0] = core[0][0];
        carry(core, whole, transposed, algebra, pieces);
    }

    /// P in integers, with a row for each member.
    [[nodiscard]] Matrix<int> whole_basis() const {
        Matrix<int> rows(rank, whole_.columns());
        std::copy(whole_[0], whole_[rank], rows[0]);
        return rows.transposed();
    }

    /// The W' that gives the same W with `whole_basis`.
    [[nodiscard]] Matrix<float> restated(Block<const float> factor) const {
        Matrix<float> other(factor.rows, factor.columns);
        std::copy_n(factor[0], factor.columns, other[0]);
        for (int top = 1; top < size(); top += rank)
            for (int c = 0; c < rank; ++c)
                for (int d = 0; d <= c; ++d)
                    for (int x = 0; x < factor.columns; ++x)
                        other[top + d][x] += mixture_[c][d] * factor[top + c][x];
        return other;
    }

    int rank;

   private:
    using enum LinearAlgebra::Form;

    /// Pᵀ
    [[nodiscard]] Block<const float> basis() const {
        return Block<const float>(vectors_).some_rows(0, rank);
    }

    /// By Gram and Schmidt, so that the first rows keep their span.
    void orthonormalise() {
        const int m = whole_.rows();
        vectors_.reshape(m, m);
        mixture_.assign(m, m);
        std::ranges::transform(whole_.entries(), vectors_[0],
                               [](int x) { return std::ldexp(static_cast<float>(x), -bits); });
        for (int c = 0; c < m; ++c) {
            mixture_[c][c] = 1;
            // The last of these steps takes the row's own length off it.
            for (int d = 0; d <= c; ++d) {
                const float along =
                    std::inner_product(vectors_[c], vectors_[c + 1], vectors_[d], 1e-12F);
                const float part = d < c ? along : 1 - 1 / std::sqrt(along);
                for (Matrix<float>* x : {&vectors_, &mixture_})
                    for (int k = 0; k < m; ++k) (*x)[c][k] -= part * (*x)[d][k];
            }
        }
    }

    /// Takes a symmetric matrix through Pᵀ or through P, line by line. The rows go first if that
    /// makes them fewer, and else the columns.
    void carry(const Matrix<float>& from, Matrix<float>& to, LinearAlgebra::Form use,
               const LinearAlgebra& algebra, Pieces& pieces) const {
        const int m = whole_.rows();
        const int given = use == plain ? m : rank;
        const int made = use == plain ? rank : m;
        const Matrix<float> turned = vectors_.transposed();
        const auto right =
            use == plain ? Block<const float>(turned).some_columns(0, rank) : basis();
        const auto carry_line = [&](int line) {
            const int lines = line + 1;
            const auto columns = [&](const float* row, float* out) {
                out[0] = row[0];
                algebra.multiply_in_one_piece({row + 1, lines, given, given}, plain, right, plain,
                                              {out + 1, lines, made, made});
            };
            const auto in = Block<const float>(from).some_rows(1 + line * given, given);
            const auto out = Block<float>(to).some_rows(1 + line * made, made);
            Matrix<float> half;
            half.reshape(rank, 1 + lines * m);
            if (use == plain) {
                algebra.multiply_in_one_piece(basis(), plain, in, plain, half);
                for (int c = 0; c < rank; ++c) columns(half[c], out[c]);
            } else {
                for (int c = 0; c < rank; ++c) columns(in[c], half[c]);
                algebra.multiply_in_one_piece(basis(), transposed, half, plain,
                                              out.some_columns(0, half.columns()));
            }
        };
        pieces.for_each(m, seconds_for_passes(2 + rank / 8.0, m * m), carry_line, Pieces::triangle);
    }

    /// A row for each vector: in integers, orthonormal, and the second as a sum of the first.
    Matrix<int> whole_;
    Matrix<float> vectors_;
    Matrix<float> mixture_;
};

}  // namespace ibmcpp::tree

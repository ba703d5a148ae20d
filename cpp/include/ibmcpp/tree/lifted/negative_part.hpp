// The negative part of a slowly changing symmetric matrix M on the face, as −W·Wᵀ.
//
// The best W minimises |R|² for R = M + W·Wᵀ, and one scaled gradient step an iteration keeps up
// with it. That costs one thin product, where a decomposition would cost twenty. The step for a
// column of W is the inverse of its eigenvalue plus one of R. The few largest of those are tracked
// by power iteration, and the least of them stands in for all the others.
//
// Any W is valid, so an error only costs time.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"

namespace ibmcpp::tree {

/// The functions that return a `bool` give false if the numbers have diverged.
class NegativePart {
   public:
    /// How many eigenvectors of R are tracked.
    static constexpr int leading = 16;
    /// How many short columns W has, to grow into eigenvalues that turn negative.
    static constexpr int spare = 8;

    /// `project` takes vectors onto the face.
    NegativePart(LinearAlgebra& algebra, std::function<void(Matrix<float>&)> project,
                 Pieces& pieces)
        : algebra_(algebra), project_(std::move(project)), pieces_(pieces) {}

    /// Starts from noise. A few steps make the columns grow into the largest eigenvectors, as in
    /// subspace iteration.
    void start(int size) {
        vectors_.reshape(size, leading + columns_for(size) + spare);
        fill_with_noise(0, first_square);
        for (int a = 0; a < size; ++a)
            for (int c = 0; c < leading; ++c) vectors_[a][c] /= std::sqrt(first_square);
    }

    /// Goes on from `vectors()` that have gained so many `rows`, with noise in the columns for
    /// those.
    void widen(const Matrix<float>& vectors, int rows) {
        vectors_.reshape(vectors.rows(), vectors.columns() + columns_for(rows));
        for (int a = 0; a < vectors.rows(); ++a) std::copy(vectors[a], vectors[a + 1], vectors_[a]);
        fill_with_noise(vectors.columns(), first_square / 10);
    }

    /// Goes on from `vectors()` of a matrix that was much the same. Since then its negative part
    /// has grown by the factor `growth`, and the unit of each entry by its own of the `ratios`.
    void assume(Matrix<float> vectors, float growth, const std::vector<float>& ratios) {
        vectors_ = std::move(vectors);
        for (int a = 0; a < vectors_.rows(); ++a) {
            const float stretch = std::sqrt(growth) * ratios[a];
            for (int c = 0; c < leading; ++c) vectors_[a][c] /= ratios[a];
            for (int c = leading; c < vectors_.columns(); ++c) vectors_[a][c] *= stretch;
        }
        project_(vectors_);
        const auto lead = Block<float>(vectors_).some_columns(0, leading);
        const std::vector<float> squares = dots(lead, lead);
        for (int a = 0; a < vectors_.rows(); ++a)
            for (int c = 0; c < leading; ++c) vectors_[a][c] /= std::sqrt(squares[c]);
    }

    /// For a bookmark. After reading, `assume` must follow.
    void transfer(auto& io, int size) {
        int columns = vectors_.columns() - leading;
        io.number(columns, 1, size + 8 * spare);
        vectors_.reshape(size, leading + columns);
        io.numbers(vectors_.entries());
    }

    /// One step. `sum` is the new M plus the present W·Wᵀ.
    bool follow(Block<const float> sum) {
        image_.reshape(vectors_.rows(), vectors_.columns());
        algebra_.multiply(sum, vectors_, plain, image_);
        project_(image_);
        if (!follow_leading()) return false;
        scale_gradient();
        restrain_gradient();
        descend();
        return true;
    }

    /// A decomposition cannot be interrupted. So a wide W gets one sweep of the block Jacobi
    /// method, which is nearly as good, since the columns were orthogonal a few steps ago. Gives
    /// their squares, or none if they have diverged.
    std::vector<float> orthogonalise() {
        const int columns = factor().columns;
        const int half = parameter::widest() / 2;
        const int blocks = std::max((columns + half - 1) / half, 2);
        const auto block = [&](int number) {
            const int first = columns * number / blocks;
            return Block<float>(vectors_).some_columns(leading + first,
                                                       columns * (number + 1) / blocks - first);
        };
        for (int one = 0; one < blocks; ++one)
            for (int other = one + 1; other < blocks; ++other)
                if (!orthogonalise(block(one), block(other))) return {};
        squares_ = dots(factor(), factor());
        return std::isfinite(std::reduce(squares_.begin(), squares_.end())) ? squares_
                                                                            : std::vector<float>{};
    }

    /// Puts the `kept` longest columns first, in a W of this many `columns`. The others are noise
    /// of this `square`.
    void keep(int kept, int columns, float square) {
        std::vector<int> order(squares_.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::stable_sort(order, std::greater{}, [this](int c) { return squares_[c]; });
        image_.reshape(vectors_.rows(), leading + columns);
        for_each_row(4, [&](int a) {
            std::copy_n(vectors_[a], leading, image_[a]);
            for (int c = 0; c < kept; ++c) image_[a][leading + c] = vectors_[a][leading + order[c]];
        });
        std::swap(image_, vectors_);
        if (kept < columns) fill_with_noise(leading + kept, square);
    }

    /// The factor W.
    [[nodiscard]] Block<const float> factor() const {
        return Block<const float>(vectors_).some_columns(leading, vectors_.columns() - leading);
    }

    /// The leading eigenvectors of R, and then W.
    [[nodiscard]] Matrix<float>& vectors() { return vectors_; }

   private:
    using enum LinearAlgebra::Form;
    static constexpr float first_square = 0.05F;

    /// The negative eigenvalues that a matrix of this size is expected to have.
    static int columns_for(int rows) { return 3 * rows / 10; }

    /// For loops that take about this many passes over the vectors.
    template <class Work>
    void for_each_row(double passes, Work work) {
        pieces_.for_each(vectors_.rows(), passes * per_entry * Block<float>(vectors_).size(), work);
    }

    /// Rotates the columns of two blocks together, and leaves the longer ones in the first.
    bool orthogonalise(Block<float> longer, Block<float> shorter) {
        const int columns = longer.columns + shorter.columns;
        image_.reshape(longer.rows, columns);
        pieces_.for_each(longer.rows, 2 * per_entry * longer.rows * columns, [&](int a) {
            std::copy_n(shorter[a], shorter.columns, image_[a]);
            std::copy_n(longer[a], longer.columns, image_[a] + shorter.columns);
        });
        small_.assign(columns, columns);
        algebra_.square(image_, transposed, small_);
        if (!algebra_.decompose(small_, values_)) return false;
        const Block<float> rotation(small_);
        algebra_.multiply(image_, rotation.some_rows(0, shorter.columns), transposed, shorter);
        algebra_.multiply(image_, rotation.some_rows(shorter.columns, longer.columns), transposed,
                          longer);
        return true;
    }

    /// Fills the columns from `first` on with noise, each of about this square.
    void fill_with_noise(int first, float square) {
        const float reach = std::sqrt(3 * square / static_cast<float>(vectors_.rows()));
        std::uniform_real_distribution<float> noise(-reach, reach);
        for (int a = 0; a < vectors_.rows(); ++a)
            for (int c = first; c < vectors_.columns(); ++c) vectors_[a][c] = noise(random_);
        project_(vectors_);
    }

    /// Leaves the eigenvalues in `values_`.
    bool follow_leading() {
        const auto image = Block<float>(image_).some_columns(0, leading);
        small_ = algebra_.inner_products(image, image);
        if (!algebra_.decompose(small_, values_)) return false;
        const float rounding = std::max(1e-5F * values_.back(), 1e-12F);
        for (int c = 0; c < leading; ++c) {
            values_[c] = std::sqrt(std::max(values_[c], rounding));
            for (int d = 0; d < leading; ++d) small_[c][d] /= values_[c];
        }
        algebra_.multiply(image, small_, transposed,
                          Block<float>(vectors_).some_columns(0, leading));
        return true;
    }

    /// The gradient R·W. The step is then computed in its place.
    [[nodiscard]] Block<float> gradient() {
        return Block<float>(image_).some_columns(leading, image_.columns() - leading);
    }

    /// Stands for the eigenvalues of R that are not tracked. After a shock they are underestimated.
    [[nodiscard]] float typical() const { return std::max(values_[0], 0.15F); }

    /// The products of corresponding columns.
    std::vector<float> dots(Block<const float> x, Block<const float> y) {
        const Matrix<float> all =
            pieces_.sum(x.rows, per_entry * x.size(), [&](int first, int end) {
                Matrix<float> sums(1, x.columns, 1e-20F);
                float* __restrict sum = sums[0];
                for (int a = first; a < end; ++a)
                    for (int c = 0; c < x.columns; ++c) sum[c] += x[a][c] * y[a][c];
                return sums;
            });
        return {all[0], all[1]};
    }

    /// A column that is far from its right length takes a shorter step.
    void scale_gradient() {
        const Block<float> slope = gradient();
        squares_ = dots(factor(), factor());
        steps_ = dots(factor(), slope);
        for (int c = 0; c < slope.columns; ++c)
            steps_[c] = 1 / (squares_[c] + std::abs(steps_[c]) / (2 * squares_[c]) + typical());
        for_each_row(1, [&](int a) {
            for (int c = 0; c < slope.columns; ++c) slope[a][c] *= -steps_[c];
        });
    }

    /// Takes back part of each step: along the leading vectors, where R is larger than typical, and
    /// along the long columns of W, which mend the same error from their side.
    void restrain_gradient() {
        const Block<float> step = gradient();
        int long_ones = 0;
        while (long_ones < step.columns && squares_[long_ones] > typical()) ++long_ones;
        const auto stiff = Block<float>(vectors_).some_columns(0, leading + long_ones);
        small_ = algebra_.inner_products(stiff, step);
        for (int e = 0; e < leading; ++e) {
            const float excess = std::max(values_[e] - typical(), 0.0F);
            for (int c = 0; c < step.columns; ++c) small_[e][c] *= 1 / (1 + steps_[c] * excess) - 1;
        }
        for (int e = 0; e < long_ones; ++e)
            for (int c = 0; c < step.columns; ++c) {
                const float mended = steps_[e] * squares_[e] + steps_[c] * squares_[c];
                small_[leading + e][c] *= (1 / std::max(mended, 1.0F) - 1) / squares_[e];
            }
        algebra_.multiply(stiff, small_, plain, step, Update::add);
    }

    /// A long step would spoil the columns' orthogonality, which its scaling rests on.
    void descend() {
        const Block<float> step = gradient();
        const std::vector<float> moves = dots(step, step);
        const float reach = std::inner_product(moves.begin(), moves.end(), steps_.begin(), 0.0F);
        const float caution = 1 / std::sqrt(1 + reach / 4);
        for_each_row(1, [&, caution](int a) {
            for (int c = 0; c < step.columns; ++c) vectors_[a][leading + c] += caution * step[a][c];
        });
    }

    LinearAlgebra& algebra_;
    std::function<void(Matrix<float>&)> project_;
    Pieces& pieces_;
    Matrix<float> vectors_;
    Matrix<float> image_;
    Matrix<float> small_;
    std::vector<float> values_;
    /// For each column of W, its square and the length of its step.
    std::vector<float> squares_;
    std::vector<float> steps_;
    std::minstd_rand random_;
};

}  // namespace ibmcpp::tree

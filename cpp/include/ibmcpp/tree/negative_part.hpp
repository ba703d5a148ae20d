// The negative part of a slowly changing symmetric matrix on the face, as −W·Wᵀ.
//
// A full decomposition is rare. Between two of them a subspace is tracked, at the price of one thin
// product a call: Rayleigh-Ritz inside it, then first-order perturbation theory to turn it, with
// one typical value standing in for all the eigenvalues outside. That holds because the subspace
// also takes in the few large positive eigenvalues. Any W is valid, so an error only costs time.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "ibmcpp/tree/face.hpp"
#include "ibmcpp/tree/linear_algebra.hpp"

namespace ibmcpp::tree {

class NegativePart {
   public:
    explicit NegativePart(LinearAlgebra& algebra) : algebra_(algebra) {}

    /// False if the numbers have gone beyond repair.
    bool update(const Matrix<float>& matrix, int m, bool afresh) {
        if ((afresh || !track(matrix, m)) && !decompose(matrix, m)) return false;
        const int rank = count_negative();
        factor.reshape(basis_.rows(), rank);
        std::vector<float> lengths(rank);
        for (int c = 0; c < rank; ++c) lengths[c] = std::sqrt(-values_[c]);
        for (int row = 0; row < basis_.rows(); ++row)
            for (int c = 0; c < rank; ++c) factor[row][c] = lengths[c] * basis_[row][c];
        return true;
    }

    /// Goes on from vectors that are roughly the right ones.
    void assume(Matrix<float> vectors, int m) {
        basis_ = std::move(vectors);
        project_on_face(basis_, m);
        values_.clear();
        room_ = basis_.columns();
    }

    [[nodiscard]] const Matrix<float>& basis() const { return basis_; }

    /// Whether the negative eigenvalues are about to outgrow the tracked subspace.
    [[nodiscard]] bool crowded() const { return count_negative() > room_; }

    Matrix<float> factor;

   private:
    using enum LinearAlgebra::Use;
    /// Stands for the positive eigenvalues, which sum to about m + 1.
    static constexpr float typical = 0.3F;
    /// How many of the least positive eigenvalues are tracked, in case they turn negative.
    static constexpr int spare = 12;

    [[nodiscard]] int count_negative() const {
        return static_cast<int>(std::ranges::count_if(values_, [](float x) { return x < 0; }));
    }

    bool decompose(const Matrix<float>& matrix, int m) {
        const int size = matrix.rows();
        // Off the face the eigenvalue becomes `typical`, which is never tracked.
        whole_ = matrix;
        for (int i = 0; i < size; ++i) whole_[i][i] -= typical;
        project_on_face(whole_, m);
        whole_ = whole_.transposed();
        project_on_face(whole_, m);
        if (!algebra_.decompose(whole_, values_)) return false;
        for (float& value : values_) value += typical;

        const int negative = count_negative();
        std::vector<int> kept;
        for (int e = 0; e < size; ++e)
            if ((e < negative + spare && values_[e] < 0.9F * typical) ||
                values_[e] > 1.5F * typical)
                kept.push_back(e);
        room_ = negative + spare * 3 / 4;
        basis_.reshape(size, static_cast<int>(kept.size()));
        for (int c = 0; c < basis_.columns(); ++c) {
            values_[c] = values_[kept[c]];
            for (int row = 0; row < size; ++row) basis_[row][c] = whole_[kept[c]][row];
        }
        values_.resize(kept.size());
        return true;
    }

    bool track(const Matrix<float>& matrix, int m) {
        const int width = basis_.columns();
        if (width == 0 || width > (m - 1) * (m - 1)) return false;
        algebra_.multiply(matrix, plain, basis_, plain, image_);
        algebra_.multiply(basis_, transposed, image_, plain, ritz_);
        algebra_.square(basis_, transposed, metric_);
        if (!algebra_.decompose(ritz_, values_, &metric_)) return false;
        algebra_.multiply(basis_, plain, ritz_, transposed, vectors_);
        algebra_.multiply(image_, plain, ritz_, transposed, basis_);

        std::vector<float> turn(width);
        for (int c = 0; c < width; ++c)
            turn[c] =
                values_[c] > typical ? 1 / values_[c] : 1 / (std::min(values_[c], 0.0F) - typical);
        for (int row = 0; row < basis_.rows(); ++row) {
            const float* vector = vectors_[row];
            float* image = basis_[row];
            for (int c = 0; c < width; ++c)
                image[c] = vector[c] + turn[c] * (image[c] - values_[c] * vector[c]);
        }
        project_on_face(basis_, m);
        return true;
    }

    LinearAlgebra& algebra_;
    /// The tracked vectors, one to a column, and their eigenvalues in rising order.
    Matrix<float> basis_;
    std::vector<float> values_;
    int room_ = 0;
    Matrix<float> whole_;
    Matrix<float> image_;
    Matrix<float> vectors_;
    Matrix<float> ritz_;
    Matrix<float> metric_;
};

}  // namespace ibmcpp::tree

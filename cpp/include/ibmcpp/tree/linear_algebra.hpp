// The BLAS and LAPACK routines that the semidefinite relaxation needs, on row-major matrices.
//
// The caller supplies them as function pointers, so the headers link against nothing. They must run
// on the calling thread: the search is parallel over columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "ibmcpp/tree/matrix.hpp"

namespace ibmcpp::tree {

/// Single precision, with the Fortran conventions and 32-bit indices.
struct Lapack {
    void (*sgemm)(const char* transa, const char* transb, const int* m, const int* n, const int* k,
                  const float* alpha, const float* a, const int* lda, const float* b,
                  const int* ldb, const float* beta, float* c, const int* ldc);
    void (*ssyrk)(const char* uplo, const char* trans, const int* n, const int* k,
                  const float* alpha, const float* a, const int* lda, const float* beta, float* c,
                  const int* ldc);
    void (*ssyevd)(const char* jobz, const char* uplo, const int* n, float* a, const int* lda,
                   float* w, float* work, const int* lwork, int* iwork, const int* liwork,
                   int* info);
    void (*ssygvd)(const int* itype, const char* jobz, const char* uplo, const int* n, float* a,
                   const int* lda, float* b, const int* ldb, float* w, float* work,
                   const int* lwork, int* iwork, const int* liwork, int* info);
};

class LinearAlgebra {
   public:
    using Floats = Matrix<float>;
    enum Use : bool { plain, transposed };

    explicit LinearAlgebra(const Lapack& lapack) : lapack_(lapack) {}

    void multiply(const Floats& x, Use use_x, const Floats& y, Use use_y, Floats& product) const {
        const int rows = use_x ? x.columns() : x.rows();
        const int inner = use_x ? x.rows() : x.columns();
        const int columns = use_y ? y.rows() : y.columns();
        const int x_stride = x.columns();
        const int y_stride = y.columns();
        product.reshape(rows, columns);
        lapack_.sgemm(use_y ? "T" : "N", use_x ? "T" : "N", &columns, &rows, &inner, &one, y[0],
                      &y_stride, x[0], &x_stride, &zero, product[0], &columns);
    }

    /// The lower triangle of x·xᵀ, or of xᵀ·x.
    void square(const Floats& x, Use use, Floats& product) const {
        const int size = use ? x.columns() : x.rows();
        const int inner = use ? x.rows() : x.columns();
        const int stride = std::max(x.columns(), 1);
        product.reshape(size, size);
        lapack_.ssyrk("U", use ? "N" : "T", &size, &inner, &one, x[0], &stride, &zero, product[0],
                      &size);
    }

    /// Replaces a symmetric matrix, of which the lower triangle is read, by its eigenvectors, one
    /// to a row and in rising order. They are orthonormal under `metric`, if one is given, which is
    /// overwritten. False if LAPACK gave up.
    bool decompose(Floats& x, std::vector<float>& values, Floats* metric = nullptr) {
        const int n = x.rows();
        const int floats = 1 + 134 * n + 2 * n * n;
        const int ints = 3 + 5 * n;
        const int first_kind = 1;
        int failure = 0;
        values.resize(n);
        floats_.resize(floats);
        ints_.resize(ints);
        if (metric)
            lapack_.ssygvd(&first_kind, "V", "U", &n, x[0], &n, (*metric)[0], &n, values.data(),
                           floats_.data(), &floats, ints_.data(), &ints, &failure);
        else
            lapack_.ssyevd("V", "U", &n, x[0], &n, values.data(), floats_.data(), &floats,
                           ints_.data(), &ints, &failure);
        return failure == 0;
    }

   private:
    static constexpr float one = 1;
    static constexpr float zero = 0;

    Lapack lapack_;
    Buffer<float> floats_;
    std::vector<int> ints_;
};

/// Copies the lower triangle onto the upper, a tile at a time.
template <class T>
void mirror(Matrix<T>& x) {
    constexpr int tile = 16;
    for (int top = 0; top < x.rows(); top += tile)
        for (int left = top; left < x.rows(); left += tile)
            for (int i = top; i < std::min(top + tile, x.rows()); ++i)
                for (int j = std::max(left, i + 1); j < std::min(left + tile, x.rows()); ++j)
                    x[i][j] = x[j][i];
}

}  // namespace ibmcpp::tree

// The products and the decomposition that the relaxations need, on row-major matrices.
//
// The caller supplies LAPACK as a function pointer, so the headers link against nothing. It must
// run on the calling thread: large products are cut into pieces here, for the search's own threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/product.hpp"
#include "ibmcpp/support/matrix.hpp"
#include "ibmcpp/support/pieces.hpp"

namespace ibmcpp {

/// Single precision, with the Fortran conventions and 32-bit indices.
struct Lapack {
    void (*ssyevd)(const char* jobz, const char* uplo, const int* n, float* a, const int* lda,
                   float* w, float* work, const int* lwork, int* iwork, const int* liwork,
                   int* info);
};

/// What a process grows by when it loads SciPy's BLAS and LAPACK.
inline constexpr double lapack_bytes = 30e6;

/// Some rows and columns of a matrix, in place.
template <class T>
struct Block {
    using Whole = std::conditional_t<std::is_const_v<T>, const Matrix<float>, Matrix<float>>;

    Block(Whole& whole) : Block(whole[0], whole.rows(), whole.columns(), whole.columns()) {}
    template <class Other>
    Block(const Block<Other>& other) : Block(other.first, other.rows, other.columns, other.pitch) {}
    Block(T* start, int height, int width, int step)
        : first(start), rows(height), columns(width), pitch(std::max(step, 1)) {}

    [[nodiscard]] Block some_columns(int from, int count) const {
        return {first == nullptr ? first : first + from, rows, count, pitch};
    }
    [[nodiscard]] Block some_rows(int from, int count) const {
        return {first == nullptr ? first : (*this)[from], count, columns, pitch};
    }
    [[nodiscard]] double size() const { return static_cast<double>(rows) * columns; }
    T* operator[](int row) const { return first + std::ptrdiff_t{row} * pitch; }

    T* first;
    int rows;
    int columns;
    int pitch;
};

/// Gauss-Jordan elimination, for a positive semidefinite matrix. A row that depends on earlier ones
/// is left out, and comes back as zeros.
inline void invert(Matrix<double>& x) {
    std::vector<double> diagonal(x.rows());
    for (int p = 0; p < x.rows(); ++p) diagonal[p] = x[p][p];
    for (int p = 0; p < x.rows(); ++p) {
        const double pivot = std::exchange(x[p][p], 1);
        const bool counts = pivot > 1e-8 * diagonal[p];
        for (int c = 0; c < x.rows(); ++c) x[p][c] = counts ? x[p][c] / pivot : 0;
        for (int r = 0; r < x.rows(); ++r) {
            const double times = r == p ? 0 : std::exchange(x[r][p], 0);
            for (int c = 0; c < x.rows() && times != 0; ++c) x[r][c] -= times * x[p][c];
        }
    }
}

class LinearAlgebra {
   public:
    using In = Block<const float>;
    using Out = Block<float>;
    enum Form : bool { plain, transposed };

    /// The seconds for one multiplication and addition within a product.
    static constexpr double per_term = 2.5e-11;

    LinearAlgebra(const Lapack& lapack, InstructionSet simd, Pieces& pieces)
        : lapack_(lapack),
          kernel_(product_kernel(simd)),
          short_kernel_(short_product_kernel(simd)),
          pieces_(pieces) {}

    /// `product` receives x·y.
    void multiply(In x, In y, Form use_y, Out product, Update update = Update::assign) const {
        pieces_.run(x.rows, seconds_for(x, y, product.columns), [&](int first, int end) {
            multiply_in_one_piece(x.some_rows(first, end - first), plain, y, use_y,
                                  product.some_rows(first, end - first), update);
        });
    }

    /// xᵀ·y
    [[nodiscard]] Matrix<float> inner_products(In x, In y) const {
        return pieces_.sum(x.rows, seconds_for(x, y, y.columns), [&](int first, int end) {
            Matrix<float> part;
            part.reshape(x.columns, y.columns);
            multiply_in_one_piece(x.some_rows(first, end - first), transposed,
                                  y.some_rows(first, end - first), plain, part);
            return part;
        });
    }

    /// A product for any thread, whose time the caller must book.
    void multiply_in_one_piece(In x, Form use_x, In y, Form use_y, Out product,
                               Update update = Update::assign) const {
        run({factor(x, use_x), factor(y, use_y), product.first, product.pitch, product.rows,
             use_x ? x.rows : x.columns, product.columns, update});
    }

    /// The lower triangle of x·xᵀ, or of xᵀ·x. Some entries above it are written too.
    void square(In x, Form use, Out product) const {
        const int inner = use ? x.rows : x.columns;
        const auto band = [&](int first, int end) {
            Product::Factor own = factor(x, use);
            own.first += first * own.down;
            run({own, factor(x, use ? plain : transposed), product[first], product.pitch,
                 end - first, inner, end, Update::assign, first});
        };
        pieces_.run(product.rows, per_term * inner * product.size() / 2 + 2 * per_entry * x.size(),
                    band, Pieces::triangle);
    }

    /// Replaces a symmetric matrix, of which the lower triangle is read, by its eigenvectors, one
    /// to a row and in rising order. False if LAPACK gave up. This is done in one piece.
    bool decompose(Matrix<float>& x, std::vector<float>& values) {
        const int n = x.rows();
        const int floats = 1 + 134 * n + 2 * n * n;
        const int ints = 3 + 5 * n;
        int failure = 0;
        values.resize(n);
        floats_.resize(floats);
        ints_.resize(ints);
        lapack_.ssyevd("V", "U", &n, x[0], &n, values.data(), floats_.data(), &floats, ints_.data(),
                       &ints, &failure);
        pieces_.book(1.5e-10 * n * n * (n + 450));
        return failure == 0;
    }

   private:
    /// Only a product that is large in every direction repays the rounding of its factors.
    void run(const Product& p) const {
        (std::min({p.rows, p.inner, p.columns}) >= parameter::short_products() ? short_kernel_
                                                                               : kernel_)(p);
    }

    static double seconds_for(In x, In y, int columns) {
        return per_term * x.size() * columns + per_entry * (x.size() + y.size());
    }

    static Product::Factor factor(In x, Form use) {
        if (x.first == nullptr)
            return {nullptr, 0, 0};  // An empty matrix has no address to step from.
        return {x.first, use ? 1 : x.pitch, use ? x.pitch : 1};
    }

    Lapack lapack_;
    ProductKernel& kernel_;
    ProductKernel& short_kernel_;
    Pieces& pieces_;
    Buffer<float> floats_;
    std::vector<int> ints_;
};

}  // namespace ibmcpp

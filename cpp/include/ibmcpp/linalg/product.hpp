// The product of two matrices of floats, whose kernel is in product.inc.
//
// BLAS copies both factors before it multiplies them. Most products of the splitting are too thin
// to repay that, so this kernel reads the left factor in place, and often the right one too.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp {

/// What a product does to the matrix that receives it.
enum class Update : std::uint8_t { assign, add, subtract };

/// `out` receives x·y.
struct Product {
    struct Factor {
        const float* first;
        /// The distances from an entry to the one below it, and to the one on its right.
        std::ptrdiff_t down;
        std::ptrdiff_t across;
    };

    Factor x;
    Factor y;
    float* out;
    std::ptrdiff_t pitch;
    int rows;
    int inner;
    int columns;
    Update update = Update::assign;
    /// Row r is wanted up to column r + `reach`. The entries beyond may be left as they are.
    int reach = std::numeric_limits<int>::max();
    /// If these are given, each entry of the factors is two 16-bit integers, in the units of its
    /// row of x or its column of y.
    const float* row_units = nullptr;
    const float* column_units = nullptr;
};

#define IBMCPP_KERNELS "ibmcpp/linalg/product.inc"
#include "ibmcpp/simd/each_set.inc"

using ProductKernel = void(const Product&);

inline ProductKernel& product_kernel(InstructionSet set) {
    return IBMCPP_FOR_SET(set, multiply);
}

/// Up to twice as fast on large factors, and right to about 10⁻⁵ of a row's length times a
/// column's.
inline ProductKernel& short_product_kernel(InstructionSet set) {
    return set.short_products ? IBMCPP_FOR_SET(set, multiply_short) : product_kernel(set);
}

}  // namespace ibmcpp

// The core's product of matrices, for bench/product.py to call.
#include "ibmcpp/linalg/product.hpp"

extern "C" void multiply(const float* x, const float* y, float* out, int rows, int inner,
                         int columns, int repeats) {
    ibmcpp::ProductKernel& kernel = ibmcpp::product_kernel(ibmcpp::chosen_instruction_set());
    for (int count = 0; count < repeats; ++count)
        kernel({{x, inner, 1}, {y, columns, 1}, out, columns, rows, inner, columns});
}

// The routine of `Lapack` as plain loops, so that the sanitizers see every access.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "ibmcpp/tree/search.hpp"

namespace ibmcpp::test {

/// Jacobi's rotations, from the upper triangle.
inline void plain_ssyevd(const char* /*jobz*/, const char* /*uplo*/, const int* size, float* a,
                         const int* lda, float* w, float* /*work*/, const int* /*lwork*/,
                         int* /*iwork*/, const int* /*liwork*/, int* info) {
    const int n = *size;
    std::vector<double> storage(2 * static_cast<std::size_t>(n) * n);
    double* const x = storage.data();
    double* const vectors = x + n * n;
    for (int j = 0; j < n; ++j) {
        vectors[j * n + j] = 1;
        for (int i = 0; i <= j; ++i) x[i * n + j] = x[j * n + i] = a[i + j * *lda];
    }
    *info = std::isfinite(std::reduce(x, vectors)) ? 0 : 1;
    if (*info != 0) return;
    for (int sweep = 0; sweep < 6; ++sweep)
        for (int p = 0; p < n; ++p)
            for (int q = 0; q < p; ++q) {
                const double off = x[p * n + q];
                if (std::abs(off) <= 1e-7 * std::abs(x[p * n + p] - x[q * n + q])) continue;
                const double angle = std::atan(2 * off / (x[p * n + p] - x[q * n + q])) / 2;
                const auto rotate = [&, c = std::cos(angle), s = std::sin(angle)](
                                        double* u, double* v, int pitch) {
                    for (const double* end = u + n * pitch; u < end; u += pitch, v += pitch)
                        *v = c * *v - s * std::exchange(*u, c * *u + s * *v);
                };
                rotate(x + p * n, x + q * n, 1);
                rotate(x + p, x + q, n);
                rotate(vectors + p * n, vectors + q * n, 1);
            }
    std::vector<int> order(n);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](int p) { return x[p * n + p]; });
    for (int j = 0; j < n; ++j) {
        w[j] = static_cast<float>(x[order[j] * (n + 1)]);
        std::copy_n(vectors + order[j] * n, n, a + j * *lda);
    }
}

inline Lapack plain_lapack() {
    return {.ssyevd = plain_ssyevd};
}

}  // namespace ibmcpp::test

// The vector paths, and the choice among them when the program runs.
//
// simd/ is compiled for AVX-512, for AVX2, and for the 16-byte vectors that every target has
// (SSE2, NEON). So one binary is fast everywhere, with no -march flag. The environment variable
// IBMCPP_SIMD names a path to use in place of the widest.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "ibmcpp/tree/frame.hpp"
#include "ibmcpp/tree/lifted_row.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace ibmcpp::tree {

/// The largest subproblem that the kernels take. One sweep there lasts some tens of milliseconds.
inline constexpr int max_lane_size = 96;

template <class T>
struct BoundKernels {
    void (*round)(const Frame<float>&, float scale, Frame<T>&);
    void (*minima)(const Frame<T>&, Matrix<T>& slack, Matrix<T>& spent);
};

struct Kernels {
    std::string_view name;
    int lanes;
    void (*sweep)(Frame<float>&, Balance&, float temperature, float omega, Matrix<float>& scratch);
    void (*outlook)(const Frame<float>&, const Balance&, float temperature, float stiffness,
                    Matrix<float>& rise, Matrix<float>& scratch);
    void (*shrink)(const float* from, int from_width, float* to, int to_width, int rows,
                   int skipped_row, int skipped_lane, int m);
    void (*add_residuals)(const Frame<float>&, Assignment made, Matrix<float>& lead);
    float (*largest)(const Frame<float>&);
    void (*turn_all)(Frame<float>&);
    void (*gram)(const Matrix<std::int32_t>& factor, Matrix<Int>& product);
    void (*gather)(const LiftedRow&);
    void (*reflect)(const LiftedRow&, float stride);
    void (*mirror)(Matrix<float>&);
    float (*worst_triangle)(const float* x, const float* y, float both, int count);
    void (*minima)(const Frame<float>&, Matrix<float>& slack, Matrix<float>& spent);
    BoundKernels<std::int32_t> narrow;
    BoundKernels<Int> wide;
};

namespace portable {
inline constexpr std::string_view name = "portable";
inline constexpr int vector_bytes = 16;
#include "ibmcpp/tree/simd/path.inc"
}  // namespace portable

#ifdef __x86_64__

#define IBMCPP_PRAGMA(text) _Pragma(#text)
#ifdef __clang__
#define IBMCPP_BEGIN_TARGET(features) \
    IBMCPP_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define IBMCPP_END_TARGET IBMCPP_PRAGMA(clang attribute pop)
#else
#define IBMCPP_BEGIN_TARGET(features) \
    IBMCPP_PRAGMA(GCC push_options) IBMCPP_PRAGMA(GCC target(features))
#define IBMCPP_END_TARGET IBMCPP_PRAGMA(GCC pop_options)
#endif

IBMCPP_BEGIN_TARGET("avx2,fma")
namespace avx2 {
inline constexpr std::string_view name = "avx2";
inline constexpr int vector_bytes = 32;
inline __m256 lesser(__m256 x, __m256 y) {
    return _mm256_min_ps(x, y);
}
inline __m256 greater(__m256 x, __m256 y) {
    return _mm256_max_ps(x, y);
}
#include "ibmcpp/tree/simd/path.inc"  // NOLINT(readability-duplicate-include)
}  // namespace avx2
IBMCPP_END_TARGET

IBMCPP_BEGIN_TARGET("avx512f,avx512dq,avx512vl,avx512bw,fma")
namespace avx512 {
inline constexpr std::string_view name = "avx512";
inline constexpr int vector_bytes = 64;
inline constexpr __mmask16 all_lanes = 0xFFFF;
inline __m512 lesser(__m512 x, __m512 y) {
    return _mm512_maskz_min_ps(all_lanes, x, y);
}
inline __m512 greater(__m512 x, __m512 y) {
    return _mm512_maskz_max_ps(all_lanes, x, y);
}
#include "ibmcpp/tree/simd/path.inc"  // NOLINT(readability-duplicate-include)
}  // namespace avx512
IBMCPP_END_TARGET

#undef IBMCPP_PRAGMA
#undef IBMCPP_BEGIN_TARGET
#undef IBMCPP_END_TARGET

#endif

/// The paths that this processor can run, the widest first.
inline std::vector<const Kernels*> available_kernels() {
    std::vector<const Kernels*> paths;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        paths.push_back(&avx512::kernels);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths.push_back(&avx2::kernels);
#endif
    paths.push_back(&portable::kernels);
    return paths;
}

inline const Kernels& chosen_kernels() {
    const char* setting = std::getenv("IBMCPP_SIMD");
    const std::string wanted = setting != nullptr ? setting : "";
    std::string names;
    for (const Kernels* path : available_kernels()) {
        if (wanted.empty() || wanted == path->name) return *path;
        names.append(names.empty() ? "" : ", ").append(path->name);
    }
    throw std::invalid_argument("IBMCPP_SIMD is " + wanted + ", but this processor has " + names);
}

}  // namespace ibmcpp::tree

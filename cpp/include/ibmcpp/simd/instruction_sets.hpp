// The vector instruction sets, and the choice among them when the program runs.
//
// Kernels are compiled for AVX-512, for AVX2, and for the 16-byte vectors that every target has
// (SSE2, NEON). So one binary is fast everywhere, with no -march flag. The environment variable
// IBMCPP_SIMD names a set to use in place of the widest.
//
// A family of kernels is one .inc file, written with the operations of vectors.inc. It ends in a
// table of function pointers. exact/kernels.hpp shows how such a file is compiled and chosen.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"

#ifdef __x86_64__
#include <immintrin.h>

#define IBMCPP_AVX2 "avx2,fma"
#define IBMCPP_AVX512 "avx512f,avx512dq,avx512vl,avx512bw,fma"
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
/// The object called `table` that was compiled for an instruction set.
#define IBMCPP_FOR_SET(set, table) \
    (*std::array{&portable::table, &avx2::table, &avx512::table}[(set).index])
#else
#define IBMCPP_FOR_SET(set, table) (static_cast<void>(set), portable::table)
#endif

namespace ibmcpp {

struct InstructionSet {
    std::string_view name;
    int index;
    /// How many floats a vector holds.
    int lanes;
    /// Whether it multiplies 16-bit integers faster than floats.
    bool short_products = false;
};

// Each namespace gives its width, and the operations that plain C++ does not compile well.

namespace portable {
inline constexpr int vector_bytes = 16;
}  // namespace portable

#ifdef __x86_64__
IBMCPP_BEGIN_TARGET(IBMCPP_AVX2)
namespace avx2 {
inline constexpr int vector_bytes = 32;
inline __m256 lesser(__m256 x, __m256 y) {
    return _mm256_min_ps(x, y);
}
inline __m256 greater(__m256 x, __m256 y) {
    return _mm256_max_ps(x, y);
}
inline unsigned positive_lanes(__m256 x) {
    return _mm256_movemask_ps(_mm256_cmp_ps(x, __m256{}, _CMP_GT_OQ));
}
inline __m256i first_lanes(int count) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32(count), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}
inline __m256 load_first(const float* from, int count) {
    return count == 8 ? _mm256_loadu_ps(from) : _mm256_maskload_ps(from, first_lanes(count));
}
inline void store_first(float* to, int count, __m256 x) {
    // A masked store is slow on some processors.
    if (count == 8) return _mm256_storeu_ps(to, x);
    _mm256_maskstore_ps(to, first_lanes(count), x);
}
using PairSums [[gnu::vector_size(vector_bytes)]] = std::int32_t;
inline PairSums add_pair_products(PairSums sum, PairSums x, PairSums y) {
    return sum + PairSums(_mm256_madd_epi16(__m256i(x), __m256i(y)));
}
}  // namespace avx2
IBMCPP_END_TARGET

IBMCPP_BEGIN_TARGET(IBMCPP_AVX512)
namespace avx512 {
inline constexpr int vector_bytes = 64;
inline constexpr __mmask16 all_lanes = 0xFFFF;
inline __m512 lesser(__m512 x, __m512 y) {
    return _mm512_maskz_min_ps(all_lanes, x, y);
}
inline __m512 greater(__m512 x, __m512 y) {
    return _mm512_maskz_max_ps(all_lanes, x, y);
}
inline unsigned positive_lanes(__m512 x) {
    return _mm512_cmp_ps_mask(x, __m512{}, _CMP_GT_OQ);
}
inline __m512 load_first(const float* from, int count) {
    return _mm512_maskz_loadu_ps(all_lanes >> (16 - count), from);
}
inline void store_first(float* to, int count, __m512 x) {
    _mm512_mask_storeu_ps(to, all_lanes >> (16 - count), x);
}
using PairSums [[gnu::vector_size(vector_bytes)]] = std::int32_t;
/// The first processors of this set lack the instruction, so it is used only with `short_products`.
inline PairSums add_pair_products(PairSums sum, PairSums x, PairSums y) {
    asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(x), "v"(y));
    return sum;
}
}  // namespace avx512
IBMCPP_END_TARGET
#endif

#define IBMCPP_KERNELS "ibmcpp/simd/vectors.inc"
#include "ibmcpp/simd/each_set.inc"

/// The sets that this processor can run, the widest first.
inline std::vector<InstructionSet> available_instruction_sets() {
    std::vector<InstructionSet> sets;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        sets.push_back(
            {"avx512", 2, avx512::lanes<float>, __builtin_cpu_supports("avx512vnni") != 0});
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        sets.push_back({"avx2", 1, avx2::lanes<float>, true});
#endif
    sets.push_back({"portable", 0, portable::lanes<float>});
    return sets;
}

inline InstructionSet chosen_instruction_set() {
    const char* setting = std::getenv("IBMCPP_SIMD");
    const std::string wanted = setting != nullptr ? setting : "";
    std::string names;
    for (const InstructionSet& set : available_instruction_sets()) {
        if (wanted.empty() || wanted == set.name) return set;
        names.append(names.empty() ? "" : ", ").append(set.name);
    }
    throw std::invalid_argument("IBMCPP_SIMD is " + wanted + ", but this processor has " + names);
}

}  // namespace ibmcpp

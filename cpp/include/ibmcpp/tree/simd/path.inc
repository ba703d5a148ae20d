// One vector path. kernels.hpp includes this file once for each instruction set, inside a namespace
// that supplies `name` and `vector_bytes`, and may overload `lesser` and `greater` for floats.

// clang-format off
#include "ibmcpp/tree/simd/vectors.inc"
#include "ibmcpp/tree/simd/residuals.inc"
#include "ibmcpp/tree/simd/bound.inc"
#include "ibmcpp/tree/simd/ascent.inc"
#include "ibmcpp/tree/simd/splitting.inc"
// clang-format on

inline constexpr Kernels kernels{
    name,
    lanes<float>,
    sweep,
    outlook,
    shrink,
    add_residuals,
    largest,
    turn_all,
    gram,
    gather,
    reflect,
    mirror,
    worst_triangle,
    minima<float>,
    {round<std::int32_t>, minima<std::int32_t>},
    {round<Int>, minima<Int>},
};

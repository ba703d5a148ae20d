// The vector kernels of the exact bound, which are in residuals.inc, cells.inc and bound.inc.
#pragma once

#include <cstdint>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/tree/permutation/exact/cell_frame.hpp"
#include "ibmcpp/tree/permutation/exact/frame.hpp"

namespace ibmcpp::tree {

/// The largest subproblem that the kernels take, and rule 14.
inline constexpr int max_lane_size = 160;
/// The largest of rule 3. One sweep there lasts some tens of milliseconds.
inline constexpr int largest_for_potentials = 96;

struct BoundKernels {
    template <class T>
    struct InIntegers {
        void (*round)(const Frame<float>&, float scale, Frame<T>&);
        void (*minima)(const Frame<T>&, Matrix<T>& slack, Matrix<T>& spent);
    };

    int lanes;
    float (*largest)(const Frame<float>&);
    InIntegers<std::int32_t> narrow;
    InIntegers<Int> wide;
    void (*wide_cell_minima)(const CellFrame<Int>&, int first, int end, Matrix<Int>& slack);
};

#define IBMCPP_KERNELS "ibmcpp/tree/permutation/exact/bound.inc"
#include "ibmcpp/simd/each_set.inc"

inline const BoundKernels& bound_kernels(InstructionSet set) {
    return IBMCPP_FOR_SET(set, bound_table);
}

}  // namespace ibmcpp::tree

// The vector kernels of the search for potentials, which are in ascent.inc.
#pragma once

#include "ibmcpp/tree/permutation/exact/kernels.hpp"

namespace ibmcpp::tree {

/// What the ascent keeps beside its potentials, a row for each facility.
struct Balance {
    /// The linear cost of ik plus all its potentials, less a constant for each facility.
    Matrix<float> lead;
    /// The binary logarithm of the weight of ik in the smoothed solution.
    Matrix<float> height;
    /// 1 where ik is allowed, and 0 in every other lane.
    Matrix<float> live;
    /// The constants that were taken out of `lead`, and the subproblem's own.
    double offset = 0;
};

struct AscentKernels {
    int lanes;
    void (*sweep)(Frame<float>&, Balance&, float temperature, float omega, Matrix<float>& scratch);
    void (*outlook)(const Frame<float>&, const Balance&, float temperature, float stiffness,
                    Matrix<float>& rise, Matrix<float>& scratch);
    void (*shrink)(const float* from, int from_width, float* to, int to_width, int rows,
                   int skipped_row, int skipped_lane, int m);
    void (*add_residuals)(const Frame<float>&, Assignment made, Matrix<float>& lead);
    void (*turn_all)(Frame<float>&);
    void (*minima)(const Frame<float>&, Matrix<float>& slack, Matrix<float>& spent);
};

#define IBMCPP_KERNELS "ibmcpp/tree/permutation/relaxations/potentials/ascent.inc"
#include "ibmcpp/simd/each_set.inc"

inline const AscentKernels& ascent_kernels(InstructionSet set) {
    return IBMCPP_FOR_SET(set, ascent_table);
}

}  // namespace ibmcpp::tree

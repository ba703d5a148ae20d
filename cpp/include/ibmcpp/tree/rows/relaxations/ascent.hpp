// Smoothed coordinate ascent on the potentials and the tolls, with everything else held still.
//
// At a temperature, each assignment gives its pairs with another facility weights that add up to 1.
// Its tolls move until those weights keep the rows, and its potentials until all facilities agree
// on how likely it is.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "ibmcpp/tree/rows/exact/minima.hpp"

namespace ibmcpp::tree::rows {

struct Sweep {
    const Pairs& pairs;
    /// As in `RowsSpace`. For the rows among them: each assignment's coefficients, and the largest.
    const Matrix<float>& equations;
    const std::vector<std::vector<std::pair<int, float>>>& coefficients;
    const std::vector<float>& sizes;
    /// The costs of the pairs, which are huge if they are barred, and those of the assignments.
    Matrix<float>& residuals;
    float* leads;
    /// For each equation and each assignment: how far its multiplier has moved, and for the rows
    /// how far it may move down.
    Matrix<float>& moved;
    const Matrix<float>& floors;
    float temperature = 1;
    /// How far the potentials go beyond their best values.
    float omega = 1;
};

#define IBMCPP_KERNELS "ibmcpp/tree/rows/relaxations/ascent.inc"
#include "ibmcpp/simd/each_set.inc"

inline void run(const Sweep& sweep, InstructionSet simd) {
    IBMCPP_FOR_SET(simd, sweep_all)(sweep);
}

}  // namespace ibmcpp::tree::rows

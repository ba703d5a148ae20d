// One row of the splitting's matrices, as the kernels take it.
#pragma once

#include <array>

#include "ibmcpp/tree/regions.hpp"

namespace ibmcpp::tree {

/// The kernels work in whole vectors, from the first entry to just past the diagonal.
struct LiftedRow {
    int length = 0;
    /// Barred past the diagonal.
    const float* costs = nullptr;
    float per_beta = 0;
    /// M − P·M·P
    const float* off_face = nullptr;
    /// M
    float* state = nullptr;
    /// W·Wᵀ before a reflection, and M + W·Wᵀ after it.
    float* sum = nullptr;
    /// Y
    float* primal = nullptr;

    /// The row's entry is in `count` signs, with these coefficients.
    int count = 0;
    std::array<float, Regions::most> sides{};
    /// The rows of those signs in Λ·F and in F·Y, `stride` apart.
    const float* half = nullptr;
    float* gathered = nullptr;
    int stride = 0;
};

}  // namespace ibmcpp::tree

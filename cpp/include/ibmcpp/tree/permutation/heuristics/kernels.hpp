// The vector kernels of the heuristic, which are in kernels.inc.
//
// Every row is aligned, and its `width` is a whole number of vectors.
#pragma once

#include <limits>
#include <span>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree::memetic {

inline constexpr float out_of_reach = std::numeric_limits<float>::infinity();

/// A row of a matrix, and what it is multiplied by.
struct WeightedRow {
    int row;
    float weight;
};

/// What the kernels read of a `Position`. All but the field have an entry for each facility.
struct PositionView {
    const Matrix<float>& field;
    const int* location;
    const float* own;
    const int* facility_class;
    const int* location_class;
};

struct Least {
    float value;
    int index;
};

struct Kernels {
    /// sum += Σ weight·matrix[row]
    void (*combine_rows)(const Matrix<float>& matrix, std::span<const WeightedRow>, float* sum);
    /// matrix[row] += weight·x, for each of the rows.
    void (*add_to_rows)(Matrix<float>& matrix, std::span<const WeightedRow>, const float* x);
    /// difference = x − y
    void (*subtract)(const float* x, const float* y, float* difference, int width);
    /// The part of `Position::changes` that the field gives.
    void (*field_changes)(const PositionView&, int r, float* changes);
    /// changes[s] += (out[s] + in[s])·distance[location[s]]
    void (*pair_changes)(const float* out, const float* in, const float* distance,
                         const int* location, float* changes, int width);
    /// One of the least entries.
    Least (*least)(const float* x, int width);
    /// Lists the entries that are below `limit`, and counts them.
    int (*list_below)(const float* x, float limit, int* indices, int width);
    /// Lists the entries of x − y that are not zero, and counts them.
    int (*list_differences)(const float* x, const float* y, WeightedRow* list, int width);
    /// Adds (u[r] − u[s])·(v[r] − v[s]) to each entry of a `Triangle` of that many rows.
    void (*update_triangle)(float* triangle, int rows, const float* u, const float* v, int width);
};

}  // namespace ibmcpp::tree::memetic

namespace ibmcpp::tree {

#define IBMCPP_KERNELS "ibmcpp/tree/permutation/heuristics/kernels.inc"
#include "ibmcpp/simd/each_set.inc"

inline const memetic::Kernels& memetic_kernels(InstructionSet set) {
    return IBMCPP_FOR_SET(set, memetic_table);
}

}  // namespace ibmcpp::tree

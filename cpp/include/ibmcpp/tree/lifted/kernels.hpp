// The vector kernels of the splitting, which are in splitting.inc.
#pragma once

#include <array>
#include <span>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

/// One row of the splitting's matrices. The kernels work in whole vectors, from the first entry to
/// just past the diagonal.
struct LiftedRow {
    int length = 0;
    /// The length of the longest row in its band.
    int band_length = 0;
    /// Past the diagonal they are so large that Y stays 0 there.
    const float* costs = nullptr;
    /// The triangles, Fᵀ·Λ·F. `gather` leaves Y in their place, and zeros up to `band_length`.
    float* pull = nullptr;
    float per_beta = 0;
    /// No entry of Y is greater. Those of a slack have no such limit.
    float most = 1;
    /// What is added to every cost, in units of β.
    float shift = 0;
    /// The entries' units and their inverses. The next three matrices are measured in them.
    const float* units = nullptr;
    const float* per_units = nullptr;
    /// The part of the state that lies off the face, M − P·M·P.
    const float* off_face = nullptr;
    /// The state M.
    float* state = nullptr;
    /// W·Wᵀ before a reflection, and M + W·Wᵀ after it.
    float* sum = nullptr;
    /// The lifted solution Y. If it is given, `gather` leaves there what Y would be unclipped.
    float* primal = nullptr;
    /// `gather` leaves here the sum of the row of Y, and how many of its entries are not clipped.
    std::array<float, 2>* totals = nullptr;
};

/// One row of M − P·M·P in brief. Its entry for line j and a class is the sum of four: `own` has
/// one for j in that layer and one for the class, which count in the entry's unit. The others have
/// one each for the entry, and count in the row's. All may be read for a vector past their end.
struct OffFaceRow {
    int m = 0;
    std::span<const int> first_class;
    /// How many lines j reach as far as the diagonal.
    int lines = 0;
    const float* own = nullptr;
    const float* of_line = nullptr;
    const float* of_class = nullptr;
    const float* units = nullptr;
    float unit = 1;
};

struct SplittingKernels {
    int lanes;
    void (*off_face)(const OffFaceRow&, float* out);
    void (*add_to_both)(const float* row, int count, float share, float* one, float* other);
    void (*subtract_both)(float* row, int count, float share, const float* one, const float* other);
    void (*gather)(const LiftedRow&);
    void (*reflect)(const LiftedRow&, float step);
    void (*push)(const LiftedRow&, float* mean, float share, float strength);
    void (*mirror)(Matrix<float>&, int top);
    float (*worst_triangle)(const float* x, const float* y, float both, int count);
};

#define IBMCPP_KERNELS "ibmcpp/tree/lifted/splitting.inc"
#include "ibmcpp/simd/each_set.inc"

inline const SplittingKernels& splitting_kernels(InstructionSet set) {
    return IBMCPP_FOR_SET(set, splitting_table);
}

}  // namespace ibmcpp::tree

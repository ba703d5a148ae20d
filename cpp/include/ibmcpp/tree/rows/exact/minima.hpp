// The bound of costs on assignments and on their pairs: each assignment takes its least pair with
// each other facility, and then each facility its least assignment. A proof does this in integers,
// and a relaxation foresees it in floats.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/tree/rows/problem/subproblem.hpp"

namespace ibmcpp::tree::rows {

template <class T>
struct MinimaKernels {
    void (*add_multiple)(T* sum, const T* row, T times, int count);
    void (*lower_to)(T* least, const T* row, const std::uint8_t* barred, T shift, int count);
};

#define IBMCPP_KERNELS "ibmcpp/tree/rows/exact/minima.inc"
#include "ibmcpp/simd/each_set.inc"

template <class T>
class Minima {
   public:
    static constexpr T infinite = std::numeric_limits<T>::max();

    explicit Minima(InstructionSet simd) : kernels(IBMCPP_FOR_SET(simd, minima_table<T>)) {}

    /// `alpha` must hold twice each assignment's own cost. It gains the least of its pairs.
    void add_least_pairs(const Pairs& pairs, std::vector<T>& alpha) {
        const int size = pairs.size();
        least.assign(pairs.lines(), size, infinite);
        for (int b = 0; b < size; ++b)
            if (alpha[b] != infinite)
                kernels.lower_to(least[pairs.entries[b].facility], residuals[b], pairs.barred[b], 0,
                                 size);
        for (int j = 0; j < pairs.lines(); ++j) {
            std::fill(least[j] + pairs.first[j], least[j] + pairs.first[j + 1], 0);
            for (int a = 0; a < size; ++a)
                alpha[a] =
                    std::max(alpha[a], least[j][a]) == infinite ? infinite : alpha[a] + least[j][a];
        }
    }

    /// `extra` must hold what each α is above its facility's least. It gains what the other
    /// facilities then lose beside that assignment.
    void add_surcharges(const Pairs& pairs, std::vector<T>& extra) const {
        const int size = pairs.size();
        const std::vector<T> own = extra;
        std::vector<T> row(size);
        std::vector<T> cheapest(size);
        for (int j = 0; j < pairs.lines(); ++j) {
            std::ranges::fill(cheapest, infinite);
            for (int b = pairs.first[j]; b < pairs.first[j + 1]; ++b) {
                if (own[b] == infinite) continue;
                for (int i = 0; i < pairs.lines(); ++i)
                    for (int a = pairs.first[i]; a < pairs.first[i + 1]; ++a)
                        row[a] = 2 * residuals[b][a] - least[i][b];
                kernels.lower_to(cheapest.data(), row.data(), pairs.barred[b], own[b], size);
            }
            for (int a = 0; a < size; ++a)
                if (pairs.entries[a].facility != j && extra[a] != infinite)
                    extra[a] =
                        cheapest[a] == infinite ? infinite : extra[a] + cheapest[a] - least[j][a];
        }
    }

    const MinimaKernels<T>& kernels;
    /// The cost of each pair. It must be symmetric.
    Matrix<T> residuals;
    /// For each facility and each assignment, the least cost of their pairs.
    Matrix<T> least;
};

}  // namespace ibmcpp::tree::rows

// The splitting measures each entry of (1, z) in a unit of its own, which is a diagonal scaling.
//
// A likely assignment has large entries in Y and small ones in the dual, and an unlikely one has
// the reverse. One penalty suits both if the likely ones get larger units.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

class Units {
   public:
    Units() = default;

    /// Each unit is 1, but for that of the constant.
    explicit Units(int size, float first = 1) : both(2, size + spare, 1) {
        both[0][0] = first;
        both[1][0] = 1 / first;
    }

    /// The units grow as this `power` of the entries' `weights` in Y, and leave Y's trace as it is.
    Units(std::span<const float> weights, float power, float first = 1)
        : Units(static_cast<int>(weights.size()), first) {
        const auto size = static_cast<int>(weights.size());
        float total = tiny;
        for (int a = 1; a < size; ++a) total += weights[a];
        const float mean = total / static_cast<float>(size - 1);
        float trace = tiny;
        for (int a = 1; a < size; ++a) {
            both[0][a] = std::pow(weights[a] / mean + least_weight, power);
            trace += weights[a] / (both[0][a] * both[0][a]);
        }
        for (int a = 1; a < size; ++a) {
            both[0][a] *= std::sqrt(trace / total);
            both[1][a] = 1 / both[0][a];
        }
    }

    float operator[](int entry) const { return both[0][entry]; }
    [[nodiscard]] const float* all() const { return both[0]; }
    [[nodiscard]] const float* inverses() const { return both[1]; }

    /// A row of units, and a row of their inverses.
    Matrix<float> both;

   private:
    /// For the kernels, which read whole vectors.
    static constexpr int spare = 32;
    static constexpr float least_weight = 0.3;  // in mean weights
    static constexpr float tiny = 1e-9F;
};

}  // namespace ibmcpp::tree

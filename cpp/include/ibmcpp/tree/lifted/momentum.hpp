// Where costs are of many scales, the splitting creeps in one direction for hundreds of iterations.
// So each step also pushes the state away from its own recent mean. The memory is long, which
// speeds up a steady drift and does not feed the quick swings of an over-relaxed step.
#pragma once

#include <algorithm>

#include "ibmcpp/tree/lifted/kernels.hpp"
#include "ibmcpp/tree/lifted/lifted.hpp"

namespace ibmcpp::tree {

class Momentum {
   public:
    /// A steady drift becomes faster by 1 / (1 − strength).
    void start(const Lifted& lifted, float strength) {
        mean_ = lifted.state;
        strength_ = strength;
    }

    void stop() { mean_ = {}; }

    [[nodiscard]] bool running() const { return mean_.rows() > 0; }

    [[nodiscard]] float strength() const { return running() ? strength_ : 0; }

    /// A row of the recent mean of M.
    [[nodiscard]] float* mean(int a) { return mean_[a]; }

    /// Follows the reflection of this row.
    void push(const LiftedRow& row, const SplittingKernels& kernels) {
        kernels.push(row, mean_[row.length - 1], 1 / memory, strength_);
    }

    static constexpr float memory = 30;  // in iterations

   private:
    Matrix<float> mean_;
    float strength_ = 0;
};

}  // namespace ibmcpp::tree

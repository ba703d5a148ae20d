// Chooses among a few ways to do one job, by how often each has succeeded lately.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "ibmcpp/support/random.hpp"

namespace ibmcpp::tree::memetic {

class Bandit {
   public:
    explicit Bandit(int arms) : tries_(arms), rewards_(arms), weights_(arms) {}

    /// One of the arms for which `usable` holds, as it must for the first.
    int choose(auto usable, Random& random) {
        const auto arms = static_cast<int>(tries_.size());
        const float mean = (std::reduce(rewards_.begin(), rewards_.end()) + 0.01F) /
                           (std::reduce(tries_.begin(), tries_.end()) + 0.01F);
        for (int arm = 0; arm < arms; ++arm) {
            const float rate = (rewards_[arm] / mean + 1) / (tries_[arm] + 1);
            weights_[arm] = usable(arm) ? rate * rate * rate : 0;
        }
        const float floor = least_rate * std::ranges::max(weights_);
        float sum = 0;
        for (int arm = 0; arm < arms; ++arm)
            weights_[arm] = sum += usable(arm) ? std::max(weights_[arm], floor) : 0;
        const auto drawn = std::ranges::upper_bound(weights_, random.fraction() * sum);
        return static_cast<int>(drawn - weights_.begin()) % arms;
    }

    /// The reward is from 0 to 1.
    void record(int arm, float reward) {
        const float kept = memory / (memory + 1);
        for (float& each : tries_) each *= kept;
        for (float& each : rewards_) each *= kept;
        tries_[arm] += 1;
        rewards_[arm] += reward;
    }

   private:
    static constexpr float memory = 100;       // in walks
    static constexpr float least_rate = 0.05;  // of any arm, beside the best

    std::vector<float> tries_;
    std::vector<float> rewards_;
    std::vector<float> weights_;
};

}  // namespace ibmcpp::tree::memetic

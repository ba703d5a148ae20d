// A nearly optimal linear assignment, by Bertsekas's auction with ε-scaling.
//
// Unlike `Lap` it can pause, it runs on vectors, and it starts from the prices of its last call.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/landscape.hpp"
#include "ibmcpp/tree/permutation/heuristics/task.hpp"

namespace ibmcpp::tree::memetic {

class Auction {
   public:
    Auction(const Landscape& landscape, Budget& budget)
        : land_(landscape),
          budget_(budget),
          worth_(landscape.width, -out_of_reach),
          net_(landscape.width, 0.0F),
          owner_(landscape.n) {
        std::fill_n(worth_.begin(), landscape.n, 0);
    }

    /// The bids of the first round rise in steps of `first_step`. In the end each facility is
    /// within `last_step` of its best choice at the final prices. The costs must be finite.
    Task solve(const Matrix<float>& costs, float first_step, float last_step, Permutation& p) {
        const float most = *std::ranges::max_element(worth_);
        for (float& worth : worth_) worth -= most;
        p.resize(land_.n);
        for (float step = first_step;; step = std::max(step / 6, last_step)) {
            std::ranges::fill(owner_, -1);
            for (int first = 0; first < land_.n; ++first)
                for (int i = first; i >= 0; i = std::exchange(owner_[p[i]], i)) {
                    p[i] = bid(costs[i], step);
                    co_await budget_.spend(land_.time(70, 2));
                }
            if (step <= last_step) break;
        }
    }

   private:
    /// Raises the price of the best location until it is `step` worse than the second best.
    int bid(const float* costs, float step) {
        land_.kernels.subtract(costs, worth_.data(), net_.data(), land_.width);
        const auto [best, k] = land_.kernels.least(net_.data(), land_.width);
        net_[k] = out_of_reach;
        const float second = land_.kernels.least(net_.data(), land_.width).value;
        if (land_.n > 1) worth_[k] -= second - best + std::max(step, -1e-6F * worth_[k]);
        return k;
    }

    const Landscape& land_;
    Budget& budget_;
    /// The prices, negated.
    Buffer<float> worth_;
    Buffer<float> net_;
    std::vector<int> owner_;
};

}  // namespace ibmcpp::tree::memetic

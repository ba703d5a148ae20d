// Frank-Wolfe on the doubly stochastic matrices, as in FAQ (Vogelstein and others, 2015).
//
// From near their centre it finds the coarse shape of a good solution in a few dozen steps. The
// gradient at a mixture of solutions is the same mixture of their fields.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/auction.hpp"
#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

class FrankWolfe {
   public:
    explicit FrankWolfe(Walk& walk) : walk_(walk), land_(walk.land) {}

    /// Takes steps for at most about that many seconds, and leaves the rounded result in `p`.
    /// `fine` is the cost of a forbidden assignment.
    Task run(double seconds, float fine, Permutation& p) {
        const int n = land_.n;
        const double end = walk_.budget.seconds() + seconds;
        Auction auction(land_, walk_.budget);
        co_await start_at_centre(fine);
        p = walk_.random.permutation(n);
        co_await walk_.position.load(p, fine);
        move_towards(p, start_noise * walk_.random.fraction());
        for (int step = 0; step < most_steps && walk_.budget.seconds() < end; ++step) {
            const float spread = gradient_spread();
            co_await auction.solve(gradient_, spread * (step == 0 ? 0.2F : 6 * precision),
                                   spread * precision, p);
            co_await walk_.position.load(p, fine);
            const float length = best_length(p);
            co_await walk_.budget.spend(land_.time(0, 6 * n));
            if (length <= 0) break;
            move_towards(p, length);
            co_await walk_.budget.spend(land_.time(0, 4 * n));
        }
        Auction rounding(land_, walk_.budget);
        co_await rounding.solve(negated_, 0.1F, 0.003F, p);
    }

   private:
    static constexpr int most_steps = 30;
    static constexpr float precision = 0.002;  // of its assignments, in spreads of the gradient
    static constexpr float start_noise = 0.1;  // how far from the centre it may start

    Task start_at_centre(float fine) {
        const int n = land_.n;
        const float share = 1 / static_cast<float>(n);
        negated_.assign(n, land_.width, -share);
        gradient_ = land_.linear;
        co_await walk_.budget.spend(land_.time(0, 4 * n));
        std::vector<float> mean(n);
        for (const Landscape::Product& product : land_.products) {
            std::ranges::fill(mean, 0);
            for (int k = 0; k < n; ++k)
                for (int l = 0; l < n; ++l) mean[l] += share * product.distance[k][l];
            for (int j = 0; j < n; ++j) {
                const float flow = std::reduce(product.inflow(j), product.inflow(j) + n);
                for (int l = 0; l < n; ++l) gradient_[j][l] += flow * mean[l];
            }
            co_await walk_.budget.spend(land_.time(0, 8 * n));
        }
        std::vector<std::vector<float>> means(land_.qap.pairs.tables().size());
        for (const auto& links : land_.links)
            for (const auto& [j, t, weight] : links) {
                if (means[t].empty()) {
                    means[t].resize(n);
                    for (const Entry& entry : land_.qap.pairs.tables()[t].entries())
                        means[t][entry.column] += share * land_.value(t, entry.value);
                    walk_.budget.book(
                        land_.time(5.0 * std::ssize(land_.qap.pairs.tables()[t].entries())));
                }
                for (int l = 0; l < n; ++l) gradient_[j][l] += weight * means[t][l];
                co_await walk_.budget.spend(land_.time(10, 2));
            }
        for (int i = 0; i < n && land_.masked; ++i)
            for (int k = 0; k < n; ++k) gradient_[i][k] += land_.allowed[i][k] ? 0 : fine;
    }

    /// The mean range of some rows, and never so little that rounding would hide it.
    [[nodiscard]] float gradient_spread() const {
        const int rows = std::min(static_cast<int>(land_.movers.size()), 16);
        float spread = 0;
        for (int row = 0; row < rows; ++row) {
            const float* const first = gradient_[land_.movers[row * land_.movers.size() / rows]];
            const auto [low, high] = std::ranges::minmax(std::span(first, land_.n));
            spread += (high - low + 1e-3F * std::abs(high)) / static_cast<float>(rows);
        }
        return std::max(spread, 1e-3F);
    }

    /// The cost is a parabola on the way to `p`, whose field the position holds.
    [[nodiscard]] float best_length(const Permutation& p) const {
        const double first = slope(gradient_, p);
        const double last = slope(walk_.position.field(), p);
        if (last <= first) return first + last < 0 ? 1 : 0;
        return static_cast<float>(std::min(first / (first - last), 1.0));
    }

    [[nodiscard]] double slope(const Matrix<float>& gradient, const Permutation& p) const {
        double sum = 0;
        for (int i = 0; i < land_.n; ++i)
            sum += gradient[i][p[i]] +
                   std::transform_reduce(negated_[i], negated_[i] + land_.n, gradient[i], 0.0F);
        return sum;
    }

    void move_towards(const Permutation& p, float length) {
        for (int i = 0, n = land_.n; i < n; ++i) {
            const float* const field = walk_.position.field()[i];
            for (int k = 0; k < n; ++k) gradient_[i][k] += length * (field[k] - gradient_[i][k]);
            for (int k = 0; k < n; ++k) negated_[i][k] *= 1 - length;
            negated_[i][p[i]] -= length;
        }
    }

    Walk& walk_;
    const Landscape& land_;
    /// The doubly stochastic matrix, negated so that the cheapest assignment rounds it.
    Matrix<float> negated_;
    Matrix<float> gradient_;
};

}  // namespace ibmcpp::tree::memetic

// The regions of a layout: sets of points whose borders add up to the distances.
//
// Where a distance is a weighted count of the borders between two points, the cost is a sum over
// regions, and inequalities about who is inside which region are strong ones. That holds exactly
// for a grid, a hypercube or a tree, and nearly for points in space. Any sets would be valid.
//
// The candidates are half-spaces across the line from one point to another. A greedy fit by
// non-negative least squares chooses among them.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <vector>

#include "ibmcpp/tree/exact/triangles.hpp"

namespace ibmcpp::tree {

class RegionFinder {
   public:
    /// Takes the side that is explained better, since either matrix may hold the distances.
    static Regions of(const Matrix<Int>& flow, const Matrix<Int>& distance,
                      int most = most_regions) {
        const int n = distance.rows();
        if (n < 4 || n > most_points) return {Side::facility, Matrix<int>(0, n)};
        const RegionFinder of_locations(distance, most);
        const RegionFinder of_facilities(flow, most);
        const bool by_location = of_locations.unexplained() <= of_facilities.unexplained();
        const RegionFinder& found = by_location ? of_locations : of_facilities;
        const bool useful = found.unexplained() <= most_unexplained;
        Regions regions{by_location ? Side::facility : Side::location,
                        Matrix<int>(useful ? static_cast<int>(found.cuts_.size()) : 0, n)};
        for (int region = 0; region < regions.count(); ++region)
            std::ranges::copy(found.cuts_[region].sides, regions.sides[region]);
        return regions;
    }

   private:
    /// Parts of the distances' variance: what need not be explained, and what must be.
    static constexpr double enough = 1e-6, most_unexplained = 0.08;
    static constexpr int most_points = 256;
    /// For all the directions together, in one round of the fit.
    static constexpr int most_steps = 2'000'000;

    struct Cut {
        std::vector<int> sides;
        /// Which pairs it parts, centred, and the sum of the squares of that.
        Matrix<double> parted;
        double square = 0;
        double weight = 0;
    };

    RegionFinder(const Matrix<Int>& distance, int most) : n_(distance.rows()), residual_(n_, n_) {
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l)
                residual_[k][l] = std::abs(static_cast<double>(distance[k][l] + distance[l][k]));
        find_directions(as_metric(residual_));
        centre(residual_);
        variance_ = dot(residual_, residual_);
        most = std::min(n_ / 2, most);
        for (int round = 0; round < 2 * most && std::ssize(cuts_) < most; ++round) {
            if (variance_ == 0 || unexplained() < enough || !add_cut()) break;
            refit();
        }
    }

    [[nodiscard]] double unexplained() const {
        if (variance_ == 0) return 1;
        return std::max(dot(residual_, residual_) / variance_, enough / 2);
    }

    static double dot(const Matrix<double>& x, const Matrix<double>& y) {
        return std::transform_reduce(x[0], x[x.rows()], y[0], 0.0);
    }

    /// Puts back the offset that the normal form took away: the least that makes it a metric.
    [[nodiscard]] Matrix<double> as_metric(Matrix<double> d) const {
        double offset = 0;
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < k; ++l)
                for (int x = 0; x < n_; ++x) offset = std::max(offset, d[k][l] - d[k][x] - d[l][x]);
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l) d[k][l] += k == l ? 0 : offset;
        return d;
    }

    /// In Euclidean space, d(k,x)² − d(l,x)² grows evenly as x moves in the direction from k to l.
    void find_directions(const Matrix<double>& d) {
        std::vector<std::tuple<double, int, int>> pairs;
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < k; ++l) pairs.emplace_back(d[k][l], k, l);
        std::ranges::sort(pairs);
        pairs.resize(std::min<std::size_t>(pairs.size(), most_steps / (n_ * n_)));
        for (const auto& [length, k, l] : pairs) {
            std::vector<int>& order = directions_.emplace_back(n_);
            std::iota(order.begin(), order.end(), 0);
            std::ranges::stable_sort(order, {}, [&d, from = k, to = l](int x) {
                return d[from][x] * d[from][x] - d[to][x] * d[to][x];
            });
        }
    }

    /// Takes out what is a sum of one number for each of the two points: that is a linear cost.
    void centre(Matrix<double>& x) const {
        std::vector<double> sums(n_);
        for (int k = 0; k < n_; ++k) sums[k] = std::reduce(x[k], x[k + 1]);
        const double mean = std::reduce(sums.begin(), sums.end()) / (n_ - 1);
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l)
                x[k][l] -= k == l ? 0 : (sums[k] + sums[l] - mean) / (n_ - 2);
    }

    /// Adds the half-space that explains the most. Its border has two points or more on each side.
    bool add_cut() {
        double most = 0;
        std::span<const int> best;
        for (const std::vector<int>& order : directions_) {
            double within = 0;
            for (int size = 2; size <= n_ - 2; ++size) {
                const double* row = residual_[order[size - 1]];
                for (int place = 0; place < size - 1; ++place) within += row[order[place]];
                // The residual's rows sum to 0, so across the border it sums to −2·within.
                const double gain =
                    within * within / (size * (size - 1.0)) / ((n_ - size) * (n_ - size - 1.0));
                if (within >= 0 || gain <= most) continue;
                most = gain;
                best = std::span(order).first(size);
            }
        }
        if (best.empty()) return false;
        Cut cut{.sides = std::vector<int>(n_, -1), .parted = Matrix<double>(n_, n_)};
        for (const int point : best) cut.sides[point] = 1;
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l) cut.parted[k][l] = cut.sides[k] != cut.sides[l] ? 1 : 0;
        centre(cut.parted);
        cut.square = dot(cut.parted, cut.parted);
        const auto same = [&](const Cut& x) { return x.parted == cut.parted; };
        if (std::ranges::none_of(cuts_, same)) cuts_.push_back(std::move(cut));
        return true;
    }

    /// Coordinate descent on the weights. Cuts that end with next to none are dropped.
    void refit() {
        const auto shift = [this](Cut& cut, double change) {
            cut.weight += change;
            std::transform(residual_[0], residual_[n_], cut.parted[0], residual_[0],
                           [change](double left, double x) { return left - change * x; });
        };
        constexpr int passes = 30;
        for (int pass = 0; pass < passes; ++pass)
            for (Cut& cut : cuts_)
                shift(cut, std::max(-cut.weight, dot(residual_, cut.parted) / cut.square));
        for (Cut& cut : cuts_)
            if (cut.weight * cut.weight * cut.square < 4 * enough * variance_)
                shift(cut, -cut.weight);
        std::erase_if(cuts_, [](const Cut& cut) { return cut.weight == 0; });
    }

    int n_;
    /// The centred distances, less the cuts times their weights.
    Matrix<double> residual_;
    double variance_ = 0;
    /// Each lists the points in their order along it.
    std::vector<std::vector<int>> directions_;
    std::vector<Cut> cuts_;
};

}  // namespace ibmcpp::tree

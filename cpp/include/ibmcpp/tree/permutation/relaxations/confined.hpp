// The full relaxation for a large root, with its factor confined to a few eigenvectors.
//
// Distances in space have a few large eigenvalues, and the best factor has nearly all its weight on
// their vectors. The rank starts low, so that the bound rises soon, and grows with the iterations.
// Distances without such vectors, and a device, get the whole factor. The state is too large to
// hand down, so the tree inherits only the bound.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/relaxations/semidefinite.hpp"

namespace ibmcpp::tree {

class ConfinedRelaxation final : public SemidefiniteRelaxation {
   public:
    using SemidefiniteRelaxation::SemidefiniteRelaxation;

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!node.is_the_root() || !takes(node.sub())) return std::nullopt;
        if (!device_ && has_layers_of_twins()) return std::nullopt;
        const int m = node.choices().m;
        return Cost{first_iterations * seconds_per_entry * std::pow(m, 4), bytes_for(m)};
    }

    static double bytes_for(int m) { return bytes_per_entry * std::pow(m, 4) + lapack_bytes; }

    std::optional<double> bound(Prover& node, const Start& start) override {
        // A run that ends sooner, and saves nothing, would take the memory in vain.
        const Monitor& monitor = shared_.monitor;
        if (!device_ && start.bookmark == nullptr &&
            monitor.seconds_left() * monitor.threads() < estimate(node)->seconds)
            return std::nullopt;
        SemidefiniteRelaxation::bound(node, start);
        splitting_.reset();
        gram_ = {};
        squares_ = {};
        ascent_ = {};
        return std::nullopt;
    }

   private:
    /// For each of the m⁴ entries, with its first iterations on the work clock.
    static constexpr double bytes_per_entry = 44, seconds_per_entry = 5e-9, first_iterations = 60;
    /// More would cost time and memory, and gain little.
    static constexpr int regions = 24;
    /// The part of the distances' square that the first rank may leave out.
    static constexpr double most_left_out = 0.01;

    [[nodiscard]] bool takes(const Subproblem& sub) const override {
        return shared_.qap.one_product() && !SemidefiniteRelaxation::takes(sub) &&
               sub.m <= parameter::largest_root();
    }

    /// Those give the same bound for less.
    [[nodiscard]] bool has_layers_of_twins() const {
        const int n = shared_.qap.n;
        return std::ranges::any_of(std::array{Side::facility, Side::location}, [&](Side side) {
            int kinds = 0;
            for (int point = 0; point < n; ++point)
                kinds += shared_.symmetry.of(side).first_twin(point) == point ? 1 : 0;
            return kinds <= parameter::layer_most_classes() * n &&
                   kinds * n < Confinement::most_rows;
        });
    }

    [[nodiscard]] bool has_heirs() const override { return false; }

    /// The side with the regions is taken for the locations.
    [[nodiscard]] std::optional<Lifting> find_lifting() const override {
        const Qap& qap = shared_.qap;
        Lifting lifting{Layers::of_single_locations(qap), RegionFinder::of(qap.a, qap.b, regions)};
        lifting.layers.lines = std::exchange(lifting.regions.lines, Side::facility);
        if (lifting.layers.lines == Side::location) lifting.layers.table = qap.a;
        return lifting;
    }

    [[nodiscard]] Side lines() const { return lifting()->layers.lines; }

    /// The dual has a long way to go, and a great first penalty takes it there.
    [[nodiscard]] Pace pace() const override { return {.penalty = 12, .balance = 0.4}; }

    void confine(const Subproblem& sub) override {
        auto [vectors, left_out] = eigenvectors(lines() == Side::facility ? sub.b : sub.a);
        const int most = std::min(sub.m, (Confinement::most_rows - 1) / sub.m);
        const auto least = static_cast<int>(
            std::ranges::count_if(left_out, [](double x) { return x > most_left_out; }));
        if (device_ || least > std::min(most, sub.m / 3)) return;
        // The factor takes (m·rank)³ and the rest m⁴, so its share grows evenly with the age.
        splitting_->confine(vectors, [=, m = sub.m](int age) {
            return std::clamp(static_cast<int>(std::cbrt(m * (age + 10))), least, most);
        });
    }

    /// Those of the centred matrix, the constant first and the others by the size of their values.
    /// For each rank it also gives the part of the matrix's square that is left out.
    std::pair<Matrix<float>, std::vector<double>> eigenvectors(const Matrix<Int>& distance) {
        const int m = distance.rows();
        const double unit = std::max(static_cast<double>(largest_entry(distance)), 1.0);
        const auto both = [&](int k, int l) {
            return static_cast<double>(distance[k][l] + distance[l][k]) / unit;
        };
        std::vector<double> means(m);
        for (int k = 0; k < m; ++k)
            for (int l = 0; l < m; ++l) means[k] += both(k, l) / m;
        const double mean = std::reduce(means.begin(), means.end()) / m;
        // What is added gives the constant the greatest value.
        Matrix<float> centred(m, m);
        for (int k = 0; k < m; ++k)
            for (int l = 0; l < m; ++l)
                centred[k][l] = static_cast<float>(both(k, l) - means[k] - means[l] + mean + 5);
        std::vector<float> values;
        LinearAlgebra(lapack_(), shared_.simd, pieces_).decompose(centred, values);
        // An offset of the distances moves all the other values alike, so they count from their
        // median.
        const float middle = values[(m - 1) / 2];
        for (float& value : values) value = std::abs(value - middle);
        std::vector<int> order(m);
        std::iota(order.rbegin(), order.rend(), 0);
        std::ranges::stable_sort(order.begin() + 1, order.end(), std::greater{},
                                 [&](int c) { return values[c]; });
        Matrix<float> vectors(m, m, 1 / std::sqrt(static_cast<float>(m)));
        std::vector<double> left(m + 1, 1e-30);
        for (int rank = m - 1; rank > 0; --rank) {
            std::copy_n(centred[order[rank]], m, vectors[rank]);
            left[rank] = left[rank + 1] + std::pow(values[order[rank]], 2);
        }
        const double all = left[0] = left[1];
        for (double& part : left) part /= all;
        return {vectors, left};
    }

    /// The products with the basis need room too.
    [[nodiscard]] double finest_scale(const Prover& node, double reach) const override {
        return std::min(SemidefiniteRelaxation::finest_scale(node, reach),
                        std::ldexp(1 / reach, 62 - 2 * Confinement::bits));
    }

    std::pair<double, double> polish(const Subproblem& sub, bool rounded) override {
        return SemidefiniteRelaxation::polish(lines() == Side::facility ? sub : sub.turned(),
                                              rounded);
    }

    void prove(Prover& node, Potentials which, Apply how) override {
        const int m = node.sub().m;
        const auto for_lines = [&](double effort, const auto& work) {
            pieces_.run(m, effort * per_entry * m * m * m, work);
        };
        node.bound_by_streaming(lines(), which == polished ? ascent_.frame : raw_, squares_,
                                for_lines, how);
    }
};

}  // namespace ibmcpp::tree

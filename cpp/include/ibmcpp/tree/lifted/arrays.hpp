// The splitting's matrices, and the core's operations on them. splitting.hpp says when each is due.
//
// The symmetric matrices are padded to whole vectors, and only their lower triangles count.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/box.hpp"
#include "ibmcpp/tree/lifted/confinement.hpp"
#include "ibmcpp/tree/lifted/momentum.hpp"
#include "ibmcpp/tree/lifted/movement.hpp"
#include "ibmcpp/tree/lifted/negative_part.hpp"
#include "ibmcpp/tree/lifted/numerics.hpp"
#include "ibmcpp/tree/lifted/pace.hpp"

namespace ibmcpp::tree {

class Arrays final : public Numerics {
    /// M + W·Wᵀ, with both triangles.
    Matrix<float> sum_;

   public:
    Arrays(Space& given, Pace own_pace, const Lapack& lapack, InstructionSet simd, Pieces& loops)
        : space(given),
          pace(own_pace),
          pieces(loops),
          kernels(splitting_kernels(simd)),
          algebra(lapack, simd, loops),
          negative(
              algebra,
              [this](auto& x) { confinement ? confinement->project(x) : space.project(x); }, loops),
          box({lifted, given, sum_}, algebra, kernels, loops, own_pace.yield) {}

    bool follow() override {
        if (!summed_) sum_up();
        summed_ = false;
        // W lies on the face, so the sum has as much off it as M has.
        if (!std::exchange(measured_, true)) space.measure_off_face(sum_);
        if (!confinement) return negative.follow(square(sum_, size()));
        confinement->compress(sum_, core(), algebra, pieces);
        mirror(core_);
        return negative.follow(square(core_, confinement->size()));
    }

    std::vector<float> orthogonalise() override { return negative.orthogonalise(); }
    void keep(int kept, int columns, float square) override {
        negative.keep(kept, columns, square);
    }

    bool reflect(bool renews, float step) override {
        if (!std::exchange(measured_, false)) {
            take_as_sum(lifted.state);
            space.measure_off_face(sum_);
        }
        square_the_factor();
        box.adjust(renews, pace.anchored);
        box.reflect([&](const LiftedRow& row) {
            kernels.reflect(row, step);
            if (momentum.running()) momentum.push(row, kernels);
        });
        mirror(sum_);
        summed_ = true;
        return std::isfinite(lifted.state[0][0]);
    }

    [[nodiscard]] Matrix<float> multipliers() const override { return space.multipliers(); }

    /// Makes room for the space's node. One of the next three must follow.
    void clear() {
        summed_ = measured_ = false;
        momentum.stop();
        space.label(lifted);
        lifted.units = Units(size(), space.extent.first_unit);
        const int width = padded(size(), kernels.lanes);
        for (Matrix<float>* matrix : {&lifted.primal, &lifted.state, &sum_}) {
            pieces.reshape(*matrix, width, width);
            pieces.run(width, seconds_for(4), [matrix](int first, int end) {
                std::fill((*matrix)[first], (*matrix)[end], 0.0F);
            });
        }
        box.start();
    }

    /// Starts from the mean of all solutions, a dual that cancels the costs, and noise for W.
    void start() {
        space.set_units(lifted.units);
        lifted.shift = 0;
        const auto m = static_cast<float>(space.extent.lines);
        lifted.scale = lifted.beta =
            std::max(pace.penalty * costs_on_the_face() / m, space.least_penalty);
        const std::vector<float> mean = space.mean();
        for_each_row(4, [&](int a) {
            float* primal = lifted.primal[a];
            for (int b = 0; b < a; ++b) primal[b] = mean[a] * mean[b];
            primal[a] = a < space.extent.chosen ? mean[a] : mean[a] * mean[a];
            for (int b = 0; b <= a; ++b) {
                const float unit = lifted.units[a] * lifted.units[b];
                lifted.state[a][b] = primal[b] / unit - unit * box.costs[a][b] / lifted.beta;
            }
        });
        box.bar_impossible_pairs();
        box.pool.assume({}, 1, lifted.units);
        negative.start(factor_rows());
    }

    /// Starts from an ancestor's state, with a β that is smaller by the factor `growth`.
    void inherit(const Inheritance& inheritance, float growth) {
        const std::vector<float> ratios = inheritance.copy_to(lifted, pace.unit_power, growth);
        pieces.book(seconds_for(12));
        box.bar_impossible_pairs();
        assume(inheritance.vectors(), inheritance.triangles(), growth, ratios);
    }

    /// Starts from the numbers that `transfer` has read.
    void resume() {
        lifted.scale = lifted.beta;
        box.bar_impossible_pairs();
        assume(negative.vectors(), box.pool.triangles, 1, std::vector<float>(size(), 1));
        sum_up();
        space.measure_off_face(sum_);
        box.rejoin();
        movement();  // The next review of β needs some to judge by.
    }

    /// For a bookmark.
    void transfer(auto& io) {
        constexpr float widest_unit = 1e3F;
        io.number(lifted.beta, 1 / Bookmark::largest, Bookmark::largest);
        io.number(lifted.shift, -Bookmark::largest, Bookmark::largest);
        for (int a = 0; a < size(); ++a) {
            io.number(lifted.units.both[0][a], 1 / widest_unit, widest_unit);
            lifted.units.both[1][a] = 1 / lifted.units[a];
        }
        for (Matrix<float>* lower : {&lifted.primal, &lifted.state})
            for (int a = 0; a < size(); ++a) io.numbers(std::span((*lower)[a], a + 1));
        if (confinement) confinement->transfer(io);
        negative.transfer(io, factor_rows());
        box.pool.transfer(io);
    }

    /// How far Z/β has moved since the last call, over how far Y has.
    double movement() { return movement_.ratio(lifted, size(), pieces); }

    /// Multiplies β by `factor` and fits the units to Y. It keeps Y and the dual as they are.
    void rescale(float factor) {
        const float growth = 1 / factor;
        lifted.beta *= factor;
        std::vector<float> weights(size());
        for (int a = 0; a < size(); ++a) weights[a] = lifted.primal[a][0];
        const Units old = std::exchange(
            lifted.units,
            Units(weights, confinement ? 0 : pace.unit_power, space.extent.first_unit));
        std::vector<float> ratios(size());
        for (int a = 0; a < size(); ++a) ratios[a] = lifted.units[a] / old[a];
        const auto rescale_row = [&](int a, float* row) {
            for (int b = 0; b <= a; ++b) {
                const float y = lifted.primal[a][b] * old.inverses()[a] * old.inverses()[b];
                const float ratio = ratios[a] * ratios[b];
                row[b] = y / ratio + growth * ratio * (row[b] - y);
            }
        };
        for_each_row(2, [&](int a) {
            rescale_row(a, lifted.state[a]);
            if (momentum.running()) rescale_row(a, momentum.mean(a));
        });
        assume(negative.vectors(), box.pool.triangles, growth, ratios);
    }

    /// Lets more vectors into a confinement.
    void widen(int rank) {
        const int before = factor_rows();
        confinement->rank = rank;
        negative.widen(confinement->widened(negative.vectors()), factor_rows() - before);
    }

    /// Sets the sum to M + W·Wᵀ.
    void sum_up() {
        square_the_factor();
        for_each_row(2, [&](int a) {
            std::transform(sum_[a], sum_[a] + a + 1, lifted.state[a], sum_[a], std::plus{});
        });
        mirror(sum_);
        summed_ = true;
    }

    /// Writes G, which is W·Wᵀ plus the triangles. Multiplied by β, it is in units of cost.
    void multiply_out(Matrix<float>& gram) {
        const int width = sum_.columns();
        if (gram.rows() != width) pieces.zero(gram, width, width);
        const SignForms& forms = box.forms;
        const float* per_unit = lifted.units.inverses();
        const auto write_squares = [&](int a) {
            float* __restrict row = gram[a];
            for (int b = 0; b <= a; ++b)
                row[b] = per_unit[a] * per_unit[b] * (sum_[a][b] - lifted.state[a][b]);
        };
        const auto write_band = [&](const SignForms::Band& band) {
            for (int index = 0; index < band.rows; ++index) write_squares(band.row(index));
            forms.pull(band, {gram[band.top], band.rows, width, band.stride * width}, Update::add);
        };
        write_squares(0);
        for (int a = space.extent.chosen; a < size(); ++a) write_squares(a);
        gram[0][0] += forms.corner();
        pieces.for_each(
            space.extent.lines, seconds_for(3 + forms.signs.count / 6.0),
            [&](int line) { forms.for_each_band(line, write_band); }, forms.shape());
        mirror(gram);
    }

    [[nodiscard]] int size() const { return space.extent.size; }

    Space& space;
    const Pace pace;
    Pieces& pieces;
    const SplittingKernels& kernels;
    LinearAlgebra algebra;
    Lifted lifted;
    std::optional<Confinement> confinement;
    NegativePart negative;
    Momentum momentum;
    Box box;

   private:
    static Block<float> square(Matrix<float>& x, int size) {
        return {x[0], size, size, x.columns()};
    }

    [[nodiscard]] int factor_rows() const { return confinement ? confinement->size() : size(); }

    Matrix<float>& core() {
        const int width = padded(confinement->size(), kernels.lanes);
        if (core_.rows() != width) pieces.zero(core_, width, width);
        return core_;
    }

    /// Sets the lower triangle of the sum to W·Wᵀ.
    void square_the_factor() {
        Matrix<float>& product = confinement ? core() : sum_;
        algebra.square(negative.factor(), LinearAlgebra::plain, square(product, factor_rows()));
        if (!confinement) return;
        mirror(core_);
        confinement->expand(core_, sum_, algebra, pieces);
    }

    void assume(Matrix<float> vectors, std::vector<Triangle<float>> triangles, float growth,
                const std::vector<float>& ratios) {
        summed_ = measured_ = false;
        space.set_units(lifted.units);
        negative.assume(std::move(vectors), growth, ratios);
        box.pool.assume(std::move(triangles), growth, lifted.units);
    }

    [[nodiscard]] double seconds_for(double passes) const {
        return seconds_for_passes(passes, size());
    }

    template <class Work>
    void for_each_row(double passes, Work work) {
        pieces.for_each(size(), seconds_for(passes), work, Pieces::triangle);
    }

    void mirror(Matrix<float>& x) {
        const auto band = [&](int number) { kernels.mirror(x, number * kernels.lanes); };
        pieces.for_each(x.rows() / kernels.lanes, seconds_for_passes(3, x.rows()), band,
                        Pieces::triangle);
    }

    /// The Frobenius norm of the costs, projected on the face.
    float costs_on_the_face() {
        take_as_sum(box.costs);
        space.measure_off_face(sum_);
        std::vector<double> squares(size());
        for_each_row(8, [&](int a) {
            Buffer<float> off_face(sum_.columns() + kernels.lanes);
            space.off_face(a, off_face.data());
            double sum = 0;
            for (int b = 0; b <= a; ++b)
                sum += (b < a ? 2 : 1) * std::pow(double{box.costs[a][b] - off_face[b]}, 2);
            squares[a] = sum;
        });
        return static_cast<float>(std::sqrt(std::reduce(squares.begin(), squares.end())));
    }

    void take_as_sum(const Matrix<float>& lower) {
        for_each_row(2, [&](int a) { std::copy_n(lower[a], a + 1, sum_[a]); });
        mirror(sum_);
    }

    /// The sum, or W'·W'ᵀ, in the confinement's terms.
    Matrix<float> core_;
    Movement movement_;
    /// Whether the sum, and the space's measure of what is off the face, are those of this M.
    bool summed_ = false;
    bool measured_ = false;
};

}  // namespace ibmcpp::tree

// The floating-point search for a factor W: Peaceman-Rachford splitting on the doubly non-negative
// relaxation.
//
// A solution has a lifted vector v (space.hpp). Its square Y = v·vᵀ is positive semidefinite on
// the face, and it lies in the box (box.hpp). The splitting reflects in these two sets by turns.
// Its state is M = Y + Z/β for a dual Z, whose negative part gives W.
//
// The symmetric matrices are padded to whole vectors, and only their lower triangles count.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/box.hpp"
#include "ibmcpp/tree/lifted/momentum.hpp"
#include "ibmcpp/tree/lifted/movement.hpp"
#include "ibmcpp/tree/lifted/negative_part.hpp"

namespace ibmcpp::tree {

/// How boldly the splitting moves, and what its tree is like. These values are the full
/// relaxation's.
struct Pace {
    float penalty = 2;     // the first β of a cold start, in norms of the costs per m
    float balance = 0.55;  // later, β is this multiple of the dual's movement over the primal's
    float descent = 4;     // down the tree, the balanced β falls as this power of m
    float step = parameter::step();
    float momentum = parameter::momentum();
    float yield = 0.7;        // the part of Y that follows a triangle's weight; less is bolder
    float faint = 0.07;       // W leaves out eigenvalues below this, or fewer after many iterations
    float unit_power = 0.25;  // an entry's unit grows as this power of its weight, unless anchored
    bool anchored = false;    // whether the sum of Y's entries is held, which few classes need
    bool shrinks = false;     // whether a child lacks so many entries that W needs tidying
    double child_cost = 1.5;  // the iterations that branching costs at least, for each cell
    double rise = 0.2;        // what a level adds to the bound, in balanced β
    int recovery = 0;         // up to this age, a child goes on while it is well below its parent
};

class Splitting {
   public:
    /// The space must outlive it. Each start is for the node that the space then has.
    Splitting(Space& space, Pace pace, const Lapack& lapack, InstructionSet simd, Pieces& pieces)
        : space_(space),
          pace_(pace),
          kernels_(splitting_kernels(simd)),
          pieces_(pieces),
          algebra_(lapack, simd, pieces),
          negative_(algebra_, space, pieces),
          box_({lifted, space, sum_}, algebra_, kernels_, pieces, pace.yield) {}

    /// Starts from the mean of all solutions, and a dual that cancels the costs.
    void start() {
        prepare();
        cold_ = true;
        lifted.units = Units(size_, extent().first_unit);
        space_.set_units(lifted.units);
        next_review_ = warm_up;
        next_renewal_ = warm_up + renew_every;
        lifted.shift = 0;
        const auto m = static_cast<float>(extent().lines);
        lifted.scale = lifted.beta =
            std::max(pace_.penalty * costs_on_the_face() / m, space_.least_penalty);
        const std::vector<float> mean = space_.mean();
        for_each_row(4, [&](int a) {
            float* primal = lifted.primal[a];
            for (int b = 0; b < a; ++b) primal[b] = mean[a] * mean[b];
            primal[a] = a < extent().chosen ? mean[a] : mean[a] * mean[a];
            for (int b = 0; b <= a; ++b) {
                const float unit = lifted.units[a] * lifted.units[b];
                lifted.state[a][b] = primal[b] / unit - unit * box_.costs[a][b] / lifted.beta;
            }
        });
        box_.bar_impossible_pairs();
        box_.pool.assume({}, 1, lifted.units);
    }

    /// Starts from an ancestor's state. Where that left only a small `gap`, so is β: the dual then
    /// need not move far, and a greater one would throw away most of its bound.
    void descend(const Lifted& ancestor, Lineage lineage, double gap) {
        prepare();
        cold_ = false;
        next_renewal_ = renew_every - 1;
        const Inheritance inheritance(ancestor, std::move(lineage), extent());
        const auto kept =
            static_cast<float>(extent().lines) / static_cast<float>(ancestor.lines.size());
        lifted.scale = ancestor.scale * std::pow(kept, pace_.descent);
        const auto wanted = static_cast<float>(parameter::gap_penalty() * gap);
        const float growth = ancestor.beta / std::clamp(wanted, lifted.scale / 20, lifted.scale);
        const std::vector<float> ratios = inheritance.copy_to(lifted, pace_.unit_power, growth);
        pieces_.book(seconds_for(12));
        space_.set_units(lifted.units);
        negative_.assume(inheritance.vectors(), growth, ratios);
        if (pace_.shrinks) negative_.trim(pace_.faint / 4);
        box_.bar_impossible_pairs();
        box_.pool.assume(inheritance.triangles(), growth, lifted.units);
    }

    /// Goes on with a cold start whose numbers `read` passes to `transfer`. False if they do not
    /// fit.
    bool resume(const std::function<bool()>& read) {
        prepare();
        cold_ = true;
        lifted.units = Units(size_, extent().first_unit);
        if (!read()) return false;
        lifted.scale = lifted.beta;
        space_.set_units(lifted.units);
        negative_.assume(negative_.vectors(), 1, std::vector<float>(size_, 1));
        box_.bar_impossible_pairs();
        box_.pool.assume(triangles(), 1, lifted.units);
        sum_up();
        space_.measure_off_face(sum_);
        box_.rejoin();
        // The next review of β needs some movement to judge by.
        movement_.ratio(lifted, size_, pieces_);
        if (age_ > warm_up) next_review_ = std::max(next_review_, age_ + renew_every);
        return true;
    }

    /// The numbers of a cold start, between two of its iterations.
    void transfer(auto& io) {
        constexpr int oldest = 1 << 20;
        constexpr float widest_unit = 1e3F;
        int size = size_;
        int pushed = momentum_.running() ? 1 : 0;
        io.number(size, size_, size_);
        io.number(age_, 1, oldest);
        io.number(next_review_, 0, oldest);
        io.number(next_renewal_, 0, oldest);
        io.number(pushed, 0, 1);
        io.number(step_, 0, 2);
        io.number(lifted.beta, 1 / Bookmark::largest, Bookmark::largest);
        io.number(lifted.shift, -Bookmark::largest, Bookmark::largest);
        for (int a = 0; a < size_; ++a) {
            io.number(lifted.units.both[0][a], 1 / widest_unit, widest_unit);
            lifted.units.both[1][a] = 1 / lifted.units[a];
        }
        for (Matrix<float>* lower : {&lifted.primal, &lifted.state})
            for (int a = 0; a < size_; ++a) io.numbers(std::span((*lower)[a], a + 1));
        if (pushed != 0 && !momentum_.running()) momentum_.start(lifted, pace_.momentum);
        negative_.transfer(io, size_);
        box_.pool.transfer(io);
    }

    /// One iteration. False if it diverged.
    bool iterate() {
        if (!update_factor()) return false;
        ++age_;
        algebra_.square(negative_.factor(), LinearAlgebra::plain, sum());
        const bool renews = signs().count > 0 && age_ == next_renewal_;
        if (renews) next_renewal_ += std::max(renew_every, age_ / 10);
        box_.adjust(renews, pace_.anchored);
        if (age_ == 2 * warm_up && pace_.momentum > 0) momentum_.start(lifted, pace_.momentum);
        box_.reflect([this](const LiftedRow& row) {
            kernels_.reflect(row, step_);
            if (momentum_.running()) momentum_.push(row, kernels_);
        });
        mirror(sum_);
        return std::isfinite(lifted.state[0][0]);
    }

    /// For when the bound has fallen. W then lags behind M, and bold steps would make that diverge.
    void calm_down() {
        momentum_.stop();
        step_ = std::min(step_, calm_step);
    }

    /// The iterations since the start.
    [[nodiscard]] int age() const { return age_; }
    /// The factor of the last iteration. Times √β, and over each row's unit, it is W.
    [[nodiscard]] Block<const float> factor() const { return negative_.factor(); }
    /// The triangles in use. Multiplied by β, their weights are in units of cost.
    [[nodiscard]] const std::vector<Triangle<float>>& triangles() const {
        return box_.pool.triangles;
    }
    [[nodiscard]] const Signs& signs() const { return box_.forms.signs; }
    /// The multipliers of the equations, as of `multiply_out`. Multiplied by −2β, they
    /// are potentials.
    [[nodiscard]] const Matrix<float>& multipliers() const { return multipliers_; }
    [[nodiscard]] const Extent& extent() const { return space_.extent; }

    /// Writes G, which is W·Wᵀ plus the triangles. Multiplied by β, it is in units of cost.
    void multiply_out(Matrix<float>& gram) {
        if (gram.rows() != width_) pieces_.zero(gram, width_, width_);
        const SignForms& forms = box_.forms;
        const float* per_unit = lifted.units.inverses();
        const auto write_squares = [&](int a) {
            float* __restrict row = gram[a];
            for (int b = 0; b <= a; ++b)
                row[b] = per_unit[a] * per_unit[b] * (sum_[a][b] - lifted.state[a][b]);
        };
        const auto write_band = [&](const SignForms::Band& band) {
            for (int index = 0; index < band.rows; ++index) write_squares(band.row(index));
            forms.pull(band, {gram[band.top], band.rows, width_, band.stride * width_},
                       Update::add);
        };
        write_squares(0);
        for (int a = extent().chosen; a < size_; ++a) write_squares(a);
        gram[0][0] += forms.corner();
        pieces_.for_each(
            extent().lines, seconds_for(3 + signs().count / 6.0),
            [&](int line) { forms.for_each_band(line, write_band); }, forms.shape());
        mirror(gram);
        multipliers_ = space_.multipliers();
        for (int a = 0; a < size_; ++a)
            for (float& x : std::span(multipliers_[a], multipliers_[a + 1])) x *= per_unit[a];
    }

    /// Hands the state over. It must be started again before the next iteration.
    std::shared_ptr<Lifted> hand_over() {
        momentum_.stop();
        lifted.vectors = negative_.vectors();
        lifted.triangles = triangles();
        return std::make_shared<Lifted>(std::move(lifted));
    }

    Lifted lifted;

   private:
    /// A cold start has a large β for this many iterations, which carries the dual far.
    static constexpr int warm_up = 15;
    /// The fewest iterations between two renewals of the triangles, and two tidyings of W.
    static constexpr int renew_every = 5;
    static constexpr int tidy_every = 10;
    static constexpr int early_tidy_every = 4;
    static constexpr int first_steps = 6;       // in which W grows from noise
    static constexpr int balanced_until = 200;  // later, β falls only because Y has settled
    static constexpr float calm_step = 1.7;

    [[nodiscard]] Block<float> sum() { return {sum_[0], size_, size_, width_}; }

    [[nodiscard]] double seconds_for(double passes) const {
        return seconds_for_passes(passes, size_);
    }

    template <class Work>
    void for_each_row(double passes, Work work) {
        pieces_.for_each(size_, seconds_for(passes), work, Pieces::triangle);
    }

    void mirror(Matrix<float>& x) {
        const auto band = [&](int number) { kernels_.mirror(x, number * kernels_.lanes); };
        pieces_.for_each(width_ / kernels_.lanes, seconds_for(3), band, Pieces::triangle);
    }

    void prepare() {
        size_ = extent().size;
        width_ = padded(size_, kernels_.lanes);
        age_ = 0;
        step_ = pace_.step;
        momentum_.stop();
        space_.label(lifted);
        for (Matrix<float>* matrix : {&lifted.primal, &lifted.state, &sum_}) {
            pieces_.reshape(*matrix, width_, width_);
            pieces_.run(width_, seconds_for(4), [matrix](int first, int end) {
                std::fill((*matrix)[first], (*matrix)[end], 0.0F);
            });
        }
        box_.start();
    }

    /// The Frobenius norm of the costs, projected on the face.
    float costs_on_the_face() {
        take_as_sum(box_.costs);
        space_.measure_off_face(sum_);
        std::vector<double> squares(size_);
        for_each_row(8, [&](int a) {
            Buffer<float> off_face(width_ + kernels_.lanes);
            space_.off_face(a, off_face.data());
            double sum = 0;
            for (int b = 0; b <= a; ++b)
                sum += (b < a ? 2 : 1) * std::pow(double{box_.costs[a][b] - off_face[b]}, 2);
            squares[a] = sum;
        });
        return static_cast<float>(std::sqrt(std::reduce(squares.begin(), squares.end())));
    }

    void take_as_sum(const Matrix<float>& lower) {
        for_each_row(2, [&](int a) { std::copy_n(lower[a], a + 1, sum_[a]); });
        mirror(sum_);
    }

    /// Sets the sum to M + W·Wᵀ.
    void sum_up() {
        algebra_.square(negative_.factor(), LinearAlgebra::plain, sum());
        for_each_row(2, [&](int a) {
            std::transform(sum_[a], sum_[a] + a + 1, lifted.state[a], sum_[a], std::plus{});
        });
        mirror(sum_);
    }

    /// Brings W and the multipliers up to date with M.
    bool update_factor() {
        // The longer a node takes, the finer the W that it needs.
        const float faint = std::min(pace_.faint, 2 / static_cast<float>(age_ + 1));
        const bool settles = cold_ && age_ == next_review_;
        if (settles && !review_penalty()) return false;
        if (age_ == 0 || settles) take_as_sum(lifted.state);
        // W lies on the face, so the sum has as much off it as M has.
        space_.measure_off_face(sum_);
        if (age_ == 0) return !cold_ || grow_factor();
        if (settles) return true;
        if (!negative_.follow(sum())) return false;
        // At first M changes fast, and a short column may yet grow.
        if (cold_ && age_ < warm_up) return age_ % early_tidy_every != 0 || negative_.tidy();
        return age_ % tidy_every != 0 || negative_.trim(faint);
    }

    /// Finds the first W by the same steps that follow it later, with M held still.
    bool grow_factor() {
        negative_.start(size_, 3 * size_ / 10);
        for (int step = 1; step <= first_steps; ++step) {
            sum_up();
            if (!negative_.follow(sum()) || (step % 3 == 0 && !negative_.tidy())) return false;
        }
        return true;
    }

    bool review_penalty() {
        const double wanted = pace_.balance * movement_.ratio(lifted, size_, pieces_);
        const double factor = std::sqrt(wanted);
        // Late on, much of the dual's movement is the noise of W, which a greater β would amplify.
        const double most = age_ <= 3 * warm_up ? 2 : 1;
        rescale(age_ == warm_up || !std::isfinite(factor)
                    ? 0.5F
                    : static_cast<float>(std::clamp(factor, 0.5, most)));
        next_review_ += std::max(warm_up, age_ / 3);
        return negative_.tidy();
    }

    /// Multiplies β by `factor` and fits the units to Y. It keeps Y and the dual as they are.
    void rescale(float factor) {
        const float growth = 1 / factor;
        lifted.beta *= factor;
        if (age_ < balanced_until) lifted.scale = lifted.beta;
        std::vector<float> weights(size_);
        for (int a = 0; a < size_; ++a) weights[a] = lifted.primal[a][0];
        const Units old =
            std::exchange(lifted.units, Units(weights, pace_.unit_power, extent().first_unit));
        std::vector<float> ratios(size_);
        for (int a = 0; a < size_; ++a) ratios[a] = lifted.units[a] / old[a];
        const auto rescale_row = [&](int a, float* row) {
            for (int b = 0; b <= a; ++b) {
                const float y = lifted.primal[a][b] * old.inverses()[a] * old.inverses()[b];
                const float ratio = ratios[a] * ratios[b];
                row[b] = y / ratio + growth * ratio * (row[b] - y);
            }
        };
        for_each_row(2, [&](int a) {
            rescale_row(a, lifted.state[a]);
            if (momentum_.running()) rescale_row(a, momentum_.mean(a));
        });
        space_.set_units(lifted.units);
        negative_.assume(negative_.vectors(), growth, ratios);
        box_.pool.assume(triangles(), growth, lifted.units);
    }

    Space& space_;
    Pace pace_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    LinearAlgebra algebra_;
    NegativePart negative_;
    /// M + W·Wᵀ, with both triangles.
    Matrix<float> sum_;
    Box box_;
    Movement movement_;
    Momentum momentum_;
    Matrix<float> multipliers_;
    float step_ = 0;
    int size_ = 0;
    int width_ = 0;
    int age_ = 0;
    int next_review_ = 0;
    int next_renewal_ = 0;
    bool cold_ = false;
};

}  // namespace ibmcpp::tree

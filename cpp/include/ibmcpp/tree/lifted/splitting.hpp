// The floating-point search for a factor W: Peaceman-Rachford splitting on the doubly non-negative
// relaxation.
//
// A solution has a lifted vector v (space.hpp). Its square Y = v·vᵀ is positive semidefinite on
// the face, and it lies in the box (box.hpp). The splitting reflects in these two sets by turns.
// Its state is M = Y + Z/β for a dual Z, whose negative part gives W.
//
// This is its schedule, which is the same wherever the arithmetic is done.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/arrays.hpp"

namespace ibmcpp::tree {

class Splitting {
    Arrays arrays_;

   public:
    /// The rank that a confinement should have after so many iterations.
    using Ranks = std::function<int(int age)>;

    /// The space must outlive it. Each start is for the node that the space then has.
    Splitting(Space& space, Pace pace, const Lapack& lapack, InstructionSet simd, Pieces& pieces)
        : arrays_(space, pace, lapack, simd, pieces) {}

    /// Confines the factor to the first few of these vectors. Every later start must be cold.
    void confine(const Matrix<float>& vectors, Ranks ranks) {
        arrays_.confinement.emplace(vectors, ranks(0));
        ranks_ = std::move(ranks);
    }

    /// Starts cold, on a device if one is given.
    void start(const Device& device = {}) {
        prepare(/*cold=*/true);
        next_review_ = warm_up;
        next_renewal_ = warm_up + renew_every;
        arrays_.start();
        move_to(device);
    }

    /// Starts from an ancestor's state. Where that left only a small `gap`, so is β: the dual then
    /// need not move far, and a greater one would throw away most of its bound.
    void descend(const Lifted& ancestor, Lineage lineage, double gap) {
        prepare(/*cold=*/false);
        next_renewal_ = renew_every - 1;
        const auto kept =
            static_cast<float>(extent().lines) / static_cast<float>(ancestor.lines.size());
        lifted.scale = ancestor.scale * std::pow(kept, pace_.descent);
        const auto wanted = static_cast<float>(parameter::gap_penalty() * gap);
        arrays_.inherit(Inheritance(ancestor, std::move(lineage), extent()),
                        ancestor.beta / std::clamp(wanted, lifted.scale / 20, lifted.scale));
        if (pace_.shrinks) trim(pace_.faint / 4);
    }

    /// Goes on with a cold start whose numbers `read` passes to `transfer`. False if they do not
    /// fit.
    bool resume(const std::function<bool()>& read, const Device& device = {}) {
        prepare(/*cold=*/true);
        const std::optional<Confinement> fresh = arrays_.confinement;
        if (!read()) {
            arrays_.confinement = fresh;
            return false;
        }
        arrays_.resume();
        if (age_ > warm_up) next_review_ = std::max(next_review_, age_ + renew_every);
        move_to(device);
        return true;
    }

    /// The numbers of a cold start, between two of its iterations.
    void transfer(auto& io) {
        constexpr int oldest = 1 << 20;
        numerics().fetch();
        int size = extent().size;
        int pushed = arrays_.momentum.running() ? 1 : 0;
        io.number(size, extent().size, extent().size);
        io.number(age_, 1, oldest);
        io.number(next_review_, 0, oldest);
        io.number(next_renewal_, 0, oldest);
        io.number(pushed, 0, 1);
        io.number(step_, 0, 2);
        arrays_.transfer(io);
        if (pushed != 0 && !arrays_.momentum.running())
            arrays_.momentum.start(lifted, pace_.momentum);
    }

    /// One iteration. False if it diverged.
    bool iterate() {
        if (!update_factor()) return false;
        ++age_;
        const bool renews = signs().count > 0 && age_ == next_renewal_;
        if (renews) next_renewal_ += std::max(renew_every, age_ / 10);
        if (age_ == 2 * warm_up && pace_.momentum > 0)
            in_the_core([this] { arrays_.momentum.start(lifted, pace_.momentum); });
        return numerics().reflect(renews, step_);
    }

    /// For when the bound has fallen. W then lags behind M, and bold steps would make that diverge.
    void calm_down() {
        in_the_core([this] { arrays_.momentum.stop(); });
        step_ = std::min(step_, calm_step);
    }

    /// Writes G, which is W·Wᵀ plus the triangles. Multiplied by β, it is in units of cost. The
    /// next three are as of this call.
    void multiply_out(Matrix<float>& gram) {
        numerics().fetch();
        if (device_) arrays_.sum_up();
        arrays_.multiply_out(gram);
        multipliers_ = numerics().multipliers();
        for (int a = 0; a < extent().size; ++a)
            for (float& x : std::span(multipliers_[a], multipliers_[a + 1]))
                x *= lifted.units.inverses()[a];
    }

    /// Times √β, and over each row's unit, it is W, or W' if there is a confinement.
    [[nodiscard]] Block<const float> factor() const { return arrays_.negative.factor(); }
    /// The triangles in use. Multiplied by β, their weights are in units of cost.
    [[nodiscard]] const std::vector<Triangle<float>>& triangles() const {
        return arrays_.box.pool.triangles;
    }
    /// The multipliers of the equations. Multiplied by −2β, they are potentials.
    [[nodiscard]] const Matrix<float>& multipliers() const { return multipliers_; }

    /// The iterations since the start.
    [[nodiscard]] int age() const { return age_; }
    [[nodiscard]] const Signs& signs() const { return arrays_.box.forms.signs; }
    [[nodiscard]] const Extent& extent() const { return arrays_.space.extent; }
    [[nodiscard]] const std::optional<Confinement>& confinement() const {
        return arrays_.confinement;
    }

    /// Hands the state over. It must be started again before the next iteration.
    std::shared_ptr<Lifted> hand_over() {
        numerics().fetch();
        device_.reset();
        arrays_.momentum.stop();
        lifted.vectors = arrays_.negative.vectors();
        lifted.triangles = triangles();
        return std::make_shared<Lifted>(std::move(lifted));
    }

    Lifted& lifted = arrays_.lifted;

   private:
    /// A cold start has a large β for this many iterations, which carries the dual far.
    static constexpr int warm_up = 15;
    /// The fewest iterations between two renewals of the triangles, and two tidyings of W.
    static constexpr int renew_every = 5;
    static constexpr int tidy_every = 10;
    static constexpr int early_tidy_every = 4;
    static constexpr int first_steps = 6;       // in which W grows from noise
    static constexpr int balanced_until = 200;  // later, β falls only because Y has settled
    static constexpr float crowded = 1600;      // rows of W
    static constexpr float calm_step = 1.7;

    Numerics& numerics() { return device_ ? *device_ : static_cast<Numerics&>(arrays_); }

    /// For the rare changes that a device leaves to the core.
    void in_the_core(const std::function<void()>& change) {
        numerics().fetch();
        change();
        numerics().send();
    }

    void move_to(const Device& device) {
        if (device) device_ = device(arrays_);
        numerics().send();
    }

    void prepare(bool cold) {
        cold_ = cold;
        age_ = 0;
        step_ = pace_.step;
        device_.reset();
        arrays_.clear();
    }

    /// Brings W up to date with M.
    bool update_factor() {
        if (age_ == 0) return !cold_ || grow_factor();
        if (cold_ && age_ == next_review_) {
            in_the_core([this] { review(); });
            return tidy();
        }
        if (!numerics().follow()) return false;
        // At first M changes fast, and a short column may yet grow.
        if (cold_ && age_ < warm_up) return age_ % early_tidy_every != 0 || tidy();
        // The longer a node takes, and the more eigenvalues share the bound, the finer the W that
        // it needs.
        const float crowding =
            std::clamp(std::pow(crowded / static_cast<float>(factor().rows), 2.0F), 0.05F, 1.0F);
        const float faint = crowding * std::min(pace_.faint, 2 / static_cast<float>(age_ + 1));
        return age_ % tidy_every != 0 || trim(faint);
    }

    /// Finds the first W by the same steps that follow it later, with M held still.
    bool grow_factor() {
        for (int step = 1; step <= first_steps; ++step)
            if (!numerics().follow() || (step % 3 == 0 && !tidy())) return false;
        return true;
    }

    /// Makes the columns of W orthogonal again, the longest first.
    bool tidy() {
        const auto columns = static_cast<int>(numerics().orthogonalise().size());
        if (columns > 0) numerics().keep(columns, columns, 0);
        return columns > 0;
    }

    /// The same, and fits their number to the rank. Eigenvalues under `faint` in size do not count.
    bool trim(float faint) {
        constexpr int spare = NegativePart::spare;
        const std::vector<float> squares = numerics().orthogonalise();
        if (squares.empty()) return false;
        const auto rank =
            static_cast<int>(std::ranges::count_if(squares, [=](float x) { return x > faint; }));
        const auto columns = static_cast<int>(squares.size());
        // If the spare ones have all grown, a cold start may lack many more.
        const int fresh = cold_ && rank + spare / 2 > columns ? std::max(spare, rank / 4) : spare;
        numerics().keep(std::min(rank + spare / 2, columns), rank + fresh, faint / 2);
        return true;
    }

    /// Adjusts β, the units and the confinement.
    void review() {
        const double factor = std::sqrt(pace_.balance * arrays_.movement());
        // Late on, much of the dual's movement is the noise of W, which a greater β would amplify.
        const double most = age_ <= 3 * warm_up ? 2 : 1;
        arrays_.rescale(age_ == warm_up || !std::isfinite(factor)
                            ? 0.5F
                            : static_cast<float>(std::clamp(factor, 0.5, most)));
        if (age_ < balanced_until) lifted.scale = lifted.beta;
        if (ranks_ && ranks_(age_) > arrays_.confinement->rank) arrays_.widen(ranks_(age_));
        next_review_ += std::max(warm_up, age_ / 3);
    }

    const Pace& pace_ = arrays_.pace;
    std::unique_ptr<Numerics> device_;
    Ranks ranks_;
    Matrix<float> multipliers_;
    float step_ = 0;
    int age_ = 0;
    int next_review_ = 0;
    int next_renewal_ = 0;
    bool cold_ = false;
};

}  // namespace ibmcpp::tree

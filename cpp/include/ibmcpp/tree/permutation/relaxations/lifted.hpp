// What the two semidefinite relaxations of a permutation share.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "ibmcpp/tree/lifted/relaxation.hpp"
#include "ibmcpp/tree/permutation/lifted/space.hpp"
#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

class LiftedPermutation : public LiftedRelaxation<Prover, LayeredSpace> {
   protected:
    using LiftedRelaxation::LiftedRelaxation;

    /// It is looked for when it is first needed.
    [[nodiscard]] const std::optional<Lifting>& lifting() const {
        if (!std::exchange(has_looked_, true)) lifting_ = find_lifting();
        return lifting_;
    }

    /// The better the splitting's own potentials, the less there is to smooth over.
    [[nodiscard]] std::array<double, 3> polish_temperatures() const {
        const LayeredProblem& problem = space_->problem;
        const double classes = static_cast<double>(problem.classes()) / problem.layers.count();
        const double first = splitting_->lifted.beta / (classes * classes) /
                             std::pow(splitting_->age(), polish_decay);
        return {first, first * polish_cooling, first * polish_cooling * polish_cooling};
    }

   private:
    static constexpr double polish_decay = 0.65;  // its temperature falls as this power of the age
    static constexpr double polish_cooling = 0.4;

    [[nodiscard]] virtual std::optional<Lifting> find_lifting() const = 0;

    void make_space() override {
        if (lifting()) space_.emplace(shared_.qap, *lifting(), shared_.simd, pieces_);
    }

    mutable std::optional<Lifting> lifting_;
    mutable bool has_looked_ = false;
};

}  // namespace ibmcpp::tree

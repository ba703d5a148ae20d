// The last step of a bound: each assignment has a cost α that it is sure to incur, and one LAP sums
// them. Its reduced costs rule out single assignments.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "ibmcpp/linalg/lap.hpp"
#include "ibmcpp/tree/exact/assignment.hpp"

namespace ibmcpp::tree {

class AssignmentSum {
   public:
    /// False if the allowed assignments hold no solution at all.
    [[nodiscard]] bool feasible() const { return feasible_; }

    /// No solution of the subproblem costs less.
    [[nodiscard]] Int bound() const {
        const Int most = beyond_all_costs >> dropped_;
        return std::clamp(ceil_div(total_, denominator_), -most, most) * (Int{1} << dropped_);
    }

    /// A bound of this size has been cut short.
    static constexpr Int beyond_all_costs = Int{1} << 62;

    /// The LAP's solution, or nothing if that is not complete.
    [[nodiscard]] Permutation completion() const {
        return lap_.complete() ? lap_.column_of : Permutation{};
    }

    /// Calls `visit` with the allowed assignments that no solution of at most this cost uses.
    template <class Visit>
    void for_each_above(Int cost, Visit visit) const {
        for (int i = 0; i < alpha_.rows(); ++i)
            for (int k = 0; k < alpha_.rows(); ++k)
                if ((*allowed_)[i][k] && total_ + alpha_[i][k] - lap_.u[i] - lap_.v[k] >
                                             denominator_ * (cost >> dropped_))
                    visit(Assignment{i, k});
    }

    /// The LAP's dual of a location, as a cost.
    [[nodiscard]] double price(int k) const {
        return std::ldexp(static_cast<double>(lap_.v[k]), dropped_) /
               static_cast<double>(denominator_);
    }

    [[nodiscard]] const Lap<Int>& lap() const { return lap_; }

   protected:
    /// Every solution has `denominator`·cost ≥ `constant` + Σ `alpha_`. A bound that passes
    /// `target` need not be the best one.
    void sum_up(const Mask& allowed, Int denominator, Int constant, std::optional<Int> target,
                const Stopped& stopped = {}) {
        const Int enough =
            target ? checked_sub(checked_mul(denominator, *target >> dropped_), constant)
                   : std::numeric_limits<Int>::max();
        allowed_ = &allowed;
        denominator_ = denominator;
        feasible_ = lap_.solve(alpha_, allowed, enough, stopped);
        total_ = feasible_ ? checked_add(constant, lap_.value) : 0;
    }

    /// By facility and location.
    Matrix<Int> alpha_;
    /// The sum is of a coarse copy of the costs, without so many of their lowest bits.
    int dropped_ = 0;

   private:
    const Mask* allowed_ = nullptr;
    Lap<Int> lap_;
    Int denominator_ = 1;
    Int total_ = 0;
    bool feasible_ = true;
};

}  // namespace ibmcpp::tree

// The bounds by sorting, by potentials and by squares, in integers (docs/proofs-tree.md, rules 2,
// 3, 5 and 14). The numbers used here are the ones that go into the proof.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "ibmcpp/tree/permutation/exact/assignment_sum.hpp"
#include "ibmcpp/tree/permutation/exact/gram.hpp"
#include "ibmcpp/tree/permutation/exact/kernels.hpp"

namespace ibmcpp::tree {

class ExactBound : public AssignmentSum {
   public:
    explicit ExactBound(const BoundKernels& kernels) : kernels_(kernels) {}

    /// The Gilmore-Lawler bound. Sorting gives each assignment's α, as it does in the paper. False
    /// if it was stopped before it had any bound.
    bool by_sorting(const Subproblem& sub, const Stopped& stopped = {}) {
        alpha_ = sub.linear;
        if (!sorted_.add(sub.a, sub.b, alpha_, stopped)) return false;
        scale_ = dropped_ = 0;
        sum_up(sub.allowed, 1, sub.constant, std::nullopt, stopped);
        return true;
    }

    /// The largest scale at which `by_potentials` cannot overflow, or 0 if there is none. It is a
    /// whole number, or a power of ½. `size` is at least that of any potential.
    [[nodiscard]] static double finest_scale(const Qap& qap, const Subproblem& sub, double size) {
        const double residual = static_cast<double>(sub.largest_pair()) + 4 * size + 4;
        const double total = std::max(4.0 * sub.m * sub.m * residual, 2.0 * qap.magnitude);
        const double room = std::min(0x1p58 / total, 0x1p40);
        if (room >= 1) return std::floor(room);
        return room >= 0x1p-32 ? std::ldexp(1, std::ilogb(room)) : 0;
    }

    /// The bound of the given potentials, times `scale` and rounded. `largest` is the greatest of
    /// them in size, and `scale` must be at most `finest_scale`. A bound that passes `target` need
    /// not be the best one. If `side` is the locations', the numbers are for `sub.turned()`.
    void by_potentials(const Subproblem& sub, const Frame<float>& potentials, float largest,
                       double scale, const Gram* gram, Int target, Side side = Side::facility) {
        const double residual = scale * (static_cast<double>(sub.largest_pair()) + 4.0 * largest) +
                                4 + (gram ? 2.0 * static_cast<double>(gram->largest) : 0);
        scale_ = std::max<Int>(static_cast<Int>(scale), 1);
        dropped_ = std::max(-std::ilogb(scale), 0);
        narrow_ = 8 * sub.m * residual < 0x1p31 && dropped_ == 0;
        const auto evaluate_for = [&](const Subproblem& seen) {
            return narrow_ ? evaluate(seen, potentials, gram, narrow_frame_, kernels_.narrow)
                           : evaluate(seen, potentials, gram, wide_frame_, kernels_.wide);
        };
        const Int corner = side == Side::facility ? evaluate_for(sub) : evaluate_for(sub.turned());
        if (side == Side::location) alpha_ = alpha_.transposed();
        sum_up(sub.allowed, 2 * scale_, 2 * (scaled(sub.constant) - corner), target);
    }

    /// As a proof states it: −e for 2⁻ᵉ. It is 0 after `by_sorting`.
    [[nodiscard]] Int scale() const { return dropped_ > 0 ? -dropped_ : scale_; }

    /// Calls `visit` with the frame of integer potentials.
    template <class Visit>
    void visit_potentials(Visit visit) const {
        narrow_ ? visit(narrow_frame_.frame) : visit(wide_frame_.frame);
    }

   private:
    [[nodiscard]] Int scaled(Int cost) const { return scale_ * cost >> dropped_; }

    template <class T>
    struct Integers {
        Frame<T> frame;
        Matrix<T> slack;
        Matrix<T> spent;
    };

    /// Sets α, and gives G[0,0].
    template <class T>
    Int evaluate(const Subproblem& sub, const Frame<float>& potentials, const Gram* gram,
                 Integers<T>& integers, const BoundKernels::InIntegers<T>& kernels) {
        const int m = sub.m;
        Frame<T>& frame = integers.frame;
        frame.reshape(m, kernels_.lanes);
        frame.set_allowed(sub.allowed);
        kernels.round(potentials, std::ldexp(static_cast<float>(scale_), -dropped_), frame);
        alpha_.reshape(m, m);
        // A coarse copy needs a table too, which for a whole large problem would not fit.
        const int at_once = gram ? gram->facilities_at_once : dropped_ > 0 ? 1 : m;
        const Matrix<Int>* columns = nullptr;
        for (frame.first = 0; frame.first < m; frame.first = frame.end) {
            frame.end = frame.first + at_once;
            frame.set_products(sub, scale_);
            if (dropped_ > 0) frame.drop_bits(dropped_);
            if (gram) frame.subtract_squares(*(columns = &gram->columns(frame.first)));
            kernels.minima(frame, integers.slack, integers.spent);
            for (int i = frame.first; i < frame.end; ++i)
                for (int k = 0; k < m; ++k) {
                    Int lead = scaled(sub.linear[i][k]) + integers.spent[i][k];
                    if (const int ik = 1 + (i - frame.first) * m + k; columns)
                        lead -= 2 * (*columns)[0][ik] + (*columns)[1 + i * m + k][ik];
                    alpha_[i][k] = 2 * lead + integers.slack[i][k];
                }
        }
        return columns ? (*columns)[0][0] : 0;
    }

    const BoundKernels& kernels_;
    Integers<std::int32_t> narrow_frame_;
    Integers<Int> wide_frame_;
    SortedProducts sorted_;
    Int scale_ = 0;
    bool narrow_ = true;
};

}  // namespace ibmcpp::tree

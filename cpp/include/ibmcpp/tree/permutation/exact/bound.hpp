// The bounds by sorting, by potentials and by squares, in integers (docs/proofs-tree.md, rules 2, 3
// and 5). The numbers used here are the ones that go into the proof.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "ibmcpp/tree/exact/squares.hpp"
#include "ibmcpp/tree/permutation/exact/assignment_sum.hpp"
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
        return sub.m <= largest_table && room >= 0x1p-32 ? std::ldexp(1, std::ilogb(room)) : 0;
    }

    /// The bound of the given potentials, times `scale` and rounded. `largest` is the greatest of
    /// them in size, and `scale` must be at most `finest_scale`. A bound that passes `target` need
    /// not be the best one.
    void by_potentials(const Subproblem& sub, const Frame<float>& potentials, float largest,
                       double scale, const Squares* squares, Int target) {
        const double residual = scale * (static_cast<double>(sub.largest_pair()) + 4.0 * largest) +
                                4 + (squares ? 2.0 * static_cast<double>(squares->largest) : 0);
        scale_ = std::max<Int>(static_cast<Int>(scale), 1);
        dropped_ = std::max(-std::ilogb(scale), 0);
        narrow_ = 8 * sub.m * residual < 0x1p31 && dropped_ == 0;
        if (narrow_)
            evaluate(sub, potentials, squares, narrow_frame_, kernels_.narrow);
        else
            evaluate(sub, potentials, squares, wide_frame_, kernels_.wide);
        const Int constant = 2 * (scaled(sub.constant) - (squares ? squares->gram[0][0] : 0));
        sum_up(sub.allowed, 2 * scale_, constant, target);
    }

    /// As a proof states it: −e for 2⁻ᵉ. It is 0 after `by_sorting`.
    [[nodiscard]] Int scale() const { return dropped_ > 0 ? -dropped_ : scale_; }

    /// Calls `visit` with the frame of integer potentials.
    template <class Visit>
    void visit_potentials(Visit visit) const {
        narrow_ ? visit(narrow_frame_.frame) : visit(wide_frame_.frame);
    }

   private:
    /// A coarse copy needs a table of the m⁴ pair costs.
    static constexpr int largest_table = 64;

    [[nodiscard]] Int scaled(Int cost) const { return scale_ * cost >> dropped_; }

    template <class T>
    struct Integers {
        Frame<T> frame;
        Matrix<T> slack;
        Matrix<T> spent;
    };

    template <class T>
    void evaluate(const Subproblem& sub, const Frame<float>& potentials, const Squares* squares,
                  Integers<T>& integers, const BoundKernels::InIntegers<T>& kernels) {
        const int m = sub.m;
        Frame<T>& frame = integers.frame;
        frame.reshape(m, kernels_.lanes);
        frame.set_products(sub, scale_);
        frame.set_allowed(sub.allowed);
        if (dropped_ > 0) frame.drop_bits(dropped_);
        if (squares) frame.subtract_squares(squares->gram);
        kernels.round(potentials, std::ldexp(static_cast<float>(scale_), -dropped_), frame);
        kernels.minima(frame, integers.slack, integers.spent);
        alpha_.reshape(m, m);
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                Int lead = scaled(sub.linear[i][k]) + integers.spent[i][k];
                if (const int ik = 1 + i * m + k; squares)
                    lead -= 2 * squares->gram[0][ik] + squares->gram[ik][ik];
                alpha_[i][k] = 2 * lead + integers.slack[i][k];
            }
    }

    const BoundKernels& kernels_;
    Integers<std::int32_t> narrow_frame_;
    Integers<Int> wide_frame_;
    SortedProducts sorted_;
    Int scale_ = 0;
    bool narrow_ = true;
};

}  // namespace ibmcpp::tree

// What is lifted at a node, as the splitting sees it. Each kind of problem has its own.
//
// The lifted vector v has the constant 1, then the choices of each line in turn, which are 0 or 1,
// and last any slacks, which are not negative. It keeps some linear equations, which make the face.
#pragma once

#include <optional>
#include <vector>

#include "ibmcpp/support/pieces.hpp"
#include "ibmcpp/tree/lifted/lifted.hpp"

namespace ibmcpp::tree {

/// A cost that no dual outweighs.
inline constexpr float lifted_barrier = 1e25F;

class Space {
   public:
    Space() = default;
    Space(const Space&) = delete;
    virtual ~Space() = default;

    /// The mean of v over all choices.
    [[nodiscard]] virtual std::vector<float> mean() const = 0;
    [[nodiscard]] virtual Signs signs() const = 0;

    /// Writes the lower triangle of a matrix C, with rows of this `width`. A solution costs vᵀCv.
    virtual void lift_costs(int width, Matrix<float>& costs) = 0;
    /// Writes the barrier where Y must be 0.
    virtual void bar_impossible_pairs(Matrix<float>& costs) const = 0;

    /// Whether it has further rows on Y. `join` then shifts the costs so that they hold, given what
    /// Y would be for the present costs before it is clipped.
    [[nodiscard]] virtual bool is_joined() const { return false; }
    virtual void join(const Matrix<float>& /*unclipped*/, float /*beta*/,
                      Matrix<float>& /*costs*/) {}

    /// The next four work in these units, which must outlive their use here.
    virtual void set_units(const Units& units) = 0;
    /// x ← P·x, for the projector P onto the face.
    virtual void project(Matrix<float>& x) const = 0;
    /// Finds M − P·M·P for a symmetric M.
    virtual void measure_off_face(const Matrix<float>& symmetric) = 0;
    /// Writes a row of that as far as the diagonal, and may spill a vector past the matrix's width.
    virtual void off_face(int row, float* out) const = 0;
    /// The same matrix in brief: a row for each entry of v, with its multiplier of each equation.
    [[nodiscard]] virtual const Matrix<float>& multipliers() const = 0;

    /// Lets a state say what its entries are, for `lineage`.
    virtual void label(Lifted& lifted) const = 0;
    /// Nothing if this node cannot start from that state.
    [[nodiscard]] virtual std::optional<Lineage> lineage(const Lifted& ancestor,
                                                         const Path& path) const = 0;

    /// For each assignment of the node: its part of Y, and the square of its row in W as a multiple
    /// of the mean. `gram` is W·Wᵀ plus the triangles.
    virtual void weigh(const Lifted& lifted, const Matrix<float>& gram, Matrix<float>& weights,
                       Matrix<float>& squares) const = 0;

    Extent extent;
    /// Without them, a positive bound shows that there is no solution.
    bool has_costs = true;
    /// The first β is no less than this.
    float least_penalty = 1e-3F;
};

}  // namespace ibmcpp::tree

// The splitting's second set: Y lies in [0, 1], with zeros at impossible pairs, within the triangle
// inequalities and any rows that the space joins. The costs belong to this side too.
//
// The projection on the box alone is a clip. The other rows have multipliers that shift the costs,
// and each iteration moves those once, for what Y would be if they stayed.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/space.hpp"
#include "ibmcpp/tree/lifted/triangle_pool.hpp"

namespace ibmcpp::tree {

class Box {
   public:
    /// What the splitting holds: its state, and the two parts of that state's projection on the
    /// cone, M − (M − P·M·P) + `sum`.
    struct Iterate {
        Lifted& lifted;
        Space& space;
        Matrix<float>& sum;
    };

    Box(Iterate iterate, const LinearAlgebra& algebra, const SplittingKernels& kernels,
        Pieces& pieces, float yield)
        : forms(algebra, pieces, kernels.lanes),
          pool(forms, algebra, kernels, pieces, yield),
          at_(iterate),
          kernels_(kernels),
          pieces_(pieces) {}

    /// Starts with the space's costs, and nothing barred.
    void start() {
        forms.start(at_.space.signs(), width());
        pool.start();
        at_.space.lift_costs(width(), costs);
        totals_.resize(costs.rows());
    }

    /// Also holds the constant at 1, and Y at 0 just past the diagonal.
    void bar_impossible_pairs() {
        for (int a = 0; a < costs.rows(); ++a)
            std::fill(costs[a] + a + 1, costs[a] + padded(a + 1, kernels_.lanes), lifted_barrier);
        costs[0][0] = -lifted_barrier;
        at_.space.bar_impossible_pairs(costs);
    }

    /// Moves the multipliers. It looks for new triangles if it `renews`, and holds the sum of Y's
    /// entries if that is `anchored`.
    void adjust(bool renews, bool anchored) {
        const bool has_triangles = renews || !pool.triangles.empty();
        if (has_triangles || anchored || at_.space.is_joined())
            visit(kernels_.gather, /*gathers=*/true);
        if (anchored) hold_the_sum();
        at_.space.join(at_.lifted.primal, at_.lifted.beta, costs);
        if (has_triangles) pool.update(renews);
    }

    /// Finds the shifts of the joints again, which a resumed state lacks. Without them the first
    /// `adjust` would throw the other multipliers off.
    void rejoin() {
        if (!at_.space.is_joined()) return;
        Matrix<float> primal = at_.lifted.primal;
        visit(kernels_.gather, /*gathers=*/true);
        at_.space.join(at_.lifted.primal, at_.lifted.beta, costs);
        at_.lifted.primal = std::move(primal);
    }

    /// Calls `reflect` for each row.
    void reflect(const std::function<void(const LiftedRow&)>& reflect) {
        visit(reflect, /*gathers=*/false);
    }

    /// The lower triangle of C.
    Matrix<float> costs;
    SignForms forms;
    TrianglePool pool;

   private:
    [[nodiscard]] const Extent& extent() const { return at_.space.extent; }
    [[nodiscard]] int width() const { return at_.sum.columns(); }

    /// With few classes, the entry Y₀₀ = 1 is too small a part of Y to fix its scale, which then
    /// swings for hundreds of iterations. So one Newton step holds the sum of the lower triangle.
    void hold_the_sum() {
        const double ones = 1 + extent().lines * extent().layers;
        double excess = -ones * (ones + 1) / 2;
        double unclipped = costs.rows();
        for (const auto [sum, count] : totals_) {
            excess += sum;
            unclipped += count;
        }
        at_.lifted.shift += at_.lifted.beta * static_cast<float>(excess / unclipped);
    }

    /// Goes line by line, so that the rows of a line's signs belong to one thread.
    void visit(const std::function<void(const LiftedRow&)>& kernel, bool gathers) {
        Lifted& lifted = at_.lifted;
        const auto visit_lines = [&](int first, int end) {
            Buffer<float> off_face(width() + kernels_.lanes, 0.0F);
            Matrix<float> pulls(SignForms::band_height, width());
            LiftedRow row{.per_beta = 1 / lifted.beta,
                          .shift = lifted.shift / lifted.beta,
                          .units = lifted.units.all(),
                          .per_units = lifted.units.inverses(),
                          .off_face = off_face.data()};
            const auto visit_row = [&](int a, float* pull) {
                at_.space.off_face(a, off_face.data());
                row.length = a + 1;
                row.costs = costs[a];
                row.pull = pull;
                row.state = lifted.state[a];
                row.sum = at_.sum[a];
                row.primal = gathers && !at_.space.is_joined() ? nullptr : lifted.primal[a];
                row.totals = &totals_[a];
                kernel(row);
            };
            const auto visit_band = [&](const SignForms::Band& band) {
                const auto rows = Block<float>(pulls).some_rows(0, band.rows);
                forms.pull(band, rows, Update::assign);
                row.band_length = band.columns;
                for (int index = 0; index < band.rows; ++index)
                    visit_row(band.row(index), rows[index]);
                if (gathers) forms.gather(band, rows);
            };
            if (first == 0) visit_row(0, pulls[0]);
            for (int line = first; line < end; ++line) {
                if (gathers) forms.clear(line);
                forms.for_each_band(line, visit_band);
            }
            if (gathers || first > 0) return;
            row.most = lifted_barrier;
            row.shift = 0;
            std::fill(pulls[0], pulls[1], 0.0F);
            for (int a = extent().chosen; a < extent().size; ++a) visit_row(a, pulls[0]);
        };
        const double passes = 6 + forms.signs.count / (6.0 * extent().layers);
        pieces_.run(extent().lines, seconds_for_passes(passes, costs.rows()), visit_lines,
                    forms.shape());
    }

    Iterate at_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    std::vector<std::array<float, 2>> totals_;
};

}  // namespace ibmcpp::tree

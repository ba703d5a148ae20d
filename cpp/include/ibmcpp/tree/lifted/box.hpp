// The splitting's second set: Y lies in [0, 1], with zeros at impossible pairs, within the triangle
// inequalities and the rows that join the layers. The costs belong to this side too.
//
// The projection on the box alone is a clip. The other rows have multipliers that shift the costs,
// and each iteration moves those once, for what Y would be if they stayed.
#pragma once

#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/costs.hpp"
#include "ibmcpp/tree/lifted/face.hpp"
#include "ibmcpp/tree/lifted/joints.hpp"
#include "ibmcpp/tree/lifted/lifted.hpp"
#include "ibmcpp/tree/lifted/triangle_pool.hpp"

namespace ibmcpp::tree {

class Box {
   public:
    /// What the splitting holds: its state, and the two parts of that state's projection on the
    /// cone, M − `off_face` + `sum`.
    struct Iterate {
        Lifted& lifted;
        const OffFace& off_face;
        Matrix<float>& sum;
    };

    Box(Iterate iterate, const LinearAlgebra& algebra, const SplittingKernels& kernels,
        Pieces& pieces, float yield)
        : forms(algebra, pieces, kernels.lanes),
          pool(forms, algebra, kernels, pieces, yield),
          at_(iterate),
          kernels_(kernels),
          pieces_(pieces) {}

    /// Starts with the problem's costs, and nothing barred. The problem must outlive its use here.
    void start(const LayeredProblem& problem, const Regions& regions) {
        problem_ = &problem;
        const bool of_classes = regions.lines == Side::facility;
        forms.start({regions, problem.m, of_classes ? problem.class_names : problem.line_names},
                    width());
        pool.start();
        joints_.start(problem);
        lift_costs(problem, width(), costs, pieces_);
        totals_.resize(costs.rows());
    }

    void bar_impossible_pairs() { tree::bar_impossible_pairs(*problem_, kernels_.lanes, costs); }

    /// Moves the multipliers. It looks for new triangles if it `renews`, and holds the sum of Y's
    /// entries if that is `anchored`.
    void adjust(bool renews, bool anchored) {
        const bool has_triangles = renews || !pool.triangles.empty();
        if (has_triangles || anchored || joints_.any()) visit(kernels_.gather, /*gathers=*/true);
        if (anchored) hold_the_sum();
        joints_.adjust(at_.lifted.primal, at_.lifted.beta, costs, pieces_);
        if (has_triangles) pool.update(renews);
    }

    /// Finds the shifts of the joints again, which a resumed state lacks. Without them the first
    /// `adjust` would throw the other multipliers off.
    void rejoin() {
        if (!joints_.any()) return;
        Matrix<float> primal = at_.lifted.primal;
        visit(kernels_.gather, /*gathers=*/true);
        joints_.adjust(at_.lifted.primal, at_.lifted.beta, costs, pieces_);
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
    [[nodiscard]] int width() const { return at_.sum.columns(); }

    /// With few classes, the entry Y₀₀ = 1 is too small a part of Y to fix its scale, which then
    /// swings for hundreds of iterations. So one Newton step holds the sum of the lower triangle.
    void hold_the_sum() {
        const double ones = 1 + problem_->m * problem_->layers.count();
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
                kernels_.off_face(at_.off_face.row(a), off_face.data());
                row.length = a + 1;
                row.costs = costs[a];
                row.pull = pull;
                row.state = lifted.state[a];
                row.sum = at_.sum[a];
                row.primal = gathers && !joints_.any() ? nullptr : lifted.primal[a];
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
        };
        const double passes = 6 + forms.signs.count / (6.0 * problem_->layers.count());
        pieces_.run(problem_->m, seconds_for_passes(passes, costs.rows()), visit_lines,
                    forms.shape());
    }

    Iterate at_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    const LayeredProblem* problem_ = nullptr;
    Joints joints_;
    std::vector<std::array<float, 2>> totals_;
};

}  // namespace ibmcpp::tree

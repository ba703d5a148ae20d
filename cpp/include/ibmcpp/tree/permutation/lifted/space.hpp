// The lifted vector of a permutation, (1, z): z says which class of each layer every line is in. In
// the full relaxation each location is a class, and z is x.
#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include "ibmcpp/tree/permutation/lifted/face.hpp"
#include "ibmcpp/tree/permutation/lifted/joints.hpp"

namespace ibmcpp::tree {

/// What is lifted, for a whole problem.
struct Lifting {
    Layers layers;
    /// Those of one layer must be adjacent.
    Regions regions;
};

class LayeredSpace final : public Space {
   public:
    /// The problem and the lifting must outlive it.
    LayeredSpace(const Qap& qap, const Lifting& lifting, InstructionSet simd, Pieces& pieces)
        : qap_(qap),
          lifting_(lifting),
          kernels_(splitting_kernels(simd)),
          pieces_(pieces),
          algebra_({}, simd, pieces),
          face_(algebra_, kernels_, pieces) {}

    void restrict_to(const Subproblem& sub) {
        problem.restrict_to(qap_, lifting_.layers, sub);
        const int size = problem.entry(problem.m, 0);
        extent = {problem.m, problem.layers.count(), problem.cells(), size, size};
    }

    [[nodiscard]] std::vector<float> mean() const override {
        std::vector<float> mean(extent.size, 1);
        for (int a = 1; a < extent.size; ++a)
            mean[a] = static_cast<float>(problem.class_sizes[(a - 1) % problem.classes()]) /
                      static_cast<float>(problem.m);
        return mean;
    }

    [[nodiscard]] Signs signs() const override {
        const bool of_classes = lifting_.regions.lines == Side::facility;
        return {lifting_.regions, problem.m, of_classes ? problem.class_names : problem.line_names};
    }

    void lift_costs(int width, Matrix<float>& costs) override {
        joints_.start(problem);
        tree::lift_costs(problem, width, costs, pieces_);
    }

    void bar_impossible_pairs(Matrix<float>& costs) const override {
        tree::bar_impossible_pairs(problem, costs);
    }

    [[nodiscard]] bool is_joined() const override { return joints_.any(); }
    void join(const Matrix<float>& unclipped, float beta, Matrix<float>& costs) override {
        joints_.adjust(unclipped, beta, costs, pieces_);
    }

    void set_units(const Units& units) override { face_.set(problem, units); }
    void project(Matrix<float>& x) const override { face_.project(x); }
    void measure_off_face(const Matrix<float>& symmetric) override { off_face_.measure(symmetric); }
    void off_face(int row, float* out) const override {
        kernels_.off_face(off_face_.row(row), out);
    }
    /// There is one for each of the face's parts.
    [[nodiscard]] const Matrix<float>& multipliers() const override { return off_face_.by_entry; }
    [[nodiscard]] const Face& face() const { return face_; }

    void label(Lifted& lifted) const override {
        lifted.lines = problem.line_names;
        lifted.choices = problem.class_names;
    }

    [[nodiscard]] std::optional<Lineage> lineage(const Lifted& ancestor,
                                                 const Path& path) const override {
        const auto old_index = [&](int line, int of_class) {
            const auto [i, c] = own_indices(ancestor.lines, ancestor.choices, {line, of_class});
            return 1 + i * static_cast<int>(ancestor.choices.size()) + c;
        };
        Lineage lineage;
        for (const int line : problem.line_names)
            for (const int name : problem.class_names) lineage.old.push_back(old_index(line, name));
        Path since;
        for (const Assignment made : std::span(path).last(ancestor.lines.size() - problem.m)) {
            const auto [line, member] = since.emplace_back(lifting_.layers.turn(made));
            for (const int name : lifting_.layers.classes_of(member))
                lineage.assigned.push_back(old_index(line, name));
        }
        // Regions of lines, as opposed to regions of classes, need a class for each member.
        const bool of_classes = lifting_.regions.lines == Side::facility;
        if (!of_classes)
            for (auto& [line, member] : since) std::swap(line, member);
        lineage.follow_signs(of_classes ? ancestor.lines : ancestor.choices, since,
                             lifting_.regions.count(), [&](int region, int member) {
                                 const int* sides = lifting_.regions.sides[region];
                                 if (!of_classes) return sides[member];
                                 int side = 0;
                                 for (const int c : lifting_.layers.classes_of(member))
                                     side += sides[c];
                                 return side;
                             });
        return lineage;
    }

    void weigh(const Lifted& lifted, const Matrix<float>& gram, Matrix<float>& weights,
               Matrix<float>& squares) const override {
        const int m = problem.m;
        Matrix<float> by_cell(m, problem.cells());
        for (int i = 0; i < m; ++i)
            for (int a = 0; a < problem.cells(); ++a)
                by_cell[i][a] = std::max(0.0F, problem.sum_over(a, a, [&](int c, int d) {
                    return gram[problem.entry(i, c)][problem.entry(i, d)];
                }));
        const float mean = std::reduce(by_cell[0], by_cell[m], 1e-30F) /
                           static_cast<float>(by_cell.entries().size());
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                const auto [facility, location] = problem.layers.turn({i, k});
                weights[facility][location] = weight(lifted.primal, i, problem.cell_of[k]);
                squares[facility][location] = by_cell[i][problem.cell_of[k]] / mean;
            }
    }

    LayeredProblem problem;

   private:
    /// The part of Y that has line i in cell a, if the layers past the second are independent.
    [[nodiscard]] float weight(const Matrix<float>& primal, int i, int a) const {
        const std::span<const int> own = problem.classes_of_cell(a);
        if (own.size() == 1) return primal[problem.entry(i, own[0])][0];
        float weight = primal[problem.entry(i, own[1])][problem.entry(i, own[0])];
        for (const int c : own.subspan(2)) weight *= primal[problem.entry(i, c)][0];
        return weight;
    }

    const Qap& qap_;
    const Lifting& lifting_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    LinearAlgebra algebra_;
    Face face_;
    OffFace off_face_{face_};
    Joints joints_;
};

}  // namespace ibmcpp::tree

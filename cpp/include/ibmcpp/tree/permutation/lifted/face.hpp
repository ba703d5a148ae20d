// The subspace in which every lifted solution (1, z) lies. Each line is in one class of each layer,
// and each class holds as many lines as it has members, all times the first entry.
//
// The projector P onto the subspace, in the entries' units, needs only sums over lines and classes.
// So it costs O(1) an entry, and no basis is ever formed.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"
#include "ibmcpp/tree/lifted/kernels.hpp"
#include "ibmcpp/tree/lifted/units.hpp"
#include "ibmcpp/tree/permutation/problem/layers.hpp"

namespace ibmcpp::tree {

class Face {
   public:
    Face(const LinearAlgebra& algebra, const SplittingKernels& kernels, Pieces& pieces)
        : algebra_(algebra), kernels_(kernels), pieces_(pieces) {}

    /// Both must outlive their use here.
    void set(const LayeredProblem& lifted, const Units& given) {
        problem = &lifted;
        units = &given;
        layer_of_.clear();
        for (int layer = 0; layer < lifted.layers.count(); ++layer)
            layer_of_.resize(lifted.first_class[layer + 1], layer);
        eliminate_lines();
        find_the_mean();
    }

    /// In brief, (I − P)·x has a part for the constant, then one for each line in each layer, and
    /// then one for each class. Its entry for a line and a class is the sum of these two parts,
    /// times the entry's unit.
    [[nodiscard]] int line_part(int line, int of_class) const {
        return 1 + line * problem->layers.count() + layer_of_[of_class];
    }
    [[nodiscard]] int class_part(int of_class) const {
        return 1 + problem->m * problem->layers.count() + of_class;
    }
    [[nodiscard]] int parts() const { return class_part(problem->classes()); }

    /// (I − P)·x in brief.
    [[nodiscard]] Matrix<float> outside(const Matrix<float>& x) const {
        const int width = x.columns();
        const int m = problem->m;
        Matrix<float> sums = pieces_.sum(m, seconds_for(x), [&](int first, int end) {
            Matrix<float> some(parts(), width);
            for (int i = first; i < end; ++i)
                for (int c = 0; c < problem->classes(); ++c)
                    kernels_.add_to_both(x[problem->entry(i, c)], width, unit(i, c),
                                         some[line_part(i, c)], some[class_part(c)]);
            return some;
        });
        std::copy_n(x[0], width, sums[0]);
        // The face is the mean's line, and the vectors whose constant and sums are all zero.
        Matrix<float> along(1, width);
        algebra_.multiply_in_one_piece(mean_, transposed, sums, plain, along);
        solve(sums);
        algebra_.multiply_in_one_piece(mean_, plain, along, plain, sums, Update::subtract);
        return sums;
    }

    /// x ← x − share·(I − P)·x, which is the projection when `share` is 1.
    void project(Matrix<float>& x, float share = 1) const {
        const Matrix<float> brief = outside(x);
        const int width = x.columns();
        for (int place = 0; place < width; ++place) x[0][place] -= share * brief[0][place];
        pieces_.for_each(problem->m, seconds_for(x), [&](int i) {
            for (int c = 0; c < problem->classes(); ++c)
                kernels_.subtract_both(x[problem->entry(i, c)], width, share * unit(i, c),
                                       brief[line_part(i, c)], brief[class_part(c)]);
        });
    }

    const LayeredProblem* problem = nullptr;
    const Units* units = nullptr;

   private:
    using enum LinearAlgebra::Form;

    static double seconds_for(const Matrix<float>& x) { return per_entry * x.rows() * x.columns(); }

    [[nodiscard]] float unit(int line, int of_class) const {
        return (*units)[problem->entry(line, of_class)];
    }

    /// The parts of a vector with given sums solve a linear system. Each line's equation gives its
    /// own part from those of the classes, which leaves a small system for the classes alone.
    void eliminate_lines() {
        const int classes = problem->classes();
        shares_.reshape(problem->m, classes);
        line_weights_.assign(class_part(0), 0);
        Matrix<double> system(classes, classes);
        for (int i = 0; i < problem->m; ++i) {
            const auto weight = [&](int c) { return unit(i, c) * unit(i, c); };
            for (int c = 0; c < classes; ++c) line_weights_[line_part(i, c)] += weight(c);
            for (int c = 0; c < classes; ++c)
                shares_[i][c] = weight(c) / line_weights_[line_part(i, c)];
            for (int c = 0; c < classes; ++c) {
                system[c][c] += weight(c);
                // A constant can pass between a layer's lines and its classes. The 1 settles it.
                const int layer = layer_of_[c];
                for (int d = problem->first_class[layer]; d < problem->first_class[layer + 1]; ++d)
                    system[c][d] += 1.0 / classes - weight(c) * shares_[i][d];
            }
        }
        invert(system);
        inverse_.reshape(classes, classes);
        std::ranges::copy(system.entries(), inverse_[0]);
    }

    /// Replaces sums over the lines and the classes by the shortest vector that has them, in brief.
    void solve(Matrix<float>& sums) const {
        const int width = sums.columns();
        const int layers = problem->layers.count();
        Matrix<float> rest;
        for (int layer = 0; layer < layers; ++layer) {
            const int first = problem->first_class[layer];
            const int count = problem->first_class[layer + 1] - first;
            const Block<float> lines(sums[line_part(0, first)], problem->m, width, layers * width);
            const auto classes = Block<float>(sums).some_rows(class_part(first), count);
            const auto shares = Block<const float>(shares_).some_columns(first, count);
            const auto inverse =
                Block<const float>(inverse_).some_rows(first, count).some_columns(first, count);
            rest.reshape(count, width);
            std::copy_n(classes[0], count * width, rest[0]);
            algebra_.multiply_in_one_piece(shares, transposed, lines, plain, rest,
                                           Update::subtract);
            algebra_.multiply_in_one_piece(inverse, plain, rest, plain, classes);
            for (int i = 0; i < problem->m; ++i) {
                const float per_weight = 1 / line_weights_[line_part(i, first)];
                for (float& sum : std::span(lines[i], width)) sum *= per_weight;
            }
            algebra_.multiply_in_one_piece(shares, plain, classes, plain, lines, Update::subtract);
        }
    }

    void find_the_mean() {
        Matrix<float> sums(parts(), 1, 1);
        sums[0][0] = 0;
        for (int c = 0; c < problem->classes(); ++c)
            sums[class_part(c)][0] *= static_cast<float>(problem->class_sizes[c]);
        mean_ = sums;
        solve(mean_);
        const float length = std::sqrt(std::inner_product(mean_[0], mean_[parts()], sums[0], 1.0F));
        mean_[0][0] = 1;
        for (float& part : mean_.entries()) part /= length;
    }

    const LinearAlgebra& algebra_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    std::vector<int> layer_of_;
    /// An entry's weight is the square of its unit. These are the sums of the weights for each part
    /// of a line, and each entry's share of its sum.
    std::vector<float> line_weights_;
    Matrix<float> shares_;
    /// The inverse of the system for the classes.
    Matrix<float> inverse_;
    /// The shortest vector of the face that has a given constant, in brief and of length 1.
    Matrix<float> mean_;
};

/// M − P·M·P for a symmetric M. It is E + Eᵀ for an E in the brief form of `Face::outside`, whose
/// entries are the multipliers of the assignment equations.
class OffFace {
   public:
    explicit OffFace(const Face& face) : face_(face) {}

    void measure(const Matrix<float>& symmetric) {
        const int parts = face_.parts();
        const int size = face_.problem->entry(face_.problem->m, 0);
        by_entry.reshape(size + spare_rows, parts);
        by_part_.reshape(parts + spare_rows, size);
        std::fill(by_entry[size], by_entry[size + spare_rows], 0.0F);
        std::fill(by_part_[parts], by_part_[parts + spare_rows], 0.0F);
        transpose(face_.outside(symmetric), parts, size, by_entry);
        face_.project(by_entry, 0.5F);
        transpose(by_entry, size, parts, by_part_);
    }

    [[nodiscard]] OffFaceRow row(int index) const {
        const LayeredProblem& problem = *face_.problem;
        OffFaceRow row{.m = problem.m,
                       .first_class = problem.first_class,
                       .own = by_entry[index],
                       .of_line = by_part_[0],
                       .of_class = by_part_[face_.parts()],
                       .units = face_.units->all()};
        if (index == 0) return row;
        const int i = (index - 1) / problem.classes();
        const int c = (index - 1) % problem.classes();
        row.lines = i + 1;
        row.unit = row.units[index];
        row.of_line = by_part_[face_.line_part(i, c)];
        row.of_class = by_part_[face_.class_part(c)];
        return row;
    }

    /// A row for each entry of (1, z), with its multiplier for each of the face's parts.
    Matrix<float> by_entry;

   private:
    /// Zeros for the kernel, which reads whole vectors.
    static constexpr int spare_rows = 4;

    static void transpose(const Matrix<float>& from, int rows, int columns, Matrix<float>& to) {
        constexpr int band = 16;
        for (int top = 0; top < rows; top += band)
            for (int column = 0; column < columns; ++column)
                for (int row = top; row < std::min(top + band, rows); ++row)
                    to[column][row] = from[row][column];
    }

    const Face& face_;
    Matrix<float> by_part_;
};

}  // namespace ibmcpp::tree

// A subproblem's costs as a symmetric matrix C on (1, z), of which the lower triangle is written.
#pragma once

#include <algorithm>
#include <vector>

#include "ibmcpp/tree/lifted/space.hpp"
#include "ibmcpp/tree/permutation/problem/layers.hpp"

namespace ibmcpp::tree {

/// Line i's linear costs, as nearly as its classes can state them: each layer in turn takes the
/// means of what is left, and then the products of the first two do. Two layers can state any.
inline void lift_linear_costs(const LayeredProblem& problem, int i, Matrix<float>& costs) {
    const Layers& layers = problem.layers;
    std::vector<double> rest(problem.m);
    std::transform(problem.linear[i], problem.linear[i + 1], problem.levels[i], rest.begin(),
                   std::minus{});
    for (int round = 0; round < (layers.count() > 1 ? 4 : 1); ++round)
        for (int layer = 0; layer < layers.count(); ++layer) {
            std::vector<double> means(problem.classes());
            for (int k = 0; k < problem.m; ++k) {
                const int c = layers.classes[k][layer];
                means[c] += rest[k] / problem.class_sizes[c];
            }
            for (int k = 0; k < problem.m; ++k) rest[k] -= means[layers.classes[k][layer]];
            for (int c = 0; c < problem.classes(); ++c)
                costs[problem.entry(i, c)][0] += static_cast<float>(means[c] / 2);
        }
    if (layers.count() != 2) return;
    for (int k = 0; k < problem.m; ++k)
        costs[problem.entry(i, layers.classes[k][1])][problem.entry(i, layers.classes[k][0])] +=
            static_cast<float>(rest[k] / (2 * problem.cell_sizes[problem.cell_of[k]]));
}

/// The rows of `costs` get this `width`.
inline void lift_costs(const LayeredProblem& problem, int width, Matrix<float>& costs,
                       Pieces& pieces) {
    const int classes = problem.classes();
    Matrix<float> table(classes, classes);
    std::ranges::copy(problem.layers.table.entries(), table.entries().begin());
    const Matrix<float> mirror = table.transposed();
    pieces.reshape(costs, problem.entry(problem.m, 0), width);
    costs[0][0] = 0;
    const auto lift_line = [&, classes](int i) {
        for (int c = 0; c < classes; ++c) {
            float* __restrict row = costs[problem.entry(i, c)];
            *row++ = 0;
            for (int j = 0; j <= i; ++j, row += classes) {
                const float forward = static_cast<float>(problem.flow[i][j]) / 2;
                const float backward = static_cast<float>(problem.flow[j][i]) / 2;
                for (int d = 0; d < classes; ++d)
                    row[d] = forward * table[c][d] + backward * mirror[c][d];
            }
        }
        lift_linear_costs(problem, i, costs);
    };
    pieces.for_each(problem.m, 2 * per_entry * width * width, lift_line, Pieces::triangle);
}

/// Holds the impossible entries of Y at 0.
inline void bar_impossible_pairs(const LayeredProblem& problem, Matrix<float>& costs) {
    const int classes = problem.classes();
    Mask possible;
    for (int i = 0; i < problem.m; ++i) {
        // A line is in two classes at once only if an allowed cell has both.
        possible.assign(classes, classes);
        for (int cell = 0; cell < problem.cells(); ++cell)
            for (const int c : problem.classes_of_cell(cell))
                for (const int d : problem.classes_of_cell(cell))
                    possible[c][d] |= problem.allowed_cells[i][cell];
        for (int c = 0; c < classes; ++c) {
            const int ic = problem.entry(i, c);
            for (int d = 0; d < c; ++d)
                if (!possible[c][d]) costs[ic][problem.entry(i, d)] = lifted_barrier;
            for (int j = 0; j < i && problem.class_sizes[c] == 1; ++j)
                costs[ic][problem.entry(j, c)] = lifted_barrier;
            for (int b = 0; b < costs.rows() && !possible[c][c]; ++b)
                costs[std::max(ic, b)][std::min(ic, b)] = lifted_barrier;
        }
    }
}

}  // namespace ibmcpp::tree

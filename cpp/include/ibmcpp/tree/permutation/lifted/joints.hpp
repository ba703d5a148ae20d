// The rows that join several layers. Without them each layer would be a problem of its own.
//
// Two lines cannot agree in every layer, if no two members do. And as many lines are in two classes
// at once as there are members that have both. No two of these rows share an entry of Y, so the
// splitting projects on each by shifting the costs of its entries. A proof need not mention them,
// since the minima over cells and the LAP find the shifts again.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "ibmcpp/tree/permutation/lifted/costs.hpp"

namespace ibmcpp::tree {

class Joints {
   public:
    /// For costs that have no shifts yet. The problem must outlive its use here.
    void start(const LayeredProblem& problem) {
        problem_ = &problem;
        if (!any()) return;
        shifts_.assign(problem.m, problem.m);
        both_.assign(problem.classes(), problem.classes());
        for (int k = 0; k < problem.m; ++k)
            for (const int c : problem.layers.classes_of(k))
                for (const int d : problem.layers.classes_of(k)) ++both_[c][d];
    }

    [[nodiscard]] bool any() const { return problem_->layers.count() > 1; }

    /// `unclipped` is what Y would be for the present costs, before it is clipped at zero.
    void adjust(const Matrix<float>& unclipped, float beta, Matrix<float>& costs, Pieces& pieces) {
        if (!any()) return;
        const LayeredProblem& problem = *problem_;
        const int classes = problem.classes();
        const auto seconds = [&](int rows) { return 20 * per_entry * problem.m * classes * rows; };
        const auto apart = [&](int i) {
            const auto most = static_cast<float>(problem.layers.count() - 1);
            std::vector<float> values(classes);
            for (int j = 0; j < i; ++j) {
                for (int c = 0; c < classes; ++c)
                    values[c] = unclipped[problem.entry(i, c)][problem.entry(j, c)];
                const float shift = std::max(beta * level(values, most), -shifts_[i][j]);
                shifts_[i][j] += shift;
                for (int c = 0; c < classes && shift != 0; ++c)
                    costs[problem.entry(i, c)][problem.entry(j, c)] += shift;
            }
        };
        const auto filled = [&](int c) {
            std::vector<float> values(problem.m);
            for (int d = 0; d < c; ++d) {
                if (both_[c][d] == 0) continue;
                for (int i = 0; i < problem.m; ++i)
                    values[i] = unclipped[problem.entry(i, c)][problem.entry(i, d)];
                const float shift = beta * level(values, static_cast<float>(both_[c][d]));
                for (int i = 0; i < problem.m; ++i)
                    costs[problem.entry(i, c)][problem.entry(i, d)] += shift;
            }
        };
        if (problem.cells() == problem.m)
            pieces.for_each(problem.m, seconds(problem.m), apart, Pieces::triangle);
        pieces.for_each(classes, seconds(classes), filled, Pieces::triangle);
    }

   private:
    /// The level above which the values sum to `total`, by Michelot's iteration.
    static float level(const std::vector<float>& values, float total) {
        constexpr float barred = -1e6F;
        float level = barred;
        for (int before = std::numeric_limits<int>::max();;) {
            float sum = 0;
            int count = 0;
            for (const float value : values) {
                sum += value > level ? value : 0;
                count += value > level ? 1 : 0;
            }
            if (count == 0 || count >= before) return level > barred ? level : 0;
            before = count;
            level = (sum - total) / static_cast<float>(count);
        }
    }

    const LayeredProblem* problem_ = nullptr;
    /// What keeps two lines apart, in units of cost.
    Matrix<float> shifts_;
    /// How many members have both of two classes.
    Matrix<int> both_;
};

}  // namespace ibmcpp::tree

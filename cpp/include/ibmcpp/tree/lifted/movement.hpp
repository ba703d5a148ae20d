// The penalty β weighs the splitting's dual against its primal, and the best one differs tenfold
// between problems. As in PDLP (Applegate et al., 2021), it follows how far each of the two moves.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "ibmcpp/support/pieces.hpp"
#include "ibmcpp/tree/lifted/lifted.hpp"

namespace ibmcpp::tree {

class Movement {
   public:
    /// How far Z/β has moved since the last call, over how far Y has, in the present units.
    double ratio(const Lifted& lifted, int size, Pieces& pieces) {
        if (last_.rows() != size) pieces.zero(last_, size, size + 1);
        std::vector<double> primal(size);
        std::vector<double> dual(size);
        const auto compare = [&](int a) {
            // Row a of Y and row size − 1 − a of Z share a row.
            float* const last_y = last_[a];
            float* const last_z = last_[size - 1 - a] + size - a;
            float y_moved = 0;
            float z_moved = 0;
            for (int b = 0; b <= a; ++b) {
                const float y = lifted.primal[a][b];
                const float z = lifted.beta * lifted.dual(a, b);
                const float unit = lifted.units[a] * lifted.units[b];
                const float y_step = (y - std::exchange(last_y[b], y)) / unit;
                const float z_step = (z - std::exchange(last_z[b], z)) * unit / lifted.beta;
                y_moved += y_step * y_step;
                z_moved += z_step * z_step;
            }
            primal[a] = y_moved;
            dual[a] = z_moved;
        };
        pieces.for_each(size, 4 * per_entry * size * size, compare, Pieces::triangle);
        return std::sqrt(std::reduce(dual.begin(), dual.end()) /
                         std::reduce(primal.begin(), primal.end(), 1e-30));
    }

   private:
    Matrix<float> last_;
};

}  // namespace ibmcpp::tree

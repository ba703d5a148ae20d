// The paper's α: the least that one row of flows can cost against one row of distances.
#pragma once

#include <algorithm>
#include <functional>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp {

/// Tells long work to end early. It may be empty.
using Stopped = std::function<bool()>;

/// Cubic work on up to 256 rows takes a moment, and is always finished.
inline bool gives_up(const Stopped& stopped, int rows) {
    return rows > 256 && stopped && stopped();
}

class SortedProducts {
   public:
    /// Adds to alpha[i][k] the least Σ a[i][j]·b[k][l] over the ways to pair each j ≠ i with an
    /// l ≠ k. That is rising flows against falling distances. False if it was stopped.
    bool add(const Matrix<Int>& a, const Matrix<Int>& b, Matrix<Int>& alpha,
             const Stopped& stopped = {}) {
        const int m = a.rows();
        if (gives_up(stopped, m)) return false;
        sort_rows(a, flows_, std::less{});
        sort_rows(b, distances_, std::greater{});
        distances_ = distances_.transposed();
        for (int i = 0; i < m; ++i) {
            if (gives_up(stopped, m)) return false;
            for (int place = 0; place < m - 1; ++place)
                if (const Int flow = flows_[i][place]; flow != 0)
                    for (int k = 0; k < m; ++k) alpha[i][k] += flow * distances_[place][k];
        }
        return true;
    }

   private:
    template <class Order>
    static void sort_rows(const Matrix<Int>& x, Matrix<Int>& sorted, Order order) {
        const int m = x.rows();
        sorted = x;
        for (int i = 0; i < m; ++i) {
            sorted[i][i] = sorted[i][m - 1];
            std::sort(sorted[i], sorted[i] + m - 1, order);
        }
    }

    Matrix<Int> flows_;
    Matrix<Int> distances_;
};

}  // namespace ibmcpp

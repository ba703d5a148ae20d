// The linear assignment problem with forbidden pairs, by shortest augmenting paths.
//
// It runs on floats to steer and on integers to decide. SciPy's solver would not do: it is in
// floating point, gives no duals, and is called here a million times on a dozen rows.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "ibmcpp/linalg/sorted_products.hpp"

namespace ibmcpp {

template <class T>
class Lap {
   public:
    /// False if no assignment exists. `blocked` then holds rows with too few columns among them.
    /// Integer costs must leave room for twice the sum of the rows' ranges.
    /// Once the duals prove more than `enough`, or a long solve is `stopped`, they are left at
    /// that, and the assignment is not complete.
    bool solve(const Matrix<T>& cost, const Mask& allowed, T enough = far,
               const Stopped& stopped = {}) {
        rows_ = allowed.rows();
        m_ = allowed.columns();
        u.assign(rows_, 0);
        v.assign(m_, 0);
        column_of.assign(rows_, -1);
        row_of_.assign(m_, -1);
        distance_.resize(m_);
        previous_.resize(m_);
        order_.resize(m_);
        if (!(rows_ == m_ ? match_column_minima(cost, allowed) : match_row_minima(cost, allowed)))
            enough = far;
        value = std::reduce(u.begin(), u.end()) + std::reduce(v.begin(), v.end());
        for (int i = 0; i < rows_ && !(value > enough) && !gives_up(stopped, m_); ++i)
            if (column_of[i] < 0 && !augment(cost, allowed, i)) return false;
        return true;
    }

    [[nodiscard]] bool complete() const { return std::ranges::count(column_of, -1) == 0; }

    T value{};
    /// Duals: u[i] + v[k] ≤ cost[i][k] on allowed pairs, and they sum to `value`. If there are
    /// more columns than rows, no v is positive.
    std::vector<T> u;
    std::vector<T> v;
    std::vector<int> column_of;
    std::vector<int> blocked;

   private:
    static constexpr T far = std::numeric_limits<T>::max();

    /// False if some row or column has no allowed pair.
    bool match_column_minima(const Matrix<T>& cost, const Mask& allowed) {
        bool covered = true;
        std::ranges::fill(distance_, far);
        for (int i = 0; i < m_; ++i) {
            T least = far;
            for (int k = 0; k < m_; ++k) least = std::min(least, allowed[i][k] ? cost[i][k] : far);
            covered = covered && least != far;
            if (least == far) continue;
            u[i] = least;
            for (int k = 0; k < m_; ++k) {
                const T reduced = allowed[i][k] ? cost[i][k] - least : far;
                previous_[k] = reduced < distance_[k] ? i : previous_[k];
                distance_[k] = std::min(distance_[k], reduced);
            }
        }
        for (int k = 0; k < m_; ++k) {
            covered = covered && distance_[k] != far;
            if (distance_[k] == far) continue;
            v[k] = distance_[k];
            // Ties are common, since idle facilities have equal rows.
            for (int i = previous_[k]; i < m_ && row_of_[k] < 0; ++i)
                if (column_of[i] < 0 && allowed[i][k] && cost[i][k] - u[i] == v[k]) {
                    column_of[i] = k;
                    row_of_[k] = i;
                }
        }
        return covered;
    }

    /// False if some row has no allowed pair.
    bool match_row_minima(const Matrix<T>& cost, const Mask& allowed) {
        bool covered = true;
        for (int i = 0; i < rows_; ++i) {
            T least = far;
            for (int k = 0; k < m_; ++k) least = std::min(least, allowed[i][k] ? cost[i][k] : far);
            covered = covered && least != far;
            if (least == far) continue;
            u[i] = least;
            for (int k = 0; k < m_ && column_of[i] < 0; ++k)
                if (row_of_[k] < 0 && allowed[i][k] && cost[i][k] == least) {
                    column_of[i] = k;
                    row_of_[k] = i;
                }
        }
        return covered;
    }

    /// Dijkstra from the free row `root`. The first `settled` columns of `order_` are final.
    bool augment(const Matrix<T>& cost, const Mask& allowed, int root) {
        std::ranges::fill(distance_, far);
        std::iota(order_.begin(), order_.end(), 0);
        int settled = 0;
        T reach = 0;
        for (int i = root; i >= 0; i = row_of_[order_[settled++]]) {
            const T base = reach - u[i];
            int nearest = -1;
            reach = far;
            for (int place = settled; place < m_; ++place) {
                const int k = order_[place];
                const T through = allowed[i][k] ? base + cost[i][k] - v[k] : far;
                previous_[k] = through < distance_[k] ? i : previous_[k];
                distance_[k] = std::min(distance_[k], through);
                nearest = distance_[k] < reach ? place : nearest;
                reach = std::min(reach, distance_[k]);
            }
            if (nearest < 0) {
                blocked.assign(1, root);
                for (int place = 0; place < settled; ++place)
                    blocked.push_back(row_of_[order_[place]]);
                return false;
            }
            std::swap(order_[settled], order_[nearest]);
        }
        value += reach;
        u[root] += reach;
        for (int place = 0; place + 1 < settled; ++place) {
            const int k = order_[place];
            u[row_of_[k]] += reach - distance_[k];
            v[k] -= reach - distance_[k];
        }
        for (int k = order_[settled - 1]; k >= 0;) {
            row_of_[k] = previous_[k];
            std::swap(column_of[previous_[k]], k);
        }
        return true;
    }

    int rows_ = 0;
    /// The number of columns.
    int m_ = 0;
    std::vector<int> row_of_;
    std::vector<int> previous_;
    std::vector<int> order_;
    std::vector<T> distance_;
};

}  // namespace ibmcpp

// The numbers of the layered bound, laid out for vector lanes that run over the other line j.
//
// Line i in cell a and line j in cell b have the residual
//
//     r(ia,jb) = Σ table(ic,jd) − U[ia][j] − V[ia][b] − U[jb][i] − V[jb][a],
//
// summed over the classes c of a and d of b. The kernels form it on the fly, for one ia at a time.
#pragma once

#include <limits>
#include <type_traits>

#include "ibmcpp/tree/permutation/problem/layers.hpp"

namespace ibmcpp::tree {

template <class T>
struct CellPotentials {
    /// Row i·cells + a has U[ia][j] for each j, or V[ia][b] for each b.
    Matrix<T> u;
    Matrix<T> v;
};

template <class T>
struct CellFrame : CellPotentials<T> {
    /// What a pair that is not allowed costs. The other numbers must stay within a quarter of it.
    static constexpr T barrier = [] {
        if constexpr (std::is_floating_point_v<T>)
            return T{1e22F};
        else
            return std::numeric_limits<T>::max() / 2;
    }();

    /// Sets the shape, with all potentials zero.
    void reshape(const LayeredProblem& layered, int lanes) {
        problem = &layered;
        m = layered.m;
        cells = layered.cells();
        classes = layered.classes();
        width = padded(m, lanes);
        table.reshape(m * classes * classes, width);
        this->u.assign(m * cells, width);
        this->v.assign(m * cells, cells);
        incoming.assign(m * cells, width, -barrier);
        v_turned.assign(cells * cells, width);
    }

    /// Line i's part of the table: the pair costs times `scale`, less 2·unit·gram.
    template <class Number>
    void fill_table(int i, T scale, const Matrix<Number>& gram, T unit) {
        const Matrix<Int>& distance = problem->layers.table;
        std::vector<T> forward(m);
        std::vector<T> backward(m);
        for (int j = 0; j < m; ++j) {
            forward[j] = scale * static_cast<T>(problem->flow[i][j]);
            backward[j] = scale * static_cast<T>(problem->flow[j][i]);
        }
        for (int c = 0; c < classes; ++c)
            for (int d = 0; d < classes; ++d) {
                T* __restrict row = table[(i * classes + c) * classes + d];
                const Number* g = gram[problem->entry(i, c)] + 1 + d;
                const auto there = static_cast<T>(distance[c][d]);
                const auto back = static_cast<T>(distance[d][c]);
                for (int j = 0; j < m; ++j)
                    row[j] = forward[j] * there + backward[j] * back -
                             2 * unit * static_cast<T>(g[j * classes]);
                std::fill(row + m, row + width, T{});
            }
    }

    /// Shows the other lines the potentials of ia, which is allowed.
    void publish(int i, int a) {
        const T* own_u = this->u[i * cells + a];
        const T* own_v = this->v[i * cells + a];
        for (int j = 0; j < m; ++j) incoming[j * cells + a][i] = own_u[j];
        incoming[i * cells + a][i] = -barrier;
        for (int b = 0; b < cells; ++b) v_turned[b * cells + a][i] = own_v[b];
    }

    /// How many other lines are in cell b, if one is in a.
    [[nodiscard]] int partners(int a, int b) const {
        return problem->cell_sizes[b] - (a == b ? 1 : 0);
    }

    const LayeredProblem* problem = nullptr;
    int m = 0;
    int cells = 0;
    int classes = 0;
    int width = 0;
    /// Row (i·classes + c)·classes + d has table(ic,jd) for each j.
    Matrix<T> table;
    /// Row i·cells + b has U[jb][i] for each j, or −barrier if jb is no partner of i.
    Matrix<T> incoming;
    /// Row a·cells + b has V[jb][a] for each j.
    Matrix<T> v_turned;
};

}  // namespace ibmcpp::tree

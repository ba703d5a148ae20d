// The numbers of the bound, laid out for vector lanes that run over the location k.
//
// With potentials U and V, a pair of assignments has the residual
//
//     r(ik,jl) = q(ik,jl) − U[ik][j] − V[ik][l] − U[jl][i] − V[jl][k].
//
// The kernels compute it on the fly, so the state is O(m³) and stays in cache. Every row below has
// `width` lanes, of which the first m are used.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <vector>

#include "ibmcpp/support/matrix.hpp"
#include "ibmcpp/tree/permutation/problem/subproblem.hpp"

namespace ibmcpp::tree {

/// How the pair costs q(ik,jl) are given.
enum class Pairs : std::uint8_t {
    product,       ///< a[i][j]·b[l][k]
    two_products,  ///< a[i][j]·b[l][k] + a[j][i]·b_mirror[l][k]
    table,         ///< table[((i − first)·m + j)·m + l][k]
};

template <class T>
struct Frame {
    /// A potential that bars a pair. The other numbers must stay within a quarter of it.
    static constexpr T barrier = [] {
        if constexpr (std::is_floating_point_v<T>)
            return T{-1e22F};
        else
            return std::numeric_limits<T>::min() / 4;
    }();

    /// Sets the shape. The numbers are left undefined.
    void reshape(int size, int lanes) {
        m = size;
        first = 0;
        end = m;
        width = padded(m, lanes);
        a.reshape(m + 1, width);
        barred.reshape(m + 1, width);
        b.reshape(m + 1, width);
        b_mirror.reshape(m + 1, width);
        // One spare row each lets a load start at any lane.
        u.reshape(m * m + 1, width);
        v.reshape(m * width + 1, width);
        v_turned.reshape(m * width + 1, width);
    }

    /// Takes the pair costs from a subproblem, times `scale`.
    void set_products(const Subproblem& sub, Int scale = 1) {
        pairs = sub.symmetric_a || sub.symmetric_b ? Pairs::product : Pairs::two_products;
        const bool fold_a = sub.symmetric_b;
        const bool fold_b = sub.symmetric_a && !fold_a;
        a.assign(m + 1, width);
        b.assign(m + 1, width);
        b_mirror.assign(m + 1, width);
        for (int i = 0; i < m; ++i)
            for (int j = 0; j < m; ++j) {
                a[i][j] = static_cast<T>(scale * (sub.a[i][j] + (fold_a ? sub.a[j][i] : 0)));
                b[j][i] = static_cast<T>(sub.b[i][j] + (fold_b ? sub.b[j][i] : 0));
                b_mirror[j][i] = static_cast<T>(sub.b[j][i]);
            }
    }

    /// Turns the products into a table of ⌊q(ik,jl) / 2^bits⌋.
    void drop_bits(int bits) {
        tabulate([bits](int, int, int) { return [bits](T q, int) { return q >> bits; }; });
    }

    /// Turns the pair costs into a table of q(ik,jl) − 2·unit·gram[ik][jl], with gram's row 0 and
    /// column 0 left aside. It has the columns of the facilities from `first` on.
    template <class Number>
    void subtract_squares(const Matrix<Number>& gram, T unit = 1) {
        tabulate([&](int i, int j, int l) {
            const Number* g = gram[1 + j * m + l] + 1 + (i - first) * m;
            return [g, unit](T q, int k) { return q - 2 * unit * static_cast<T>(g[k]); };
        });
    }

    /// Each q(ik,jl) becomes `row(i, j, l)(q, k)`.
    template <class Row>
    void tabulate(Row row) {
        if (pairs != Pairs::table) table.reshape((end - first) * m * m, width);
        for (int i = first; i < end; ++i)
            for (int j = 0; j < m; ++j)
                for (int l = 0; l < m; ++l) {
                    T* q = table[((i - first) * m + j) * m + l];
                    const auto changed = row(i, j, l);
                    const T backward = pairs == Pairs::two_products ? a[j][i] : 0;
                    if (pairs == Pairs::table)
                        for (int k = 0; k < m; ++k) q[k] = changed(q[k], k);
                    else
                        for (int k = 0; k < m; ++k)
                            q[k] = changed(a[i][j] * b[l][k] + backward * b_mirror[l][k], k);
                    std::fill(q + m, q + width, T{});
                }
        pairs = Pairs::table;
    }

    /// Takes the shape, U and V of another frame, which is all that rounding needs.
    void copy_potentials(const Frame& other) {
        m = other.m;
        width = other.width;
        u = other.u;
        v = other.v;
    }

    void set_allowed(const Mask& allowed) {
        barred.assign(m + 1, width);
        for (int j = 0; j < m; ++j)
            for (int l = 0; l < allowed.columns(); ++l) barred[j][l] = allowed[j][l] ? 0 : barrier;
    }

    [[nodiscard]] std::size_t bytes() const {
        return bytes_of(a, b, b_mirror, table, u, v, v_turned, barred);
    }

    [[nodiscard]] T* U(int i, int j) { return u[i * m + j]; }
    [[nodiscard]] T* V(int i, int l) { return v[i * width + l]; }
    [[nodiscard]] const T* U(int i, int j) const { return u[i * m + j]; }
    [[nodiscard]] const T* V(int i, int l) const { return v[i * width + l]; }

    int m = 0;
    int width = 0;
    /// The facilities i that the table and the minima cover.
    int first = 0;
    int end = 0;
    Pairs pairs = Pairs::product;
    Matrix<T> a;
    Matrix<T> b;
    Matrix<T> b_mirror;
    Matrix<T> table;
    /// U(i, j)[k] is U[ik][j].
    Matrix<T> u;
    /// V(i, l)[k] is V[ik][l]. Lane l is `barrier`, so that no pair shares a location.
    Matrix<T> v;
    /// Row j·width + l holds V[jl][k]: each facility's block of `v`, transposed.
    Matrix<T> v_turned;
    /// `barrier` where an assignment is not allowed, and else 0.
    Matrix<T> barred;
};

}  // namespace ibmcpp::tree

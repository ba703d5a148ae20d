// The search of a generalised QAP.
#pragma once

#include "ibmcpp/tree/rows/kind.hpp"
#include "instance.hpp"
#include "plain_lapack.hpp"

namespace ibmcpp::test {

/// Facilities with sizes, of which the first two must be apart.
struct Sized {
    Sized(int f, int n, Int spare)
        : a(random_matrix<Int>(f, f, 0, 9)),
          b(random_matrix<Int>(n, n, -2, 9)),
          linear(random_matrix<Int>(f, n, 0, 9)),
          sizes(random_matrix<Int>(1, f, 1, 6)),
          capacity(std::reduce(sizes[0], sizes[1]) / n + spare) {}

    Int operator()(const Solution& p) const {
        if (p.empty() || p[0] == p[1]) return none;
        std::vector<Int> loads(b.rows());
        Int total = 0;
        for (int i = 0; i < a.rows(); ++i) {
            loads[p[i]] += sizes[0][i];
            if (loads[p[i]] > capacity) return none;
            total += linear[i][p[i]];
            for (int j = 0; j < i; ++j) total += a[i][j] * b[p[i]][p[j]];
        }
        return total;
    }

    [[nodiscard]] Int optimum(Solution p = {}) const {
        if (std::ssize(p) == a.rows()) return (*this)(p);
        Int best = none;
        for (p.push_back(0); p.back() < b.rows(); ++p.back()) best = std::min(best, optimum(p));
        return best;
    }

    [[nodiscard]] rows::Gqap qap() const {
        const int n = b.rows();
        rows::Term costs{{}, b};
        rows::Term apart{{{0, 1, 1}}, Matrix<Int>(n, n)};
        rows::Rows loads{{}, std::vector<Int>(n, capacity)};
        for (int i = 0; i < a.rows(); ++i)
            for (int j = 0; j < i; ++j) costs.flows.push_back({i, j, a[i][j]});
        for (int k = 0; k < n; ++k) {
            apart.table[k][k] = 1;
            for (int i = 0; i < a.rows(); ++i) loads.entries.push_back({k, {i, k}, sizes[0][i]});
        }
        return {linear, Mask(a.rows(), n, 1), {costs}, {apart}, loads};
    }

    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    Matrix<Int> sizes;
    Int capacity;
};

inline void a_search_with_sizes_finds_the_optimum() {
    int infeasible = 0;
    for (int trial = 0; trial < 12; ++trial) {
        const Sized instance(5 + trial % 3, 3 + trial % 2, trial / 3);
        Monitor monitor({.threads = 2});
        BasicSearch<rows::Kind> search(instance.qap(), monitor,
                                       {.semidefinite = Use::always, .lapack = plain_lapack});
        if (trial % 2 == 0) search.solve();
        while (!search.finished()) search.run(0);
        CHECK(instance(search.solution()) == instance.optimum());
        infeasible += search.solution().empty() ? 1 : 0;
    }
    CHECK(0 < infeasible && infeasible < 12);
}

}  // namespace ibmcpp::test

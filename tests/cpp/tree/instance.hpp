// Seeded random problems, and their optima by enumeration.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "../check.hpp"
#include "ibmcpp/tree/search.hpp"

namespace ibmcpp::test {

using namespace ibmcpp::tree;

inline constexpr Int none = std::numeric_limits<Int>::max();
inline std::mt19937 generator(1);

inline Int random_in(Int low, Int high) {
    return std::uniform_int_distribution<Int>(low, high)(generator);
}

template <class T>
Matrix<T> random_matrix(int rows, int columns, Int low, Int high) {
    Matrix<T> x(rows, columns);
    for (T& entry : x.entries()) entry = static_cast<T>(random_in(low, high));
    return x;
}

inline Mask random_mask(int n, int percent) {
    Mask mask(n, n);
    for (auto& entry : mask.entries()) entry = random_in(0, 99) < percent ? 1 : 0;
    return mask;
}

/// The least `cost(p)` over the allowed permutations.
template <class Cost>
Int least(const Mask& allowed, const Cost& cost) {
    Permutation p(allowed.rows());
    std::iota(p.begin(), p.end(), 0);
    Int best = none;
    do {
        int i = 0;
        if (std::ranges::all_of(p, [&](int k) { return allowed[i++][k] != 0; }))
            best = std::min(best, cost(p));
    } while (std::ranges::next_permutation(p).found);
    return best;
}

/// A problem with its costs as they are defined, before any normal form.
struct Instance {
    Instance(int n, Int low, Int high, int percent_allowed = 100)
        : a(random_matrix<Int>(n, n, low, high)),
          b(random_matrix<Int>(n, n, low, high)),
          linear(random_matrix<Int>(n, n, low, high)),
          allowed(random_mask(n, percent_allowed)) {}

    Int operator()(const Permutation& p) const {
        Int total = 0;
        for (int i = 0; i < a.rows(); ++i) {
            total += linear[i][p[i]];
            for (int j = 0; j < a.rows(); ++j) total += a[i][j] * b[p[i]][p[j]];
        }
        return total;
    }

    [[nodiscard]] Qap qap() const { return {a, b, linear, allowed}; }
    [[nodiscard]] Int optimum() const { return least(allowed, *this); }

    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    Mask allowed;
};

inline Subproblem root_of(const Qap& qap) {
    Subproblem sub;
    sub.restrict_to(qap, Node::root_of(qap));
    return sub;
}

/// Gilmore-Lawler as a base relaxation that has scores, so that upgrades can follow it.
struct ScoredSorting : SortingRelaxation {
    using SortingRelaxation::SortingRelaxation;

    std::optional<double> bound(Prover& node, const Start& /*start*/) override {
        node.bound_by_sorting();
        return static_cast<double>(node.target() - node.node().bound) + 1;
    }
    std::shared_ptr<const WarmStart> score(const Prover& node, Matrix<float>& work) override {
        const Subproblem& sub = node.sub();
        work.assign(sub.m, sub.m, 1);
        return nullptr;
    }
};

/// Sets parameters for as long as it lives.
struct Tuning {
    explicit Tuning(const std::string& list) { set(list); }
    ~Tuning() { set(""); }

    static void set(const std::string& list) {
        setenv("IBMCPP_TUNE", list.c_str(), 1);
        Tunable::read_environment();
    }
};

}  // namespace ibmcpp::test

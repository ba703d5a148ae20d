// A column of the tree methods: a partial assignment, and the smaller QAP that it leaves.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "ibmcpp/tree/qap.hpp"

namespace ibmcpp::tree {

struct Assignment {
    int facility;
    int location;

    auto operator<=>(const Assignment&) const = default;
};

/// The assignments in the order in which they were made. It is the column's name in a proof.
using Path = std::vector<Assignment>;

/// For paths that come from outside: each index in range and used once, and something left free.
inline void require_partial_assignment(const Path& path, int n) {
    std::vector<int> uses(2 * static_cast<std::size_t>(n));
    const auto fits = [&](Assignment made) {
        const auto [i, k] = made;
        return std::min(i, k) >= 0 && std::max(i, k) < n && ++uses[i] == 1 && ++uses[n + k] == 1;
    };
    if (std::cmp_greater_equal(path.size(), n) || !std::ranges::all_of(path, fits))
        throw std::invalid_argument("a column is not a partial assignment");
}

enum class Side : std::uint8_t { facility, location };

inline Side other(Side side) {
    return side == Side::facility ? Side::location : Side::facility;
}

/// One GUB: all locations of one facility, or all facilities of one location.
struct Line {
    Side side = Side::facility;
    int index = 0;

    [[nodiscard]] Assignment at(int member) const {
        return side == Side::facility ? Assignment{index, member} : Assignment{member, index};
    }
};

/// Floating-point state that a column leaves to its replacements. It only saves time.
struct Legacy;

inline constexpr Int no_bound = std::numeric_limits<Int>::min();

struct Column {
    Path path;
    /// The assignments that an improving solution could still use, in the problem's indices.
    std::shared_ptr<const Mask> allowed;
    /// No solution that the column stands for costs less.
    Int bound = no_bound;
    /// The estimated part of the whole work that lies in this column.
    double share = 1.0;
    std::shared_ptr<const Legacy> legacy;
};

/// What is left to decide. Its m facilities and locations are numbered from 0, in their order.
struct Subproblem {
    void restrict_to(const Qap& qap, const Column& column) {
        m = qap.n - static_cast<int>(column.path.size());
        list_free(facilities, qap.n, column.path, &Assignment::facility);
        list_free(locations, qap.n, column.path, &Assignment::location);
        a.reshape(m, m);
        b.reshape(m, m);
        linear.reshape(m, m);
        allowed.reshape(m, m);
        largest_a = largest_b = 0;
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                a[i][k] = qap.a[facilities[i]][facilities[k]];
                b[i][k] = qap.b[locations[i]][locations[k]];
                linear[i][k] = qap.linear[facilities[i]][locations[k]];
                allowed[i][k] = (*column.allowed)[facilities[i]][locations[k]];
                largest_a = std::max(largest_a, std::abs(a[i][k]));
                largest_b = std::max(largest_b, std::abs(b[i][k]));
            }
        symmetric_a = qap.symmetric_a;
        symmetric_b = qap.symmetric_b;
        constant = qap.constant;
        for (const Assignment fixed : column.path) add_costs_of(qap, column.path, fixed);
    }

    /// In the problem's indices.
    [[nodiscard]] Assignment named(Assignment own) const {
        return {facilities[own.facility], locations[own.location]};
    }

    [[nodiscard]] const std::vector<int>& names(Side side) const {
        return side == Side::facility ? facilities : locations;
    }

    /// How many free facilities have a flow with another.
    [[nodiscard]] int busy_facilities() const {
        int busy = 0;
        for (int i = 0; i < m; ++i) {
            int j = 0;
            while (j < m && a[i][j] == 0 && a[j][i] == 0) ++j;
            busy += j < m ? 1 : 0;
        }
        return busy;
    }

    /// No pair costs more than this in size.
    [[nodiscard]] Int largest_pair() const { return 2 * largest_a * largest_b; }

    int m = 0;
    std::vector<int> facilities;
    std::vector<int> locations;
    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    Mask allowed;
    Int constant = 0;
    Int largest_a = 0;
    Int largest_b = 0;
    bool symmetric_a = false;
    bool symmetric_b = false;

   private:
    static void list_free(std::vector<int>& free, int n, const Path& path, int Assignment::* side) {
        free.resize(n);
        std::iota(free.begin(), free.end(), 0);
        for (const Assignment fixed : path) free[fixed.*side] = -1;
        std::erase(free, -1);
    }

    void add_costs_of(const Qap& qap, const Path& path, Assignment fixed) {
        const auto [j, l] = fixed;
        constant += qap.linear[j][l];
        for (const auto [i, k] : path) constant += qap.a[i][j] * qap.b[k][l];
        const std::span<const int> free = locations;
        const Int* from_l = qap.b[l];
        for (int i = 0; i < m; ++i) {
            const Int out = qap.a[facilities[i]][j];
            const Int in = qap.a[j][facilities[i]];
            if (out == 0 && in == 0) continue;
            Int* costs = linear[i];
            if (symmetric_b)
                for (const int k : free) *costs++ += (out + in) * from_l[k];
            else
                for (const int k : free) *costs++ += out * qap.b[k][l] + in * from_l[k];
        }
    }
};

/// Where an assignment, named in the problem's indices, stands in sorted lists of what is free.
inline Assignment own_indices(const std::vector<int>& facilities, const std::vector<int>& locations,
                              Assignment named) {
    const auto place = [](const std::vector<int>& list, int name) {
        return static_cast<int>(std::ranges::lower_bound(list, name) - list.begin());
    };
    return {place(facilities, named.facility), place(locations, named.location)};
}

/// How many assignments of a line are allowed.
inline int count_allowed(const Mask& allowed, Line line) {
    int count = 0;
    for (int member = 0; member < allowed.rows(); ++member) {
        const auto [i, k] = line.at(member);
        count += allowed[i][k];
    }
    return count;
}

/// The lines are numbered from 0 to 2m: first the facilities, then the locations.
inline Line line_number(int number, int m) {
    return number < m ? Line{Side::facility, number} : Line{Side::location, number - m};
}

}  // namespace ibmcpp::tree

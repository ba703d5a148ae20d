// Assignments of facilities to locations: single ones, paths of them, and lines of them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

/// The location of each facility.
using Permutation = std::vector<int>;

struct Assignment {
    int facility;
    int location;
    auto operator<=>(const Assignment&) const = default;
};

/// The assignments in the order in which they were made. It is a node's name in a proof.
using Path = std::vector<Assignment>;

/// For paths that come from outside: each index in range and used once, and something left free.
inline void require_partial_assignment(const Path& path, int n) {
    std::vector<int> uses(2 * static_cast<std::size_t>(n));
    const auto fits = [&](Assignment made) {
        const auto [i, k] = made;
        return std::min(i, k) >= 0 && std::max(i, k) < n && ++uses[i] == 1 && ++uses[n + k] == 1;
    };
    if (std::cmp_greater_equal(path.size(), n) || !std::ranges::all_of(path, fits))
        throw std::invalid_argument("an open node is not a partial assignment");
}

enum class Side : std::uint8_t { facility, location };

inline Side other(Side side) {
    return side == Side::facility ? Side::location : Side::facility;
}

/// All assignments of one facility, or of one location. A solution uses exactly one of them. The
/// line's members are the points of the other side.
struct Line {
    Side side = Side::facility;
    int index = 0;

    [[nodiscard]] Assignment at(int member) const {
        return side == Side::facility ? Assignment{index, member} : Assignment{member, index};
    }
};

/// The lines are numbered from 0 to 2m − 1: first the facilities, then the locations.
inline Line line_number(int number, int m) {
    return number < m ? Line{Side::facility, number} : Line{Side::location, number - m};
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

}  // namespace ibmcpp::tree

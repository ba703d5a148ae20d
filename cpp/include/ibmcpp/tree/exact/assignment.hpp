// Assignments of facilities to locations: single ones, paths of them, and lines of them.
#pragma once

#include <cstdint>
#include <vector>

#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

/// The location of each facility.
using Solution = std::vector<int>;
using Permutation = Solution;

struct Assignment {
    int facility;
    int location;
    auto operator<=>(const Assignment&) const = default;
};

/// The assignments in the order in which they were made. It is a node's name in a proof.
using Path = std::vector<Assignment>;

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
    const int members = line.side == Side::facility ? allowed.columns() : allowed.rows();
    for (int member = 0; member < members; ++member) {
        const auto [i, k] = line.at(member);
        count += allowed[i][k];
    }
    return count;
}

}  // namespace ibmcpp::tree

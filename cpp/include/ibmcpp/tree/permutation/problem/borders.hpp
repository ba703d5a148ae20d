// The borders of a layout with rectilinear distances: each aisle cuts the points in two.
//
// There a distance is the sum of the widths of the borders between two points. Grids have borders,
// also with holes, floors or uneven spacing, and so have hypercubes and trees.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <map>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

/// 1 for each point inside a set, and −1 for each outside.
using Sides = std::vector<int>;

struct Border {
    /// Two points are neighbours if every other one is nearer to one of them by the same amount.
    /// This is the border between k and l, or has no sides if they are no neighbours.
    static Border between(const Matrix<Int>& distance, int k, int l) {
        Border border;
        for (int point = 0; point < distance.rows(); ++point) {
            Int lead = point == k ? 1 : -1;
            if (point != k && point != l) {
                lead = distance[l][point] - distance[k][point];
                if (lead == 0 || (border.width != 0 && std::abs(lead) != border.width)) return {};
                border.width = std::abs(lead);
            }
            border.sides.push_back(lead > 0 ? 1 : -1);
        }
        const int first = border.sides.front();
        for (int& side : border.sides) side *= first;
        return border;
    }

    /// Point 0 is inside.
    Sides sides;
    Int width = 0;
    /// How many pairs of neighbours it parts.
    int length = 0;
};

/// The longest first.
inline std::vector<Border> borders_of(const Matrix<Int>& distance) {
    std::map<Sides, Border> by_sides;
    for (int k = 0; k < distance.rows(); ++k)
        for (int l = 0; l < k; ++l)
            if (const Border border = Border::between(distance, k, l); !border.sides.empty())
                ++by_sides.try_emplace(border.sides, border).first->second.length;
    std::vector<Border> borders;
    borders.reserve(by_sides.size());
    for (const auto& [sides, border] : by_sides) borders.push_back(border);
    std::ranges::stable_sort(borders, std::greater{}, &Border::length);
    return borders;
}

}  // namespace ibmcpp::tree

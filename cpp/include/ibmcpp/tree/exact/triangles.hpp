// Triangle inequalities over regions (docs/proofs-tree.md).
//
// A solution puts each line inside or outside each region, which makes a sign, 1 or −1. The sum of
// three signs is odd, so its square less 1 is never negative. Like the squares of W, any multiple
// of that may be taken out of the cost.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/node.hpp"

namespace ibmcpp::tree {

/// The most that a proof may have.
inline constexpr int most_regions = 128;

/// Sets of locations, or of facilities. Any sets give valid triangles.
struct Regions {
    [[nodiscard]] int count() const { return sides.rows(); }

    /// The regions are sets of members of these lines: of locations, for `Side::facility`.
    Side lines = Side::facility;
    /// A row for each region, with 1 for a member inside and −1 for one outside. With layers, the
    /// classes are the members, and those of all layers but one have 0.
    Matrix<int> sides;
};

/// A sign, or its opposite.
struct Corner {
    int sign;
    int turn;  ///< 1 or −1

    auto operator<=>(const Corner&) const = default;
};

template <class T>
struct Triangle {
    std::array<Corner, 3> corners;
    T weight{};
};

/// The signs of a subproblem, as linear forms F in (1, x).
///
/// Sign 0 is the constant, and sign 1 + line·count + region is that of a line for a region.
struct Signs {
    Signs() = default;
    Signs(const Regions& regions, const Choices& sub)
        : Signs(regions, sub.m, sub.names(other(regions.lines))) {}
    /// For so many lines, and the members with these names.
    Signs(const Regions& regions, int line_count, const std::vector<int>& names)
        : lines(regions.lines),
          m(line_count),
          members(static_cast<int>(names.size())),
          count(regions.count()),
          sides(count, members) {
        for (int region = 0; region < count; ++region)
            for (int member = 0; member < members; ++member)
                sides[region][member] = regions.sides[region][names[member]];
    }

    /// Lets the lifted vector have only the allowed assignments. The lines must be the facilities.
    void leave_out_all_but(const Mask& allowed) {
        places.assign(1, {});
        first_entry.assign(1, 1);
        for (int line = 0; line < m; ++line) {
            for (int member = 0; member < members; ++member)
                if (allowed[line][member]) places.emplace_back(line, member);
            first_entry.push_back(static_cast<int>(places.size()));
        }
    }

    [[nodiscard]] bool is_whole() const { return places.empty(); }
    [[nodiscard]] int entries() const { return is_whole() ? 1 + m * members : first_entry[m]; }
    [[nodiscard]] int choices(int line) const {
        return is_whole() ? members : first_entry[line + 1] - first_entry[line];
    }

    [[nodiscard]] int size() const { return first_of(m); }
    [[nodiscard]] int first_of(int line) const { return 1 + line * count; }
    [[nodiscard]] int line_of(int sign) const { return (sign - 1) / count; }
    [[nodiscard]] int region_of(int sign) const { return (sign - 1) % count; }

    /// The index in (1, x) of one of a line's choices, and the member that it chooses.
    [[nodiscard]] int member(int line, int choice) const {
        return is_whole() ? choice : places[entry(line, choice)].second;
    }
    [[nodiscard]] int entry(int line, int choice) const {
        if (!is_whole()) return first_entry[line] + choice;
        const auto [i, k] = Line{lines, line}.at(choice);
        return 1 + i * members + k;
    }

    /// The line of an entry, and its member.
    [[nodiscard]] std::pair<int, int> place_of(int entry) const {
        if (!is_whole()) return places[entry];
        const int i = (entry - 1) / members;
        const int k = (entry - 1) % members;
        return lines == Side::facility ? std::pair(i, k) : std::pair(k, i);
    }

    /// The triangles are the quadratic form Fᵀ·Λ·F. This gives Λ·F.
    [[nodiscard]] Matrix<Int> spread(const std::vector<Triangle<Int>>& triangles) const {
        Matrix<Int> half(size(), entries());
        for (const auto& [corners, weight] : triangles) {
            half[0][0] += 2 * weight;
            for (const Corner& from : corners)
                for (const Corner& to : corners)
                    if (&from != &to)
                        add_form(to.sign, weight * from.turn * to.turn, half[from.sign]);
        }
        return half;
    }

    /// Adds row `a` of Fᵀ·half to `sum`, as far as the diagonal.
    void add_row(int a, const Matrix<Int>& half, Int* __restrict sum) const {
        if (a == 0) {
            sum[0] += half[0][0];
            return;
        }
        const auto [line, member] = place_of(a);
        for (int region = 0; region < count; ++region) {
            const Int* term = half[first_of(line) + region];
            if (sides[region][member] > 0)
                for (int b = 0; b <= a; ++b) sum[b] += term[b];
            else if (sides[region][member] < 0)
                for (int b = 0; b <= a; ++b) sum[b] -= term[b];
        }
    }

    Side lines = Side::facility;
    int m = 0;
    /// Of each line. There are m, unless they are classes.
    int members = 0;
    int count = 0;
    /// As in `Regions`, for the free members.
    Matrix<int> sides;
    /// If some assignments are left out: `place_of` each entry, and the first entry of each line.
    std::vector<std::pair<int, int>> places;
    std::vector<int> first_entry;

   private:
    void add_form(int sign, Int times, Int* row) const {
        if (sign == 0) {
            row[0] += times;
            return;
        }
        const int line = line_of(sign);
        const int* side = sides[region_of(sign)];
        const int pitch = entry(line, 1) - entry(line, 0);
        row += entry(line, 0);
        for (int choice = 0, end = choices(line); choice < end; ++choice)
            row[choice * pitch] += times * side[member(line, choice)];
    }
};

}  // namespace ibmcpp::tree

// Sparse integer vectors: entries in order of index, none of them zero. All arithmetic is checked.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "ibmcpp/checked.hpp"

namespace ibmcpp::basis {

using Index = std::uint32_t;

struct Entry {
    Index index;
    Int value;

    friend auto operator<=>(const Entry&, const Entry&) = default;
};

using Vector = std::vector<Entry>;
using View = std::span<const Entry>;

/// The entries of `v` at `index` and beyond.
inline View from(View v, Index index) {
    return {std::ranges::partition_point(v, [index](Entry entry) { return entry.index < index; }),
            v.end()};
}

inline Int at(View v, Index index) {
    const View rest = from(v, index);
    return !rest.empty() && rest.front().index == index ? rest.front().value : 0;
}

/// v + factor * w
inline Vector plus(View v, View w, Int factor = 1) {
    Vector sum(v.size() + w.size());
    auto next = v.begin();
    auto out = sum.begin();
    for (const auto [index, value] : w) {
        while (next != v.end() && next->index < index) *out++ = *next++;
        Int total = checked_mul(factor, value);
        if (next != v.end() && next->index == index) total = checked_add(total, (next++)->value);
        if (total != 0) *out++ = {index, total};
    }
    sum.erase(std::copy(next, v.end(), out), sum.end());
    return sum;
}

/// Quickest when `v` is the shorter.
inline Int dot(View row, View v) {
    Int sum = 0;
    for (const auto [index, value] : v) sum = checked_add(sum, checked_mul(at(row, index), value));
    return sum;
}

inline Int dot(std::span<const Int> dense, View v) {
    Int sum = 0;
    for (const auto [index, value] : v) sum = checked_add(sum, checked_mul(dense[index], value));
    return sum;
}

/// The greatest k with k * w <= v, for non-negative vectors and w != 0.
inline Int quotient(View v, View w) {
    Int most = std::numeric_limits<Int>::max();
    for (const auto [index, value] : w) {
        v = from(v, index);
        if (v.empty() || v.front().index != index) return 0;
        most = std::min(most, value == 1 ? v.front().value : v.front().value / value);
    }
    return most;
}

inline Int total(View v) {
    Int sum = 0;
    for (const Entry entry : v) sum = checked_add(sum, entry.value);
    return sum;
}

}  // namespace ibmcpp::basis

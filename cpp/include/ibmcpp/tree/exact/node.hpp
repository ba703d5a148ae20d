// A node of the tree: a partial assignment, and the choices that it leaves.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/problem.hpp"

namespace ibmcpp::tree {

/// The floating-point state that a node's relaxations start from. It only saves time.
struct WarmStarts;

inline constexpr Int no_bound = std::numeric_limits<Int>::min();

struct Node {
    static Node root_of(const Problem& qap) {
        return {.path = {}, .allowed = std::make_shared<Mask>(qap.allowed), .warm_starts = nullptr};
    }

    Path path;
    /// The assignments that an improving solution could still use, in the problem's indices.
    std::shared_ptr<const Mask> allowed;
    /// No solution within the node costs less.
    Int bound = no_bound;
    /// The estimated part of the whole work that lies in this node's subtree.
    double share = 1.0;
    /// The warm starts that its parent left.
    std::shared_ptr<const WarmStarts> warm_starts;
};

/// What is left to decide. Its m facilities, and its locations, are numbered from 0 in their order.
struct Choices {
    void list(const Problem& qap, const Node& node) {
        m = qap.facilities() - static_cast<int>(node.path.size());
        is_square = qap.is_square;
        list_free(facilities, qap.facilities(), node.path, &Assignment::facility);
        list_free(locations, qap.locations(),
                  std::span(node.path).first(is_square ? node.path.size() : 0),
                  &Assignment::location);
        take(*node.allowed, facilities, locations, allowed);
    }

    /// An assignment of the subproblem, in the problem's indices.
    [[nodiscard]] Assignment named(Assignment own) const {
        return {facilities[own.facility], locations[own.location]};
    }
    [[nodiscard]] const std::vector<int>& names(Side side) const {
        return side == Side::facility ? facilities : locations;
    }

    /// How many there are, as `line_number` counts them.
    [[nodiscard]] int lines() const { return is_square ? 2 * m : m; }
    [[nodiscard]] int members(Side of_line) const {
        return static_cast<int>(names(other(of_line)).size());
    }

    /// The line with the fewest allowed assignments, and their number.
    [[nodiscard]] std::pair<Line, int> shortest_line() const {
        const int size = allowed.columns();
        std::vector<std::int16_t> counts(m + size);
        for (int i = 0; i < m; ++i) {
            std::int16_t* __restrict const columns = &counts[m];
            const auto* const row = allowed[i];
            std::int16_t count = 0;
            for (int k = 0; k < size; ++k) {
                count += row[k];
                columns[k] += row[k];
            }
            counts[i] = count;
        }
        const auto least = std::min_element(counts.begin(), counts.begin() + lines());
        return {line_number(static_cast<int>(least - counts.begin()), m), *least};
    }
    /// Whether some line leaves no choice.
    [[nodiscard]] bool forced() const { return shortest_line().second < 2; }

    int m = 0;
    bool is_square = true;
    std::vector<int> facilities;
    std::vector<int> locations;
    Mask allowed;

   protected:
    /// Copies runs of neighbouring columns at a time, since most columns are free.
    template <class T>
    void take(const Matrix<T>& whole, const std::vector<int>& rows, const std::vector<int>& columns,
              Matrix<T>& part) const {
        const auto count = static_cast<int>(columns.size());
        part.reshape(m, count);
        for (int first = 0, end = 1; first < count; first = end++) {
            while (end < count && columns[end] == columns[end - 1] + 1) ++end;
            for (int i = 0; i < m; ++i)
                std::copy_n(whole[rows[i]] + columns[first], end - first, part[i] + first);
        }
    }

   private:
    static void list_free(std::vector<int>& free, int n, std::span<const Assignment> path,
                          int Assignment::* side) {
        free.resize(n);
        std::iota(free.begin(), free.end(), 0);
        for (const Assignment fixed : path) free[fixed.*side] = -1;
        std::erase(free, -1);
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

}  // namespace ibmcpp::tree

// A node of the tree: a partial assignment, and the smaller QAP that it leaves.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree {

/// The floating-point state that a node's relaxations start from. It only saves time.
struct WarmStarts;

inline constexpr Int no_bound = std::numeric_limits<Int>::min();

struct Node {
    static Node root_of(const Qap& qap) {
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

/// What is left to decide. Its m facilities and locations are numbered from 0, in their order.
struct Choices {
    void list(const Qap& qap, const Node& node) {
        m = qap.n - static_cast<int>(node.path.size());
        list_free(facilities, qap.n, node.path, &Assignment::facility);
        list_free(locations, qap.n, node.path, &Assignment::location);
        take(*node.allowed, facilities, locations, allowed);
    }

    /// An assignment of the subproblem, in the problem's indices.
    [[nodiscard]] Assignment named(Assignment own) const {
        return {facilities[own.facility], locations[own.location]};
    }
    [[nodiscard]] const std::vector<int>& names(Side side) const {
        return side == Side::facility ? facilities : locations;
    }

    /// The line with the fewest allowed assignments, and their number.
    [[nodiscard]] std::pair<Line, int> shortest_line() const {
        const int size = m;
        std::vector<std::int16_t> counts(2 * static_cast<std::size_t>(size));
        for (int i = 0; i < size; ++i) {
            std::int16_t* __restrict const columns = &counts[size];
            const auto* const row = allowed[i];
            std::int16_t count = 0;
            for (int k = 0; k < size; ++k) {
                count += row[k];
                columns[k] += row[k];
            }
            counts[i] = count;
        }
        const auto least = std::ranges::min_element(counts);
        return {line_number(static_cast<int>(least - counts.begin()), m), *least};
    }
    /// Whether some line leaves no choice.
    [[nodiscard]] bool forced() const { return shortest_line().second < 2; }

    int m = 0;
    std::vector<int> facilities;
    std::vector<int> locations;
    Mask allowed;

   protected:
    /// Copies runs of neighbouring columns at a time, since most columns are free.
    template <class T>
    void take(const Matrix<T>& whole, const std::vector<int>& rows, const std::vector<int>& columns,
              Matrix<T>& part) const {
        part.reshape(m, m);
        for (int first = 0, end = 1; first < m; first = end++) {
            while (end < m && columns[end] == columns[end - 1] + 1) ++end;
            for (int i = 0; i < m; ++i)
                std::copy_n(whole[rows[i]] + columns[first], end - first, part[i] + first);
        }
    }

   private:
    static void list_free(std::vector<int>& free, int n, const Path& path, int Assignment::* side) {
        free.resize(n);
        std::iota(free.begin(), free.end(), 0);
        for (const Assignment fixed : path) free[fixed.*side] = -1;
        std::erase(free, -1);
    }
};

/// The costs with, and among, the assignments of a path, in the problem's indices.
class Prices {
   public:
    explicit Prices(const Qap& qap) : constant(qap.constant), qap_(qap) {}

    /// One node's path is much like the last one's, so only their ends are worked out.
    void follow(const Path& path) {
        if (linear.rows() == 0) linear = qap_.linear;
        const auto shared = std::ranges::mismatch(path_, path).in1 - path_.begin();
        for (; std::ssize(path_) > shared; path_.pop_back()) {
            qap_.pairs.assign(path_.back(), -1, linear);
            constant -= linear[path_.back().facility][path_.back().location];
        }
        for (const Assignment made : std::span(path).subspan(shared)) {
            constant += linear[made.facility][made.location];
            qap_.pairs.assign(path_.emplace_back(made), 1, linear);
        }
    }

    Matrix<Int> linear;
    Int constant;

   private:
    const Qap& qap_;
    Path path_;
};

/// The choices with their costs, which take longer to work out.
struct Subproblem : Choices {
    void restrict_to(const Qap& qap, const Node& node) {
        list(qap, node);
        Prices prices(qap);
        prices.follow(node.path);
        price(qap, prices);
    }

    void price(const Qap& qap, const Prices& prices) {
        constant = prices.constant;
        take(prices.linear, facilities, locations, linear);
        take(qap.a, facilities, facilities, a);
        take(qap.b, locations, locations, b);
        symmetric_a = qap.symmetric_a;
        symmetric_b = qap.symmetric_b;
        largest_pair_.reset();
    }

    /// No pair costs more than this in size, in the product a·b.
    [[nodiscard]] Int largest_pair() const {
        if (!largest_pair_) largest_pair_ = 2 * largest_entry(a) * largest_entry(b);
        return *largest_pair_;
    }

    Matrix<Int> a;
    Matrix<Int> b;
    /// These two include the costs with, and among, the assignments that have been made.
    Matrix<Int> linear;
    Int constant = 0;
    bool symmetric_a = false;
    bool symmetric_b = false;

   private:
    mutable std::optional<Int> largest_pair_;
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

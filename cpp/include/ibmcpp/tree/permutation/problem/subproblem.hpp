// The smaller QAP that a node leaves.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/node.hpp"
#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree {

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

    /// The same problem, with facilities and locations in each other's roles.
    [[nodiscard]] Subproblem turned() const {
        Subproblem other = *this;
        std::swap(other.facilities, other.locations);
        std::swap(other.a, other.b);
        std::swap(other.symmetric_a, other.symmetric_b);
        other.allowed = allowed.transposed();
        other.linear = linear.transposed();
        return other;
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

}  // namespace ibmcpp::tree

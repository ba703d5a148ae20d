// What the search knows of a problem, of either kind: each facility picks one location.
#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/tree/exact/assignment.hpp"

namespace ibmcpp::tree {

class Problem {
   public:
    static constexpr Int max_magnitude = Int{1} << 56;

    virtual ~Problem() = default;

    [[nodiscard]] virtual Int cost(std::span<const int> p) const = 0;

    /// Whether `p`, which has the form of a solution, keeps all the rules.
    [[nodiscard]] virtual bool admits(std::span<const int> p) const {
        for (int i = 0; i < facilities(); ++i)
            if (!allowed[i][p[i]]) return false;
        return true;
    }

    /// The sum of the sizes of a facility's flows.
    [[nodiscard]] virtual double flow_of(int facility) const = 0;

    [[nodiscard]] int facilities() const { return allowed.rows(); }
    [[nodiscard]] int locations() const { return allowed.columns(); }

    /// The least cost at or above `bound` that the step allows.
    [[nodiscard]] Int round_up(Int bound) const {
        return constant + step * ceil_div(bound - constant, step);
    }

    /// For solutions that come from outside.
    void require_solution(const Solution& p) const {
        Path path;
        for (const int k : p) path.push_back({static_cast<int>(path.size()), k});
        if (std::ssize(p) != facilities() || !fits(path))
            throw std::invalid_argument(is_square ? "a solution is not a permutation"
                                                  : "a solution does not place each facility");
    }

    /// The same for the path of an open node, which must leave something free.
    void require_partial(const Path& path) const {
        if (std::ssize(path) >= facilities() || !fits(path))
            throw std::invalid_argument("an open node is not a partial assignment");
    }

    Mask allowed;
    /// Whether each location is used exactly once, so that it is a line too.
    bool is_square;
    Int constant = 0;
    /// Every cost is `constant` plus a multiple of this.
    Int step = 1;
    /// No cost or part of one exceeds this in size, so sums of a few of them cannot overflow.
    Int magnitude = 0;

   protected:
    Problem(Mask allowed_pairs, bool square)
        : allowed(std::move(allowed_pairs)), is_square(square) {}
    Problem(const Problem&) = default;
    Problem(Problem&&) = default;
    Problem& operator=(const Problem&) = default;
    Problem& operator=(Problem&&) = default;

   private:
    [[nodiscard]] bool fits(const Path& path) const {
        std::vector<int> placed(facilities());
        std::vector<int> used(locations());
        return std::ranges::all_of(path, [&](Assignment made) {
            const auto [i, k] = made;
            return std::min(i, k) >= 0 && i < facilities() && k < locations() && ++placed[i] == 1 &&
                   (++used[k] == 1 || !is_square);
        });
    }
};

}  // namespace ibmcpp::tree

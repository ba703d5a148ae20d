// The α-relaxation, section 5 of the paper.
//
// If α <= L_ik(x) for every assignment x that extends a column, then d_ik x_ik - y_ik <= d_ik - α
// is a valid row whose only negative term is y_ik. Its knapsack has one irreducible solution: the
// column, lifted by α y_ik. The best α is an assignment problem with product costs, which sorting
// one factor up and the other down solves. The greatest value of the same problem lifts ŷ_kk.
#pragma once

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ibmcpp/basis/kaufman_broeckx.hpp"

namespace ibmcpp::basis {

class Alpha : public KaufmanBroeckx {
   public:
    /// For the single move x_ik, the n×n tables hold the least L_ik and the greatest L_kk.
    Alpha(KaufmanBroeckx rows, std::vector<Int> least, std::vector<Int> most)
        : KaufmanBroeckx(std::move(rows)), least_(std::move(least)), most_(std::move(most)) {
        if (least_.size() != std::size_t{size()} * size() || most_.size() != least_.size()) {
            throw std::invalid_argument("the tables of α are not n×n");
        }
        std::vector<Index> order(size());
        std::iota(order.begin(), order.end(), Index{0});
        for (Index i = 0; i < size(); ++i) {
            std::ranges::sort(order, {}, [&](Index j) { return a(i, j); });
            a_rising_.push_back(order);
            std::ranges::sort(order, {}, [&](Index l) { return b(i, l); });
            b_rising_.push_back(order);
            b_falling_.emplace_back(order.rbegin(), order.rend());
        }
    }

    [[nodiscard]] Vector lift(View moves) const override {
        if (moves.size() == 1) {
            const Index move = moves.front().index;
            return fillers(
                moves, [&](Index, Index) { return least_[move]; },
                [&](Index, Index) { return most_[move]; });
        }
        std::vector<Index> place(size(), size());
        std::vector<char> occupied(size());
        for (const Entry move : moves) {
            place[move.index / size()] = move.index % size();
            occupied[move.index % size()] = 1;
        }
        // Gives the free facilities, by rising a_ij, the free locations in the order of `order[k]`.
        const auto extreme = [&](const Orders& order) {
            return [&](Index i, Index k) {
                Int sum = 0;
                auto free = order[k].begin();
                for (const Index j : a_rising_[i]) {
                    Index l = place[j];
                    if (l == size()) {
                        while (occupied[*free] != 0) ++free;
                        l = *free++;
                    }
                    sum = checked_add(sum, product(i, k, j, l));
                }
                return sum;
            };
        };
        return fillers(moves, extreme(b_falling_), extreme(b_rising_));
    }

   private:
    using Orders = std::vector<std::vector<Index>>;

    std::vector<Int> least_;
    std::vector<Int> most_;
    Orders a_rising_;
    Orders b_rising_;
    Orders b_falling_;
};

}  // namespace ibmcpp::basis

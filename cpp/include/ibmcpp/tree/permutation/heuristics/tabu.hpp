// Tabu search: each move is the best exchange of all, except those that were made lately.
//
// The changes of all exchanges are kept up to date. After a move, those that involve neither of its
// facilities shift by a product of two differences (Taillard, 1991).
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

/// The entries (r, s) with r < s, in strips that are one vector wide. Each strip runs from row 0
/// to the diagonal, and what it holds on or beyond the diagonal stays `out_of_reach`.
class Triangle {
   public:
    void reset(int n, int width, int lanes) {
        lanes_ = lanes;
        columns_.clear();
        int size = 0;
        for (int first = 0; first < width; first += lanes) {
            for (int lane = 0; lane < lanes; ++lane) columns_.push_back(size + lane);
            size += std::min(first + lanes, n) * lanes;
        }
        entries.assign(size, out_of_reach);
    }

    [[nodiscard]] std::pair<int, int> pair(int index) const {
        int s = index % lanes_;
        while (s + lanes_ < std::ssize(columns_) && columns_[s + lanes_] <= index) s += lanes_;
        return {(index - columns_[s]) / lanes_, s};
    }

    /// Sets all the entries of r, from a row of n.
    void set(int r, const float* row, int n) {
        float* const all = entries.data();
        const std::ptrdiff_t lanes = lanes_;
        float* const column = all + columns_[r];
        for (int s = 0; s < r; ++s) column[s * lanes] = row[s];
        for (int s = r + 1; s < n; ++s) all[columns_[s] + r * lanes] = row[s];
    }

    Buffer<float> entries;

   private:
    int lanes_ = 1;
    /// Where each column begins.
    std::vector<int> columns_;
};

/// It needs all costs of pairs to be in the landscape's products.
class TabuSearch {
   public:
    explicit TabuSearch(Walk& walk)
        : walk_(walk), flows_(walk.land.width, 0.0F), distances_(walk.land.width, 0.0F) {}

    /// An exchange is tabu for a random number of moves, up to about `length` times n.
    Task run(float length, double seconds) {
        const Landscape& land = walk_.land;
        const double end = walk_.budget.seconds() + seconds;
        changes_.reset(land.n, land.width, land.lanes);
        tabu_.clear();
        for (int r = 0; r < land.n; ++r) {
            renew(r);
            co_await walk_.budget.pause_if_due();
        }
        const int tenure = 4 + static_cast<int>(length * static_cast<float>(land.n));
        for (Int move = 0; walk_.budget.seconds() < end; ++move) {
            std::erase_if(tabu_, [move](const Tabu& each) { return each.until < move; });
            const auto [change, index] = best_exchange();
            if (change != out_of_reach) {
                const auto [r, s] = changes_.pair(index);
                make(r, s, change);
                tabu_.push_back({index, move + 1 + walk_.random.below(tenure), 0});
            }
            co_await walk_.budget.spend(land.time(150 + 6.0 * std::ssize(tabu_), land.n / 6.0));
        }
    }

   private:
    struct Tabu {
        int index;
        Int until;
        float change;
    };

    void renew(int r) {
        changes_.set(r, walk_.position.changes(r), walk_.land.n);
        walk_.budget.book(walk_.land.time(1.5 * walk_.land.n));
    }

    /// A tabu exchange is let through if it leads to the best solution of the walk.
    Least best_exchange() {
        Buffer<float>& all = changes_.entries;
        const double record = walk_.best_cost - walk_.position.cost() - 8 * walk_.position.noise(0);
        for (Tabu& each : tabu_) each.change = all[each.index];
        for (const Tabu& each : tabu_)
            if (each.change >= record || !walk_.position.feasible()) all[each.index] = out_of_reach;
        const Least best = walk_.land.kernels.least(all.data(), static_cast<int>(all.size()));
        for (const Tabu& each : tabu_) all[each.index] = each.change;
        return best;
    }

    void make(int r, int s, float change) {
        const Landscape& land = walk_.land;
        const Position& position = walk_.position;
        for (const Landscape::Product& product : land.products) {
            const float* const from = product.distance[position.location(r)];
            const float* const to = product.distance[position.location(s)];
            for (int j = 0; j < land.n; ++j)
                distances_[j] = from[position.location(j)] - to[position.location(j)];
            land.kernels.subtract(product.flow[r], product.flow[s], flows_.data(), land.width);
            land.kernels.update_triangle(changes_.entries.data(), land.n, flows_.data(),
                                         distances_.data(), land.width);
            walk_.budget.book(land.time(1.5 * land.n, land.n / 2.0));
        }
        walk_.exchange(r, s, change);
        renew(r);
        renew(s);
    }

    Walk& walk_;
    Triangle changes_;
    std::vector<Tabu> tabu_;
    /// For each facility, how the flows and the distances of the two that move differ.
    Buffer<float> flows_;
    Buffer<float> distances_;
};

}  // namespace ibmcpp::tree::memetic

// Solves a small part of the problem afresh, and keeps the result only if it is better.
//
// Where a problem falls into loosely bound pieces, a walk on the whole gets some pieces right and
// others wrong each time. A part is a small problem of its own, so its exchanges are cheap too.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

/// It needs all costs of pairs to be in the landscape's products.
class Parts {
   public:
    /// A part has from this many to twice as many facilities.
    static constexpr int smallest = 10;

    explicit Parts(Walk& walk) : walk_(walk), land_(walk.land) {}

    Task run(double seconds) {
        const double end = walk_.budget.seconds() + seconds;
        co_await walk_.descend();
        while (walk_.budget.seconds() < end) {
            choose(std::min(smallest + walk_.random.below(smallest + 1), land_.n));
            const Landscape part = extract();
            Walk inner(part, walk_.budget, walk_.random.below(1 << 24));
            // The movers of a part are 0, 1, 2 and so on, which is also where they are now.
            co_await inner.start(part.movers, 0);
            for (int left = tries; left > 0; --left) {
                for (int i = 1; i < part.n; ++i)
                    inner.force(i, inner.position.location(inner.random.below(i + 1)));
                co_await inner.descend();
            }
            for (int i = 0; i < part.n; ++i) {
                walk_.force(facilities_[i], locations_[inner.best[i]]);
                co_await walk_.budget.pause_if_due();
            }
        }
    }

   private:
    static constexpr int tries = 2;      // shuffles of a part, with a descent after each
    static constexpr float cheap = 0.3;  // the share of exchanges that a part may grow from
    static constexpr int followers = 3;  // that each exchange brings in

    /// A part grows by cheap exchanges of its members, and by the facilities that resist those.
    void choose(int size) {
        Random& random = walk_.random;
        facilities_.clear();
        locations_.clear();
        bonds_.assign(land_.n, 0);
        add(walk_.random_mover());
        const float reach = cheap * static_cast<float>(land_.n - 1);
        int rank = static_cast<int>(reach * random.fraction());
        while (std::ssize(facilities_) < size) {
            const int r = facilities_[random.below(static_cast<int>(facilities_.size()))];
            const int s = partner(r, std::exchange(rank, 0));
            add(s);
            add_bonds(r, s);
            for (int left = followers; left > 0 && std::ssize(facilities_) < size; --left)
                add(static_cast<int>(std::ranges::max_element(bonds_) - bonds_.begin()));
            walk_.budget.book(land_.time(25 * land_.n));
        }
    }

    /// The facility outside the part whose exchange with r has `rank` cheaper ones.
    int partner(int r, int rank) {
        const float* const changes = walk_.position.changes(r);
        outside_.clear();
        for (int s = 0; s < land_.n; ++s)
            if (bonds_[s] != -out_of_reach) outside_.emplace_back(changes[s], s);
        if (rank == 0) return std::ranges::min(outside_).second;
        std::ranges::nth_element(outside_, outside_.begin() + rank);
        return outside_[rank].second;
    }

    void add(int i) {
        facilities_.push_back(i);
        locations_.push_back(walk_.position.location(i));
        bonds_[i] = -out_of_reach;
    }

    /// Adds what the links of each other facility contribute to the exchange of r and s.
    void add_bonds(int r, int s) {
        const Position& position = walk_.position;
        for (const Landscape::Product& product : land_.products) {
            const float* const from = product.distance[position.location(r)];
            const float* const to = product.distance[position.location(s)];
            for (int j = 0; j < land_.n; ++j) {
                const int l = position.location(j);
                bonds_[j] += (product.flow[r][j] - product.flow[s][j]) * (to[l] - from[l]);
            }
        }
    }

    /// The problem that is left when all other facilities stay where they are.
    [[nodiscard]] Landscape extract() const {
        const auto size = static_cast<int>(facilities_.size());
        Landscape part(land_.qap, land_.kernels, land_.lanes, size);
        const auto block = [&](const Matrix<float>& x, const std::vector<int>& rows,
                               const std::vector<int>& columns) {
            Matrix<float> kept(x.rows() > 0 ? size : 0, part.width);
            for (int i = 0; i < kept.rows(); ++i)
                for (int j = 0; j < size; ++j) kept[i][j] = x[rows[i]][columns[j]];
            return kept;
        };
        part.linear = block(walk_.position.field(), facilities_, locations_);
        std::vector<WeightedRow> inner(size);
        for (const auto& [flow, distance, flow_transposed] : land_.products) {
            part.products.push_back({block(flow, facilities_, facilities_),
                                     block(distance, locations_, locations_),
                                     block(flow_transposed, facilities_, facilities_)});
            // The field of the whole holds the links within the part too, so they come off.
            const Landscape::Product& product = part.products.back();
            for (int j = 0; j < size; ++j) {
                for (int i = 0; i < size; ++i) inner[i] = {i, -product.inflow(j)[i]};
                land_.kernels.combine_rows(product.distance, inner, part.linear[j]);
            }
        }
        for (int i = 0; i < size; ++i) {
            part.facility_class.push_back(land_.facility_class[facilities_[i]]);
            part.location_class.push_back(land_.location_class[locations_[i]]);
            part.movers.push_back(i);
        }
        walk_.budget.book(land_.time(4000 + 10 * size * size));
        return part;
    }

    Walk& walk_;
    const Landscape& land_;
    std::vector<int> facilities_;
    std::vector<int> locations_;
    /// How strongly each facility is bound to the part. It is −`out_of_reach` for the members.
    std::vector<float> bonds_;
    std::vector<std::pair<float, int>> outside_;
};

}  // namespace ibmcpp::tree::memetic

// Beam search, a start for sparse flows.
//
// It grows solutions along the flow graph, a facility at a time, and keeps the cheapest partial
// ones. Where the graph fits the locations in just one way, exchanges leave patches that are each
// right but do not meet. A solution that grows from one point has no such seams.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/walk.hpp"

namespace ibmcpp::tree::memetic {

class BeamSearch {
   public:
    /// A random cost of up to `noise` on each assignment breaks the ties.
    BeamSearch(Walk& walk, float noise)
        : walk_(walk),
          land_(walk.land),
          noise_(noise),
          costs_(land_.width, out_of_reach),
          places_(land_.width),
          earlier_twin_(land_.n) {
        std::vector<int> last(land_.n, -1);
        for (int l = 0; l < land_.n; ++l)
            earlier_twin_[l] = std::exchange(last[land_.location_class[l]], l);
    }

    /// The beam is as broad as about that many seconds allow.
    Task run(double seconds, Permutation& p) {
        const int n = land_.n;
        const double each = land_.time(200, 4 + land_.degree());
        const double affordable = 1e9 * seconds / each / static_cast<double>(land_.movers.size());
        breadth_ = static_cast<std::size_t>(std::clamp(affordable, 1.0, most_entries / n));
        beam_ = {{0}, Matrix<std::int16_t>(1, n, -1), Mask(1, n)};
        attraction_.assign(n, -1);
        for (const int i : land_.movers) attraction_[i] = 1e-3F * walk_.random.fraction();
        by_weight_ = walk_.random.below(2) == 0;

        for (std::size_t level = 0; level < land_.movers.size(); ++level) {
            const int i = next_facility();
            extensions_.clear();
            limit_ = out_of_reach;
            for (int partial = 0; std::cmp_less(partial, beam_.cost.size()); ++partial) {
                extend(partial, i);
                co_await walk_.budget.pause_if_due();
            }
            co_await advance(i);
        }
        const auto best = std::ranges::min_element(beam_.cost) - beam_.cost.begin();
        p.assign(beam_.location[best], beam_.location[best] + n);
        int vacant = 0;
        for (int& k : p) {
            if (k >= 0) continue;
            while (beam_.taken[best][vacant]) ++vacant;
            k = vacant++;
        }
    }

   private:
    static constexpr double most_entries = 4e6;

    /// Each row is a partial solution. A facility without a location has −1.
    struct Beam {
        std::vector<float> cost;
        Matrix<std::int16_t> location;
        Mask taken;
    };

    struct Extension {
        float cost;
        int partial;
        int location;
    };

    /// Takes the facility with the most links, or the most flow, to those that are placed. Older
    /// links count a little more, which keeps the placed part compact.
    int next_facility() {
        const auto i =
            static_cast<int>(std::ranges::max_element(attraction_) - attraction_.begin());
        attraction_[i] = -1;
        const auto attract = [&](int j, float flow) {
            if (attraction_[j] >= 0)
                attraction_[j] += freshness_ * (by_weight_ ? std::abs(flow) : 1);
        };
        neighbours_.resize(land_.products.size());
        for (std::size_t t = 0; t < neighbours_.size(); ++t) {
            neighbours_[t].clear();
            const float* const flows = land_.products[t].inflow(i);
            for (int j = 0; j < land_.n; ++j) {
                if (flows[j] == 0) continue;
                attract(j, flows[j]);
                if (beam_.location[0][j] >= 0) neighbours_[t].push_back({j, flows[j]});
            }
        }
        if (!land_.links.empty())
            for (const Landscape::SparseLink& link : land_.links[i])
                attract(link.other, link.weight);
        // Sparse tables are read by rows, so the links must be those that lead to i.
        inward_.clear();
        for (int j = 0; std::cmp_less(j, land_.links.size()); ++j)
            for (const auto& [other, table, weight] : land_.links[j])
                if (other == i && beam_.location[0][j] >= 0) inward_.push_back({j, table, weight});
        freshness_ *= 1 - 0.3F / static_cast<float>(land_.n);
        walk_.budget.book(land_.time(land_.n * (5 + (land_.links.empty() ? 0 : land_.degree()))));
        return i;
    }

    /// Lists the ways to add facility i to a partial solution that may stay in the beam.
    void extend(int partial, int i) {
        const std::int16_t* const location = beam_.location[partial];
        const std::uint8_t* const taken = beam_.taken[partial];
        std::copy_n(land_.linear[i], land_.n, costs_.begin());
        for (std::size_t t = 0; t < neighbours_.size(); ++t) {
            rows_ = neighbours_[t];
            for (WeightedRow& each : rows_) each.row = location[each.row];
            land_.kernels.combine_rows(land_.products[t].distance, rows_, costs_.data());
            walk_.budget.book(land_.time(20, 1 + static_cast<double>(rows_.size())));
        }
        for (const auto& [j, t, weight] : inward_)
            walk_.budget.book(land_.add_table_row(t, location[j], weight, costs_.data()));

        const int count = land_.kernels.list_below(costs_.data(), limit_ - beam_.cost[partial],
                                                   places_.data(), land_.width);
        for (const int l : std::span(places_).first(count)) {
            if (taken[l] || (earlier_twin_[l] >= 0 && !taken[earlier_twin_[l]])) continue;
            const float fine = land_.allowed[i][l] ? 0 : land_.largest_cost;
            const float cost =
                beam_.cost[partial] + costs_[l] + fine + noise_ * walk_.random.fraction();
            if (cost < limit_) extensions_.push_back({cost, partial, l});
        }
        walk_.budget.book(land_.time(40 + 6 * count, 2));
        if (extensions_.size() >= 2 * breadth_) keep_cheapest();
    }

    void keep_cheapest() {
        if (extensions_.size() <= breadth_) return;
        walk_.budget.book(land_.time(20 * static_cast<double>(extensions_.size())));
        const auto end = extensions_.begin() + static_cast<std::ptrdiff_t>(breadth_);
        std::ranges::nth_element(extensions_, end, {}, &Extension::cost);
        limit_ = end->cost;
        extensions_.erase(end, extensions_.end());
    }

    Task advance(int i) {
        keep_cheapest();
        const auto count = static_cast<int>(extensions_.size());
        next_.cost.resize(count);
        next_.location.reshape(count, land_.n);
        next_.taken.reshape(count, land_.n);
        for (int row = 0; row < count; ++row) {
            const auto [cost, partial, l] = extensions_[row];
            next_.cost[row] = cost;
            std::copy_n(beam_.location[partial], land_.n, next_.location[row]);
            std::copy_n(beam_.taken[partial], land_.n, next_.taken[row]);
            next_.location[row][i] = static_cast<std::int16_t>(l);
            next_.taken[row][l] = 1;
            co_await walk_.budget.spend(land_.time(30, 1));
        }
        std::swap(beam_, next_);
    }

    Walk& walk_;
    const Landscape& land_;
    float noise_;
    std::size_t breadth_ = 1;
    Beam beam_;
    Beam next_;
    std::vector<Extension> extensions_;
    /// An extension that costs this much would not stay.
    float limit_ = 0;

    /// How strongly each facility is tied to those that are placed, or −1 if it is not wanted.
    std::vector<float> attraction_;
    bool by_weight_ = false;
    float freshness_ = 1;
    /// The placed neighbours of the facility in hand, in each product and by sparse links.
    std::vector<std::vector<WeightedRow>> neighbours_;
    std::vector<Landscape::SparseLink> inward_;

    Buffer<float> costs_;
    std::vector<WeightedRow> rows_;
    std::vector<int> places_;
    /// Of twin locations, only the first vacant one is tried.
    std::vector<int> earlier_twin_;
};

}  // namespace ibmcpp::tree::memetic

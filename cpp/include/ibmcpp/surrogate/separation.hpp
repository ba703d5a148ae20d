// The search for roundings that cut off a point. It only proposes, so it may use floating point.
//
// Each row gets a local search over the flips and the divisor (Marchand and Wolsey's heuristic)
// from several starts. One measures each variable from its nearer bound. The others flip a cover,
// a set of variables that do not fit together: rounding by its largest weight gives the cover
// inequality, with the other variables lifted into it.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/surrogate/rounding.hpp"
#include "ibmcpp/surrogate/rows.hpp"

namespace ibmcpp::surrogate {

/// A rounding, and the distance of its cut from the point.
struct Candidate {
    Rounding how;
    double depth;
};

/// The search in one row, which must be `roundable`.
class RowSeparator {
   public:
    RowSeparator(std::size_t i, const Row& row, const Box& box, std::span<const double> point)
        : row_(i), side_(static_cast<Int>(row.slack(box))) {
        for (const auto& [j, weight] : row.terms) {
            if (box.width(j) == 0) continue;
            const double value = weight > 0 ? point[j] - static_cast<double>(box.lower[j])
                                            : static_cast<double>(box.upper[j]) - point[j];
            items_.push_back({j, weight < 0, magnitude(weight), box.width(j), value});
        }
    }

    void propose(std::vector<Candidate>& found) {
        if (std::ranges::none_of(items_, &Item::inside) ||
            std::ranges::all_of(items_, [](const Item& item) { return item.weight == 1; }))
            return;
        // Only the variables that the point has moved from the lightest corner are ever flipped.
        const auto rest = std::partition(items_.begin(), items_.end(),
                                         [](const Item& item) { return item.value > tolerance; });
        support_ = {items_.begin(), rest};
        for (Item& item : support_) flip(item, item.room() < item.value);
        improve(found);
        for (const bool by_weight : {false, true})
            if (flip_cover(by_weight)) improve(found);
    }

   private:
    static constexpr double tolerance = 1e-6;
    static constexpr double least_depth = 1e-3;
    static constexpr std::size_t most_divisors = 16;
    static constexpr int most_flips = 16;

    /// A variable, measured from the lightest corner, so that its weight is positive.
    struct Item {
        std::size_t variable;
        bool falling;
        Int weight, width;
        double value;
        /// Whether the rounding measures it from the other end.
        bool flipped = false;

        [[nodiscard]] double room() const { return static_cast<double>(width) - value; }
        [[nodiscard]] bool inside() const { return value > tolerance && room() > tolerance; }
    };

    void flip(Item& item, bool flipped) {
        if (item.flipped != flipped) side_ += (flipped ? -1 : 1) * item.weight * item.width;
        item.flipped = flipped;
    }

    /// Flips a cover that is minimal in its fractional part. The variables with the least room, or
    /// the least room for their weight, come first.
    bool flip_cover(bool by_weight) {
        const auto key = [by_weight](const Item& item) {
            const double room = item.room() > tolerance ? item.room() : 0;
            return std::pair(by_weight ? room / static_cast<double>(item.weight) : room,
                             -item.weight);
        };
        std::sort(support_.begin(), support_.end(),
                  [&](const Item& a, const Item& b) { return key(a) < key(b); });
        for (Item& item : support_) flip(item, false);
        for (Item& item : support_) flip(item, side_ >= 0);
        for (auto item = support_.rbegin(); item != support_.rend(); ++item)
            if (item->inside() && side_ + item->weight * item->width < 0) flip(*item, false);
        return side_ < 0;
    }

    [[nodiscard]] double depth(Int divisor) const {
        const Rounder round(side_, divisor);
        if (round.idle()) return 0;
        double violation = -static_cast<double>(round(side_)), norm = 0;
        for (const Item& item : support_) {
            const auto lifted =
                static_cast<double>(round(item.flipped ? -item.weight : item.weight));
            violation += lifted * (item.flipped ? item.room() : item.value);
            norm += lifted * lifted;
        }
        // The other variables do not count: the more they are lifted, the stronger the cut.
        return violation / std::sqrt(std::max(norm, 1.0));
    }

    [[nodiscard]] std::vector<Int> divisors() const {
        std::vector<Int> chosen;
        const auto add = [&](Int divisor) {
            if (divisor > 1 && chosen.size() < most_divisors &&
                std::ranges::find(chosen, divisor) == chosen.end())
                chosen.push_back(divisor);
        };
        Int largest = 0, largest_flipped = 0;
        for (const Item& item : items_) {
            largest = std::max(largest, item.weight);
            if (item.flipped) largest_flipped = std::max(largest_flipped, item.weight);
        }
        add(largest_flipped);
        for (const Item& item : support_)
            if (item.inside()) add(item.weight);
        add(largest);
        for (const Item& item : support_) add(item.weight);
        return chosen;
    }

    void improve(std::vector<Candidate>& found) {
        Candidate best{{row_, 1, {}}, 0};
        const auto attempt = [&](Int divisor) {
            const double reached = depth(divisor);
            if (!(reached > best.depth + tolerance)) return false;
            best.how.divisor = divisor;
            best.depth = reached;
            return true;
        };
        const std::vector<Int> choices = divisors();
        const auto attempt_all = [&] { return std::ranges::count_if(choices, attempt) > 0; };
        attempt_all();
        int flips = 0;
        for (Item& item : support_) {
            if (!item.inside() || ++flips > most_flips) continue;
            flip(item, !item.flipped);
            if (!attempt_all()) flip(item, !item.flipped);
        }
        const Int whole = best.how.divisor;
        for (const Int parts : {2, 4, 8}) attempt(ceil_div(whole, parts));
        if (best.depth < least_depth) return;
        for (const Item& item : items_)
            if (item.flipped != item.falling) best.how.flipped.push_back(item.variable);
        std::ranges::sort(best.how.flipped);
        found.push_back(std::move(best));
    }

    std::size_t row_;
    Int side_;
    std::vector<Item> items_;
    std::span<Item> support_;
};

/// Up to `most` of the deepest cuts from the rows `sources`, of which no two point the same way.
[[nodiscard]] inline std::vector<Rounding> separate(const Rows& rows, std::span<const Int> sources,
                                                    const Box& box, std::span<const double> point,
                                                    std::size_t most, Monitor& monitor) {
    constexpr double largest_cosine = 0.95;
    std::vector<Candidate> found;
    for (const Int i : sources) {
        if (monitor.stopped()) return {};
        if (roundable(rows[i], box)) RowSeparator(i, rows[i], box, point).propose(found);
    }
    std::vector<std::pair<double, std::size_t>> order;
    order.reserve(found.size());
    for (std::size_t k = 0; k < found.size(); ++k) order.emplace_back(-found[k].depth, k);
    std::sort(order.begin(), order.end());

    std::vector<Rounding> chosen;
    // For each variable, the chosen cuts that hold it, and its entries in their unit normals.
    std::vector<std::vector<std::pair<std::size_t, double>>> normals(rows.variables());
    for (const auto& place : order) {
        Candidate& candidate = found[place.second];
        if (chosen.size() == most || monitor.stopped()) break;
        const Row cut = rounded(rows[candidate.how.row], box, candidate.how);
        std::vector<double> products(chosen.size());
        double norm = 0;
        for (const auto& [j, weight] : cut.terms) {
            const auto entry = static_cast<double>(weight);
            norm += entry * entry;
            for (const auto& [k, other] : normals[j]) products[k] += entry * other;
        }
        norm = std::sqrt(norm);
        if (std::ranges::any_of(products, [&](double p) { return p > largest_cosine * norm; }))
            continue;
        for (const auto& [j, weight] : cut.terms)
            normals[j].emplace_back(chosen.size(), static_cast<double>(weight) / norm);
        chosen.push_back(std::move(candidate.how));
    }
    return chosen;
}

}  // namespace ibmcpp::surrogate

// Rounds the stars' dual to a solution by a beam search, where two sparse graphs are matched.
//
// The LAP of a bound places each centre on its own, so where many solutions are nearly as good it
// mixes them. Here a solution grows along the flow graph. A partial one is judged by its cost, plus
// what the rest would cost if only the prices and the tolls kept the centres apart.
#pragma once

#include <algorithm>
#include <cstdint>
#include <random>
#include <ranges>
#include <unordered_set>
#include <utility>
#include <vector>

#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/permutation/exact/star_bound.hpp"

namespace ibmcpp::tree {

class StarRounding {
   public:
    /// The pattern must be sparse. The arguments must outlive it.
    StarRounding(const Stars& stars, const StarPotentials<float>& dual, WorkClock& clock,
                 std::mt19937_64& random)
        : stars_(stars), graph_(*stars.graph), dual_(dual), clock_(clock), random_(random) {
        std::ranges::generate(keys_, std::ref(random));
        for (const int edge : stars.edges)
            nudge_ += static_cast<float>(graph_.edges[edge].background - graph_.edges[edge].least);
        nudge_ *= nudge / static_cast<float>(stars.edges.size() + 1);
        choose_order();
    }

    /// A completion of the node, or none if the beam dies out.
    Permutation run(const std::vector<float>& prices, std::size_t breadth) {
        for (const Star* star : order_ | std::views::reverse) {
            look_ahead(*star, prices);
            if (clock_.stopped()) return {};
        }
        for (const Star* star : order_) {
            advance(*star, extensions(*star, 2 * breadth), breadth);
            if (beam_.partials.empty() || clock_.stopped()) return {};
        }
        std::vector<int> places;
        places.reserve(stars_.active.size());
        for (const Star* star : stars_.active)
            places.push_back(stars_.own_place[beam_.place[0][star->centre]]);
        return stars_.completion(places);
    }

   private:
    static constexpr float far = 1e30F;
    /// Ties are many. Noise breaks them, and so does a fine on each pair of the pattern that has
    /// one end taken, which keeps the rest in one piece. Both are this part of an edge's worth.
    static constexpr float nudge = 0.02;

    struct Extension {
        float estimate = 0;
        int partial = 0;
        int place = 0;
        /// The sum of the keys of the places that are taken.
        std::uint64_t taken = 0;
    };

    /// A row for each partial solution, the best first. A centre without a place has −1.
    struct Beam {
        std::vector<Extension> partials;
        Matrix<std::int16_t> place;
        Mask taken;
    };

    [[nodiscard]] int tail(int arc) const { return graph_.head(arc ^ 1); }
    [[nodiscard]] auto pairs_from(int k) const {
        return std::views::iota(graph_.first_pair[k], graph_.first_pair[k + 1]);
    }
    /// Whether a centre has a neighbour that comes after `last`.
    [[nodiscard]] bool is_open(int centre, const Star& last) const {
        return last_level_[centre] > level_[last.centre];
    }

    /// The arcs that come to a star from the centres before it, the earliest first.
    [[nodiscard]] std::vector<int> inward(const Star& star) const {
        std::vector<int> arcs;
        for (const int arc : star.arcs)
            if (level_[graph_.head(arc)] < level_[star.centre]) arcs.push_back(arc ^ 1);
        std::ranges::sort(arcs, {}, [this](int arc) { return level_[tail(arc)]; });
        return arcs;
    }

    /// Breadth first from a random centre, but leaves and the ends of rings as soon as possible.
    void choose_order() {
        std::vector<const Star*> left = stars_.active;
        std::ranges::shuffle(left, random_);
        std::vector<int> pull(n_);
        for (int level = 0; !left.empty(); ++level) {
            const auto next = std::ranges::max_element(
                left, {}, [&](const Star* star) { return pull[star->centre]; });
            level_[(*next)->centre] = last_level_[(*next)->centre] = level;
            for (const int arc : (*next)->arcs) {
                const int head = graph_.head(arc);
                pull[head] += (stars_.of(head).arcs.size() == 1 ? 8 : 2) * n_ - level;
                last_level_[head] = level;
            }
            order_.push_back(*next);
            left.erase(next);
        }
    }

    /// What an arc costs above its background at each pair, with the tolls of its open ends.
    [[nodiscard]] std::vector<float> pair_costs(int arc, bool tail_tolls, bool head_tolls) const {
        const FlowGraph::Edge& edge = graph_.edges[arc / 2];
        std::vector<float> costs(graph_.pattern.size());
        graph_.with_costs(edge, [&](auto cost) {
            for (int pair = 0; std::cmp_less(pair, costs.size()); ++pair)
                costs[arc % 2 == 0 ? pair : graph_.pattern[pair].reverse] =
                    static_cast<float>(cost(pair) - edge.background);
        });
        for (const auto [pair, amount] : dual_.tolls_of(tail(arc)))
            costs[pair] += tail_tolls ? amount : 0;
        for (const auto [pair, amount] : dual_.tolls_of(graph_.head(arc)))
            costs[graph_.pattern[pair].reverse] += head_tolls ? amount : 0;
        clock_.book(1e-8 * static_cast<double>(costs.size()));
        return costs;
    }

    /// A step of dynamic programming, after those of all later stars. The star's value goes to its
    /// earliest neighbour, and the potentials part it from the others.
    void look_ahead(const Star& star, const std::vector<float>& prices) {
        float* const value = value_[star.centre];
        for (const auto [pair, amount] : dual_.tolls_of(star.centre))
            paid_[star.centre][graph_.pattern[pair].row] += amount;
        for (int p = 0; const int k : star.domain) {
            value[k] = static_cast<float>(star.linear[p++]) + prices[k] - paid_[star.centre][k] +
                       nudge_ * std::generate_canonical<float, 24>(random_);
            for (const int arc : star.arcs) value[k] += ahead_[arc][k];
        }
        std::vector<float> whole(value, value + n_);
        const std::vector<int> arcs = inward(star);
        for (const int arc : arcs | std::views::reverse) {
            std::vector<float> rest = whole;
            if (arc != arcs.front())
                for (const int l : star.domain) whole[l] -= rest[l] = -dual_.u[arc ^ 1][l];
            const std::vector<float> costs = pair_costs(arc, true, true);
            const float outside = std::ranges::min(rest);
            for (const int k : stars_.of(tail(arc)).domain) {
                float& least = ahead_[arc][k] = outside;
                for (const int pair : pairs_from(k))
                    least = std::min(least, costs[pair] + rest[graph_.pattern[pair].column]);
            }
        }
    }

    /// The tolls that a centre has been paid for places where none of its neighbours is.
    [[nodiscard]] float unused_tolls(int centre, const std::int16_t* place) const {
        float left = paid_[centre][place[centre]];
        if (left == 0) return 0;
        for (const auto [pair, amount] : dual_.tolls_of(centre))
            if (graph_.pattern[pair].row == place[centre])
                for (const int arc : stars_.of(centre).arcs)
                    left -= place[graph_.head(arc)] == graph_.pattern[pair].column ? amount : 0;
        return left;
    }

    /// At least the best `count` ways to add a star to the beam, in order. A centre gives back its
    /// tolls once all its neighbours have places.
    [[nodiscard]] std::vector<Extension> extensions(const Star& star, std::size_t count) const {
        const bool open = is_open(star.centre, star);
        std::vector<float> alone(n_);
        for (const int l : star.domain)
            alone[l] = value_[star.centre][l] + (open ? 0 : paid_[star.centre][l]) +
                       nudge_ * static_cast<float>(graph_.degree(l));
        std::vector<std::pair<int, std::vector<float>>> arcs;
        for (const int arc : inward(star))
            arcs.emplace_back(arc, pair_costs(arc, is_open(tail(arc), star), open));

        std::vector<Extension> found;
        std::vector<float> costs;
        float limit = far;
        for (int row = 0; const Extension& partial : beam_.partials) {
            const std::int16_t* const place = beam_.place[row];
            const std::uint8_t* const taken = beam_.taken[row];
            float estimate = partial.estimate;
            costs = alone;
            for (const auto& [arc, by_pair] : arcs) {
                estimate -= ahead_[arc][place[tail(arc)]];
                estimate += is_open(tail(arc), star) ? 0 : unused_tolls(tail(arc), place);
                for (const int pair : pairs_from(place[tail(arc)]))
                    costs[graph_.pattern[pair].column] += by_pair[pair];
            }
            for (const int l : star.domain) {
                float cost = estimate + costs[l];
                if (taken[l] || cost - 2 * nudge_ * static_cast<float>(graph_.degree(l)) >= limit)
                    continue;
                for (const int pair : pairs_from(l))
                    cost -= taken[graph_.pattern[pair].column] ? 2 * nudge_ : 0;
                if (cost < limit) found.push_back({cost, row, l, partial.taken + keys_[l]});
            }
            ++row;
            if (found.size() < 2 * count) continue;
            const auto end = found.begin() + static_cast<std::ptrdiff_t>(count);
            std::ranges::nth_element(found, end, {}, &Extension::estimate);
            limit = end->estimate;
            found.erase(end, found.end());
        }
        clock_.book(static_cast<double>(beam_.partials.size()) * (2e-7 + 2e-9 * n_));
        std::ranges::sort(found, {}, &Extension::estimate);
        return found;
    }

    /// Partial solutions have the same future if they take the same places, and agree on the open
    /// centres. Only the best of those stays.
    void advance(const Star& star, const std::vector<Extension>& extensions, std::size_t breadth) {
        std::vector<int> open;
        for (const Star* each : std::span(order_).first(level_[star.centre] + 1))
            if (is_open(each->centre, star)) open.push_back(each->centre);
        const auto most = static_cast<int>(std::min(breadth, extensions.size()));
        Beam next{{}, Matrix<std::int16_t>(most, n_), Mask(most, n_)};
        std::unordered_set<std::uint64_t> futures(most);
        for (const Extension& each : extensions) {
            const auto row = static_cast<int>(next.partials.size());
            if (row == most) break;
            std::copy_n(beam_.place[each.partial], n_, next.place[row]);
            next.place[row][star.centre] = static_cast<std::int16_t>(each.place);
            std::uint64_t future = each.taken;
            for (const int centre : open)
                future += keys_[n_ + centre] * keys_[next.place[row][centre]];
            if (!futures.insert(future).second) continue;
            std::copy_n(beam_.taken[each.partial], n_, next.taken[row]);
            next.taken[row][each.place] = 1;
            next.partials.push_back(each);
        }
        beam_ = std::move(next);
    }

    const Stars& stars_;
    const FlowGraph& graph_;
    const StarPotentials<float>& dual_;
    WorkClock& clock_;
    std::mt19937_64& random_;
    int n_ = graph_.size();
    float nudge_ = 0;
    /// A random number for each place, and then for each centre.
    std::vector<std::uint64_t> keys_ = std::vector<std::uint64_t>(2 * std::size_t{1} * n_);
    std::vector<const Star*> order_;
    /// Where each centre stands in the order, and the last of it and its neighbours.
    std::vector<int> level_ = std::vector<int>(n_);
    std::vector<int> last_level_ = level_;
    /// For each centre and place: its cost with all that it leads to, and the sum of its tolls.
    Matrix<float> value_{n_, n_, far};
    Matrix<float> paid_{n_, n_};
    /// For each arc to a later centre, and each place of its tail: the least cost beyond.
    Matrix<float> ahead_{2 * static_cast<int>(graph_.edges.size()), n_};
    Beam beam_{{Extension{}}, Matrix<std::int16_t>(1, n_, -1), Mask(1, n_)};
};

}  // namespace ibmcpp::tree

// Finding layers in either matrix, however it is labelled.
//
// Twins share their classes. Borders that do not cross each other make a layer, which gives the
// rows, columns and floors of a grid, and the bits of a hypercube. Otherwise there is one layer: of
// the twins if there are few kinds, and else of clusters, which leave a remainder.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/lifted/space.hpp"
#include "ibmcpp/tree/permutation/problem/borders.hpp"
#include "ibmcpp/tree/permutation/problem/dendrogram.hpp"

namespace ibmcpp::tree {

class LayerFinder {
   public:
    /// The layers that leave the least remainder, and then those with the fewest classes.
    static std::optional<Lifting> of(const Qap& qap) {
        std::optional<Lifting> best;
        std::pair least(most_remainder, 0.0);
        for (const Side lines : {Side::facility, Side::location}) {
            const LayerFinder finder(qap, lines);
            for (const std::optional<Lifting>& found :
                 {finder.by_borders(), finder.by_clusters()}) {
                if (!found || !finder.fits(found->layers)) continue;
                const Layers& layers = found->layers;
                if (qap.n <= parameter::layer_twins_up_to() && !finder.are_of_twins(layers))
                    continue;
                const double weight = layers.count() > 1 ? parameter::layer_weakness() : 1;
                const std::pair rank(finder.remainder(layers), weight * layers.table.rows());
                if (rank >= least) continue;
                least = rank;
                best = found;
            }
        }
        return best;
    }

   private:
    /// Finding borders or clusters takes cubic time.
    static constexpr int most_kinds = 400;
    static constexpr int most_layers = 16;
    static constexpr double most_remainder = 0.4;  // as a part of the distances
    static constexpr int cluster_entries = 1500;   // in the lifted vector

    LayerFinder(const Qap& qap, Side lines)
        : n_(qap.n),
          lines_(lines),
          distance_(lines == Side::facility ? qap.b : qap.a),
          sign_(Qap::sum(lines == Side::facility ? qap.a : qap.b) < 0 ? -1 : 1) {
        std::vector<int> firsts;
        for (int k = 0; k < n_ && std::ssize(firsts) <= most_kinds; ++k) {
            const auto twin = std::ranges::find_if(firsts, [&](int l) { return are_twins(k, l); });
            kind_of_.push_back(static_cast<int>(twin - firsts.begin()));
            if (twin == firsts.end()) firsts.push_back(k);
        }
        kinds_ = std::ssize(firsts) > most_kinds ? 0 : static_cast<int>(firsts.size());
        between_.assign(kinds_, kinds_);
        for (int k = 0; k < kinds_; ++k)
            for (int l = 0; l < kinds_; ++l) between_[k][l] = distance_[firsts[k]][firsts[l]];
        borders_ = borders_of(between_);
    }

    [[nodiscard]] bool are_twins(int k, int l) const {
        const Matrix<Int>& d = distance_;
        for (int x = 0; x < n_; ++x)
            if (x != k && x != l && (d[k][x] != d[l][x] || d[x][k] != d[x][l])) return false;
        return d[k][l] == d[l][k];
    }

    [[nodiscard]] bool are_of_twins(const Layers& layers) const {
        return layers.count() == 1 && layers.table.rows() == kinds_;
    }

    [[nodiscard]] int most_classes() const {
        return std::min(static_cast<int>(parameter::layer_most_classes() * n_),
                        (LayeredBound::most_entries - 1) / n_);
    }

    [[nodiscard]] bool fits(const Layers& layers) const {
        const int cells = layers.count() > 1 ? kinds_ : layers.table.rows();
        return layers.table.rows() <= most_classes() && layers.count() <= most_layers &&
               n_ * cells <= LayeredBound::most_placements;
    }

    [[nodiscard]] int most_regions_here() const {
        return std::min(most_regions, (LayeredBound::most_entries - 1) / n_);
    }

    /// What the layers give for two points, and the sum of the sizes of its terms.
    static std::pair<Int, Int> stated(const Layers& layers, int k, int l) {
        std::pair<Int, Int> sums;
        for (int layer = 0; layer < layers.count(); ++layer) {
            const Int term = layers.table[layers.classes[k][layer]][layers.classes[l][layer]];
            sums.first += term;
            sums.second += std::abs(term);
        }
        return sums;
    }

    /// As a part of all that the distances rise above the cheapest.
    [[nodiscard]] double remainder(const Layers& layers) const {
        const Int longest = largest_entry(distance_);
        Int cheapest = longest;
        double left = 0;
        double whole = 0;
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l) {
                const auto [sum, sizes] = stated(layers, k, l);
                if (sizes > 4 * longest) return 1;
                if (k == l) continue;
                left += static_cast<double>(std::abs(distance_[k][l] - sum));
                whole += static_cast<double>(sign_ * distance_[k][l]);
                cheapest = std::min(cheapest, sign_ * distance_[k][l]);
            }
        whole -= static_cast<double>(cheapest) * n_ * (n_ - 1);
        return whole > 0 ? left / whole : 1;
    }

    static bool cross(const Border& one, const Border& other) {
        unsigned corners = 0;
        for (std::size_t k = 0; k < one.sides.size(); ++k)
            corners |= 1U << ((one.sides[k] > 0 ? 2 : 0) + (other.sides[k] > 0 ? 1 : 0));
        return corners == 15;
    }

    [[nodiscard]] std::vector<std::vector<Border>> parallel_borders() const {
        std::vector<std::vector<Border>> groups;
        for (const Border& border : borders_) {
            const auto group = std::ranges::find_if(groups, [&](const auto& others) {
                return std::ranges::none_of(others, [&](auto& x) { return cross(border, x); });
            });
            (group == groups.end() ? groups.emplace_back() : *group).push_back(border);
        }
        return groups;
    }

    [[nodiscard]] std::optional<Lifting> by_borders() const {
        if (std::ssize(borders_) >= most_classes()) return std::nullopt;
        const std::vector<std::vector<Border>> groups = parallel_borders();
        const auto count = static_cast<int>(groups.size());
        if (count == 0 || count > most_layers) return std::nullopt;
        Layers layers{lines_, Matrix<int>(n_, count), {}};
        // For each class, its layer and its sides of that layer's borders.
        std::map<std::pair<int, Sides>, int> classes;
        for (int layer = 0; layer < count; ++layer)
            for (int k = 0; k < n_; ++k) {
                Sides sides;
                for (const Border& border : groups[layer])
                    sides.push_back(border.sides[kind_of_[k]]);
                layers.classes[k][layer] =
                    classes.try_emplace({layer, sides}, classes.size()).first->second;
            }
        const auto size = static_cast<int>(classes.size());
        layers.table.assign(size, size);
        std::vector<Sides> regions;
        for (int layer = 0; layer < count; ++layer)
            for (std::size_t place = 0; place < groups[layer].size(); ++place) {
                Sides& sides = regions.emplace_back(size);
                for (const auto& [key, c] : classes)
                    sides[c] = key.first == layer ? key.second[place] : 0;
                for (int c = 0; c < size; ++c)
                    for (int d = 0; d < size; ++d)
                        if (sides[c] * sides[d] < 0)
                            layers.table[c][d] =
                                std::min(layers.table[c][d] + groups[layer][place].width,
                                         Qap::max_magnitude);
            }
        absorb_offset(layers);
        return Lifting{layers, as_regions(regions, size)};
    }

    /// The first layer takes what all distances have beyond their borders.
    void absorb_offset(Layers& layers) const {
        Int least = std::numeric_limits<Int>::max();
        int first_layer = 0;
        for (int k = 0; k < n_; ++k) {
            first_layer = std::max(first_layer, layers.classes[k][0] + 1);
            for (int l = 0; l < n_; ++l)
                if (k != l)
                    least = std::min(least, sign_ * (distance_[k][l] - stated(layers, k, l).first));
        }
        for (int c = 0; c < first_layer; ++c)
            for (int d = 0; d < first_layer; ++d) layers.table[c][d] += sign_ * least;
    }

    [[nodiscard]] std::optional<Lifting> by_clusters() const {
        const int affordable = std::min({cluster_entries / n_, n_ / 3, most_classes()});
        const int count = kinds_ <= most_classes() ? kinds_ : affordable;
        if (count < 2 || kinds_ < count) return std::nullopt;
        const std::vector<Cluster> clusters = dendrogram_of(between_);
        // So many clusters have been formed when `count` are left.
        const int formed = 2 * kinds_ - count;
        std::vector<int> class_of_kind(kinds_);
        for (int place = 0, next = 0; place < formed; ++place) {
            if (clusters[place].parent < formed) continue;
            for (const int kind : clusters[place].points) class_of_kind[kind] = next;
            ++next;
        }
        Layers layers{lines_, Matrix<int>(n_, 1), {}};
        for (int k = 0; k < n_; ++k) layers.classes[k][0] = class_of_kind[kind_of_[k]];
        layers.table = cheapest_between(layers.classes, count);

        std::vector<Sides> regions;
        const auto add_region = [&](auto is_inside) {
            Sides sides(count);
            for (int kind = 0; kind < kinds_; ++kind)
                sides[class_of_kind[kind]] = is_inside(kind) == is_inside(0) ? 1 : -1;
            if (std::ranges::count(regions, sides) == 0) regions.push_back(sides);
        };
        for (const Border& border : count == kinds_ ? borders_ : std::vector<Border>{})
            add_region([&](int kind) { return border.sides[kind] > 0; });
        const bool has_borders = !regions.empty();
        for (auto cluster = clusters.rbegin() + 1; !has_borders && cluster != clusters.rend();
             ++cluster)
            if (cluster->parent >= formed && cluster->joined > cluster->formed)
                add_region([&](int kind) { return std::ranges::count(cluster->points, kind) > 0; });
        // The search for triangles is cubic, and the small clusters matter least.
        if (count < kinds_) regions.resize(std::min<std::size_t>(regions.size(), count / 2));
        return Lifting{layers, as_regions(regions, count)};
    }

    /// So no remainder lowers a cost.
    [[nodiscard]] Matrix<Int> cheapest_between(const Matrix<int>& classes, int count) const {
        constexpr Int none = std::numeric_limits<Int>::max();
        Matrix<Int> table(count, count, none);
        for (int k = 0; k < n_; ++k)
            for (int l = 0; l < n_; ++l) {
                Int& least = table[classes[k][0]][classes[l][0]];
                if (k != l) least = std::min(least, sign_ * distance_[k][l]);
            }
        for (Int& entry : table.entries()) entry = entry == none ? 0 : sign_ * entry;
        return table;
    }

    [[nodiscard]] Regions as_regions(const std::vector<Sides>& all, int classes) const {
        const int count = std::min(static_cast<int>(all.size()), most_regions_here());
        Regions regions{Side::facility, Matrix<int>(count, classes)};
        for (int region = 0; region < count; ++region)
            std::ranges::copy(all[region], regions.sides[region]);
        return regions;
    }

    int n_;
    Side lines_;
    const Matrix<Int>& distance_;
    /// −1 if the flows are mostly negative, so that long distances are the cheap ones.
    Int sign_;
    /// Twins are of one kind. There are no kinds if there would be too many.
    std::vector<int> kind_of_;
    int kinds_ = 0;
    Matrix<Int> between_;
    std::vector<Border> borders_;
};

}  // namespace ibmcpp::tree

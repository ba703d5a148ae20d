// The orbits of a node: which of its free facilities, and which of its free locations, are alike.
//
// An automorphism of one side may move points that are assigned, as long as the partner of each
// stays within its twins. Those twins then move along, and the node is mapped onto itself.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "ibmcpp/tree/permutation/problem/automorphisms.hpp"

namespace ibmcpp::tree {

/// The orbits of one side under the group that some maps generate.
class Orbits {
   public:
    explicit Orbits(int n) : first_(n) { std::iota(first_.begin(), first_.end(), 0); }

    /// The least point of an orbit names it.
    [[nodiscard]] int of(int point) const { return first_[point]; }

    void join(const Automorphisms::Map& map) {
        for (std::size_t x = 0; x < map.size(); ++x)
            if (const auto [low, high] = std::minmax({first_[x], first_[map[x]]}); low != high)
                std::ranges::replace(first_, high, low);
    }

   private:
    std::vector<int> first_;
};

class Symmetry {
   public:
    using Colours = Automorphisms::Colours;

    explicit Symmetry(const Qap& qap, SetUp set_up = SetUp())
        : n_(qap.n), sides_{{{qap, Side::facility, set_up}, {qap, Side::location, set_up}}} {}

    [[nodiscard]] const Automorphisms& of(Side side) const {
        return sides_[static_cast<int>(side)];
    }

    /// Free points of different colours are in different orbits.
    [[nodiscard]] Colours colours(Side side, const Path& path) const {
        return of(side).rigid() ? of(side).colours() : of(side).colours(marks(side, path));
    }

    /// Joins as many of these free `points` as it can. It adds each map that it uses to `maps`:
    /// the images of the facilities, and then those of the locations.
    Orbits orbits(Side side, const Path& path, const Colours& colours, std::span<const int> points,
                  std::vector<int>& maps) const {
        Orbits orbits(n_);
        if (of(side).rigid() || points.size() < 2) return orbits;
        const auto use = [&](const Automorphisms::Map& map) {
            orbits.join(map);
            append(side, path, map, maps);
        };
        if (const auto cycles = of(side).cycles_of_twins(points)) use(*cycles);
        const Automorphisms::Marks held = marks(side, path);
        std::vector<int> leaders;
        for (const int point : points) {
            const auto reaches = [&](int leader) { return orbits.of(leader) == orbits.of(point); };
            const auto can_reach = [&](int leader) {
                const auto map = of(side).find(held, colours, leader, point);
                if (map) use(*map);
                return map.has_value();
            };
            if (std::ranges::none_of(leaders, reaches) && std::ranges::none_of(leaders, can_reach))
                leaders.push_back(point);
        }
        return orbits;
    }

   private:
    /// An assignment as its point on `side`, and that point's partner.
    static std::array<int, 2> seen_from(Side side, Assignment made) {
        if (side == Side::facility) return {made.facility, made.location};
        return {made.location, made.facility};
    }

    [[nodiscard]] Automorphisms::Marks marks(Side side, const Path& path) const {
        Automorphisms::Marks marks(n_, Automorphisms::unmarked);
        for (const Assignment made : path) {
            const auto [point, partner] = seen_from(side, made);
            marks[point] = of(other(side)).first_twin(partner);
        }
        return marks;
    }

    /// The other side's half of the map takes each partner to the partner of the image.
    void append(Side side, const Path& path, const Automorphisms::Map& map,
                std::vector<int>& maps) const {
        std::vector<int> partner_of(n_);
        for (const Assignment made : path) {
            const auto [point, partner] = seen_from(side, made);
            partner_of[point] = partner;
        }
        Automorphisms::Map across(n_);
        std::iota(across.begin(), across.end(), 0);
        for (const Assignment made : path) {
            const auto [point, partner] = seen_from(side, made);
            across[partner] = partner_of[map[point]];
        }
        for (const Side half : {Side::facility, Side::location}) {
            const Automorphisms::Map& images = half == side ? map : across;
            maps.insert(maps.end(), images.begin(), images.end());
        }
    }

    int n_;
    std::array<Automorphisms, 2> sides_;
};

}  // namespace ibmcpp::tree

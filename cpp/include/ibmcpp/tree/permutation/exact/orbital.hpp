// Orbital branching: rule 8 of docs/proofs-tree.md, which is rule 1 where there is no symmetry.
//
// Of the members that automorphisms map onto each other, one gets a child. And once that child is
// there, no point like the line's own need ever take a member of that orbit in a later child.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "ibmcpp/tree/permutation/problem/orbits.hpp"

namespace ibmcpp::tree {

/// All numbers are the problem's.
class OrbitalBranching {
   public:
    /// `free_points` are those of the line's side, and `free_members` those of the other, in the
    /// order that their children should have. The colours are of those two sides.
    OrbitalBranching(const Symmetry& symmetry, const Node& node, Line line,
                     const std::vector<int>& free_points, const std::vector<int>& free_members,
                     const Symmetry::Colours& point_colours,
                     const Symmetry::Colours& member_colours)
        : line_(line), mask_(node.allowed) {
        // With peers, each child has a mask of its own.
        if (free_members.size() * mask_->entries().size() <= most_mask_entries)
            find_peers(symmetry, node.path, free_points, point_colours);
        const Orbits orbits = symmetry.orbits(other(line.side), node.path, member_colours,
                                              contenders(free_members, member_colours), maps);
        std::vector<bool> closed(mask_->rows());
        for (const int member : free_members)
            if (!open_to_all(member)) closed[orbits.of(member)] = true;
        for (const int next : free_members) {
            // The same member stands for an orbit in any order, so an old proof's names recur.
            const int member = orbits.of(next);
            if (closed[member]) continue;
            bar_peers(free_members, [&](int x) { return closed[orbits.of(x)]; });
            closed[member] = true;
            members.push_back(member);
            Node& child = children.emplace_back(node);
            child.path.push_back(line.at(member));
            child.allowed = mask_;
        }
    }

    std::vector<int> members;
    std::vector<Node> children;
    /// 2n entries for each map.
    std::vector<int> maps;

   private:
    static constexpr std::size_t most_mask_entries = 1 << 26;

    [[nodiscard]] bool allows(int point, int member) const {
        const auto [i, k] = Line{line_.side, point}.at(member);
        return (*mask_)[i][k] != 0;
    }

    [[nodiscard]] bool open_to_all(int member) const {
        return allows(line_.index, member) &&
               std::ranges::all_of(peers_, [&](int peer) { return allows(peer, member); });
    }

    void find_peers(const Symmetry& symmetry, const Path& path, const std::vector<int>& points,
                    const Symmetry::Colours& colours) {
        for (const int point : points)
            if (colours[point] == colours[line_.index]) peers_.push_back(point);
        const Orbits orbits = symmetry.orbits(line_.side, path, colours, peers_, maps);
        peers_ = points;
        std::erase_if(peers_, [&](int point) {
            return point == line_.index || orbits.of(point) != orbits.of(line_.index);
        });
    }

    /// The members that may share an orbit with one that could get a child.
    [[nodiscard]] std::vector<int> contenders(std::vector<int> all,
                                              const Symmetry::Colours& colours) const {
        Symmetry::Colours open;
        for (const int member : all)
            if (open_to_all(member)) open.push_back(colours[member]);
        std::erase_if(all, [&](int x) { return std::ranges::count(open, colours[x]) == 0; });
        return all;
    }

    /// The mask is copied only if this changes it.
    void bar_peers(const std::vector<int>& free_members, auto is_closed) {
        std::shared_ptr<Mask> smaller;
        for (const int peer : peers_)
            for (const int member : free_members) {
                if (!is_closed(member) || !allows(peer, member)) continue;
                if (!smaller) smaller = std::make_shared<Mask>(*mask_);
                const auto [i, k] = Line{line_.side, peer}.at(member);
                (*smaller)[i][k] = 0;
            }
        if (smaller) mask_ = std::move(smaller);
    }

    Line line_;
    std::shared_ptr<const Mask> mask_;
    /// The other points of the orbit of the line's point.
    std::vector<int> peers_;
};

}  // namespace ibmcpp::tree

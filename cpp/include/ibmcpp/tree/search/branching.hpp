// The choice of a line to branch on, and the order of the children. Any choice is valid.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <numeric>
#include <unordered_map>
#include <utility>
#include <vector>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/exact/prover.hpp"

namespace ibmcpp::tree {

/// For each free point of a side, the first that may share its orbit.
inline std::vector<int> first_alike(NodeProver& node, Side side) {
    const NodeProver::Colours& colours = node.colours(side);
    const std::vector<int>& names = node.choices().names(side);
    std::vector<int> first;
    first.reserve(names.size());
    std::unordered_map<std::uint64_t, int> of_colour;
    for (const int name : names)
        first.push_back(of_colour.try_emplace(colours[name], first.size()).first->second);
    return first;
}

/// The line whose children have the least `work` between them. An orbit counts once.
inline Line lightest_line(NodeProver& node, const Matrix<float>& work) {
    const Choices& sub = node.choices();
    const std::array alike{first_alike(node, Side::facility), first_alike(node, Side::location)};
    std::pair<Line, double> lightest{{}, std::numeric_limits<double>::infinity()};
    std::vector<float> of_orbit(sub.locations.size());
    for (const Side side : {Side::facility, Side::location}) {
        if (side == Side::location && !sub.is_square) break;
        const std::vector<int>& first = alike[static_cast<int>(other(side))];
        for (int index = 0; index < sub.m; ++index) {
            const auto peers = std::ranges::count(alike[static_cast<int>(side)], index);
            if (peers == 0) continue;
            const Line line{side, index};
            std::ranges::fill(of_orbit, 0.0F);
            for (int member = 0; member < sub.members(side); ++member) {
                const auto [i, k] = line.at(member);
                const float own = sub.allowed[i][k] ? work[i][k] : 0;
                float& least = of_orbit[first[member]];
                least = first[member] == member ? own : std::min(least, own);
            }
            double total = std::accumulate(of_orbit.begin(), of_orbit.end(), 0.0);
            if (peers > 1) total /= std::pow(peers, parameter::orbit_power());
            if (total < lightest.second) lightest = {line, total};
        }
    }
    return lightest.first;
}

/// Packs the members of a line into groups that are each likely to be pruned as one, the surest
/// first. One member stands for its orbit, which dies with it.
inline std::vector<std::vector<int>> groups_to_probe(
    NodeProver& node, Line line, const std::function<double(Assignment)>& burden) {
    const std::vector<int> first = first_alike(node, other(line.side));
    std::vector<std::pair<double, int>> members;
    for (int member = 0; member < node.choices().members(line.side); ++member) {
        const auto [i, k] = line.at(member);
        if (first[member] == member && node.choices().allowed[i][k] && burden({i, k}) < 1)
            members.emplace_back(burden({i, k}), member);
    }
    std::ranges::sort(members);
    std::vector<std::vector<int>> groups;
    for (double total = 1; const auto& [own, member] : members) {
        if (total + own >= 1) groups.emplace_back();
        total = groups.back().empty() ? own : total + own;
        groups.back().push_back(member);
    }
    std::erase_if(groups, [](const auto& group) { return group.size() < 3; });
    return groups;
}

/// For a node without scores: a line that leaves no choice, or else the facility with the most flow
/// for each location that it has left.
inline Line plain_line(const NodeProver& node) {
    const Choices& sub = node.choices();
    const auto [shortest, count] = sub.shortest_line();
    std::pair<Line, double> heaviest{shortest, 0};
    for (int i = 0; i < sub.m && count > 1; ++i) {
        const Line line{Side::facility, i};
        const double flow =
            node.problem().flow_of(sub.facilities[i]) / count_allowed(sub.allowed, line);
        if (flow > heaviest.second) heaviest = {line, flow};
    }
    return heaviest.first;
}

/// About what part of its solutions a child would keep, after the lines of `side` have lost what
/// the branching took from them.
inline double room_of(const Node& child, const NodeProver& parent, Side side) {
    const Choices& sub = parent.choices();
    double room = 1;
    for (int index = 0; index < sub.m && child.allowed != parent.node().allowed; ++index) {
        double before = 1;
        double after = 1;
        for (int member = 0; member < sub.members(side); ++member) {
            const Assignment own = Line{side, index}.at(member);
            const auto [i, k] = sub.named(own);
            before += sub.allowed[own.facility][own.location];
            after += (*child.allowed)[i][k];
        }
        room *= after / before;
    }
    return std::max(room, 1e-6);
}

/// Branches, and divides the node's share among the children by their `work`, or evenly if that is
/// null. The child with the most comes last: it is the likeliest to hold a better solution.
inline Replacement branch(NodeProver& node, Line line, const Matrix<float>* work,
                          const std::shared_ptr<const WarmStarts>& starts) {
    const Choices& sub = node.choices();
    const auto work_of = [work](Assignment own) {
        const float amount = work ? (*work)[own.facility][own.location] : 0;
        return std::isnormal(amount) ? std::abs(double{amount}) : 1.0;
    };
    Replacement replacement = node.branch(line, work_of);
    std::vector<Node>& children = replacement.nodes;
    for (Node& child : children)
        child.share = work_of(own_indices(sub.facilities, sub.locations, child.path.back())) *
                      std::pow(room_of(child, node, line.side), parameter::mask_power());
    std::ranges::stable_sort(children, {}, &Node::share);
    double total = 0;
    for (const Node& child : children) total += child.share;
    for (Node& child : children) {
        child.share = node.node().share * (child.share / total);
        child.warm_starts = starts;
    }
    return replacement;
}

}  // namespace ibmcpp::tree

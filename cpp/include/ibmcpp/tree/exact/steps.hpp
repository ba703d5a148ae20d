// The proof steps that both kinds of problem share, as docs/proofs-tree.md specifies them.
#pragma once

#include <cstdint>
#include <vector>

#include "ibmcpp/support/proof.hpp"
#include "ibmcpp/tree/exact/squares.hpp"

namespace ibmcpp::tree {

enum Rule : std::uint8_t {
    split_rule = 1,
    alpha_rule = 2,
    bound_rule = 3,
    blocked_rule = 4,
    triangles_rule = 5,
    star_rule = 6,
    layers_rule = 7,
    orbits_rule = 8,
    spectra_rule = 9,
    part_rule = 10,
    end_of_part_rule = 11,
    probe_rule = 12,
    rows_rule = 13,
    confined_rule = 14,
};

inline Step step_about(Rule rule, const Path& path) {
    std::vector<int> name;
    name.reserve(2 * path.size());
    for (const auto [i, k] : path) name.insert(name.end(), {i, k});
    Step step(rule);
    step.add(name);
    return step;
}

inline Step split_step(const Path& path, Line line, const std::vector<int>& members,
                       const std::vector<int>& skipped, const std::vector<int>& maps) {
    Step step = step_about(split_rule, path);
    step.add({static_cast<Int>(line.side), line.index}).add(members).add(skipped).add(maps);
    return step;
}

inline Step probe_step(const Path& path, Line line, const std::vector<int>& members) {
    Step step = step_about(probe_rule, path);
    step.add({static_cast<Int>(line.side), line.index}).add(members);
    return step;
}

inline void add_triangles(Step& step, const Squares& squares) {
    std::vector<int> corners;
    std::vector<Int> weights;
    for (const Triangle<Int>& triangle : squares.triangles) {
        for (const auto [sign, turn] : triangle.corners)
            corners.push_back(turn > 0 ? sign : -1 - sign);
        weights.push_back(triangle.weight);
    }
    step.add(squares.signs.sides.entries()).add(corners).add(weights);
}

}  // namespace ibmcpp::tree

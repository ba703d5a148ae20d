// Which relaxation a subtree gets. All threads share this record.
//
// The cheaper ones go first. An upgrade gets a trial once the best plan so far would take many
// times as long as that, and is chosen if it then promises a quicker tree. Its subtree stays with
// it.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <deque>
#include <vector>

#include "ibmcpp/tree/interfaces/relaxation.hpp"
#include "ibmcpp/tree/search/forecast.hpp"

namespace ibmcpp::tree {

/// What a subtree would take with an upgrade, if it has so many `nodes` without. The upgrade takes
/// `seconds` a node, and left the part `gap_left` of the gap. On the families nug and tai, a tree
/// of N nodes then shrinks to about N^(gap_left^0.6).
inline double seconds_with_upgrade(double nodes, double seconds, double gap_left) {
    const double power = std::pow(std::clamp(gap_left, 0.0, 1.0), 0.6);
    return gap_left <= 0 ? 0 : seconds * std::pow(std::max(nodes, 1.0), power);
}

/// The list of relaxations, with what has been decided about each.
template <class Prover>
struct Ladder {
    using Candidate = BasicCandidate<Prover>;

    struct Record {
        explicit Record(Use first) : use(first) {}
        [[nodiscard]] bool chosen() const { return use == Use::always; }

        std::atomic<Use> use;
        std::atomic<bool> has_run{false};
    };

    Ladder(std::vector<Candidate> list, int n) : candidates(std::move(list)), forecast(n) {
        for (const Candidate& each : candidates)
            records.emplace_back(each.upgrade.value_or(Use::never));
    }

    std::vector<Candidate> candidates;
    std::deque<Record> records;
    /// For the root, one for each candidate. There are none unless the search may be resumed.
    std::deque<Bookmark> bookmarks;
    Forecast forecast;
    Crew crew;
    /// How many threads take nodes. The first node has all the memory to choose its relaxation by,
    /// and then as many follow as there is room for. The others only help.
    std::atomic<int> seats{1};
    std::atomic<bool> are_seated{false};
};

}  // namespace ibmcpp::tree

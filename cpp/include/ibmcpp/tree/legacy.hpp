// What a column leaves to its replacements, and what stands in for it after a resume.
#pragma once

#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "ibmcpp/tree/assignment.hpp"
#include "ibmcpp/tree/lifted.hpp"

namespace ibmcpp::tree {

/// A column whose state was not saved. The first of its descendants that needs one rebuilds it for
/// all, which takes about as long as one of them would take from a cold start.
struct LostParent {
    Column column;
    std::once_flag rebuilt;
    std::shared_ptr<const Lifted> lifted;
};

struct Legacy {
    /// Whether the semidefinite relaxation has a state to start from.
    [[nodiscard]] bool warm() const { return lifted || lost_parent; }

    std::shared_ptr<const Potentials> potentials{};
    std::shared_ptr<const Lifted> lifted{};
    std::shared_ptr<LostParent> lost_parent{};
    /// The estimated seconds of the assignment relaxation, for each unit of a column's share.
    double seconds_per_share = std::numeric_limits<double>::infinity();
};

/// Gives siblings that have come without a state one `LostParent` between them.
inline void reunite_siblings(std::vector<Column>& columns) {
    std::map<Path, std::vector<Column*>> families;
    for (Column& column : columns)
        if (!column.path.empty() && !(column.legacy && column.legacy->warm()))
            families[Path(column.path.begin(), column.path.end() - 1)].push_back(&column);
    for (const auto& [path, siblings] : families) {
        if (siblings.size() < 2) continue;
        const auto legacy = std::make_shared<Legacy>();
        legacy->lost_parent = std::make_shared<LostParent>();
        legacy->lost_parent->column.path = path;
        legacy->lost_parent->column.allowed = siblings.front()->allowed;
        for (Column* sibling : siblings) sibling->legacy = legacy;
    }
}

}  // namespace ibmcpp::tree

// Floating-point state that a node hands to its descendants. It only saves time.
#pragma once

#include <cstddef>
#include <string>

namespace ibmcpp::tree {

/// The state that a relaxation leaves at a node, for that node's descendants to start from.
class WarmStart {
   public:
    virtual ~WarmStart() = default;
    /// About how much memory it holds.
    [[nodiscard]] virtual std::size_t bytes() const = 0;
    /// The state for another machine, or nothing if starting cold costs less than sending it.
    [[nodiscard]] virtual std::string save() const { return {}; }
};

}  // namespace ibmcpp::tree

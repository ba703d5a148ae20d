// The warm starts of a node, one for each relaxation, and what stands in for them after a journey
// through a checkpoint or a cluster.
#pragma once

#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "ibmcpp/tree/interfaces/relaxation.hpp"

namespace ibmcpp::tree {

/// A state that is still to be loaded, or rebuilt at the node that lost it. The first descendant
/// that needs it does that for all.
class PendingStart : public WarmStart {
   public:
    explicit PendingStart(std::variant<std::string, Node> source) : source_(std::move(source)) {}

    [[nodiscard]] std::size_t bytes() const override { return saved() ? saved()->size() : 0; }
    [[nodiscard]] std::string save() const override { return saved() ? *saved() : ""; }

    std::shared_ptr<const WarmStart> restore(Restorer& relaxation) const {
        std::call_once(once_, [&] {
            state_ =
                saved() ? relaxation.load(*saved()) : relaxation.rebuild(std::get<Node>(source_));
        });
        return state_;
    }

   private:
    [[nodiscard]] const std::string* saved() const { return std::get_if<std::string>(&source_); }

    std::variant<std::string, Node> source_;
    mutable std::once_flag once_;
    mutable std::shared_ptr<const WarmStart> state_;
};

struct WarmStarts {
    /// The inverse of `save`.
    static WarmStarts load(std::vector<std::string> saved) {
        WarmStarts starts;
        for (std::string& one : saved)
            starts.states.push_back(one.empty() ? nullptr
                                                : std::make_shared<PendingStart>(std::move(one)));
        return starts;
    }

    [[nodiscard]] std::vector<std::string> save() const {
        std::vector<std::string> saved;
        saved.reserve(states.size());
        for (const auto& state : states) saved.push_back(state ? state->save() : "");
        return saved;
    }

    [[nodiscard]] std::size_t bytes() const {
        std::size_t total = 0;
        for (const auto& state : states) total += state ? state->bytes() : 0;
        return total;
    }

    /// The state for the relaxation at this place in the list, restored if it was pending.
    const WarmStart* ready(std::size_t place, Restorer& relaxation) {
        if (const auto* pending = dynamic_cast<const PendingStart*>(states[place].get()))
            states[place] = pending->restore(relaxation);
        return states[place].get();
    }

    /// In the order of the list of relaxations.
    std::vector<std::shared_ptr<const WarmStart>> states{};
    /// The last estimate of what the base relaxations alone need, for each unit of a node's share.
    double seconds_per_share = std::numeric_limits<double>::infinity();
};

/// Lets siblings that have come without states share those that are rebuilt at their parent.
inline void reunite_siblings(std::vector<Node>& nodes, std::size_t relaxations) {
    std::map<Path, std::vector<Node*>> families;
    for (Node& node : nodes)
        if (!node.path.empty() && !(node.warm_starts && node.warm_starts->bytes() > 0))
            families[Path(node.path.begin(), node.path.end() - 1)].push_back(&node);
    for (const auto& [path, siblings] : families) {
        if (siblings.size() < 2) continue;
        Node parent;
        parent.path = path;
        parent.allowed = siblings.front()->allowed;
        const auto starts = std::make_shared<WarmStarts>();
        while (starts->states.size() < relaxations)
            starts->states.push_back(std::make_shared<PendingStart>(parent));
        for (Node* sibling : siblings) sibling->warm_starts = starts;
    }
}

}  // namespace ibmcpp::tree

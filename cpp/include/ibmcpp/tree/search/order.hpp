// The usual order of the open nodes: best first near the top, and depth first below.
//
// Taking the node with the least bound makes the search's bound rise as it goes on. But each node
// that waits holds its parent's warm starts, so once those fill a budget the newest node comes
// first, until the subtree of the last best one is done. Now and then the search also plunges to a
// leaf, which finds solutions and shows the forecast how deep the tree is.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/exact/open_nodes.hpp"
#include "ibmcpp/tree/search/warm_starts.hpp"

namespace ibmcpp::tree {

class BestFirst : public NodeOrder {
   public:
    explicit BestFirst(std::size_t memory_limit)
        : budget_(std::min(most_bytes, static_cast<double>(memory_limit) / 4)) {}

    void add(std::span<const Reference> nodes) override {
        for (const auto node : nodes) {
            by_age_.emplace(--youngest_, node);
            by_bound_.emplace(node->bound, youngest_);
            hold(*node, 1);
        }
        if (nodes.empty()) plunging_ = false;
    }

    std::optional<Reference> take() override {
        if (by_age_.empty()) return std::nullopt;
        auto next = by_age_.begin();
        if (plunging_) {
            credit_ -= 1;
        } else if (bytes_ < budget_ && by_age_.size() < most_nodes) {
            next = by_age_.find(by_bound_.begin()->second);
            credit_ += parameter::plunging();
            plunging_ = credit_ > 0;
        }
        const Reference node = next->second;
        by_bound_.erase({node->bound, next->first});
        by_age_.erase(next);
        hold(*node, -1);
        return node;
    }

   private:
    static constexpr double most_bytes = 250e6;
    static constexpr std::size_t most_nodes = 2000;

    /// Counts a node in or out. Siblings share their warm starts, and as a rule their mask.
    void hold(const Node& node, int change) {
        hold(node.allowed.get(), node.allowed->entries().size(), change);
        if (node.warm_starts) hold(node.warm_starts.get(), node.warm_starts->bytes(), change);
    }

    void hold(const void* thing, std::size_t bytes, int change) {
        const auto holders = holders_.try_emplace(thing).first;
        if (holders->second == 0 || holders->second + change == 0)
            bytes_ += change * static_cast<double>(bytes);
        holders->second += change;
        if (holders->second == 0) holders_.erase(holders);
    }

    /// A node's age is negative, and least for the newest.
    std::map<Int, Reference> by_age_;
    std::set<std::pair<Int, Int>> by_bound_;
    std::map<const void*, int> holders_;
    double budget_;
    double bytes_ = 0;
    Int youngest_ = 0;
    /// How many nodes may still be spent on plunges.
    double credit_ = 0;
    bool plunging_ = false;
};

}  // namespace ibmcpp::tree

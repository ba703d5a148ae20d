// An index of non-negative sparse vectors, after 4ti2's support tree. A path from the root spells a
// vector entry by entry, so a query descends only along entries that it can accept, and never sees
// the rest of the set.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <span>

#include "ibmcpp/basis/arena.hpp"
#include "ibmcpp/basis/vector.hpp"

namespace ibmcpp::basis {

using Id = std::uint32_t;

class Trie {
   public:
    /// `v` must not be in the trie.
    void insert(View v, Id id) {
        Node* node = &root_;
        for (const Entry entry : v) {
            node = &child(*node, entry);
            ++node->live;
        }
        node->id = id;
    }

    /// `v` must be in the trie.
    void erase(View v) {
        Node* node = &root_;
        for (const Entry entry : v) {
            node = &child(*node, entry);
            --node->live;
        }
        node->id = none;
    }

    /// Offers the ids of the vectors s <= v, until `accept` takes one. Says whether it did.
    template <class Accept>
    bool find_within(View v, Accept&& accept) const {
        return descend(root_, v, v.size(), accept);
    }

    /// The same, for those vectors alone that share v's first index.
    template <class Accept>
    bool find_leading(View v, Accept&& accept) const {
        return descend(root_, v, 1, accept);
    }

    /// Visits the id of each vector whose entries are all `allowed`.
    template <class Allowed, class Visit>
    void for_each(Allowed&& allowed, Visit&& visit) const {
        walk(root_, allowed, visit);
    }

   private:
    static constexpr Id none = std::numeric_limits<Id>::max();

    struct Node {
        Int value = 0;
        Node* first = nullptr;  // children in order of entry, in an array of bit_ceil(size)
        Index index = 0;
        std::uint32_t size = 0;
        std::uint32_t live = 0;  // the vectors that end here or below
        Id id = none;

        [[nodiscard]] Entry entry() const { return {index, value}; }
        [[nodiscard]] std::span<Node> children() const { return {first, size}; }
    };

    using Cursor = std::span<Node>::iterator;

    Node& child(Node& parent, Entry entry) {
        const std::span<Node> old = parent.children();
        const auto place = std::ranges::partition_point(
            old, [&](const Node& node) { return node.entry() < entry; });
        if (place != old.end() && place->entry() == entry) return *place;
        if (old.empty() || std::has_single_bit(old.size())) {
            parent.first = nodes_.allocate(std::bit_ceil(old.size() + 1)).data();
            std::ranges::copy(old, parent.first);
        }
        ++parent.size;
        const auto tail = parent.children().subspan(static_cast<std::size_t>(place - old.begin()));
        std::shift_right(tail.begin(), tail.end(), 1);
        return tail.front() = Node{.value = entry.value, .index = entry.index};
    }

    /// The first node at `index` or beyond. Among a few, a scan mispredicts less than halving.
    static Cursor seek(Cursor first, Cursor last, Index index) {
        const auto before = [index](const Node& node) { return node.index < index; };
        return last - first > 16 ? std::partition_point(first, last, before)
                                 : std::find_if_not(first, last, before);
    }

    /// Leaves `node` by one of the first `choices` entries of `v`. Longer vectors come first.
    template <class Accept>
    static bool descend(const Node& node, View v, std::size_t choices, Accept& accept) {
        const std::span<Node> children = node.children();
        auto next = children.begin();
        for (std::size_t i = 0; i < choices && next != children.end(); ++i) {
            next = seek(next, children.end(), v[i].index);
            for (; next != children.end() && next->entry() <= v[i]; ++next) {
                if (next->live == 0) continue;
                if (descend(*next, v.subspan(i + 1), v.size() - i - 1, accept)) return true;
                if (next->id != none && accept(next->id)) return true;
            }
        }
        return false;
    }

    template <class Allowed, class Visit>
    static void walk(const Node& node, Allowed& allowed, Visit& visit) {
        for (const Node& next : node.children()) {
            if (next.live == 0 || !allowed(next.entry())) continue;
            if (next.id != none) visit(next.id);
            walk(next, allowed, visit);
        }
    }

    Arena<Node> nodes_;
    Node root_;
};

}  // namespace ibmcpp::basis

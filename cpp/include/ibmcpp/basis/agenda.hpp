// The columns of negative cost, in the order in which they are to be replaced.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "ibmcpp/basis/columns.hpp"

namespace ibmcpp::basis {

class Agenda {
   public:
    /// The least comes first.
    struct Rank {
        bool closed;  // it violates no stored row
        Index row;
        Index length;
        Int cost;

        friend auto operator<=>(const Rank&, const Rank&) = default;
    };

    void add(Id id, Rank rank) {
        heap_.push_back({rank, id});
        std::ranges::push_heap(heap_, std::greater());
    }

    /// Columns that have left S are dropped when they come to the front.
    [[nodiscard]] std::optional<Id> first(const Columns& columns) {
        while (!heap_.empty() && !columns[heap_.front().id].present) pop();
        return heap_.empty() ? std::nullopt : std::optional(heap_.front().id);
    }

    /// The first `count`, in order.
    [[nodiscard]] std::vector<Id> first(const Columns& columns, std::size_t count) {
        std::vector<Item> items;
        while (items.size() < count && first(columns)) items.push_back(pop());
        std::vector<Id> ids;
        for (const Item& item : items) {
            add(item.id, item.rank);
            ids.push_back(item.id);
        }
        return ids;
    }

    /// In no order.
    [[nodiscard]] std::vector<Id> all(const Columns& columns) const {
        std::vector<Id> ids;
        for (const Item& item : heap_) {
            if (columns[item.id].present) ids.push_back(item.id);
        }
        return ids;
    }

   private:
    struct Item {
        Rank rank;
        Id id;

        friend auto operator<=>(const Item&, const Item&) = default;
    };

    Item pop() {
        std::ranges::pop_heap(heap_, std::greater());
        const Item item = heap_.back();
        heap_.pop_back();
        return item;
    }

    std::vector<Item> heap_;
};

}  // namespace ibmcpp::basis

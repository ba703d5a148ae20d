// Storage for millions of short arrays that die together. Nothing is ever moved, so memory grows
// smoothly up to its limit, and a stopped run frees it in a moment.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace ibmcpp::basis {

template <class T>
class Arena {
   public:
    Arena() = default;
    Arena(const Arena&) = delete;
    Arena& operator=(const Arena&) = delete;
    Arena(Arena&&) noexcept = default;
    Arena& operator=(Arena&&) noexcept = default;
    ~Arena() = default;

    std::span<T> allocate(std::size_t count) {
        if (count > free_.size()) {
            block_size_ = std::min(2 * block_size_, largest_block);
            free_ = blocks_.emplace_back(std::max(count, block_size_));
        }
        const std::span<T> piece = free_.first(count);
        free_ = free_.subspan(count);
        return piece;
    }

    std::span<const T> copy(std::span<const T> items) {
        const std::span<T> piece = allocate(items.size());
        std::ranges::copy(items, piece.begin());
        return piece;
    }

   private:
    static constexpr std::size_t largest_block = std::size_t{1} << 16U;

    std::vector<std::vector<T>> blocks_;
    std::span<T> free_;
    std::size_t block_size_ = 16;
};

}  // namespace ibmcpp::basis

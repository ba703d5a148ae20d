// Proof output, once for every method.
//
// A step is a rule number and a list of integer arrays (docs/proofs.md). Each array is stored in
// the narrowest width that holds it, to the bit if it is long: that shrinks potentials more than a
// general compressor does, and much faster. Methods append steps to a `ProofSink`, which passes
// them on in blocks. Framing is the receiver's business.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <functional>
#include <initializer_list>
#include <mutex>
#include <ranges>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ibmcpp/checked.hpp"

namespace ibmcpp {

static_assert(std::endian::native == std::endian::little, "steps are written little-endian");

/// The first byte of a packed array is this plus its number of bit planes.
inline constexpr int packed_form = 128;

class Step {
   public:
    explicit Step(std::uint8_t rule) : bytes_{static_cast<char>(rule), 0} {}

    template <std::ranges::sized_range Range>
    Step& add(const Range& values) {
        using Value = std::ranges::range_value_t<Range>;
        Value sizes = 0;
        for (const Value value : values) sizes |= std::cmp_less(+value, 0) ? ~value : value;
        const int bits = 1 + static_cast<int>(std::bit_width(static_cast<std::uint64_t>(sizes)));
        if (bits <= 8) return append<std::int8_t>(values);
        if (bits < 16 && std::ranges::size(values) >= shortest_packed)
            return pack(values, bits - 8);
        if (bits <= 16) return append<std::int16_t>(values);
        if (bits <= 32) return append<std::int32_t>(values);
        return append<std::int64_t>(values);
    }

    Step& add(std::initializer_list<Int> values) { return add<std::initializer_list<Int>>(values); }

    [[nodiscard]] std::string_view bytes() const { return bytes_; }

   private:
    static constexpr std::size_t shortest_packed = 256;

    /// Writes an array's form and length, and gives the place for its `size` bytes.
    char* begin_array(int form, std::size_t length, std::size_t size) {
        const auto stored_length = static_cast<std::uint32_t>(length);
        ++bytes_[1];
        bytes_ += static_cast<char>(form);
        bytes_.append(std::bit_cast<std::array<char, 4>>(stored_length).data(), 4);
        bytes_.resize(bytes_.size() + size);
        return bytes_.data() + bytes_.size() - size;
    }

    template <class Stored, class Range>
    Step& append(const Range& values) {
        const std::size_t length = std::ranges::size(values);
        char* out = begin_array(sizeof(Stored), length, length * sizeof(Stored));
        for (const auto value : values) {
            const auto stored = static_cast<Stored>(value);
            std::memcpy(out, &stored, sizeof stored);
            out += sizeof stored;
        }
        return *this;
    }

    /// The top eight bits of each value, then one plane for each lower bit.
    template <class Range>
    Step& pack(const Range& values, int planes) {
        const std::size_t length = std::ranges::size(values);
        const std::size_t plane_bytes = (length + 7) / 8;
        char* const top = begin_array(packed_form + planes, length, length + planes * plane_bytes);
        std::vector<std::uint8_t> low(8 * plane_bytes);
        std::ranges::transform(values, top,
                               [planes](auto x) { return static_cast<char>(x >> planes); });
        std::ranges::transform(values, low.data(),
                               [](auto x) { return static_cast<std::uint8_t>(x); });
        for (std::size_t group = 0; group < plane_bytes; ++group) {
            std::uint64_t eight = 0;
            std::memcpy(&eight, &low[8 * group], sizeof eight);
            // The product gathers the lowest bit of each byte into the highest byte.
            for (int plane = 0; plane < planes; ++plane)
                top[length + plane * plane_bytes + group] = static_cast<char>(
                    ((eight >> plane) & 0x0101010101010101U) * 0x0102040810204080U >> 56U);
        }
        return *this;
    }

    std::string bytes_;
};

/// Collects steps from any thread, in the order of the calls.
class ProofSink {
   public:
    /// `receiver` gets blocks of whole steps, one call at a time.
    explicit ProofSink(std::function<void(std::string_view)> receiver)
        : receiver_(std::move(receiver)) {}

    void write(const Step& step) { write(step.bytes()); }

    /// Appends steps that are already encoded.
    void write(std::string_view steps) {
        const std::scoped_lock lock(mutex_);
        block_ += steps;
        if (block_.size() >= block_bytes) pass_on();
    }

    void flush() {
        const std::scoped_lock lock(mutex_);
        if (!block_.empty()) pass_on();
    }

   private:
    static constexpr std::size_t block_bytes = 1U << 18U;

    void pass_on() {
        receiver_(block_);
        block_.clear();
    }

    std::function<void(std::string_view)> receiver_;
    std::mutex mutex_;
    std::string block_;
};

}  // namespace ibmcpp

// Proof output, once for every method.
//
// A step is a rule number and a list of integer arrays (docs/proofs.md). Each array is stored in
// the narrowest width that holds it. Methods append steps to a `ProofSink`, which passes them on
// in blocks; framing and compression are the receiver's business.
#pragma once

#include <algorithm>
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

#include "ibmcpp/checked.hpp"

namespace ibmcpp {

static_assert(std::endian::native == std::endian::little, "steps are written little-endian");

class Step {
   public:
    explicit Step(std::uint8_t rule) : bytes_{static_cast<char>(rule), 0} {}

    template <std::ranges::sized_range Range>
    Step& add(const Range& values) {
        Int low = 0;
        Int high = 0;
        for (const auto value : values) {
            low = std::min(low, static_cast<Int>(value));
            high = std::max(high, static_cast<Int>(value));
        }
        const Int reach = std::max(high, -(low + 1));
        if (reach <= INT8_MAX) return append<std::int8_t>(values);
        if (reach <= INT16_MAX) return append<std::int16_t>(values);
        if (reach <= INT32_MAX) return append<std::int32_t>(values);
        return append<std::int64_t>(values);
    }

    Step& add(std::initializer_list<Int> values) { return add<std::initializer_list<Int>>(values); }

    [[nodiscard]] std::string_view bytes() const { return bytes_; }

   private:
    template <class Stored, class Range>
    Step& append(const Range& values) {
        const auto length = static_cast<std::uint32_t>(std::ranges::size(values));
        const std::size_t start = bytes_.size();
        ++bytes_[1];
        bytes_.resize(start + 1 + sizeof length + length * sizeof(Stored));
        char* out = bytes_.data() + start;
        const auto put = [&out](auto number) {
            std::memcpy(out, &number, sizeof number);
            out += sizeof number;
        };
        put(std::uint8_t{sizeof(Stored)});
        put(length);
        for (const auto value : values) put(static_cast<Stored>(value));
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
    static constexpr std::size_t block_bytes = 1U << 20U;

    void pass_on() {
        receiver_(block_);
        block_.clear();
    }

    std::function<void(std::string_view)> receiver_;
    std::mutex mutex_;
    std::string block_;
};

}  // namespace ibmcpp

// Reading steps back, for a warm start. The bytes are untrusted, and nothing read here decides.
#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>
#include <vector>

#include "ibmcpp/support/proof.hpp"

namespace ibmcpp {

/// One array of a step, still encoded.
class StoredArray {
   public:
    /// Takes an array off the front of `bytes`, if a whole one is there.
    static std::optional<StoredArray> take(std::string_view& bytes) {
        if (bytes.size() < 5) return std::nullopt;
        StoredArray array;
        const int form = static_cast<std::uint8_t>(bytes[0]);
        const bool packed = form > packed_form && form < packed_form + 8;
        if (!packed && form != 1 && form != 2 && form != 4 && form != 8) return std::nullopt;
        array.width_ = packed ? 1 : form;
        array.planes_ = packed ? form - packed_form : 0;
        std::memcpy(&array.length_, bytes.data() + 1, sizeof array.length_);
        const std::size_t size = array.size() * array.width_ + array.planes_ * array.plane_bytes();
        if (bytes.size() - 5 < size) return std::nullopt;
        array.data_ = bytes.data() + 5;
        bytes.remove_prefix(5 + size);
        return array;
    }

    [[nodiscard]] std::size_t size() const { return length_; }

    /// Decodes the values, each times `unit`.
    template <class T>
    void read(std::vector<T>& values, T unit = 1) const {
        values.resize(size());
        if (planes_ > 0) return unpack(values, unit);
        if (width_ == 1) return widen<std::int8_t>(values, unit);
        if (width_ == 2) return widen<std::int16_t>(values, unit);
        if (width_ == 4) return widen<std::int32_t>(values, unit);
        widen<std::int64_t>(values, unit);
    }

   private:
    [[nodiscard]] std::size_t plane_bytes() const { return (size() + 7) / 8; }

    template <class Stored, class T>
    void widen(std::vector<T>& values, T unit) const {
        for (std::size_t place = 0; place < values.size(); ++place) {
            Stored value{};
            std::memcpy(&value, data_ + place * sizeof value, sizeof value);
            values[place] = unit * static_cast<T>(value);
        }
    }

    template <class T>
    void unpack(std::vector<T>& values, T unit) const {
        constexpr std::uint64_t each_byte = 0x0101010101010101U;
        const char* const top = data_;
        const int planes = planes_;
        std::vector<std::uint8_t> low(8 * plane_bytes());
        for (std::size_t group = 0; group < plane_bytes(); ++group) {
            std::uint64_t eight = 0;
            for (int plane = 0; plane < planes_; ++plane) {
                // Byte b keeps bit b of the plane's byte, and the sum carries that to its top.
                const auto bits =
                    static_cast<std::uint8_t>(data_[size() + plane * plane_bytes() + group]);
                const std::uint64_t spread =
                    (bits * each_byte & 0x8040201008040201U) + 0x7F * each_byte;
                eight |= (spread >> 7U & each_byte) << plane;
            }
            std::memcpy(&low[8 * group], &eight, sizeof eight);
        }
        for (std::size_t place = 0; place < values.size(); ++place)
            values[place] = unit * static_cast<T>((static_cast<std::int8_t>(top[place]) << planes) +
                                                  low[place]);
    }

    const char* data_ = nullptr;
    std::uint32_t length_ = 0;
    int width_ = 1;
    int planes_ = 0;
};

struct StoredStep {
    /// Takes a step off the front of `bytes`, if a whole one is there.
    static std::optional<StoredStep> take(std::string_view& bytes) {
        if (bytes.size() < 2) return std::nullopt;
        StoredStep step{static_cast<std::uint8_t>(bytes[0]), {}};
        step.arrays.resize(static_cast<std::uint8_t>(bytes[1]));
        bytes.remove_prefix(2);
        for (StoredArray& place : step.arrays) {
            const auto array = StoredArray::take(bytes);
            if (!array) return std::nullopt;
            place = *array;
        }
        return step;
    }

    std::uint8_t rule;
    std::vector<StoredArray> arrays;
};

}  // namespace ibmcpp

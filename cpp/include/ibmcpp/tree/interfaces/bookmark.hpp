// How far a relaxation has come at the root, as bytes that a checkpoint keeps for a later run.
//
// A relaxation lists its numbers once, in a function of a `Writer` or a `Reader`. What is read may
// be anything, so each number has a range, and the shapes are those that the problem gives. Within
// those ranges a wrong number costs only time. docs/long-runs.md has the layouts.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <exception>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "ibmcpp/support/work_clock.hpp"

namespace ibmcpp::tree {

static_assert(std::endian::native == std::endian::little, "a bookmark is little-endian");

class Bookmark {
   public:
    /// No number is greater than this in size.
    static constexpr float largest = 1e18F;

    class Writer {
       public:
        static constexpr bool reads = false;

        template <class T>
        void number(T& value, std::type_identity_t<T> /*least*/, std::type_identity_t<T> /*most*/) {
            append(std::span(&value, 1));
        }
        void numbers(std::span<float> values) { append(values); }
        static void require(bool /*holds*/) {}

        std::string bytes;

       private:
        template <class T>
        void append(std::span<T> values) {
            bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
        }
    };

    class Reader {
       public:
        static constexpr bool reads = true;
        struct Unfit : std::exception {};

        template <class T>
        void number(T& value, std::type_identity_t<T> least, std::type_identity_t<T> most) {
            take(std::span(&value, 1));
            require(least <= value && value <= most);
        }
        void numbers(std::span<float> values) {
            take(values);
            require(std::ranges::all_of(values, [](float x) { return std::abs(x) <= largest; }));
        }
        static void require(bool holds) {
            if (!holds) throw Unfit{};
        }

        std::string_view bytes;

       private:
        template <class T>
        void take(std::span<T> values) {
            require(values.size_bytes() <= bytes.size());
            bytes.remove_prefix(
                bytes.copy(reinterpret_cast<char*>(values.data()), values.size_bytes()));
        }
    };

    explicit Bookmark(std::string saved = {})
        : bytes_(std::make_shared<const std::string>(std::move(saved))) {}

    /// Any thread may ask. It is empty until something has been written.
    [[nodiscard]] std::shared_ptr<const std::string> bytes() const {
        const std::scoped_lock lock(mutex_);
        return bytes_;
    }

    /// False if there is nothing that fits. The numbers may then have been overwritten in part.
    template <class Transfer>
    bool read(Transfer transfer) const try {
        const auto held = bytes();
        if (held->empty()) return false;
        Reader reader{*held};
        transfer(reader);
        return reader.bytes.empty();
    } catch (const Reader::Unfit&) {
        return false;
    }

    template <class Transfer>
    void write(Transfer transfer) {
        Writer writer;
        writer.bytes.reserve(bytes()->size());
        transfer(writer);
        auto written = std::make_shared<const std::string>(std::move(writer.bytes));
        const std::scoped_lock lock(mutex_);
        bytes_ = std::move(written);
    }

    void clear() {
        const std::scoped_lock lock(mutex_);
        bytes_ = std::make_shared<const std::string>();
    }

    /// Writes if the work is `ending`, and also now and then, for a run that is killed.
    template <class Transfer>
    void update(const WorkClock& clock, bool ending, Transfer transfer) {
        const double wait = std::max(interval, per_byte * static_cast<double>(bytes()->size()));
        if (!ending && clock.seconds() < written_at_ + wait) return;
        written_at_ = clock.seconds();
        write(transfer);
    }

   private:
    /// On the work clock.
    static constexpr double interval = 0.25, per_byte = 5e-8;

    mutable std::mutex mutex_;
    std::shared_ptr<const std::string> bytes_;
    double written_at_ = 0;
};

}  // namespace ibmcpp::tree

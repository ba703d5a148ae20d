// Exact integer arithmetic: a result that does not fit is an error, never a wrong number.
#pragma once

#include <concepts>
#include <cstdint>
#include <stdexcept>

namespace ibmcpp {

using Int = std::int64_t;

struct Overflow : std::overflow_error {
    Overflow() : std::overflow_error("a number grew past the range of exact integers") {}
};

template <std::signed_integral T>
[[nodiscard]] constexpr T checked_add(T a, T b) {
    T sum{};
    if (__builtin_add_overflow(a, b, &sum)) throw Overflow();
    return sum;
}

template <std::signed_integral T>
[[nodiscard]] constexpr T checked_sub(T a, T b) {
    T difference{};
    if (__builtin_sub_overflow(a, b, &difference)) throw Overflow();
    return difference;
}

template <std::signed_integral T>
[[nodiscard]] constexpr T checked_mul(T a, T b) {
    T product{};
    if (__builtin_mul_overflow(a, b, &product)) throw Overflow();
    return product;
}

/// The greatest integer at or below a / b, for b > 0.
template <std::signed_integral T>
[[nodiscard]] constexpr T floor_div(T a, T b) {
    return a / b - (a % b < 0 ? 1 : 0);
}

/// The least integer at or above a / b, for b > 0.
template <std::signed_integral T>
[[nodiscard]] constexpr T ceil_div(T a, T b) {
    return a / b + (a % b > 0 ? 1 : 0);
}

}  // namespace ibmcpp

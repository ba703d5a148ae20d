// Brings penalties within the reach of floats.
//
// Where a few costs are many orders above the rest, adding one to a float and taking it off again
// would wipe out the others. A penalty does its work as long as it outweighs them, so the widest
// gap in the sizes of the costs is narrowed, by scaling all that lies above it by a power of two.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "ibmcpp/checked.hpp"

namespace ibmcpp::tree::memetic {

/// The sizes that occur among some integers. Bit b stands for those from 2^b to below 2^(b+1).
struct Octaves {
    void add(Int x) { bits |= std::bit_floor(static_cast<std::uint64_t>(std::abs(x))); }

    void add_products(Octaves x, Octaves y) {
        for (; x.bits != 0; x.bits &= x.bits - 1) bits |= y.bits << x.lowest();
    }

    [[nodiscard]] int lowest() const { return bits == 0 ? 0 : std::countr_zero(bits); }

    std::uint64_t bits = 0;
};

class Penalties {
   public:
    Penalties() = default;

    /// `costs` has the sizes of all linear costs, and of all products of a flow and a distance.
    explicit Penalties(Octaves costs) {
        constexpr int comfortable_range = 18;
        constexpr int narrowed_gap = 6;
        int last = costs.lowest();
        if (costs.bits >> last >> comfortable_range == 0) return;
        for (; costs.bits != 0; costs.bits &= costs.bits - 1) {
            const int excess = costs.lowest() - last - narrowed_gap;
            last = costs.lowest();
            if (excess <= excess_) continue;
            excess_ = excess;
            first_ = last;
        }
    }

    /// The float for `x`, which is a cost, or a factor whose least partner is of that octave.
    [[nodiscard]] float scaled(Int x, int partner = 0) const {
        const auto value = static_cast<float>(x);
        const bool penalty = excess_ > 0 && std::abs(x) >> std::max(first_ - partner, 0) != 0;
        return penalty ? std::ldexp(value, -excess_) : value;
    }

    /// Whether all the products of two sets of factors are penalties.
    [[nodiscard]] bool cover(Octaves x, Octaves y) const {
        return excess_ > 0 && x.lowest() + y.lowest() >= first_;
    }

   private:
    /// The lowest octave of the penalties, and by how many they come down.
    int first_ = 0;
    int excess_ = 0;
};

}  // namespace ibmcpp::tree::memetic

// Random numbers that are quick, and the same with every standard library.
#pragma once

#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace ibmcpp {

/// The finaliser of SplitMix64, which also serves as a hash.
constexpr std::uint64_t scrambled(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27U)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31U);
}

class Random {
   public:
    explicit Random(std::uint64_t seed) : state_(scrambled(seed)) {}

    /// At least 0, and less than 1.
    float fraction() { return static_cast<float>(next()) * 0x1p-24F; }
    int below(int limit) { return static_cast<int>((next() * limit) >> 24U); }

    std::vector<int> permutation(int n) {
        std::vector<int> p(n);
        std::iota(p.begin(), p.end(), 0);
        for (int i = 1; i < n; ++i) std::swap(p[i], p[below(i + 1)]);
        return p;
    }

   private:
    /// Gives 24 bits.
    std::uint64_t next() { return scrambled(state_ += 0x9E3779B97F4A7C15U) >> 40U; }

    std::uint64_t state_;
};

}  // namespace ibmcpp

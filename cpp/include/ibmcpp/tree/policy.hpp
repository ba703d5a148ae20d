// The choice between the assignment and the semidefinite relaxation, shared by all threads.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>

#include "ibmcpp/tree/semidefinite.hpp"

namespace ibmcpp::tree {

/// Which columns go to the semidefinite relaxation.
enum class Semidefinite : std::uint8_t {
    never,
    if_long,     ///< one that would take the assignment relaxation long, as a trial
    if_cheaper,  ///< those for which it is expected to be cheaper
    preferred,  ///< the root, and any other that the assignment relaxation would not finish at once
    always,
};

/// The choice between the relaxations, shared by all threads.
class Policy {
   public:
    Policy(Semidefinite use, std::function<Lapack()> lapack)
        : use_(use), lapack_(std::move(lapack)) {}

    /// The seconds of the assignment relaxation beyond which a column should go further.
    [[nodiscard]] double break_even(const Column& column, int m, bool warm) const {
        constexpr double never = std::numeric_limits<double>::infinity();
        const Semidefinite use = use_;
        if (use == Semidefinite::never || m > SemidefiniteRelaxation::max_size) return never;
        const double seconds = SemidefiniteRelaxation::seconds(m);
        if (use == Semidefinite::if_long) return m < smallest ? never : std::max(70 * seconds, 8.0);
        if (use == Semidefinite::always || column.path.empty()) return 0;
        if (m < smallest) return never;
        const double chance =
            use == Semidefinite::preferred ? 1 : (dropped_[m] + 5.0) / (tried_[m] + 5.0);
        return seconds * (warm ? chance / 4 + 1 - chance : 3) / chance;
    }

    void record(int m, bool dropped) {
        ++tried_[m];
        dropped_[m] += dropped ? 1 : 0;
    }

    /// Whether the next semidefinite column is the one that decides if there will be more.
    [[nodiscard]] bool on_trial() const { return use_ == Semidefinite::if_long; }

    /// Ends the trial. A column of size m would take the assignment relaxation `seconds`, and its
    /// factor left the part `gap_left` of that relaxation's gap. On the families nug and tai, a
    /// tree of N columns then shrinks to about N^√gap_left.
    void judge(int m, double seconds, double gap_left) {
        const double columns = std::max(seconds / (5e-4 * std::pow(m / 20.0, 4)), 1.0);
        const double fewer = std::pow(columns, std::sqrt(std::clamp(gap_left, 0.0, 1.0)));
        const bool pays =
            gap_left <= 0 || 1.3 * SemidefiniteRelaxation::seconds(m) * fewer < seconds;
        use_ = pays ? Semidefinite::if_cheaper : Semidefinite::never;
    }

    [[nodiscard]] bool engaged() const { return !on_trial() && use_ != Semidefinite::never; }

    /// Asked for only when it is needed, since it can take a while to load.
    [[nodiscard]] Lapack lapack() const { return lapack_(); }

   private:
    static constexpr int smallest = 13;

    std::atomic<Semidefinite> use_;
    std::function<Lapack()> lapack_;
    std::array<std::atomic<int>, SemidefiniteRelaxation::max_size + 1> tried_{};
    std::array<std::atomic<int>, SemidefiniteRelaxation::max_size + 1> dropped_{};
};

}  // namespace ibmcpp::tree

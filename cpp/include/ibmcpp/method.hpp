// The Integral Basis Method: Figure 1 of Kounoike, Shinano and Fujie.
//
// The methods in basis/ are this loop. They differ in their tableau, and in the rows that they
// relax.
#pragma once

#include <cstdint>
#include <utility>

#include "ibmcpp/support/monitor.hpp"

namespace ibmcpp {

enum class Verdict : std::uint8_t { optimal, not_optimal, limit };

/// Replaces columns of `S` until none could improve on the solution, or one does.
///
/// - `S.select()` gives a column that could still improve (in a `std::optional`, say), or nothing.
/// - `relaxation.feasible(v)` tells whether `v` is a better solution, and keeps it if so.
/// - `relaxation.irreducible(v)` gives the irreducible solutions that use `v`, of a relaxation that
///   `v` alone violates. It gives nothing if the monitor stopped it: a partial list is worthless.
/// - `S.replace(v, solutions)` exchanges `v` for them. Until then `v` remains in `S`.
template <class Columns, class Relaxation>
Verdict integral_basis_method(Columns& S, Relaxation& relaxation, Monitor& monitor) {
    while (auto v = S.select()) {
        if (monitor.stopped()) return Verdict::limit;
        if (relaxation.feasible(*v)) return Verdict::not_optimal;
        auto solutions = relaxation.irreducible(*v);
        if (!solutions) return Verdict::limit;
        S.replace(*v, std::move(*solutions));
    }
    return Verdict::optimal;
}

}  // namespace ibmcpp

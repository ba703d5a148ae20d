// The list of relaxations that a search chooses from, unless it is given another.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ibmcpp/tree/permutation/relaxations/assignment/assignment.hpp"
#include "ibmcpp/tree/permutation/relaxations/layered/layered.hpp"
#include "ibmcpp/tree/permutation/relaxations/semidefinite/semidefinite.hpp"
#include "ibmcpp/tree/permutation/relaxations/sorting.hpp"
#include "ibmcpp/tree/permutation/relaxations/spectral.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/star.hpp"

namespace ibmcpp::tree {

/// Makes a `Kind` from the search's shared data, a thread's clock and `more`.
template <class Kind, class... More>
auto maker_of(const More&... more) {
    return [=](const Shared& shared, WorkClock& clock) {
        return std::make_unique<Kind>(shared, clock, more...);
    };
}

inline std::vector<Candidate> usual_candidates(Use semidefinite,
                                               const std::function<Lapack()>& lapack) {
    const Use at_the_root = semidefinite == Use::never ? Use::never : Use::always;
    return {
        {"star", maker_of<StarRelaxation>()},
        {"assignment", maker_of<AssignmentRelaxation>()},
        {"sorting", maker_of<SortingRelaxation>()},
        {"spectral", maker_of<SpectralRelaxation>(lapack), at_the_root},
        {"layered", maker_of<LayeredRelaxation>(lapack), semidefinite},
        {"semidefinite", maker_of<SemidefiniteRelaxation>(lapack), semidefinite},
    };
}

}  // namespace ibmcpp::tree

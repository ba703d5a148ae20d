// What a search of permutations is made of, unless its `Settings` say otherwise.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/usual.hpp"
#include "ibmcpp/tree/permutation/neighbourhoods.hpp"
#include "ibmcpp/tree/permutation/relaxations/assignment/assignment.hpp"
#include "ibmcpp/tree/permutation/relaxations/confined.hpp"
#include "ibmcpp/tree/permutation/relaxations/layered/layered.hpp"
#include "ibmcpp/tree/permutation/relaxations/sorting.hpp"
#include "ibmcpp/tree/permutation/relaxations/spectral.hpp"
#include "ibmcpp/tree/permutation/relaxations/star/star.hpp"

namespace ibmcpp::tree {

struct Permutations {
    using Problem = Qap;
    using Prover = tree::Prover;
    using Nearby = Neighbourhoods;
    static constexpr auto heuristic = usual_heuristic;

    /// The root's trials of the upgrades soon give a forecast.
    static double guess_nodes(const Qap& /*qap*/) { return 0; }
    static constexpr double advance = 0;

    static std::vector<Candidate> relaxations(Use semidefinite,
                                              const std::function<Lapack()>& lapack,
                                              const Device& device) {
        const Use at_the_root = semidefinite == Use::never ? Use::never : Use::always;
        // A device is asked for, and so it needs no trial.
        const Use full = device ? Use::always : semidefinite;
        const Use large = device || semidefinite == Use::never ? full : Use::on_trial;
        return {
            {"star", maker_of<StarRelaxation>()},
            {"assignment", maker_of<AssignmentRelaxation>()},
            {"sorting", maker_of<SortingRelaxation>()},
            {"spectral", maker_of<SpectralRelaxation>(lapack), at_the_root},
            {"layered", maker_of<LayeredRelaxation>(lapack), semidefinite},
            {"semidefinite", maker_of<SemidefiniteRelaxation>(lapack, device), full},
            {"confined", maker_of<ConfinedRelaxation>(lapack, device), large},
        };
    }
};

}  // namespace ibmcpp::tree

// What a search of a generalised QAP is made of, unless its settings say otherwise.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "ibmcpp/tree/rows/heuristics/annealing.hpp"
#include "ibmcpp/tree/rows/relaxations/prices.hpp"
#include "ibmcpp/tree/rows/relaxations/semidefinite.hpp"

namespace ibmcpp::tree::rows {

struct Kind {
    using Problem = Gqap;
    using Prover = rows::Prover;

    /// Its bounds are too dear to search neighbourhoods with.
    struct Nearby {
        explicit Nearby(const auto&... /*unused*/) {}
        static bool suit() { return false; }
        static bool search_while_they_pay() { return false; }
        static void take_a_turn() {}
    };

    static std::unique_ptr<Heuristic> heuristic(const Heuristic::Setup& setup) {
        return std::make_unique<Annealing>(setup);
    }

    /// The size of the tree, while a long root keeps the forecast waiting.
    static double guess_nodes(const Gqap& qap) {
        return std::exp2(std::min(qap.facilities(), 400) / 4.0);
    }

    /// Tight rows make the best solution slow to find, so the heuristic may have this part of the
    /// forecast early.
    static constexpr double advance = 0.05;

    /// Where prices alone do not end a search at once, they are too weak to be worth a trial.
    static std::vector<BasicCandidate<Prover>> relaxations(Use semidefinite,
                                                           const std::function<Lapack()>& lapack,
                                                           const Device& /*device*/) {
        std::vector<BasicCandidate<Prover>> list;
        if (semidefinite != Use::never)
            list.push_back({"semidefinite", maker_of<SemidefiniteRelaxation>(lapack)});
        list.push_back({"prices", maker_of<PriceRelaxation>()});
        return list;
    }
};

}  // namespace ibmcpp::tree::rows

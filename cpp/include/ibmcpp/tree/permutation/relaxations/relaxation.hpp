// A relaxation of a permutation.
#pragma once

#include "ibmcpp/tree/interfaces/relaxation.hpp"
#include "ibmcpp/tree/permutation/exact/prover.hpp"

namespace ibmcpp::tree {

using Relaxation = BasicRelaxation<Prover>;
using Candidate = BasicCandidate<Prover>;

}  // namespace ibmcpp::tree

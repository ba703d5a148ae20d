// Branch and bound for a QAP, on every thread: the methods `auto`, `assignment` and `semidefinite`.
//
//     Monitor monitor({.threads = 2});
//     Search search(Qap(flow, distance, linear, allowed), monitor);
//     search.solve();
//     Permutation best = search.solution();   // optimal if search.finished()
//
// docs/architecture.md has a map of the folders beside this file.
#pragma once

#include "ibmcpp/method.hpp"
#include "ibmcpp/tree/permutation/kind.hpp"
#include "ibmcpp/tree/search/search.hpp"

namespace ibmcpp::tree {

using Settings = BasicSettings<Permutations>;
using Search = BasicSearch<Permutations>;

}  // namespace ibmcpp::tree

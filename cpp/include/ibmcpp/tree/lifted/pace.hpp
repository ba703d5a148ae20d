// How boldly the splitting moves, and what its tree is like.
#pragma once

#include "ibmcpp/support/parameters.hpp"

namespace ibmcpp::tree {

/// These values are the full relaxation's.
struct Pace {
    float penalty = 2;     // the first β of a cold start, in norms of the costs per m
    float balance = 0.55;  // later, β is this multiple of the dual's movement over the primal's
    float descent = 4;     // down the tree, the balanced β falls as this power of m
    float step = parameter::step();
    float momentum = parameter::momentum();
    float yield = 0.7;        // the part of Y that follows a triangle's weight; less is bolder
    float faint = 0.07;       // W leaves out eigenvalues below this, or fewer after many iterations
    float unit_power = 0.25;  // an entry's unit grows as this power of its weight, unless anchored
    bool anchored = false;    // whether the sum of Y's entries is held, which few classes need
    bool shrinks = false;     // whether a child lacks so many entries that W needs tidying
    double child_cost = 1.5;  // the iterations that branching costs at least, for each cell
    double rise = 0.2;        // what a level adds to the bound, in balanced β
    int recovery = 0;         // up to this age, a child goes on while it is well below its parent
};

}  // namespace ibmcpp::tree

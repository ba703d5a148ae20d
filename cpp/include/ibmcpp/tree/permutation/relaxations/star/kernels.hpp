// The numbers of the star ascent, laid out for its vector kernels, which are in sweep.inc.
//
// Lanes run over the places of one star's domain, and a *block* is one vector of them. For each arc
// a block has a *panel*: one vector of residuals for each *slot*, which is a place that the other
// end may take. With a full pattern the slots are the other end's domain. With a sparse one, slot 0
// stands for all pairs outside the pattern, and slot 1 + t for each lane's own t-th pair.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "ibmcpp/simd/instruction_sets.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

/// Every `first_…` is an index into the array of that name.
struct StarFrame {
    /// The residual of a pair that does not exist.
    static constexpr float barrier = 1e22F;

    struct Panel {
        int first_residual;
        int slots;
    };

    struct Arc {
        int reverse;
        /// One panel, and one vector of `u` and of `least`, for each block.
        int first_panel;
        /// For each slot, the column of the star's tolls that it falls under.
        int first_column;
        /// With a sparse pattern: the residuals that both arcs of the edge hold.
        int first_twin = 0;
        int twins = 0;
    };

    struct Star {
        int size;
        int blocks;
        int first_arc;
        int arcs;
        /// For `place`, `lead` and `height`.
        int first_lane;
        /// Each block has this many vectors of tolls. Column 0 stays zero.
        int first_toll = 0;
        int columns = 0;
    };

    /// The weights of a place's assignments, and by how much they fall if its price rises by T.
    struct Load {
        float weight = 0;
        float response = 0;
    };

    struct Toll {
        int lane;
        int column;
        float amount;
    };

    bool sparse = false;
    std::vector<Star> stars;
    std::vector<Arc> arcs;
    std::vector<Panel> panels;
    std::vector<int> columns;
    /// The places in `residuals` of a pair on an edge's first arc, and on its second.
    std::vector<std::pair<int, int>> twins;

    Buffer<float> residuals;
    Buffer<float> u;
    /// Each lane's least residual within the pattern, as of the last call of `minima`.
    Buffer<float> least;
    Buffer<float> tolls;
    /// The last step of each potential and of each toll.
    Buffer<float> u_steps;
    Buffer<float> toll_steps;
    std::vector<int> place;
    /// The linear cost, plus the potentials and less the tolls.
    Buffer<float> lead;
    /// The binary logarithm of the assignment's weight in the smoothed solution.
    Buffer<float> height;
    /// For each place: what it costs to take, and the weight that it had in the last sweep.
    std::vector<float> price;
    std::vector<Load> load;
    Buffer<float> scratch;
};

struct StarSteps {
    /// A step is stretched by this part of itself.
    static constexpr float stretch = 0.55, toll_stretch = 0.8;
    /// It repeats this part of the one before, times `restart` if it turns round.
    static constexpr float momentum = 0.24, restart = 0.6;

    float temperature = 0;
    /// Those add no more than this many temperatures.
    float reach = 0.6;
};

struct StarKernels {
    int lanes;
    void (*sweep)(StarFrame&, StarSteps);
    void (*minima)(StarFrame&);
    /// Copies an arc's residuals to the other arc of its edge.
    void (*mirror)(StarFrame&, const StarFrame::Star&, int arc);
    /// Lists a star's tolls that are not zero.
    void (*find_tolls)(const StarFrame&, const StarFrame::Star&, std::vector<StarFrame::Toll>&);
    /// Predicts the rise of the bound for each lane's assignment, and uses up the residuals.
    void (*outlook)(StarFrame&, float temperature, float stiffness, Buffer<float>& rise);
};

#define IBMCPP_KERNELS "ibmcpp/tree/permutation/relaxations/star/sweep.inc"
#include "ibmcpp/simd/each_set.inc"

inline const StarKernels& star_kernels(InstructionSet set) {
    return IBMCPP_FOR_SET(set, star_table);
}

}  // namespace ibmcpp::tree

// Rows that are generated on demand. Each has a filler of its own, with coefficient -1 and no
// negative cost, so it never forbids a move: it only says how much filler the moves need.
//
// The default is a tableau with no such rows.
#pragma once

#include "ibmcpp/basis/vector.hpp"

namespace ibmcpp::basis {

class FillerRows {
   public:
    virtual ~FillerRows() = default;

    /// The least fillers that make a point of F from moves that satisfy the stored rows.
    [[nodiscard]] virtual Vector completion(View /*moves*/) const { return {}; }

    /// Fillers that every point of F with at least these moves has. Moves that can be combined
    /// must be lifted by different fillers.
    [[nodiscard]] virtual Vector lift(View /*moves*/) const { return {}; }
};

}  // namespace ibmcpp::basis

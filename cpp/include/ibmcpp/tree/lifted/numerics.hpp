// The array operations of one iteration of the splitting. They decide nothing.
//
// The core's are in arrays.hpp. A root may run them on a device instead, which then works on a copy
// of the core's arrays.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

class Numerics {
   public:
    Numerics() = default;
    Numerics(const Numerics&) = delete;
    virtual ~Numerics() = default;

    /// One step of W towards the negative part of M. False if it diverged.
    virtual bool follow() = 0;
    /// Makes the columns of W orthogonal. Gives their squares, or none if they have diverged.
    virtual std::vector<float> orthogonalise() = 0;
    /// After that, gives W so many `columns`: the `kept` longest, and then noise of this `square`.
    virtual void keep(int kept, int columns, float square) = 0;
    /// Moves M by `step` times what its two projections differ by. If it `renews`, violated
    /// triangles join first. False if it diverged.
    virtual bool reflect(bool renews, float step) = 0;

    /// The multipliers of the equations at the last reflection, in the entries' units.
    [[nodiscard]] virtual Matrix<float> multipliers() const = 0;

    /// The first brings the core's arrays up to date, and the second takes them over.
    virtual void fetch() {}
    virtual void send() {}
};

class Arrays;
using Device = std::function<std::unique_ptr<Numerics>(Arrays&)>;

}  // namespace ibmcpp::tree

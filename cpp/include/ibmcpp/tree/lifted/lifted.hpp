// The state of the splitting, and how a node's children start from it.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/exact/triangles.hpp"
#include "ibmcpp/tree/interfaces/warm_start.hpp"
#include "ibmcpp/tree/lifted/archive.hpp"
#include "ibmcpp/tree/lifted/units.hpp"

namespace ibmcpp::tree {

struct Lifted : WarmStart {
    [[nodiscard]] std::size_t bytes() const override {
        return bytes_of(units.both, primal, state, vectors) +
               triangles.size() * sizeof(Triangle<float>);
    }
    [[nodiscard]] std::string save() const override {
        return to_bytes(lines, choices, units.both, primal, state, vectors, triangles, beta, scale,
                        bound, shift);
    }
    void load(std::string_view saved) {
        from_bytes(saved, lines, choices, units.both, primal, state, vectors, triangles, beta,
                   scale, bound, shift);
    }

    /// An entry of the lower triangle of Z/β, without the entries' units.
    [[nodiscard]] float dual(int a, int b) const {
        const float per_unit = units.inverses()[a] * units.inverses()[b];
        return per_unit * (state[a][b] - per_unit * primal[a][b]);
    }

    /// The problem's numbers for the lines, and for what they choose from.
    std::vector<int> lines;
    std::vector<int> choices;
    Units units;
    /// The lower triangles of Y and of M = Y + Z/β. In M, Y is divided by the units of the row and
    /// the column, and Z is multiplied by them.
    Matrix<float> primal;
    Matrix<float> state;
    /// The vectors of `NegativePart`, and the triangles of `TrianglePool`.
    Matrix<float> vectors;
    std::vector<Triangle<float>> triangles;
    /// The splitting's penalty β, in units of cost.
    float beta = 0;
    /// The β that would balance the primal and the dual.
    float scale = 0;
    /// What this state bounds its node by, if that is known.
    double bound = -1e30;
    /// The multiplier that holds the sum of Y's entries. It adds to every cost.
    float shift = 0;
};

/// The sizes of a lifted vector.
struct Extent {
    int lines = 0;
    /// How many of its choices each line makes, and how many different ways it has of making them.
    int layers = 1;
    int cells = 0;
    /// The entries up to the last choice, and all of them.
    int chosen = 0;
    int size = 0;
    /// The unit of the constant. Where Y has a low rank, a small one keeps its scale from swinging.
    float first_unit = 1;
};

/// How a descendant's lifted vector comes from an ancestor's.
struct Lineage {
    /// `since` has each of the ancestor's `lines` that has chosen, with its member. `side_of` tells
    /// whether a region has a member.
    void follow_signs(const std::vector<int>& lines, const Path& since, int regions, auto side_of) {
        int next = 1;
        for (const int name : lines) {
            const auto made = std::ranges::find(since, name, &Assignment::facility);
            for (int region = 0; region < regions; ++region)
                signs.push_back(made == since.end() ? Corner{next++, 1}
                                                    : Corner{0, side_of(region, made->location)});
        }
    }

    /// The ancestor's index of each entry, and of those that have become 1 since.
    std::vector<int> old{0};
    std::vector<int> assigned;
    /// What has become of each of the ancestor's signs.
    std::vector<Corner> signs{{0, 1}};
};

/// An ancestor's state as a descendant sees it: what has been assigned since joins the constant.
class Inheritance {
   public:
    Inheritance(const Lifted& ancestor, Lineage lineage, Extent extent)
        : ancestor_(ancestor),
          extent_(extent),
          size_(extent.size),
          old_(std::move(lineage.old)),
          assigned_(std::move(lineage.assigned)),
          images_(std::move(lineage.signs)) {}

    /// Fills in the units, Y, M and β. The units follow this power of the weights, and β falls by
    /// the factor `growth`. Gives the ratios of the units to the ancestor's.
    std::vector<float> copy_to(Lifted& lifted, float unit_power, float growth) const {
        const std::vector<float> factor = conditioning_factors();
        std::vector<float> weights(size_);
        for (int a = 0; a < size_; ++a) weights[a] = factor[a] * ancestor_.primal[old_[a]][0];
        lifted.units = Units(weights, unit_power, extent_.first_unit);
        lifted.beta = ancestor_.beta / growth;
        lifted.shift = ancestor_.shift;
        const Units& units = lifted.units;
        std::vector<float> ratios(size_);
        for (int a = 0; a < size_; ++a) {
            ratios[a] = units[a] / ancestor_.units[old_[a]];
            for (int b = 0; b <= a; ++b) {
                const float y =
                    ancestor_.primal[old_[a]][old_[b]] * factor[a] * (b < a ? factor[b] : 1);
                lifted.primal[a][b] = y;
                lifted.state[a][b] =
                    y * units.inverses()[a] * units.inverses()[b] +
                    growth * units[a] * units[b] * ancestor_.dual(old_[a], old_[b]);
            }
        }
        add_assigned_rows(lifted, growth);
        return ratios;
    }

    /// In the ancestor's units.
    [[nodiscard]] Matrix<float> vectors() const {
        const int count = ancestor_.vectors.columns();
        Matrix<float> vectors(size_, count);
        for (int a = 0; a < size_; ++a) std::copy_n(ancestor_.vectors[old_[a]], count, vectors[a]);
        for (const int a : assigned_)
            for (int c = 0; c < count; ++c)
                vectors[0][c] += ancestor_.vectors[a][c] / ancestor_.units[a] * ancestor_.units[0];
        return vectors;
    }

    /// Those that still have weight and two free lines. Some may have become equal.
    [[nodiscard]] std::vector<Triangle<float>> triangles() const {
        std::vector<Triangle<float>> triangles;
        for (Triangle<float> triangle : ancestor_.triangles) {
            for (auto& [sign, turn] : triangle.corners) {
                turn *= images_[sign].turn;
                sign = images_[sign].sign;
            }
            std::ranges::sort(triangle.corners, std::greater{});
            if (triangle.weight > 0 && triangle.corners[1].sign > 0) triangles.push_back(triangle);
        }
        return triangles;
    }

   private:
    static float either(const Matrix<float>& lower, int a, int b) {
        return lower[std::max(a, b)][std::min(a, b)];
    }

    /// How much likelier each entry is made, part of the way to its expectation given the first new
    /// assignment, if there is one. A pair gains the factors of both its entries.
    [[nodiscard]] std::vector<float> conditioning_factors() const {
        const Matrix<float>& y = ancestor_.primal;
        std::vector<float> factor(size_, 1);
        for (const int made : std::span(assigned_).first(assigned_.empty() ? 0 : extent_.layers)) {
            const auto with_it = [&](int a) { return either(y, made, old_[a]); };
            float weight = 0;
            for (int a = 1; a < extent_.chosen; ++a) weight += with_it(a);
            weight /= static_cast<float>(extent_.lines * extent_.layers);
            for (int a = 1; a < size_; ++a) {
                // Small weights are mostly noise, so they count for less.
                const float before = y[old_[a]][0];
                const float change =
                    parameter::conditioning() * (with_it(a) - weight * before) / (weight + 0.03F);
                factor[a] *= 1 + std::clamp(change / (before + 0.002F), -1.0F, 3.0F);
            }
        }
        return factor;
    }

    /// An assigned row of the dual joins the constant's, and brings its shifts along. They sum to a
    /// constant, and so move to the corner.
    void add_assigned_rows(Lifted& lifted, float growth) const {
        const auto dual = [this](int a, int b) {
            return ancestor_.dual(std::max(a, b), std::min(a, b));
        };
        const auto add = [&](int b, float amount) {
            lifted.state[b][0] += growth * lifted.units[b] * amount * lifted.units[0];
        };
        const float shift = ancestor_.shift / ancestor_.beta;
        for (const int a : assigned_) {
            for (int b = 1; b < size_; ++b) add(b, dual(a, old_[b]) + shift);
            add(0, 2 * (dual(a, 0) - shift * static_cast<float>(extent_.lines * extent_.layers)));
            for (const int b : assigned_) add(0, dual(a, b));
        }
    }

    const Lifted& ancestor_;
    Extent extent_;
    int size_;
    std::vector<int> old_;
    std::vector<int> assigned_;
    std::vector<Corner> images_;
};

}  // namespace ibmcpp::tree

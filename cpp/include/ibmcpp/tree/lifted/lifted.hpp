// The state of the splitting, and how a node's children start from it.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/tree/lifted/archive.hpp"
#include "ibmcpp/tree/lifted/units.hpp"
#include "ibmcpp/tree/permutation/exact/triangles.hpp"
#include "ibmcpp/tree/permutation/problem/layers.hpp"
#include "ibmcpp/tree/warm_start.hpp"

namespace ibmcpp::tree {

struct Lifted : WarmStart {
    [[nodiscard]] std::size_t bytes() const override {
        return bytes_of(units.both, primal, state, vectors) +
               triangles.size() * sizeof(Triangle<float>);
    }
    [[nodiscard]] std::string save() const override {
        return to_bytes(lines, classes, units.both, primal, state, vectors, triangles, beta, scale,
                        bound, shift);
    }
    void load(std::string_view saved) {
        from_bytes(saved, lines, classes, units.both, primal, state, vectors, triangles, beta,
                   scale, bound, shift);
    }

    /// An entry of the lower triangle of Z/β, without the entries' units.
    [[nodiscard]] float dual(int a, int b) const {
        const float per_unit = units.inverses()[a] * units.inverses()[b];
        return per_unit * (state[a][b] - per_unit * primal[a][b]);
    }

    /// The problem's numbers for them.
    std::vector<int> lines;
    std::vector<int> classes;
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

/// An ancestor's state as a descendant sees it: what has been assigned since joins the constant.
class Inheritance {
   public:
    /// `layers` are those of the whole problem.
    Inheritance(const Lifted& ancestor, const Layers& layers, const LayeredProblem& problem,
                const Path& path)
        : ancestor_(ancestor), layers_(layers), m_(problem.m), size_(problem.entry(m_, 0)) {
        for (const int line : problem.line_names)
            for (const int name : problem.class_names) old_.push_back(old_index(line, name));
        for (const Assignment made : std::span(path).last(ancestor.lines.size() - m_)) {
            const auto [line, member] = since_.emplace_back(layers.turn(made));
            for (const int name : layers.classes_of(member))
                assigned_.push_back(old_index(line, name));
        }
    }

    /// Fills in the units, Y, M and β. The units follow this power of the weights, and β falls by
    /// the factor `growth`. Gives the ratios of the units to the ancestor's.
    std::vector<float> copy_to(Lifted& lifted, float unit_power, float growth) const {
        const std::vector<float> factor = conditioning_factors();
        std::vector<float> weights(size_);
        for (int a = 0; a < size_; ++a) weights[a] = factor[a] * ancestor_.primal[old_[a]][0];
        lifted.units = Units(weights, unit_power);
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
                vectors[0][c] += ancestor_.vectors[a][c] / ancestor_.units[a];
        return vectors;
    }

    /// Those that still have weight and two free lines. Some may have become equal.
    [[nodiscard]] std::vector<Triangle<float>> triangles(const Regions& regions) const {
        const std::vector<Corner> images = images_of_signs(regions);
        std::vector<Triangle<float>> triangles;
        for (Triangle<float> triangle : ancestor_.triangles) {
            for (auto& [sign, turn] : triangle.corners) {
                turn *= images[sign].turn;
                sign = images[sign].sign;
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
        for (const int made : std::span(assigned_).first(assigned_.empty() ? 0 : layers_.count())) {
            const auto with_it = [&](int a) { return either(y, made, old_[a]); };
            float weight = 0;
            for (int a = 1; a < size_; ++a) weight += with_it(a);
            weight /= static_cast<float>(m_ * layers_.count());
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
            lifted.state[b][0] += growth * lifted.units[b] * amount;
        };
        const float shift = ancestor_.shift / ancestor_.beta;
        for (const int a : assigned_) {
            for (int b = 1; b < size_; ++b) add(b, dual(a, old_[b]) + shift);
            add(0, 2 * (dual(a, 0) - shift * static_cast<float>(m_ * layers_.count())));
            for (const int b : assigned_) add(0, dual(a, b));
        }
    }

    [[nodiscard]] int old_index(int line, int of_class) const {
        const auto [i, c] = own_indices(ancestor_.lines, ancestor_.classes, {line, of_class});
        return 1 + i * static_cast<int>(ancestor_.classes.size()) + c;
    }

    /// Regions of lines, as opposed to regions of classes, need a class for each member.
    [[nodiscard]] std::vector<Corner> images_of_signs(const Regions& regions) const {
        const bool of_classes = regions.lines == Side::facility;
        const auto chooser = of_classes ? &Assignment::facility : &Assignment::location;
        const auto side_of = [&](Assignment made, const int* sides) {
            if (!of_classes) return sides[made.facility];
            int side = 0;
            for (const int c : layers_.classes_of(made.location)) side += sides[c];
            return side;
        };
        std::vector<Corner> images{{0, 1}};
        int next = 1;
        for (const int name : of_classes ? ancestor_.lines : ancestor_.classes) {
            const auto made = std::ranges::find(since_, name, chooser);
            for (int region = 0; region < regions.count(); ++region)
                images.push_back(made == since_.end()
                                     ? Corner{next++, 1}
                                     : Corner{0, side_of(*made, regions.sides[region])});
        }
        return images;
    }

    const Lifted& ancestor_;
    const Layers& layers_;
    /// Each as a line and its member.
    std::vector<Assignment> since_;
    int m_;
    int size_;
    /// The ancestor's index of each entry of (1, z), and of those that have become 1 since.
    std::vector<int> old_{0};
    std::vector<int> assigned_;
};

}  // namespace ibmcpp::tree

// The floating-point search for triangles and their weights.
//
// The splitting must project onto the triangle inequalities as well as onto its box. One pass of
// Hildreth's method an iteration does that well enough, since the weights carry over. It works on
// the expected products of signs, F·Y·Fᵀ, which are few beside the entries of Y.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "ibmcpp/tree/interfaces/bookmark.hpp"
#include "ibmcpp/tree/lifted/kernels.hpp"
#include "ibmcpp/tree/lifted/sign_forms.hpp"
#include "ibmcpp/tree/lifted/units.hpp"

namespace ibmcpp::tree {

class TrianglePool {
   public:
    /// Keeps the weights of `forms` up to date.
    TrianglePool(SignForms& forms, const LinearAlgebra& algebra, const SplittingKernels& kernels,
                 Pieces& pieces, float yield)
        : forms_(forms), algebra_(algebra), kernels_(kernels), pieces_(pieces), yield_(yield) {}

    /// Starts with no triangles, after the forms have started.
    void start() {
        triangles.clear();
        pieces_.zero(products, signs_.size(), padded(signs_.size(), kernels_.lanes));
    }

    /// Goes on from these triangles, of a problem that was much the same. Their weights grow by the
    /// factor `growth`.
    void assume(std::vector<Triangle<float>> inherited, float growth, const Units& units) {
        triangles = std::move(inherited);
        merge_equals();
        for (Triangle<float>& triangle : triangles) triangle.weight *= growth;
        forms_.spread(triangles);
        measure_overlaps(units);
    }

    /// For a bookmark. After reading, `assume` must follow.
    void transfer(auto& io) {
        auto count = static_cast<int>(triangles.size());
        io.number(count, 0, std::numeric_limits<int>::max());
        for (int place = 0; place < count; ++place) {
            if (place == std::ssize(triangles)) triangles.emplace_back();
            auto& [corners, weight] = triangles[place];
            int beyond = signs_.size();
            for (auto& [sign, turn] : corners) {
                io.number(sign, 0, beyond - 1);
                io.number(turn, -1, 1);
                io.require(turn != 0);
                beyond = sign == 0 ? 0 : start_of_line(sign);
            }
            io.number(weight, 0, Bookmark::largest);
        }
    }

    /// One pass, for the Y that the forms have gathered.
    void update(bool renews) {
        forms_.measure(products);
        if (renews) renew();
        adjust();
        forms_.spread(triangles);
    }

    /// Drops the idle triangles, and adds the most violated ones: at most one for two signs.
    void renew() {
        std::erase_if(triangles, [](const auto& triangle) { return triangle.weight == 0; });
        std::vector<Violation> pairs = violations();
        if (const int most = per_renewal * signs_.m * signs_.m; std::ssize(pairs) > most) {
            std::ranges::nth_element(pairs, pairs.begin() + most, std::greater{});
            pairs.resize(most);
        }
        const auto count = static_cast<int>(pairs.size());
        triangles.resize(triangles.size() + count);
        const auto added = triangles.end() - count;
        pieces_.for_each(count, 4 * per_entry * count * signs_.size(), [&](int place) {
            const auto [excess, p, q] = pairs[place];
            added[place] = worst_triangle(p, q);
        });
        merge_equals();
    }

    /// The corners of each are of three lines, and in falling order.
    std::vector<Triangle<float>> triangles;
    /// The lower triangle of F·Y·Fᵀ.
    Matrix<float> products;

   private:
    using enum LinearAlgebra::Form;
    /// By how much the worst triangle of two signs is violated, and those signs.
    using Violation = std::tuple<float, int, int>;

    static constexpr float least_excess = 0.02;  // of a triangle that joins
    static constexpr int per_renewal = 3;        // at most this many times m² join at once
    static constexpr double seconds_per_triangle = 6e-8;

    void measure_overlaps(const Units& units) {
        overlap_.reshape(signs_.size(), signs_.count);
        Matrix<float> forms;
        for (int line = 0; line < signs_.m; ++line) {
            forms.reshape(signs_.count, signs_.choices(line));
            for (int region = 0; region < signs_.count; ++region)
                for (int choice = 0; choice < forms.columns(); ++choice)
                    forms[region][choice] = forms_.sides[region][signs_.member(line, choice)] *
                                            units[signs_.entry(line, choice)];
            const auto own = Block<float>(overlap_).some_rows(signs_.first_of(line), signs_.count);
            algebra_.multiply_in_one_piece(forms, plain, forms, transposed, own);
        }
    }

    /// Moves each weight in turn so that its triangle would just hold.
    void adjust() {
        pieces_.zero(moved_, signs_.size(), signs_.size());
        for (auto& [corners, weight] : triangles) {
            const auto [p, q, r] = corners;
            const float slack = 1 + product(p, q) + product(p, r) + product(q, r);
            const float stiffness =
                yield_ * (square(p) * square(q) + (square(p) + square(q)) * square(r));
            const float change = std::max(-weight, -slack / stiffness);
            if (change == 0) continue;
            weight += change;
            move(p, q, change);
            move(p, r, change);
            move(q, r, change);
        }
        pieces_.book(seconds_per_triangle * static_cast<double>(triangles.size()));
    }

    [[nodiscard]] int start_of_line(int sign) const { return sign - signs_.region_of(sign); }

    std::vector<Violation> violations() {
        const int size = signs_.size();
        std::vector<std::vector<Violation>> by_sign(size);
        const auto search = [&](int p) {
            if (p == 0) return;
            for (int q = signs_.first_of(1), end = start_of_line(p); q < end; ++q) {
                const float excess = kernels_.worst_triangle(products[p], products[q],
                                                             products[p][q], start_of_line(q));
                if (excess > least_excess) by_sign[p].emplace_back(excess, p, q);
            }
        };
        pieces_.for_each(size, per_entry * size * size * (size + 100) / 6, search,
                         Pieces::triangle);
        std::vector<Violation> all;
        for (const auto& some : by_sign) all.insert(all.end(), some.begin(), some.end());
        return all;
    }

    [[nodiscard]] Triangle<float> worst_triangle(int p, int q) const {
        const float* x = products[p];
        const float* y = products[q];
        Triangle<float> worst{{{{p, 1}, {q, 1}, {0, 1}}}};
        float most = -3;
        for (int r = 0, end = start_of_line(q); r < end; ++r)
            for (const int turn : {1, -1}) {
                const float pull = x[r] + static_cast<float>(turn) * y[r];
                if (const float excess = std::abs(pull) - static_cast<float>(turn) * x[q];
                    excess > most) {
                    most = excess;
                    worst.corners[1].turn = turn;
                    worst.corners[2] = {r, pull > 0 ? -1 : 1};
                }
            }
        return worst;
    }

    void merge_equals() {
        std::ranges::sort(triangles, {}, &Triangle<float>::corners);
        std::size_t kept = 0;
        for (const Triangle<float>& triangle : triangles) {
            if (kept > 0 && triangles[kept - 1].corners == triangle.corners)
                triangles[kept - 1].weight += triangle.weight;
            else
                triangles[kept++] = triangle;
        }
        triangles.resize(kept);
    }

    /// The square of a sign's linear form.
    [[nodiscard]] float square(Corner p) const {
        return p.sign == 0 ? 1 : overlap_[p.sign][signs_.region_of(p.sign)];
    }

    // Regions overlap, so a change to one product shows in all those of the same two lines. `move`
    // spreads it along the row, and `product` collects it down the column.

    [[nodiscard]] float product(Corner p, Corner q) const {
        const int first = start_of_line(p.sign);
        const float* overlap = overlap_[p.sign];
        float moved = 0;
        for (int region = 0; region < signs_.count; ++region)
            moved += overlap[region] * moved_[first + region][q.sign];
        return static_cast<float>(p.turn * q.turn) * (products[p.sign][q.sign] + yield_ * moved);
    }

    void move(Corner p, Corner q, float change) {
        change *= static_cast<float>(p.turn * q.turn);
        if (q.sign == 0) {
            moved_[p.sign][0] += change;
            return;
        }
        const int first = start_of_line(q.sign);
        const float* overlap = overlap_[q.sign];
        for (int region = 0; region < signs_.count; ++region)
            moved_[p.sign][first + region] += change * overlap[region];
    }

    SignForms& forms_;
    const Signs& signs_ = forms_.signs;
    const LinearAlgebra& algebra_;
    const SplittingKernels& kernels_;
    Pieces& pieces_;
    float yield_;
    /// The products of the form of each sign with those of its line, in the entries' units.
    Matrix<float> overlap_;
    Matrix<float> moved_;
};

}  // namespace ibmcpp::tree

// The proof steps that bound a permutation, as docs/proofs-tree.md specifies them.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <vector>

#include "ibmcpp/tree/exact/steps.hpp"
#include "ibmcpp/tree/permutation/exact/bound.hpp"
#include "ibmcpp/tree/permutation/exact/layered_bound.hpp"
#include "ibmcpp/tree/permutation/exact/spectral_bound.hpp"
#include "ibmcpp/tree/permutation/exact/star_bound.hpp"

namespace ibmcpp::tree {

inline Step branch_step(const Path& path, Line line, const std::vector<int>& members,
                        const std::vector<int>& maps) {
    if (maps.empty()) return split_step(path, line, members, {}, {});
    Step step = step_about(orbits_rule, path);
    step.add({static_cast<Int>(line.side), line.index}).add(members).add(maps);
    return step;
}

inline Step blocked_step(const Path& path, const std::vector<int>& facilities) {
    Step step = step_about(blocked_rule, path);
    step.add(facilities);
    return step;
}

/// What a step states beside its potentials. Rule 14 has `lines`.
struct Stated {
    const Squares* squares = nullptr;
    std::optional<Side> lines{};
};

/// Whether a step of rule 14 is within the size of a frame, whatever its potentials are.
inline bool fits_a_step(const Squares& squares) {
    const double width = largest_entry(squares.factor) <= INT16_MAX ? 2 : 4;
    return width * static_cast<double>(squares.factor.entries().size()) +
               20.0 * static_cast<double>(squares.triangles.size()) +
               17 * std::pow(squares.signs.m, 3) <
           0x1p29 - 0x1p20;
}

/// `removed` lists i·n + k for each assignment that is ruled out.
inline Step bound_step(const Path& path, const ExactBound& exact, Int bound, Int threshold,
                       const std::vector<int>& removed, Stated stated) {
    const auto [squares, lines] = stated;
    const bool has_triangles = squares != nullptr && !squares->triangles.empty();
    const Rule with_potentials = lines           ? confined_rule
                                 : has_triangles ? triangles_rule
                                                 : bound_rule;
    Step step = step_about(exact.scale() == 0 ? alpha_rule : with_potentials, path);
    step.add({bound, threshold}).add(removed).add(exact.lap().u);
    if (exact.scale() == 0) return step;
    step.add({exact.scale()});
    exact.visit_potentials([&step]<class T>(const Frame<T>& frame) {
        const int m = frame.m;
        // Rows are copied a few lanes at a time, and each overwrites the last one's padding.
        constexpr int lanes = 4;
        const auto rows_of = [&](Buffer<T>& packed, auto row) {
            packed.resize(m * m * m + lanes);
            for (int i = 0; i < m; ++i)
                for (int j = 0; j < m; ++j)
                    for (int k = 0; k < m; k += lanes)
                        std::memcpy(&packed[(i * m + j) * m + k], row(i, j) + k, lanes * sizeof(T));
            return std::span(packed).first(m * m * m);
        };
        Buffer<T> packed;
        step.add(rows_of(packed, [&frame](int i, int j) { return frame.U(i, j); }));
        const auto v = rows_of(packed, [&frame](int i, int l) { return frame.V(i, l); });
        for (int i = 0; i < m; ++i)
            for (int l = 0; l < m; ++l) v[(i * m + l) * m + l] = 0;
        step.add(v);
    });
    step.add(squares ? squares->factor.entries() : std::span<const std::int32_t>{});
    if (!has_triangles && !lines) return step;
    add_triangles(step.add({static_cast<Int>(lines.value_or(squares->signs.lines))}), *squares);
    if (lines) step.add({squares->basis_bits}).add(squares->basis.entries());
    return step;
}

inline Step layers_step(const Path& path, const LayeredBound& exact, Int bound, Int threshold,
                        const std::vector<int>& removed, const Squares& squares) {
    const LayeredProblem& problem = exact.problem();
    const auto in_units = [&exact](const Matrix<Int>& potentials, int columns) {
        std::vector<Int> units;
        units.reserve(potentials.entries().size());
        for (int row = 0; row < potentials.rows(); ++row)
            for (int column = 0; column < columns; ++column)
                units.push_back(potentials[row][column] / exact.unit());
        return units;
    };
    Step step = step_about(layers_rule, path);
    step.add({bound, threshold}).add(removed).add(exact.lap().u);
    step.add(
        {static_cast<Int>(squares.scale), exact.unit(), static_cast<Int>(problem.layers.lines)});
    step.add(problem.layers.classes.entries()).add(problem.layers.table.entries());
    step.add(in_units(exact.potentials().u, problem.m));
    step.add(in_units(exact.potentials().v, problem.cells()));
    add_triangles(step.add(squares.factor.entries()), squares);
    return step;
}

inline Step spectra_step(const Path& path, const SpectralBound& exact, Int bound, Int threshold,
                         const std::vector<int>& removed, const Spectra& spectra) {
    Step step = step_about(spectra_rule, path);
    step.add({bound, threshold}).add(removed).add(exact.lap().u);
    step.add({spectra.a.scale, spectra.b.scale});
    for (const Spectrum* side : {&spectra.a, &spectra.b}) {
        std::vector<Int> lists = side->values;
        for (const auto* more : {&side->duals, &side->effects})
            lists.insert(lists.end(), more->begin(), more->end());
        step.add(side->basis.entries()).add(lists);
    }
    step.add(spectra.centres.entries());
    return step;
}

inline Step star_step(const Path& path, const StarBound& exact, Int bound, Int threshold,
                      const std::vector<int>& removed) {
    const Stars& stars = exact.stars();
    const FlowGraph& graph = *stars.graph;
    const Int m = graph.size() - std::ssize(path);
    std::vector<Int> u;
    std::vector<std::pair<Int, Int>> tolls;
    for (const Star* star : stars.active) {
        if (!exact.potentials()) break;
        for (const int arc : star->arcs)
            for (int k = 0; k < graph.size(); ++k)
                if (star->position[k] >= 0) u.push_back(exact.potentials()->u[arc][k]);
        for (const auto [pair, amount] : exact.potentials()->tolls_of(star->centre)) {
            const auto [k, l, reverse] = graph.pattern[pair];
            const Int row = stars.own_centre[star->centre] * m + stars.own_place[k];
            tolls.emplace_back(row * m + stars.own_place[l], amount);
        }
    }
    std::ranges::sort(tolls);
    std::vector<Int> gaps;
    std::vector<Int> amounts;
    for (Int last = 0; const auto& [index, amount] : tolls) {
        gaps.push_back(index - std::exchange(last, index));
        amounts.push_back(amount);
    }
    Step step = step_about(star_rule, path);
    step.add({bound, threshold}).add(removed).add(exact.duals());
    step.add({exact.scale(), static_cast<Int>(graph.view.side), graph.view.shift});
    step.add(u).add(gaps).add(amounts);
    return step;
}

}  // namespace ibmcpp::tree

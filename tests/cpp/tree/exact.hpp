// What a verdict rests on, on every instruction set that this machine has.
#pragma once

#include "instance.hpp"

namespace ibmcpp::test {

inline void lap_is_optimal_or_shows_why_not() {
    Lap<Int> lap;
    for (int trial = 0; trial < 400; ++trial) {
        const int n = 1 + trial % 6;
        const auto cost = random_matrix<Int>(n, n, -5, 5);
        const Mask allowed = random_mask(n, trial % 2 == 0 ? 100 : 50);
        const Int best = least(allowed, [&](const Permutation& p) {
            Int total = 0;
            for (int i = 0; i < n; ++i) total += cost[i][p[i]];
            return total;
        });
        CHECK(lap.solve(cost, allowed) == (best != none));
        std::size_t reached = 0;
        for (int k = 0; k < n; ++k) {
            for (int i = 0; i < n && best != none; ++i)
                CHECK(!allowed[i][k] || lap.u[i] + lap.v[k] <= cost[i][k]);
            if (best == none)
                reached += std::ranges::any_of(lap.blocked, [&](int i) { return allowed[i][k]; });
        }
        CHECK(best == none ? reached < lap.blocked.size() : lap.value == best);
    }
}

/// Any regions and any corners will do.
inline Squares random_squares(const Subproblem& sub, int rank, Int reach, InstructionSet set) {
    Regions regions;
    regions.lines = random_in(0, 1) == 0 ? Side::facility : Side::location;
    regions.sides = random_matrix<int>(3, sub.m, 0, 1);
    for (int& side : regions.sides.entries()) side = 2 * side - 1;
    Squares squares{.factor = random_matrix<std::int32_t>(1 + sub.m * sub.m, rank, -reach, reach),
                    .signs = Signs(regions, sub)};
    squares.triangles.resize(random_in(0, 4));
    for (auto& [corners, weight] : squares.triangles) {
        for (Corner& corner : corners)
            corner = {static_cast<int>(random_in(0, squares.signs.size() - 1)),
                      random_in(0, 1) == 0 ? 1 : -1};
        weight = random_in(1, reach);
    }
    squares.multiply_out(set);
    return squares;
}

/// What the squares and the triangles come to for one solution, by their definition.
inline Int value_of(const Squares& squares, const Permutation& p) {
    const Signs& signs = squares.signs;
    Int total = 0;
    for (int c = 0; c < squares.factor.columns(); ++c) {
        Int sum = squares.factor[0][c];
        for (int i = 0; i < signs.m; ++i) sum += squares.factor[1 + i * signs.m + p[i]][c];
        total += sum * sum;
    }
    std::vector<int> values{1};
    for (int line = 0; line < signs.m; ++line) {
        const auto member =
            signs.lines == Side::facility ? p[line] : std::ranges::find(p, line) - p.begin();
        for (int region = 0; region < signs.count; ++region)
            values.push_back(signs.sides[region][member]);
    }
    for (const auto& [corners, weight] : squares.triangles) {
        Int sum = 0;
        for (const auto [sign, turn] : corners) sum += Int{turn} * values[sign];
        total += weight * (sum * sum - 1);
    }
    return total;
}

inline void the_gram_matrix_is_the_squares_and_triangles() {
    for (const InstructionSet set : available_instruction_sets())
        for (const int rank : {0, 1, 33})
            for (const Int reach : {3, 5700, 32767, 32768, 1000000}) {
                const int m = static_cast<int>(random_in(2, 6));
                const Squares squares =
                    random_squares(root_of(Instance(m, 0, 9).qap()), rank, reach, set);
                Permutation p(m);
                std::iota(p.begin(), p.end(), 0);
                std::ranges::shuffle(p, generator);
                std::vector<int> ones{0};
                for (int i = 0; i < m; ++i) ones.push_back(1 + i * m + p[i]);
                Int form = 0;
                for (const int a : ones)
                    for (const int b : ones) form += squares.gram[a][b];
                CHECK(form == value_of(squares, p));
                for (const Int entry : squares.gram.entries())
                    CHECK(std::abs(entry) <= squares.largest);
            }
}

/// The bound of the given potentials and factor on each path, which must all agree.
inline Int bound_on_every_path(const Subproblem& sub, Int reach, const Squares* squares) {
    const int m = sub.m;
    const auto numbers = random_matrix<float>(2 * m * m, m, -reach, reach);
    std::vector<Int> bounds;
    for (const InstructionSet set : available_instruction_sets()) {
        Ascent ascent;
        ascent.start(sub, ascent_kernels(set));
        for (int row = 0; row < m * m; ++row) {
            std::copy_n(numbers[row], m, ascent.frame.U(row / m, row % m));
            std::copy_n(numbers[m * m + row], m, ascent.frame.V(row / m, row % m));
        }
        ExactBound exact(bound_kernels(set));
        const auto gram = squares ? std::optional(Gram::whole(*squares, m)) : std::nullopt;
        exact.by_potentials(sub, ascent.frame, bound_kernels(set).largest(ascent.frame), 1,
                            gram ? &*gram : nullptr, none / 8);
        bounds.push_back(exact.bound());
    }
    CHECK(std::ranges::count(bounds, bounds[0]) == std::ssize(bounds));
    return bounds[0];
}

inline void any_numbers_give_a_valid_bound() {
    for (int trial = 0; trial < 40; ++trial) {
        const Instance instance(4 + trial % 3, -9, trial % 2 == 0 ? 9 : 100000);
        const Subproblem sub = root_of(instance.qap());
        const Squares squares = random_squares(sub, 2, 2, chosen_instruction_set());
        CHECK(bound_on_every_path(sub, trial % 5, nullptr) <= instance.optimum());
        CHECK(bound_on_every_path(sub, trial % 5, &squares) <= instance.optimum());
    }
    for (const int n : {16, 17, 33})
        for (const Int high : {9, 100000})
            bound_on_every_path(root_of(Instance(n, -9, high, 80).qap()), high, nullptr);
}

inline void steps_come_back_and_cut_ones_do_not() {
    for (int bits = 1; bits < 63; ++bits) {
        const auto values =
            random_matrix<Int>(1, 300 + bits, -(Int{1} << bits), (Int{1} << bits) - 1);
        Step step(3);
        step.add(values.entries());
        std::string_view whole = step.bytes();
        std::string_view cut = whole.substr(0, whole.size() - 1);
        std::vector<Int> read;
        StoredStep::take(whole).value().arrays.at(0).read(read);
        CHECK(std::ranges::equal(read, values.entries()) && whole.empty());
        CHECK(!StoredStep::take(cut));
    }
}

}  // namespace ibmcpp::test

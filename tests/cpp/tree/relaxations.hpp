// The floating-point searches for bounds.
#pragma once

#include "instance.hpp"
#include "plain_lapack.hpp"

namespace ibmcpp::test {

struct Timing {
    Monitor monitor;
    Crew crew;
    WorkClock clock{monitor, crew};
    Pieces pieces{clock};
};

inline void the_floats_foretell_the_exact_bound_and_beat_sorting() {
    for (const InstructionSet set : available_instruction_sets())
        for (const int n : {6, 18}) {
            const Subproblem sub = root_of(Instance(n, 0, 9).qap());
            Timing timing;
            Workbench bench{ascent_kernels(set), timing.clock};
            Ascent ascent;
            ascent.start(sub, bench.kernels);
            for (const double temperature : {4.0, 2.0, 1.0}) {
                ascent.set_temperature(temperature);
                ascent.sweep(4, bench);
            }
            ExactBound exact(bound_kernels(set));
            exact.by_sorting(sub);
            const Int sorted = exact.bound();
            exact.by_potentials(sub, ascent.frame, bound_kernels(set).largest(ascent.frame), 4096,
                                nullptr, Int{1} << 40);
            CHECK(exact.bound() > sorted);
            CHECK(std::abs(ascent.evaluate(sub.allowed, bench) -
                           static_cast<double>(exact.bound())) < 1.5);
        }
}

inline void the_regions_of_a_grid_are_its_half_planes() {
    Instance instance(12, 0, 99);
    CHECK(RegionFinder::of(instance.qap().a, instance.qap().b).count() == 0);
    for (int k = 0; k < 12; ++k)
        for (int l = 0; l < 12; ++l)
            instance.b[k][l] = 5 * std::abs(k / 4 - l / 4) + 2 * std::abs(k % 4 - l % 4);
    for (const Side lines : {Side::facility, Side::location}) {
        const Regions regions = RegionFinder::of(instance.qap().a, instance.qap().b);
        CHECK(regions.lines == lines && regions.count() == 5);
        for (int k = 0; k < 12; ++k)
            for (int l = 0; l < 12; ++l) {
                int borders = 0;
                for (int region = 0; region < regions.count(); ++region)
                    borders += regions.sides[region][k] != regions.sides[region][l] ? 1 : 0;
                CHECK(borders == std::abs(k / 4 - l / 4) + std::abs(k % 4 - l % 4));
            }
        std::swap(instance.a, instance.b);
    }
}

/// The shapes cross a tile, a vector and a panel in each direction. Small integers add up exactly.
inline void products_agree_with_plain_loops() {
    using enum LinearAlgebra::Form;
    Timing timing;
    for (const InstructionSet set : available_instruction_sets())
        for (const auto [rows, inner, columns] :
             {std::array{1, 0, 1}, {7, 3, 16}, {38, 2, 67}, {2, 259, 21}, {5, 4, 41}})
            for (int variant = 0; variant < 4; ++variant) {
                const auto x = random_matrix<float>(rows, inner, -9, 9);
                const auto y = random_matrix<float>(inner, columns, -9, 9);
                Matrix<float> product = random_matrix<float>(rows, columns + 1, -9, 9);
                Matrix<float> expected = product;
                const auto update = static_cast<Update>(variant % 3);
                for (int r = 0; r < rows; ++r)
                    for (int c = 0; c < columns; ++c) {
                        if (update == Update::assign) expected[r][c] = 0;
                        for (int k = 0; k < inner; ++k)
                            expected[r][c] +=
                                (update == Update::subtract ? -x[r][k] : x[r][k]) * y[k][c];
                    }
                const bool turn_x = variant / 2 == 1;
                const bool turn_y = variant % 2 == 1;
                LinearAlgebra({}, set, timing.pieces)
                    .multiply_in_one_piece(turn_x ? x.transposed() : x, turn_x ? transposed : plain,
                                           turn_y ? y.transposed() : y, turn_y ? transposed : plain,
                                           Block<float>(product).some_columns(0, columns), update);
                CHECK(product == expected);
            }
}

inline void a_square_has_its_whole_lower_triangle() {
    const int rows = 70;
    Timing timing;
    const auto x = random_matrix<float>(rows, 2, -9, 9);
    for (const InstructionSet set : available_instruction_sets()) {
        Matrix<float> square(rows, rows, 1000);
        LinearAlgebra({}, set, timing.pieces).square(x, LinearAlgebra::plain, square);
        for (int a = 0; a < rows; ++a)
            for (int b = 0; b <= a; ++b)
                CHECK(square[a][b] == x[a][0] * x[b][0] + x[a][1] * x[b][1]);
    }
}

/// Rows of very different lengths, and the worst case for overflow: a row times itself.
inline void short_products_are_nearly_right() {
    for (const InstructionSet set : available_instruction_sets())
        for (const int inner : {1, 33, 600}) {
            Matrix<float> x = random_matrix<float>(70, inner, -999, 999);
            for (int k = 0; k < inner; ++k) x[3][k] *= 1e-6F, x[4][k] = 0, x[5][k] = 7;
            const Matrix<float> y = x.transposed();
            const auto dot = [&](int r, int c) {
                return std::inner_product(x[r], x[r + 1], x[c], 0.0);
            };
            for (const Product::Factor right : {Product::Factor{y[0], 70, 1}, {x[0], 1, inner}}) {
                Matrix<float> product(70, 70);
                short_product_kernel(set)({{x[0], inner, 1}, right, product[0], 70, 70, inner, 70});
                for (int r = 0; r < 70; ++r)
                    for (int c = 0; c < 70; ++c)
                        CHECK(std::abs(product[r][c] - dot(r, c)) <=
                              1e-3 * std::sqrt(dot(r, r) * dot(c, c)));
            }
        }
}

/// An orthogonal projection lands on the face, and moves at a right angle to any other point of it.
inline void the_projection_lands_on_the_face_in_any_units() {
    const int m = 4;
    const Qap qap = Instance(m, 0, 9).qap();
    LayeredProblem problem;
    problem.restrict_to(qap, Layers::of_single_locations(qap), root_of(qap));
    Timing timing;
    const LinearAlgebra algebra({}, chosen_instruction_set(), timing.pieces);
    Face face(algebra, splitting_kernels(chosen_instruction_set()), timing.pieces);
    for (const float power : {0.0F, 0.7F}) {
        const Units units(random_matrix<float>(1, 1 + m * m, 0, 9).entries(), power);
        auto x = random_matrix<float>(1 + m * m, 2, -9, 9);
        const Matrix<float> given = x;
        face.set(problem, units);
        face.project(x);
        float inner = 0;
        for (int a = 0; a <= m * m; ++a) inner += x[a][1] * (given[a][0] - x[a][0]);
        CHECK(std::abs(inner) < 1e-3 && largest_entry(x) > 1);
        for (int number = 0; number < 2 * m; ++number) {
            float sum = 0;
            for (int member = 0; member < m; ++member) {
                const auto [i, k] = line_number(number, m).at(member);
                sum += units[1 + i * m + k] * x[1 + i * m + k][0];
            }
            CHECK(std::abs(sum - x[0][0]) < 1e-4);
        }
    }
}

/// A search of a grid of 2×3 that gives every node to the semidefinite relaxation. It has no
/// heuristic, and a weak base relaxation, so that nodes are left for the splitting.
inline Statistics search_by_splitting(const Lapack& lapack) {
    Instance instance(6, 0, 9);
    for (int k = 0; k < 6; ++k)
        for (int l = 0; l < 6; ++l)
            instance.b[k][l] = std::abs(k / 3 - l / 3) + std::abs(k % 3 - l % 3);
    const Tuning tuning("choice.smallest=2,choice.trial_nodes=0");
    Monitor monitor;
    Search search(
        instance.qap(), monitor,
        {.relaxations = {{"sorting", maker_of<ScoredSorting>()},
                         {"splitting", maker_of<SemidefiniteRelaxation>([=] { return lapack; }),
                          Use::always}}});
    while (!search.finished()) search.run(1);
    CHECK(instance(search.solution()) == instance.optimum());
    return search.statistics();
}

/// It can also end a search by ruling out assignments, so one instance may have nothing to prune.
inline void the_splitting_prunes() {
    Int pruned = 0;
    for (int trial = 0; trial < 8 && pruned == 0; ++trial)
        pruned = search_by_splitting(plain_lapack()).at("splitting").pruned;
    CHECK(pruned > 0);
}

/// A LAPACK whose eigenvectors are spoilt by `value`, from the 30th call on and for so many.
inline Lapack spoilt_lapack(float value, int count) {
    static int calls = 0;
    static int last = 0;
    static float poison = 0;
    calls = 0;
    last = 29 + count;
    poison = value;
    Lapack faulty = plain_lapack();
    faulty.ssyevd = [](const char* jobz, const char* uplo, const int* n, float* a, const int* lda,
                       float* w, float* work, const int* lwork, int* iwork, const int* liwork,
                       int* info) {
        plain_ssyevd(jobz, uplo, n, a, lda, w, work, lwork, iwork, liwork, info);
        ++calls;
        if (calls >= 30 && calls <= last) std::fill_n(a, *n, poison);
    };
    return faulty;
}

inline void the_search_recovers_from_divergence() {
    for (const float value : {std::numeric_limits<float>::quiet_NaN(), 1e12F}) {
        Int pruned = 0;
        for (int trial = 0; trial < 8; ++trial)
            pruned += search_by_splitting(spoilt_lapack(value, 1)).at("splitting").pruned;
        CHECK(pruned > 0);
    }
}

}  // namespace ibmcpp::test

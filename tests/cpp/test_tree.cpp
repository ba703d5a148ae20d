// The tree methods' parts, each held to enumeration, on every vector path that this machine has.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "check.hpp"
#include "ibmcpp/tree/search.hpp"

namespace {

using namespace ibmcpp;
using namespace ibmcpp::tree;

constexpr Int none = std::numeric_limits<Int>::max();
std::mt19937 generator(1);

Int random_in(Int low, Int high) {
    return std::uniform_int_distribution<Int>(low, high)(generator);
}

template <class T>
Matrix<T> random_matrix(int rows, int columns, Int low, Int high) {
    Matrix<T> x(rows, columns);
    for (T& entry : x.entries()) entry = static_cast<T>(random_in(low, high));
    return x;
}

Mask random_mask(int n, int percent) {
    Mask mask(n, n);
    for (auto& entry : mask.entries()) entry = random_in(0, 99) < percent ? 1 : 0;
    return mask;
}

/// The least `cost(p)` over the allowed permutations.
template <class Cost>
Int least(const Mask& allowed, const Cost& cost) {
    Permutation p(allowed.rows());
    std::iota(p.begin(), p.end(), 0);
    Int best = none;
    do {
        int i = 0;
        if (std::ranges::all_of(p, [&](int k) { return allowed[i++][k] != 0; }))
            best = std::min(best, cost(p));
    } while (std::ranges::next_permutation(p).found);
    return best;
}

/// A problem with its costs as they are defined, before any normal form.
struct Instance {
    Instance(int n, Int low, Int high, int percent_allowed = 100)
        : a(random_matrix<Int>(n, n, low, high)),
          b(random_matrix<Int>(n, n, low, high)),
          linear(random_matrix<Int>(n, n, low, high)),
          allowed(random_mask(n, percent_allowed)) {}

    Int operator()(const Permutation& p) const {
        Int total = 0;
        for (int i = 0; i < a.rows(); ++i) {
            total += linear[i][p[i]];
            for (int j = 0; j < a.rows(); ++j) total += a[i][j] * b[p[i]][p[j]];
        }
        return total;
    }

    [[nodiscard]] Qap qap() const { return {a, b, linear, allowed}; }
    [[nodiscard]] Int optimum() const { return least(allowed, *this); }

    Matrix<Int> a;
    Matrix<Int> b;
    Matrix<Int> linear;
    Mask allowed;
};

Subproblem root_of(const Qap& qap) {
    Column root;
    root.allowed = std::make_shared<Mask>(qap.allowed);
    Subproblem sub;
    sub.restrict_to(qap, root);
    return sub;
}

void lap_is_optimal_or_shows_why_not() {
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

void the_normal_form_keeps_every_cost() {
    for (int trial = 0; trial < 60; ++trial) {
        Instance instance(1 + trial % 5, trial % 3 * 10 - 12, trial % 3 * 10 - 4);
        for (auto* x : {&instance.a, &instance.linear})
            for (Int& entry : x->entries()) entry *= 6;
        const Qap qap = instance.qap();
        CHECK(qap.n == 1 || qap.step % 6 == 0);
        least(instance.allowed, [&](const Permutation& p) {
            CHECK(qap.cost(p) == instance(p));
            CHECK(qap.round_up(instance(p) - qap.step + 1) == instance(p));
            return Int{0};
        });
    }
}

void large_numbers_are_an_error() {
    CHECK(test::throws<Overflow>([] { return Instance(4, Int{1} << 27, Int{1} << 28).qap(); }));
    CHECK(test::throws<Overflow>([] { return Instance(4, Int{1} << 61, Int{1} << 62).qap(); }));
}

/// Any regions and any corners will do.
Squares random_squares(const Subproblem& sub, int rank, Int reach, const Kernels& kernels) {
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
    squares.multiply_out(kernels);
    return squares;
}

/// What the squares and the triangles come to for one solution, by their definition.
Int value_of(const Squares& squares, const Permutation& p) {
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

void the_gram_matrix_is_the_squares_and_triangles() {
    for (const Kernels* kernels : available_kernels())
        for (const int rank : {0, 1, 33})
            for (const Int reach : {3, 5700, 32767, 32768, 1000000}) {
                const int m = static_cast<int>(random_in(2, 6));
                const Squares squares =
                    random_squares(root_of(Instance(m, 0, 9).qap()), rank, reach, *kernels);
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

void the_regions_of_a_grid_are_its_half_planes() {
    Instance instance(12, 0, 99);
    CHECK(Regions(instance.qap()).count() == 0);
    for (int k = 0; k < 12; ++k)
        for (int l = 0; l < 12; ++l)
            instance.b[k][l] = 5 * std::abs(k / 4 - l / 4) + 2 * std::abs(k % 4 - l % 4);
    for (const Side lines : {Side::facility, Side::location}) {
        const Regions regions(instance.qap());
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

/// The bound of the given potentials and factor on each path, which must all agree.
Int bound_on_every_path(const Subproblem& sub, Int reach, const Squares* squares) {
    const int m = sub.m;
    const auto numbers = random_matrix<float>(2 * m * m, m, -reach, reach);
    std::vector<Int> bounds;
    for (const Kernels* kernels : available_kernels()) {
        Ascent ascent;
        ascent.start(sub, *kernels);
        for (int row = 0; row < m * m; ++row) {
            std::copy_n(numbers[row], m, ascent.frame.U(row / m, row % m));
            std::copy_n(numbers[m * m + row], m, ascent.frame.V(row / m, row % m));
        }
        ExactBound exact(*kernels);
        exact.by_potentials(sub, ascent.frame, kernels->largest(ascent.frame), 1, squares,
                            none / 8);
        bounds.push_back(exact.bound());
    }
    CHECK(std::ranges::count(bounds, bounds[0]) == std::ssize(bounds));
    return bounds[0];
}

void any_numbers_give_a_valid_bound() {
    for (int trial = 0; trial < 40; ++trial) {
        const Instance instance(4 + trial % 3, -9, trial % 2 == 0 ? 9 : 100000);
        const Subproblem sub = root_of(instance.qap());
        const Squares squares = random_squares(sub, 2, 2, chosen_kernels());
        CHECK(bound_on_every_path(sub, trial % 5, nullptr) <= instance.optimum());
        CHECK(bound_on_every_path(sub, trial % 5, &squares) <= instance.optimum());
    }
    for (const int n : {16, 17, 33})
        for (const Int high : {9, 100000})
            bound_on_every_path(root_of(Instance(n, -9, high, 80).qap()), high, nullptr);
}

void the_floats_foretell_the_exact_bound_and_beat_sorting() {
    for (const Kernels* kernels : available_kernels())
        for (const int n : {6, 18}) {
            const Subproblem sub = root_of(Instance(n, 0, 9).qap());
            Workbench bench{*kernels};
            Ascent ascent;
            ascent.start(sub, *kernels);
            for (const double temperature : {4.0, 2.0, 1.0}) {
                ascent.set_temperature(temperature);
                ascent.sweep(4, bench);
            }
            ExactBound exact(*kernels);
            exact.by_sorting(sub);
            const Int sorted = exact.bound();
            exact.by_potentials(sub, ascent.frame, kernels->largest(ascent.frame), 4096, nullptr,
                                Int{1} << 40);
            CHECK(exact.bound() > sorted);
            CHECK(std::abs(ascent.evaluate(sub.allowed, bench) -
                           static_cast<double>(exact.bound())) < 1.5);
        }
}

void automorphisms_of_a_cube() {
    Instance instance(8, 0, 0);
    for (unsigned k = 0; k < 8; ++k)
        for (unsigned l = 0; l < 8; ++l) instance.b[static_cast<int>(k)][l] = std::popcount(k ^ l);
    const Automorphisms group(instance.qap(), Side::location);
    for (const Path& path : {Path{}, Path{{0, 0}}})
        for (int from = 1; from < 8; ++from)
            for (int to = 1; to < 8; ++to) {
                const bool alike = path.empty() || instance.b[0][from] == instance.b[0][to];
                CHECK(group.find(path, group.colours(path), from, to).has_value() == alike);
            }
}

void the_search_finds_the_optimum() {
    for (int trial = 0; trial < 40; ++trial) {
        const Instance instance(1 + trial % 7, -3, trial % 4 == 0 ? 10000000 : 9,
                                trial % 3 == 0 ? 50 : 100);
        std::string steps;
        ProofSink proof([&steps](std::string_view block) { steps += block; });
        Hints hints(instance.a.rows());
        // The second run takes the first one's proof as hints.
        for (Hints* given : {static_cast<Hints*>(nullptr), &hints}) {
            Monitor monitor({.threads = 2});
            Search search(instance.qap(), monitor,
                          {.hints = given, .proof = given ? nullptr : &proof});
            if (trial % 2 == 0) search.solve();
            while (!search.finished()) search.run(0);
            const Permutation best = search.solution();
            CHECK((best.empty() ? none : instance(best)) == instance.optimum());
            proof.flush();
            hints.add(steps);
        }
    }
}

void a_stopped_search_is_not_finished() {
    Monitor monitor({.seconds = 0});
    Search search(Instance(12, 0, 9).qap(), monitor);
    search.solve();
    CHECK(!search.finished());
    CHECK(!search.solution().empty());
}

void siblings_without_a_state_share_a_parent() {
    const auto has_state = std::make_shared<Legacy>(Legacy{.lifted = std::make_shared<Lifted>()});
    std::vector<Column> columns(6);
    columns[0].path = {{0, 1}};
    columns[1].path = {{0, 2}, {1, 0}};
    columns[2].path = {{0, 2}, {1, 1}};
    columns[3].path = {{0, 2}, {1, 3}};
    columns[3].legacy = has_state;
    columns[4].path = {{0, 3}, {1, 1}};
    reunite_siblings(columns);
    CHECK(!columns[0].legacy && !columns[4].legacy && !columns[5].legacy);
    CHECK(columns[1].legacy == columns[2].legacy && columns[3].legacy == has_state);
    CHECK((columns[1].legacy->lost_parent->column.path == Path{{0, 2}}));
}

void the_projection_lands_on_the_face_and_stays() {
    const int m = 4;
    auto x = random_matrix<float>(1 + m * m, 1, -9, 9);
    const Matrix<float> given = x;
    project_on_face(x, m);
    float inner = 0;
    for (int a = 0; a <= m * m; ++a) inner += x[a][0] * (given[a][0] - x[a][0]);
    CHECK(std::abs(inner) < 1e-3);
    for (int number = 0; number < 2 * m; ++number) {
        float sum = 0;
        for (int member = 0; member < m; ++member) {
            const auto [i, k] = line_number(number, m).at(member);
            sum += x[1 + i * m + k][0];
        }
        CHECK(std::abs(sum - x[0][0]) < 1e-4);
    }
}

void steps_come_back_and_cut_ones_do_not() {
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

}  // namespace

int main() {
    return test::run({
        {"LAP", lap_is_optimal_or_shows_why_not},
        {"normal form", the_normal_form_keeps_every_cost},
        {"overflow", large_numbers_are_an_error},
        {"squares", the_gram_matrix_is_the_squares_and_triangles},
        {"regions", the_regions_of_a_grid_are_its_half_planes},
        {"exact bound", any_numbers_give_a_valid_bound},
        {"ascent", the_floats_foretell_the_exact_bound_and_beat_sorting},
        {"automorphisms", automorphisms_of_a_cube},
        {"search", the_search_finds_the_optimum},
        {"limit", a_stopped_search_is_not_finished},
        {"resuming", siblings_without_a_state_share_a_parent},
        {"face", the_projection_lands_on_the_face_and_stays},
        {"steps", steps_come_back_and_cut_ones_do_not},
    });
}

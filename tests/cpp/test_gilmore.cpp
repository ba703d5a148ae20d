// The method gilmore, against all permutations.
#include <algorithm>
#include <limits>
#include <memory>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "check.hpp"
#include "ibmcpp/basis/gilmore.hpp"

namespace {

using namespace ibmcpp;
using namespace ibmcpp::basis;

/// Signed, asymmetric and linear costs. Facility 0 may not go to location 0.
struct Problem {
    static constexpr Int floor = -10'000;

    Problem(int size, unsigned seed) : n(size), a(n * n), b(n * n), linear(n * n) {
        std::mt19937 random(seed);
        for (auto* matrix : {&a, &b, &linear}) {
            std::ranges::generate(*matrix, [&] { return static_cast<Int>(random() % 19) - 9; });
        }
        costs = std::make_shared<GilmoreLawler>(n, a, b, linear, floor);
    }

    [[nodiscard]] Int optimum() const {
        Int least = std::numeric_limits<Int>::max();
        std::vector<int> p(n);
        std::iota(p.begin(), p.end(), 0);
        while (std::ranges::next_permutation(p).found) {
            Int cost = 0;
            for (int i = 0; i < n; ++i) {
                cost += linear[i * n + p[i]];
                for (int j = 0; j < n; ++j) cost += a[i * n + j] * b[p[i] * n + p[j]];
            }
            if (p[0] != 0) least = std::min(least, cost);
        }
        return least;
    }

    [[nodiscard]] Tableau tableau(Int given) const {
        std::vector<Int> prices(n * n + 2);
        prices.front() = floor - given;
        prices.back() = 1;
        std::vector<Int> upper(n * n + 1, 1);
        upper[costs->move(0, 0)] = 0;
        std::vector<Row> rows(2 * static_cast<std::size_t>(n), Row{{{0, 1}}, 0});
        std::vector<Gub> gubs(rows.size());
        for (int cell = 1; cell < n * n; ++cell) {
            for (const int line : {cell / n, n + cell % n}) {
                gubs[line].push_back(costs->move(cell / n, cell % n));
                rows[line].terms.push_back({gubs[line].back(), -1});
            }
        }
        return {prices, upper, rows, gubs};
    }

    int n;
    std::vector<Int> a;
    std::vector<Int> b;
    std::vector<Int> linear;
    std::shared_ptr<GilmoreLawler> costs;
};

void the_verdict_turns_at_the_optimum() {
    for (int n = 2; n <= 6; ++n) {
        const Problem problem(n, n);
        const Int optimum = problem.optimum();
        Monitor monitor;
        GilmoreSearch at(problem.tableau(optimum), problem.costs, monitor);
        CHECK(at.run() == Verdict::optimal);
        GilmoreSearch above(problem.tableau(optimum + 1), problem.costs, monitor);
        CHECK(above.run() == Verdict::not_optimal);
        CHECK(above.columns()[*above.better()].cost == -1);
    }
}

void rounds_do_not_depend_on_the_threads() {
    const Problem problem(11, 1);
    const Tableau tableau = problem.tableau(-1800);  // just below the optimum
    std::vector<std::string> proofs;
    for (const int threads : {1, 4}) {
        std::string& proof = proofs.emplace_back();
        ProofSink sink([&](std::string_view block) { proof += block; });
        Monitor monitor({.threads = threads});
        GilmoreSearch search(tableau, problem.costs, monitor, &sink);
        CHECK(search.run() == Verdict::optimal);
        CHECK(search.iterations() > 1000);
        sink.flush();
    }
    CHECK(!proofs[0].empty() && proofs[0] == proofs[1]);
}

void a_limit_leaves_the_lifted_root() {
    const Problem problem(12, 1);
    Monitor monitor({.seconds = 0});
    GilmoreSearch search(problem.tableau(0), problem.costs, monitor);
    CHECK(search.run() == Verdict::limit);
    CHECK(search.bound() == Problem::floor + GilmoreLawler::Subproblem(*problem.costs, {}).bound());
}

}  // namespace

int main() {
    return test::run({
        {"the verdict turns at the optimum", the_verdict_turns_at_the_optimum},
        {"rounds do not depend on the threads", rounds_do_not_depend_on_the_threads},
        {"a limit leaves the lifted root", a_limit_leaves_the_lifted_root},
    });
}

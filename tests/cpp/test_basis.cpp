// The parts of the paper's method, each against a slower and plainer way to the same answer.
#include <algorithm>
#include <limits>
#include <numeric>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "check.hpp"
#include "ibmcpp/basis/alpha.hpp"
#include "ibmcpp/basis/irreducible.hpp"
#include "ibmcpp/basis/search.hpp"

namespace {

using namespace ibmcpp;
using namespace ibmcpp::basis;

Vector random_vector(std::mt19937& random) {
    Vector v;
    for (Index j = 0; j < 10; ++j) {
        if (random() % 3 == 0) v.push_back({j, static_cast<Int>(1 + random() % 3)});
    }
    return v;
}

void vectors() {
    const Vector v{{0, 2}, {3, 4}, {7, 1}};
    const Vector w{{3, 2}, {5, 1}};
    CHECK(plus(v, w, -2) == Vector{{0, 2}, {5, -2}, {7, 1}});
    CHECK(dot(v, w) == 8);
    CHECK(quotient(v, Vector{{0, 1}, {3, 1}}) == 2);
    CHECK(quotient(v, w) == 0);
    const Vector huge{{3, std::numeric_limits<Int>::max()}};
    CHECK(test::throws<Overflow>([&] { plus(huge, w); }));
    CHECK(test::throws<Overflow>([&] { dot(huge, w); }));
}

void the_trie_finds_what_a_scan_finds() {
    std::mt19937 random(1);
    std::set<Vector> distinct;
    while (distinct.size() < 2000) distinct.insert(random_vector(random));
    distinct.erase(Vector());
    std::vector<Vector> vectors(distinct.begin(), distinct.end());
    std::ranges::shuffle(vectors, random);
    Trie trie;
    for (Id id = 0; id < vectors.size(); ++id) trie.insert(vectors[id], id);
    for (Id id = 0; id < vectors.size(); id += 3) trie.erase(vectors[id]);

    for (int round = 0; round < 100; ++round) {
        const Vector query = plus(random_vector(random), random_vector(random));
        std::set<Id> scanned;
        for (Id id = 0; id < vectors.size(); ++id) {
            if (id % 3 != 0 && quotient(query, vectors[id]) > 0) scanned.insert(id);
        }
        std::set<Id> found;
        trie.find_within(query, [&](Id id) { return !found.insert(id).second; });
        CHECK(found == scanned);
        found.clear();
        trie.for_each([&](Entry entry) { return entry.value <= at(query, entry.index); },
                      [&](Id id) { found.insert(id); });
        CHECK(found == scanned);
    }
}

void reducibility_is_judged_by_the_columns_of_the_moment() {
    const Tableau tableau({0, 0}, {9, 9}, {}, {});
    Columns columns(tableau);
    Monitor monitor;
    Pulse pulse(monitor);
    const Id three = columns.add(Vector{{0, 3}, {1, 1}});
    const Id two = columns.add(Vector{{0, 2}, {1, 1}});
    const Vector z{{0, 7}, {1, 3}};
    Sum sum = columns.reduce(z, 0, pulse);
    std::ranges::sort(sum);
    CHECK(sum == Sum{{three, 1}, {two, 2}});
    columns.remove(two);
    CHECK(columns.reduce(z, 0, pulse).empty());
}

void general_integers_need_several_copies() {
    Monitor monitor;
    const Tableau knapsack({0, 0}, {99, 99}, {{{{0, 3}, {1, -10}}, 0}}, {});
    const auto found = *irreducible_solutions(knapsack, monitor);
    CHECK(std::set(found.begin(), found.end()) ==
          std::set<Vector>{
              {{1, 1}}, {{0, 1}, {1, 1}}, {{0, 2}, {1, 1}}, {{0, 3}, {1, 1}}, {{0, 10}, {1, 3}}});
}

/// One column of cost -1 that needs `need` of `n` others, of which neighbours share a GUB.
Tableau choosing(Index need, Index n) {
    Row row{{{0, need}}, 0};
    std::vector<Gub> gubs;
    for (Index j = 1; j <= n; ++j) row.terms.push_back({j, -1});
    for (Index j = 1; j < n; j += 2) gubs.push_back({j, j + 1});
    std::vector<Int> costs(n + 1, 1);
    costs[0] = -1;
    return {costs, std::vector<Int>(n + 1, 1), {row}, gubs};
}

void threads_change_nothing() {
    std::vector<std::string> proofs;
    for (const int threads : {1, 4}) {
        std::string& proof = proofs.emplace_back();
        ProofSink sink([&](std::string_view block) { proof += block; });
        Monitor monitor({.threads = threads});
        Search search(choosing(4, 20), nullptr, Order::row_by_row, monitor, &sink);
        CHECK(search.run() == Verdict::optimal);
        CHECK(search.columns().size() == 20 + 210 * 16);  // 4 of 10 GUBs, and one of each
        sink.flush();
    }
    CHECK(!proofs[0].empty() && proofs[0] == proofs[1]);
}

void a_limit_leaves_the_column_in_s() {
    Monitor monitor({.threads = 2, .seconds = 0.02});
    Search search(choosing(30, 200), nullptr, Order::row_by_row, monitor);
    CHECK(search.run() == Verdict::limit);
    CHECK(search.columns()[0].present);
    CHECK(search.bound() == -1);
}

void a_tree_too_deep_for_the_stack_is_a_limit() {
    Monitor monitor;
    Search search(choosing(2100, 4200), nullptr, Order::row_by_row, monitor);
    CHECK(search.run() == Verdict::limit);
    CHECK(monitor.reason() == Stop::memory);
}

void a_lift_is_the_least_of_all_completions() {
    constexpr Index n = 6;
    std::mt19937 random(2);
    std::vector<Int> a(n * n);
    std::vector<Int> b(n * n);
    for (auto* matrix : {&a, &b}) std::ranges::generate(*matrix, [&] { return 1 + random() % 9; });
    const Alpha alpha({a, b, std::vector<Int>(n, 1000)}, a, b);  // the tables are not used here
    const Vector moves{{0 * n + 2, 1}, {2 * n + 5, 1}};

    Vector least = alpha.lift(moves);
    CHECK(least.size() == 4);
    for (Entry& filler : least) filler.value = std::numeric_limits<Int>::max();
    std::vector<Index> p(n);
    std::iota(p.begin(), p.end(), Index{0});
    while (std::ranges::next_permutation(p).found) {
        if (p[0] != 2 || p[2] != 5) continue;
        Vector all;
        for (Index i = 0; i < n; ++i) {
            if (p[i] != i) all.push_back({i * n + p[i], 1});
        }
        const Vector exact = alpha.completion(all);
        for (Entry& filler : least) filler.value = std::min(filler.value, at(exact, filler.index));
    }
    CHECK(alpha.lift(moves) == least);
}

}  // namespace

int main() {
    return test::run({
        {"vectors", vectors},
        {"the trie finds what a scan finds", the_trie_finds_what_a_scan_finds},
        {"reducibility", reducibility_is_judged_by_the_columns_of_the_moment},
        {"general integers need several copies", general_integers_need_several_copies},
        {"threads change nothing", threads_change_nothing},
        {"a limit leaves the column in S", a_limit_leaves_the_column_in_s},
        {"a tree too deep for the stack", a_tree_too_deep_for_the_stack_is_a_limit},
        {"a lift is the least of all completions", a_lift_is_the_least_of_all_completions},
    });
}

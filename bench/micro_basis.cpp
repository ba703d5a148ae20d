// Micro-benchmarks of the paper's method: sparse vectors, the trie beside a linear scan, and the
// knapsack enumeration on one and two threads. It fails if the rivals of a pair disagree.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <random>
#include <set>
#include <vector>

#include "ibmcpp/basis/knapsack.hpp"

namespace {

using namespace ibmcpp;
using namespace ibmcpp::basis;

struct Timing {
    double seconds = std::numeric_limits<double>::infinity();
    Int result = 0;
};

/// The best of three runs.
template <class Work>
Timing measure(Work work) {
    using Clock = std::chrono::steady_clock;
    Timing best;
    for (int run = 0; run < 3; ++run) {
        const auto start = Clock::now();
        best.result = work();
        const std::chrono::duration<double> taken = Clock::now() - start;
        best.seconds = std::min(best.seconds, taken.count());
    }
    return best;
}

/// Distinct partial assignments of ten facilities, like the columns of nug10.
std::vector<Vector> assignments(std::size_t count, Index shortest, Index longest) {
    constexpr Index n = 10;
    std::mt19937 random(shortest);
    std::vector<Index> facilities(n);
    std::iota(facilities.begin(), facilities.end(), Index{0});
    std::vector<Index> locations = facilities;
    std::set<Vector> distinct;
    while (distinct.size() < count) {
        std::ranges::shuffle(facilities, random);
        std::ranges::shuffle(locations, random);
        Vector v(shortest + random() % (longest - shortest + 1));
        for (std::size_t i = 0; i < v.size(); ++i) v[i] = {facilities[i] * n + locations[i], 1};
        std::ranges::sort(v);
        distinct.insert(v);
    }
    return {distinct.begin(), distinct.end()};
}

template <class Operation>
void vector_operation(const char* name, Operation operation) {
    const std::vector<Vector> vectors = assignments(500, 8, 8);
    const Timing timing = measure([&] {
        Int total = 0;
        for (const Vector& v : vectors) {
            for (const Vector& w : vectors) total += operation(v, w);
        }
        return total;
    });
    std::printf("%-8s of vectors with 8 entries: %5.0f ns (checksum %lld)\n", name,
                timing.seconds * 1e9 / 500 / 500, static_cast<long long>(timing.result));
}

bool trie_beside_scan() {
    const std::vector<Vector> columns = assignments(100'000, 3, 8);
    const std::vector<Vector> queries = assignments(100, 10, 10);
    Trie trie;
    for (Id id = 0; id < columns.size(); ++id) trie.insert(columns[id], id);
    const Timing indexed = measure([&] {
        Int found = 0;
        for (const Vector& query : queries) {
            trie.find_within(query, [&](Id) {
                ++found;
                return false;
            });
        }
        return found;
    });
    const Timing scanned = measure([&] {
        Int found = 0;
        for (const Vector& query : queries) {
            found += std::ranges::count_if(columns, [&](View s) { return quotient(query, s) > 0; });
        }
        return found;
    });
    std::printf("columns within a vector, of 100,000: trie %.1f us, scan %.0f us, ratio %.0f\n",
                indexed.seconds * 1e4, scanned.seconds * 1e4, scanned.seconds / indexed.seconds);
    return indexed.result == scanned.result && indexed.result > 0;
}

bool knapsack_on_threads() {
    constexpr Index n = 48;
    Row row{{{0, 75}}, 0};
    std::vector<Gub> gubs;
    for (Index j = 1; j <= n; ++j) row.terms.push_back({j, -Int{12 + j * 7 % 13}});
    for (Index j = 1; j < n; j += 2) gubs.push_back({j, j + 1});
    const Tableau tableau(std::vector<Int>(n + 1), std::vector<Int>(n + 1, 1), {row}, gubs);
    const Columns columns(tableau);
    const auto on = [&](int threads) {
        return measure([&] {
            Monitor monitor({.threads = threads});
            Int solutions = 0;
            const FillerRows none;
            for (const auto& share : Knapsack(tableau, none, columns, monitor, {}).repair(0, row)) {
                solutions += std::ssize(share.solutions);
            }
            return solutions;
        });
    };
    const Timing one = on(1);
    const Timing two = on(2);
    std::printf("SKR with %lld solutions: one thread %.3f s, two %.3f s, ratio %.2f\n",
                static_cast<long long>(one.result), one.seconds, two.seconds,
                one.seconds / two.seconds);
    return one.result == two.result && one.result > 0;
}

}  // namespace

int main() {
    vector_operation("sum", [](View v, View w) { return std::ssize(plus(v, w)); });
    vector_operation("dot", [](View v, View w) { return dot(v, w); });
    vector_operation("quotient", [](View v, View w) { return quotient(v, w); });
    return trie_beside_scan() && knapsack_on_threads() ? EXIT_SUCCESS : EXIT_FAILURE;
}

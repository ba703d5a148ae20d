// The symmetry of one side of a problem, the facilities or the locations.
//
// An automorphism here permutes that side, and leaves its matrices, the linear costs and the
// allowed pairs as they are. Two points are twins if exchanging them is one. Hashed colours guide a
// backtrack with a budget, and what it finds is then confirmed entry by entry. A miss costs only
// time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/problem/subproblem.hpp"

namespace ibmcpp::tree {

class Automorphisms {
   public:
    /// The image of each point of the side.
    using Map = std::vector<int>;
    /// Points of different colours cannot be mapped onto each other.
    using Colours = std::vector<std::uint64_t>;
    /// A number for each point, which an automorphism must keep.
    using Marks = std::vector<int>;
    static constexpr int unmarked = -1;

    Automorphisms(const Qap& qap, Side side, SetUp set_up = SetUp())
        : n_(qap.n),
          matrix_(labels(qap, side, set_up)),
          linear_(side == Side::facility ? qap.linear : qap.linear.transposed()),
          allowed_(side == Side::facility ? qap.allowed : qap.allowed.transposed()),
          colours_(n_) {
        for (int x = 0; x < n_; ++x)
            for (int y = 0; y < n_; ++y) {
                colours_[x] += mix(mix(mix(y) + linear_[x][y]) + allowed_[x][y]);
                colours_[x] += view(0, x, y);
            }
        list_neighbours();
        refine(colours_);
        rigid_ = count(colours_) == n_;
        find_twins();
    }

    /// Whether the colours alone show that there is no automorphism.
    [[nodiscard]] bool rigid() const { return rigid_; }
    [[nodiscard]] int first_twin(int point) const { return first_twin_[point]; }

    [[nodiscard]] const Colours& colours() const { return colours_; }
    [[nodiscard]] Colours colours(const Marks& marks) const {
        Colours colours = colours_;
        for (int y = 0; y < n_; ++y) {
            if (marks[y] == unmarked) continue;
            const std::uint64_t mark = mix(marks[y] + 1);
            for (int x = 0; x < n_; ++x) colours[x] += x == y ? mark : view(mark, y, x);
        }
        refine(colours);
        return colours;
    }

    /// An automorphism that takes each of `points` on to its next twin among them, if any has one.
    [[nodiscard]] std::optional<Map> cycles_of_twins(std::span<const int> points) const {
        Map map = identity();
        std::vector<int> first(n_, -1);
        for (const int point : points) {
            int& leader = first[first_twin_[point]];
            if (leader < 0) leader = point;
            std::swap(map[leader], map[point]);
        }
        return std::ranges::is_sorted(map) ? std::nullopt : std::optional(map);
    }

    /// An automorphism that keeps the marks and takes `from` to `to`, if one is found.
    [[nodiscard]] std::optional<Map> find(const Marks& marks, const Colours& colours, int from,
                                          int to) const {
        if (colours[from] != colours[to]) return std::nullopt;
        int budget = 2 * n_;
        auto map = extend(colours, colours, from, to, budget);
        const auto mark_of = [&](int point) { return marks[point]; };
        if (map && (*map)[from] == to && std::ranges::equal(*map, marks, {}, mark_of)) return map;
        return std::nullopt;
    }

   private:
    /// A matrix whose entries are equal just where those of all the side's matrices are.
    static Matrix<Int> labels(const Qap& qap, Side side, SetUp set_up) {
        Matrix<Int> matrix = side == Side::facility ? qap.a : qap.b;
        Int unused = Qap::max_magnitude;
        for (const Term& term : qap.terms) {
            std::map<std::pair<Int, Int>, Int> refined;
            const Table& table = side == Side::facility ? term.flow : term.distance;
            set_up.pass(table.entries().size());
            for (const auto& [x, y, value] : table.entries())
                matrix[x][y] = refined.try_emplace({matrix[x][y], value}, ++unused).first->second;
        }
        return matrix;
    }

    static std::uint64_t mix(std::uint64_t x) {
        x = (x + 0x9E3779B97F4A7C15U) * 0xD6E8FEB86659FD93U;
        return x ^ (x >> 29U);
    }

    /// A hash of the entries between two points.
    [[nodiscard]] std::uint64_t view(std::uint64_t seed, int x, int y) const {
        return mix(mix(seed + matrix_[x][y]) + matrix_[y][x]);
    }

    [[nodiscard]] Map identity() const {
        Map map(n_);
        std::iota(map.begin(), map.end(), 0);
        return map;
    }

    static int count(Colours colours) {
        std::ranges::sort(colours);
        return static_cast<int>(std::unique(colours.begin(), colours.end()) - colours.begin());
    }

    /// In a dense matrix, a point's own entries tell it from others. In a sparse one that takes
    /// several steps from neighbour to neighbour.
    void list_neighbours() {
        const Int usual = majority(Table(matrix_));
        for (int x = 0; x < n_; ++x)
            for (int y = 0; y < n_ && std::ssize(links_) <= 8 * n_; ++y)
                if (x != y && (matrix_[x][y] != usual || matrix_[y][x] != usual))
                    links_.push_back({x, y, view(0, x, y)});
        if (std::ssize(links_) > 8 * n_) links_.clear();
    }

    /// Mixes each colour with those of its neighbours, until that tells no more points apart.
    void refine(Colours& colours) const {
        for (int before = 0; !links_.empty();) {
            const int now = count(colours);
            if (std::exchange(before, now) >= now || now == n_) return;
            const Colours old = colours;
            for (const auto& [x, y, kind] : links_) colours[x] += mix(mix(old[y]) + kind);
        }
    }

    /// Twins have the same view of each third point, which sums of hashes show at once.
    void find_twins() {
        first_twin_ = identity();
        if (rigid_) return;
        const auto term = [this](int x, int y) { return view(mix(y), x, y); };
        Colours sums(n_);
        for (int x = 0; x < n_; ++x) {
            for (int y = 0; y < n_; ++y) sums[x] += x == y ? 0 : term(x, y);
            for (int y = 0; y < x && first_twin_[x] == x; ++y) {
                if (colours_[x] != colours_[y] || sums[x] - term(x, y) != sums[y] - term(y, x))
                    continue;
                Map exchange = identity();
                std::swap(exchange[x], exchange[y]);
                if (first_fault(exchange) < 0) first_twin_[x] = first_twin_[y];
            }
        }
    }

    /// Gives `point` a colour of its own, and tells the others apart by their entries with it.
    void single_out(Colours& colours, int point) const {
        for (int x = 0; x < n_; ++x)
            colours[x] = mix(mix(colours[x] + matrix_[x][point]) + matrix_[point][x]);
        colours[point] = mix(colours[point]);
        refine(colours);
    }

    /// Sends `from` to `to`, tries a guess for the rest, and else decides the point that spoilt it.
    // NOLINTNEXTLINE(misc-no-recursion): the budget bounds the depth.
    std::optional<Map> extend(Colours source, Colours target, int from, int to, int& budget) const {
        if (--budget < 0) return std::nullopt;
        single_out(source, from);
        single_out(target, to);
        auto map = guess(source, target);
        if (!map) return std::nullopt;
        const int fault = first_fault(*map);
        if (fault < 0) return map;
        for (int y = 0; y < n_; ++y)
            if (target[y] == source[fault])
                if (auto found = extend(source, target, fault, y, budget)) return found;
        return std::nullopt;
    }

    /// A map that keeps the colours and moves as few points as it can.
    [[nodiscard]] std::optional<Map> guess(const Colours& source, const Colours& target) const {
        Map map(n_);
        std::vector<int> free;
        for (int x = 0; x < n_; ++x) {
            map[x] = x;
            if (source[x] != target[x]) free.push_back(x);
        }
        for (const int x : std::vector(free)) {
            const auto y =
                std::ranges::find_if(free, [&](int z) { return target[z] == source[x]; });
            if (y == free.end()) return std::nullopt;
            map[x] = *y;
            free.erase(y);
        }
        return map;
    }

    /// The first point whose entries the map changes, or -1 if it is an automorphism.
    [[nodiscard]] int first_fault(const Map& map) const {
        std::vector<int> moved;
        for (int x = 0; x < n_; ++x)
            if (map[x] != x) moved.push_back(x);
        for (int x = 0; x < n_; ++x) {
            const auto kept = [&](int y) { return matrix_[map[x]][map[y]] == matrix_[x][y]; };
            if (!std::ranges::all_of(moved, kept)) return x;
            for (int y = 0; y < n_ && map[x] != x; ++y)
                if (!kept(y) || linear_[map[x]][y] != linear_[x][y] ||
                    allowed_[map[x]][y] != allowed_[x][y])
                    return x;
        }
        return -1;
    }

    int n_;
    Matrix<Int> matrix_;
    /// These two have a row for each point of the side.
    Matrix<Int> linear_;
    Mask allowed_;
    std::vector<std::tuple<int, int, std::uint64_t>> links_;
    Colours colours_;
    std::vector<int> first_twin_;
    bool rigid_ = false;
};

}  // namespace ibmcpp::tree

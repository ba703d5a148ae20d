// A solution that may break rules, with what each move would change. It is held in floats, except
// for the rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <ranges>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/rows/exact/minima.hpp"

namespace ibmcpp::tree::rows {

struct Move {
    int facility;
    int from;
    int to;
};

/// A sum of pair terms in floats, which all threads share.
struct FloatTerms {
    struct Link {
        int other;
        float weight;
        const float* table;
    };

    explicit FloatTerms(const PairTerms& terms) : links(terms.links.size()) {
        tables_.reserve(terms.tables.size());
        for (const Matrix<Int>& table : terms.tables)
            std::ranges::copy(table.entries(), tables_.emplace_back(table.rows(), table.rows())[0]);
        const auto f = static_cast<int>(links.size());
        if (f <= most_indexed && !tables_.empty()) first_.assign(f, f, -1);
        for (int i = 0; i < f; ++i)
            for (const auto [j, table, weight] : terms.links[i]) {
                if (first_.rows() > 0 && first_[i][j] < 0)
                    first_[i][j] = static_cast<int>(links[i].size());
                links[i].push_back({j, static_cast<float>(weight), tables_[table][0]});
            }
    }
    FloatTerms(const FloatTerms&) = delete;

    [[nodiscard]] bool empty() const { return tables_.empty(); }

    /// What a move changes together with `earlier` ones, beyond what each would alone. `places` has
    /// each facility's place among those, or −1.
    [[nodiscard]] float interplay(Move move, std::span<const Move> earlier,
                                  const std::vector<int>& places) const {
        const std::vector<Link>& own = links[move.facility];
        float change = 0;
        const auto add = [&, n = tables_.front().rows()](const Link& link, Move other) {
            const float* to = link.table + move.to * n;
            const float* from = link.table + move.from * n;
            change +=
                link.weight * (to[other.to] - to[other.from] - from[other.to] + from[other.from]);
        };
        if (first_.rows() == 0 || own.size() < 2 * earlier.size()) {
            for (const Link& link : own)
                if (places[link.other] >= 0) add(link, earlier[places[link.other]]);
            return change;
        }
        for (const Move other : earlier)
            for (auto at = static_cast<std::size_t>(first_[move.facility][other.facility]);
                 at < own.size() && own[at].other == other.facility; ++at)
                add(own[at], other);
        return change;
    }

    std::vector<std::vector<Link>> links;

   private:
    static constexpr int most_indexed = 512;

    std::vector<Matrix<float>> tables_;
    /// The first link from one facility to another, if the problem is small.
    Matrix<int> first_;
};

/// What each facility would pay at each location, with the others where they are.
class Gains {
   public:
    Gains(const FloatTerms& terms, InstructionSet simd)
        : terms_(terms), add_(Minima<float>(simd).kernels.add_multiple) {}

    /// `alone` is what each pays by itself. Gives the total.
    double start(const Matrix<float>& alone, const Solution& p) {
        at_ = alone;
        double total = 0;
        for (int i = 0; i < at_.rows(); ++i)
            for (const auto& [j, weight, table] : terms_.links[i])
                add_(at_[j], table + p[i] * at_.columns(), weight, at_.columns());
        for (int i = 0; i < at_.rows(); ++i) total += (double{at_[i][p[i]]} + alone[i][p[i]]) / 2;
        return total;
    }

    [[nodiscard]] float change(Move move) const {
        return at_[move.facility][move.to] - at_[move.facility][move.from];
    }

    /// After other moves, which are given as for `FloatTerms::interplay`.
    [[nodiscard]] float change(Move move, std::span<const Move> earlier,
                               const std::vector<int>& places) const {
        return change(move) +
               (earlier.empty() || terms_.empty() ? 0 : terms_.interplay(move, earlier, places));
    }

    void make(Move move) {
        const int n = at_.columns();
        const float* last = nullptr;
        difference_.resize(n);
        for (const auto& [j, weight, table] : terms_.links[move.facility]) {
            if (std::exchange(last, table) != table)
                std::transform(table + move.to * n, table + (move.to + 1) * n,
                               table + move.from * n, difference_.begin(), std::minus{});
            add_(at_[j], difference_.data(), weight, n);
        }
    }

   private:
    const FloatTerms& terms_;
    void (*add_)(float*, const float*, float, int);
    Matrix<float> at_;
    std::vector<float> difference_;
};

/// What all threads share.
struct Landscape {
    Landscape(const Gqap& problem, InstructionSet set)
        : qap(problem),
          simd(set),
          costs(qap.pairs),
          barred(qap.barred),
          choices(qap.facilities()),
          sizes(qap.rows()) {
        std::vector<int> kinds;
        std::vector<double> counts(qap.rows());
        linear.assign(qap.facilities(), qap.locations(), out_of_bounds);
        for (int i = 0; i < qap.facilities(); ++i) {
            for (int k = 0; k < qap.locations(); ++k) {
                if (!qap.allowed[i][k]) continue;
                choices[i].push_back(k);
                for (const auto [row, amount] : qap.coefficients({i, k}))
                    sizes[row] +=
                        (std::abs(static_cast<double>(amount)) - sizes[row]) / ++counts[row];
            }
            if (choices[i].empty()) choices[i].push_back(0);
            const Int* own = qap.linear[i];
            const Int least =
                own[std::ranges::min(choices[i], {}, [own](int k) { return own[k]; })];
            for (const int k : choices[i]) linear[i][k] = static_cast<float>(own[k] - least);
            const auto is_like = [&](int j) {
                return std::ranges::all_of(std::views::iota(0, qap.locations()), [&](int k) {
                    return std::ranges::equal(qap.coefficients({i, k}), qap.coefficients({j, k}));
                });
            };
            const auto found = std::ranges::find_if(kinds, is_like);
            like.push_back(found == kinds.end() ? i : *found);
            if (found == kinds.end() && kinds.size() < 16) kinds.push_back(i);
        }
    }

    /// The linear cost of an assignment that is not allowed.
    static constexpr float out_of_bounds = 1e30F;

    const Gqap& qap;
    InstructionSet simd;
    FloatTerms costs;
    FloatTerms barred;
    Matrix<float> linear;
    /// The allowed locations of each facility.
    std::vector<std::vector<int>> choices;
    /// A facility with the same coefficients. Where there are few kinds, theirs stay in the cache.
    std::vector<int> like;
    /// The mean size of a coefficient in each row.
    std::vector<double> sizes;
};

/// Moves are first proposed, one after another, and then all made or all dropped.
class Position {
   public:
    explicit Position(const Landscape& land)
        : fines(land.qap.rows() + 1),
          land_(land),
          qap_(land.qap),
          costs_(land.costs, land.simd),
          barred_(land.barred, land.simd) {}

    void start(Solution given) {
        p = std::move(given);
        cost = costs_.start(land_.linear, p);
        if (!land_.barred.empty())
            clashes_ =
                std::lround(barred_.start(Matrix<float>(qap_.facilities(), qap_.locations()), p));
        tenants.assign(qap_.locations(), {});
        seat_.resize(p.size());
        places_.assign(p.size(), -1);
        slacks_ = qap_.limits;
        for (int i = 0; i < qap_.facilities(); ++i) {
            move_in(i);
            for (const auto [row, amount] : qap_.coefficients({i, p[i]})) slacks_[row] -= amount;
        }
        broken_ = static_cast<int>(std::ranges::count_if(slacks_, [](Int x) { return x < 0; }));
    }

    [[nodiscard]] bool is_feasible() const { return broken_ == 0 && clashes_ == 0; }
    /// The barred pairs count as one more row.
    [[nodiscard]] bool breaks(int row) const {
        return row < qap_.rows() ? slacks_[row] < 0 : clashes_ > 0;
    }

    /// What one move would add to the cost.
    [[nodiscard]] float alone(int i, int k) const { return costs_.change({i, p[i], k}); }

    [[nodiscard]] bool may_propose(int i, int k) const {
        return p[i] != k && alone(i, k) < Landscape::out_of_bounds / 2 && places_[i] < 0;
    }

    /// Gives by how much the move raises the fines.
    float propose(int i, int k) {
        const Move move{i, p[i], k};
        rise += costs_.change(move, moves_, places_);
        float fine = shift_loads(i, move.from, k);
        if (!land_.barred.empty()) {
            const float more = barred_.change(move, moves_, places_);
            more_clashes_ += std::lround(more);
            fine += fines.back() * more;
        }
        places_[i] = static_cast<int>(moves_.size());
        moves_.push_back(move);
        ++proposed;
        fined += fine;
        return fine;
    }

    void drop() {
        for (const auto [i, from, to] : moves_) shift_loads(i, to, from);
        forget();
    }

    /// Gives the number of links that it took.
    std::size_t make() {
        std::size_t links = 0;
        for (const Move move : moves_) {
            const int i = move.facility;
            costs_.make(move);
            if (!land_.barred.empty()) barred_.make(move);
            links += land_.costs.links[i].size();
            std::vector<int>& left = tenants[move.from];
            seat_[left[seat_[i]] = left.back()] = seat_[i];
            left.pop_back();
            p[i] = move.to;
            move_in(i);
        }
        cost += rise;
        clashes_ += more_clashes_;
        forget();
        return links;
    }

    Solution p;
    /// Less a constant.
    double cost = 0;
    std::vector<std::vector<int>> tenants;
    /// For each unit by which a row is broken, and last for each barred pair.
    std::vector<float> fines;
    /// What the proposed moves add to the cost, and to the fines.
    float rise = 0;
    float fined = 0;
    /// Counts the moves that are proposed, for the work clock.
    int proposed = 0;

   private:
    void move_in(int i) {
        seat_[i] = static_cast<int>(tenants[p[i]].size());
        tenants[p[i]].push_back(i);
    }

    float shift_loads(int i, int from, int to) {
        float fine = 0;
        const auto add = [&](int row, Int amount) {
            const Int before = std::min<Int>(slacks_[row], 0);
            const Int after = std::min<Int>(slacks_[row] += amount, 0);
            broken_ += (after < 0 ? 1 : 0) - (before < 0 ? 1 : 0);
            fine += fines[row] * static_cast<float>(before - after);
        };
        for (const auto [row, amount] : qap_.coefficients({land_.like[i], from})) add(row, amount);
        for (const auto [row, amount] : qap_.coefficients({land_.like[i], to})) add(row, -amount);
        return fine;
    }

    void forget() {
        for (const Move move : moves_) places_[move.facility] = -1;
        moves_.clear();
        rise = fined = 0;
        more_clashes_ = 0;
    }

    const Landscape& land_;
    const Gqap& qap_;
    Gains costs_;
    Gains barred_;
    std::vector<Int> slacks_;
    int broken_ = 0;
    Int clashes_ = 0;
    Int more_clashes_ = 0;
    /// Each facility's place among the tenants.
    std::vector<int> seat_;
    /// The proposed moves, and the place of each facility among them.
    std::vector<Move> moves_;
    std::vector<int> places_;
};

}  // namespace ibmcpp::tree::rows

// The bound of rule 6 in integers (docs/proofs-tree.md): potentials on the arcs, and tolls.
//
// An edge between the centres i and j, at the places k and l, keeps the residual
//
//     r = cost − U[i→j][k] − U[j→i][l] + toll(i, k, l) + toll(j, l, k).
//
// A centre pays its potentials and is paid all its tolls, since no two of its neighbours share a
// place. The bound is the least residual of each edge, plus one LAP over the centres.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "ibmcpp/linalg/lap.hpp"
#include "ibmcpp/tree/permutation/problem/stars.hpp"

namespace ibmcpp::tree {

template <class T>
struct StarPotentials {
    struct Toll {
        /// An index into the pattern. The centre is at its row, and a neighbour at its column.
        int pair;
        T amount;
    };

    void reshape(const FlowGraph& graph) {
        u.reshape(2 * static_cast<int>(graph.edges.size()), graph.size());
        tolls.clear();
        of_centre.assign(graph.size(), {0, 0});
    }

    [[nodiscard]] std::span<const Toll> tolls_of(int centre) const {
        const auto [first, end] = of_centre[centre];
        return std::span(tolls).subspan(first, end - first);
    }

    /// A centre's tolls must come one after the other.
    void add_toll(int centre, Toll toll) {
        auto& [first, end] = of_centre[centre];
        if (first == end) first = tolls.size();
        tolls.push_back(toll);
        end = tolls.size();
    }

    /// Calls `use` while `by_pair`, which is otherwise zero, holds the tolls of both ends of an
    /// edge.
    template <class Use>
    void with_tolls(const FlowGraph& graph, const FlowGraph::Edge& edge, std::vector<T>& by_pair,
                    Use use) const {
        by_pair.resize(graph.pattern.size());
        const auto for_each = [&](auto change) {
            for (const Toll toll : tolls_of(edge.from)) change(by_pair[toll.pair], toll.amount);
            for (const Toll toll : tolls_of(edge.to))
                change(by_pair[graph.pattern[toll.pair].reverse], toll.amount);
        };
        for_each([](T& sum, T amount) { sum += amount; });
        use();
        for_each([](T& sum, T /*amount*/) { sum = 0; });
    }

    /// A row for each arc. Only the entries in the domain of the arc's star are defined.
    Matrix<T> u;
    std::vector<Toll> tolls;
    std::vector<std::pair<std::size_t, std::size_t>> of_centre;
};

class StarBound {
   public:
    /// The bound of the potentials, times about `wanted_scale` and rounded. Null potentials, or any
    /// that could overflow, count as zero. A bound that passes `target` need not be the best one.
    /// False if it was stopped before it had any bound.
    bool evaluate(const Qap& qap, const Stars& stars, const StarPotentials<float>* given,
                  Int wanted_scale, Int target, const Stopped& stopped) {
        begin(qap, stars, given, wanted_scale);
        const bool long_work = stopped && stars.pairs() > 1e7;
        for (const int edge : stars.edges) {
            if (long_work && stopped()) return false;
            total_ += least_residual(edge);
        }
        sum_up(target, stopped);
        return true;
    }

    /// Without potentials, and without a look at any pair. A checker finds as much or more.
    void evaluate_roughly(const Qap& qap, const Stars& stars, Int target) {
        begin(qap, stars, nullptr, 1);
        for (const int edge : stars.edges) total_ += stars.graph->edges[edge].least;
        sum_up(target, {});
    }

    [[nodiscard]] bool feasible() const { return feasible_; }
    [[nodiscard]] Int bound() const { return ceil_div(total_, scale_); }
    [[nodiscard]] Int scale() const { return scale_; }
    [[nodiscard]] const Stars& stars() const { return *stars_; }
    /// Null if they are all zero.
    [[nodiscard]] const StarPotentials<Int>* potentials() const {
        return plain_ ? nullptr : &potentials_;
    }

    /// The LAP's dual of each free centre.
    [[nodiscard]] std::vector<Int> duals() const {
        std::vector<Int> u(allowed_.columns());
        for (int row = 0; const Star* star : stars_->active)
            u[stars_->own_centre[star->centre]] = lap_.u[row++];
        for (const auto [centre, cost] : stars_->idle)
            u[stars_->own_centre[centre]] = scale_ * cost;
        return u;
    }

    /// The LAP's solution, or none.
    [[nodiscard]] Permutation completion() const {
        return lap_.complete() ? stars_->completion(lap_.column_of) : Permutation{};
    }

    /// Calls `visit` with allowed assignments that no solution of at most this cost uses.
    template <class Visit>
    void for_each_above(Int cost, Visit visit) const {
        for (int row = 0; const Star* star : stars_->active) {
            for (int p = 0; p < star->size(); ++p) {
                const int k = stars_->own_place[star->domain[p]];
                const Int extra = alpha_[row][k] - lap_.u[row] - lap_.v[k];
                if (total_ + extra + bonus_[star->centre][p] > scale_ * cost)
                    visit(stars_->own(star->centre, star->domain[p]));
            }
            ++row;
        }
    }

   private:
    static constexpr Int far = std::numeric_limits<Int>::max();

    void begin(const Qap& qap, const Stars& stars, const StarPotentials<float>* given, Int scale) {
        stars_ = &stars;
        round(qap, given, scale);
        bonus_.resize(qap.n);
        for (const Star* star : stars.active) bonus_[star->centre].assign(star->size(), 0);
        total_ = scale_ * stars.constant;
        for (const auto [centre, cost] : stars.idle) total_ += scale_ * cost;
    }

    void sum_up(Int target, const Stopped& stopped) {
        const auto rows = static_cast<int>(stars_->active.size());
        const auto m = rows + static_cast<int>(stars_->idle.size());
        alpha_.reshape(rows, m);
        allowed_.assign(rows, m);
        for (int row = 0; row < rows; ++row) set_leads(*stars_->active[row], row);
        feasible_ = lap_.solve(alpha_, allowed_, scale_ * target - total_, stopped);
        total_ += lap_.value;
    }

    /// No sum below can overflow while the scale times the magnitude and all potentials is 2^58.
    void round(const Qap& qap, const StarPotentials<float>* given, Int wanted_scale) {
        const double room =
            given ? 0x1p58 / (static_cast<double>(qap.magnitude) + size(*given)) : 0;
        plain_ = !(room >= 1);
        scale_ = plain_ ? 1 : std::min(wanted_scale, Int{1} << std::ilogb(room));
        const auto whole = [scale = static_cast<float>(scale_)](float x) {
            return static_cast<Int>(scale * x + std::copysign(0.5F, x));
        };
        const FlowGraph& graph = *stars_->graph;
        if (plain_) {
            potentials_.of_centre.assign(graph.size(), {0, 0});
            zeros_.resize(graph.size());
            return;
        }
        potentials_.reshape(graph);
        for (const Star* star : stars_->active) {
            for (const int arc : star->arcs)
                for (const int k : star->domain) potentials_.u[arc][k] = whole(given->u[arc][k]);
            for (const auto [pair, amount] : given->tolls_of(star->centre))
                if (whole(amount) > 0 && star->position[graph.pattern[pair].row] >= 0 &&
                    stars_->own_place[graph.pattern[pair].column] >= 0)
                    potentials_.add_toll(star->centre, {pair, whole(amount)});
        }
    }

    /// At least the sum of the potentials' sizes, with each toll once for each arc that it lies on.
    [[nodiscard]] double size(const StarPotentials<float>& given) const {
        double total = 1;
        for (const Star* star : stars_->active) {
            for (const int arc : star->arcs)
                for (const int k : star->domain) total += std::abs(given.u[arc][k]) + 1;
            for (const auto [pair, amount] : given.tolls_of(star->centre))
                total += (std::abs(amount) + 1.0) * static_cast<double>(star->arcs.size() + 1);
        }
        return total;
    }

    [[nodiscard]] const Int* u_of(int arc) const {
        return plain_ ? zeros_.data() : potentials_.u[arc];
    }

    /// An assignment whose own least residual is greater gets the difference as a bonus. A minimum
    /// over nothing counts as 0: the LAP then has no solution.
    Int least_residual(int number) {
        const FlowGraph& graph = *stars_->graph;
        const FlowGraph::Edge& edge = graph.edges[number];
        const Star& from = stars_->of(edge.from);
        const Star& to = stars_->of(edge.to);
        for (const int end : {0, 1}) {
            const Int* const u = u_of(2 * number + end);
            paid_[end].clear();
            for (const int k : (end == 0 ? from : to).domain) paid_[end].push_back(u[k]);
            least_[end].assign(paid_[end].size(), far);
        }
        if (from.size() == 0 || to.size() == 0) return 0;
        // Outside the pattern, no pair does better than with the greatest potential of the other
        // end.
        for (int end = 0; end < 2 && graph.sparse; ++end) {
            const Int outside = scale_ * edge.background - std::ranges::max(paid_[1 - end]);
            std::ranges::transform(paid_[end], least_[end].begin(),
                                   [outside](Int u) { return outside - u; });
        }
        potentials_.with_tolls(graph, edge, tolls_, [&] {
            graph.with_costs(edge, [&](auto cost) {
                const Int scale = scale_;
                const Int* const tolls = tolls_.data();
                const Int* const paid = paid_[1].data();
                Int* const columns = least_[1].data();
                for (int p = 0; p < from.size(); ++p) {
                    const Int own = paid_[0][p];
                    Int row = least_[0][p];
                    stars_->for_each_partner(from.domain[p], to, [&](int q, int pair) {
                        const Int r = scale * cost(pair) + tolls[pair] - own - paid[q];
                        row = std::min(row, r);
                        columns[q] = std::min(columns[q], r);
                    });
                    least_[0][p] = row;
                }
            });
        });
        const Int least = std::ranges::min(least_[0]);
        for (const int end : {0, 1}) {
            Int* bonus = bonus_[end == 0 ? edge.from : edge.to].data();
            for (const Int own : least_[end]) *bonus++ += own == far ? 0 : own - least;
        }
        return least == far ? 0 : least;
    }

    void set_leads(const Star& star, int row) {
        Int* const alpha = alpha_[row];
        const std::vector<int>& own = stars_->own_place;
        for (int p = 0; p < star.size(); ++p) {
            const int k = star.domain[p];
            Int lead = scale_ * star.linear[p];
            for (const int arc : star.arcs) lead += u_of(arc)[k];
            alpha[own[k]] = lead;
            allowed_[row][own[k]] = 1;
        }
        for (const auto [pair, amount] : potentials_.tolls_of(star.centre))
            alpha[own[stars_->graph->pattern[pair].row]] -= amount;
    }

    const Stars* stars_ = nullptr;
    StarPotentials<Int> potentials_;
    bool plain_ = true;
    /// These, the total and the bonuses are `scale_` times costs.
    Matrix<Int> alpha_;
    Mask allowed_;
    Lap<Int> lap_;
    std::vector<std::vector<Int>> bonus_;
    Int scale_ = 1;
    Int total_ = 0;
    bool feasible_ = true;
    /// For each end of one edge, along its domain: the potentials, and the least residuals.
    std::vector<Int> paid_[2];
    std::vector<Int> least_[2];
    std::vector<Int> tolls_;
    std::vector<Int> zeros_;
};

}  // namespace ibmcpp::tree

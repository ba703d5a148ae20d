// The semidefinite relaxation of a generalised QAP.
//
// The splitting's dual is a sum of squares and triangles, a multiple of each equation, and a rest
// whose entries should not be negative. Those of the slacks are the tolls. A proof has no slacks in
// its lifted vector, so they are written out in the assignments.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/lifted/relaxation.hpp"
#include "ibmcpp/tree/rows/relaxations/ascent.hpp"
#include "ibmcpp/tree/rows/relaxations/space.hpp"

namespace ibmcpp::tree::rows {

class SemidefiniteRelaxation : public LiftedRelaxation<Prover, RowsSpace> {
   public:
    SemidefiniteRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : LiftedRelaxation(shared, clock, std::move(lapack)), minima_(shared.simd) {}

    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        if (!takes(node.sub())) return std::nullopt;
        const double size = entries_of(node.sub());
        return cost_of(node.sub().m, size, 0, 40 * size * size);
    }

   private:
    /// Beyond one for each facility. Prices are faster with fewer.
    static constexpr int fewest_choices = 8;
    static constexpr int sweeps = 6;
    static constexpr float heat = 0.02;  // of the first sweep after one iteration, in β
    static constexpr float cooling = 0.65;

    static double entries_of(const Subproblem& sub) {
        return sub.count() +
               static_cast<double>(std::ranges::count_if(sub.spare, [](Int x) { return x < 0; }));
    }

    [[nodiscard]] bool takes(const Subproblem& sub) const override {
        return sub.m > 2 && sub.count() >= sub.m + fewest_choices &&
               entries_of(sub) <= std::pow(parameter::largest_lifted(), 2);
    }

    void make_space() override { space_.emplace(shared_, pieces_); }

    /// Y often has a high rank, which W follows only with short steps. Without triangles the
    /// squares add little to the polish, so a great β, which keeps W narrow, makes the tree
    /// cheaper.
    [[nodiscard]] Pace pace() const override {
        const bool is_strong = space_->has_regions();
        return {.penalty = is_strong ? 1.2F : 3,
                .balance = is_strong ? 0.7F : 5,
                .descent = 0.5,
                .step = 1.46,
                .momentum = 0.35,
                .yield = 1.2,
                .faint = is_strong ? 0.07F : 0.15F,
                .shrinks = true,
                .child_cost = is_strong ? 1.5 : 0.35,
                .rise = is_strong ? 0.3 : 1.2,
                .recovery = 30};
    }

    /// Writes the slacks out: x has a row for each entry of v, and is left with those of (1, x).
    [[nodiscard]] Matrix<float> without_slacks(const Matrix<float>& x) const {
        const int size = space_->extent.chosen;
        Matrix<float> result(size, x.columns());
        std::copy(x[0], x[size], result[0]);
        for (int p = 0; p < space_->slacks(); ++p)
            for (int a = 0; a < size; ++a)
                if (const float times = space_->equations[p][a]; times != 0)
                    minima_.kernels.add_multiple(result[a], x[size + p], -times, x.columns());
        return result;
    }

    /// The rest of the dual on the slacks' rows, in units of β. It is the tolls where it is
    /// positive.
    void find_tolls() {
        const int chosen = space_->extent.chosen;
        const int size = space_->extent.size;
        const Matrix<float>& multipliers = splitting_->multipliers();
        tolls_.reshape(space_->slacks(), size);
        for (int p = 0; p < space_->slacks(); ++p) {
            float* row = tolls_[p];
            for (int a = 0; a < size; ++a) row[a] = multipliers[a][p] - gram_[chosen + p][a];
            for (int q = 0; q < multipliers.columns(); ++q)
                minima_.kernels.add_multiple(row, space_->equations[q], multipliers[chosen + p][q],
                                             size);
            for (int a = 0; a < size; ++a)
                row[a] = std::max((a < chosen ? 2.0F : 1.0F) * row[a], 0.0F);
        }
    }

    void take_the_dual() {
        const int size = space_->extent.chosen;
        find_tolls();
        // What each equation is multiplied by, as a form in (1, x).
        Matrix<float> times = splitting_->multipliers();
        for (int a = 0; a < times.rows(); ++a)
            for (int p = 0; p < times.columns(); ++p)
                times[a][p] = p < space_->slacks() ? tolls_[p][a] : 2 * times[a][p];
        times_ = without_slacks(times).transposed();

        Matrix<float> squares(space_->extent.size, space_->extent.size);
        for (int a = 0; a < squares.rows(); ++a) std::copy_n(gram_[a], squares.rows(), squares[a]);
        Matrix<float> half = without_slacks(without_slacks(squares).transposed());
        for (float& x : half.entries()) x = -x;
        for (int p = 0; p < times_.rows(); ++p)
            for (int a = 0; a < size; ++a)
                if (const float own = space_->equations[p][a]; own != 0)
                    minima_.kernels.add_multiple(half[a], times_[p], own, size);

        const float beta = splitting_->lifted.beta;
        const Pairs& pairs = space_->pairs;
        const float costs = space_->has_costs ? 1 : 0;
        constant_ = space_->level + double{beta} * half[0][0];
        leads_.resize(size - 1);
        Matrix<float>& r = minima_.residuals;
        r.reshape(size - 1, size - 1);
        for (int a = 1; a < size; ++a) {
            leads_[a - 1] = space_->linear[a - 1] + beta * (half[a][0] + half[0][a] + half[a][a]);
            for (int b = 1; b <= a; ++b)
                r[a - 1][b - 1] = r[b - 1][a - 1] =
                    pairs.barred[a - 1][b - 1]
                        ? lifted_barrier
                        : costs * static_cast<float>(pairs.costs[a - 1][b - 1]) +
                              beta * (half[a][b] + half[b][a]);
        }
    }

    double least_total() {
        const Pairs& pairs = space_->pairs;
        std::vector<float> alpha = leads_;
        for (float& x : alpha) x *= 2;
        minima_.add_least_pairs(pairs, alpha);
        double total = constant_;
        for (int i = 0; i < pairs.lines(); ++i) {
            const float least =
                *std::min_element(&alpha[pairs.first[i]], alpha.data() + pairs.first[i + 1]);
            total += least == Minima<float>::infinite ? std::numeric_limits<double>::infinity()
                                                      : least / 2;
        }
        return total;
    }

    /// Gives the better of the new bound and the one `before`, and leaves its multipliers.
    double ascend(double before) {
        const int size = space_->pairs.size();
        const float beta = splitting_->lifted.beta;
        Matrix<float> moved(times_.rows(), size);
        Matrix<float> floors(static_cast<int>(space_->balances.size()), size, -lifted_barrier);
        for (int p = 0; p < space_->slacks(); ++p)
            for (int a = 0; a < size; ++a) floors[p][a] = -beta * tolls_[p][1 + a];
        Sweep sweep{space_->pairs,
                    space_->equations,
                    space_->coefficients,
                    space_->sizes,
                    minima_.residuals,
                    leads_.data(),
                    moved,
                    floors};
        sweep.temperature = heat * beta / std::pow(static_cast<float>(splitting_->age()), cooling);
        for (int round = 0; round < sweeps; ++round) {
            run(sweep, shared_.simd);
            sweep.omega = 1.4;
            sweep.temperature *= cooling;
            pieces_.book(seconds_for_passes(12, size));
        }
        const double after = least_total();
        if (!(after > before)) return before;
        for (int p = 0; p < times_.rows(); ++p)
            minima_.kernels.add_multiple((p < space_->slacks() ? tolls_ : times_)[p] + 1, moved[p],
                                         1 / beta, size);
        return after;
    }

    std::pair<double, double> polish(const Subproblem& /*sub*/, bool /*rounded*/) override {
        take_the_dual();
        pieces_.book(seconds_to_polish());
        const double before = least_total();
        const double bound = std::isfinite(before) ? ascend(before) : before;
        return {bound, bound};
    }

    [[nodiscard]] double seconds_to_polish() const override {
        return seconds_for_passes(60, space_->extent.size);
    }

    [[nodiscard]] double finest_scale(const Prover& node, double reach) const override {
        const double m = node.sub().m + 1;
        return 0x1p52 / (static_cast<double>(node.qap().magnitude) + m * m * reach);
    }

    void bound_plainly(Prover& node) override { node.bound_by({.is_long = true}); }

    bool certify(const Prover& node, double margin) override {
        const auto finest = [&](double reach) { return finest_scale(node, reach); };
        double scale = coarsest_scale(*splitting_, margin, finest);
        if (scale == 0) return false;
        // A toll's rounding is multiplied by the coefficients.
        double unit = 1;
        for (const Balance& each : space_->balances) unit = std::max<double>(unit, each.unit);
        const double wanted = std::pow(unit * node.sub().m, 2) / margin / 4;
        while (scale < wanted && 4 * scale < finest(16 * splitting_->lifted.beta)) scale *= 2;

        // The node's mask may have lost some of the space's entries.
        std::vector<int> kept{0};
        for (int a = 1; const auto [i, k] : space_->pairs.entries)
            if (const int own = a++; node.sub().allowed[i][k]) kept.push_back(own);
        round_squares(node, scale, kept);
        round_multipliers(scale, kept);
        return true;
    }

    void round_squares(const Prover& node, double scale, const std::vector<int>& kept) {
        const Block<const float> factor = splitting_->factor();
        const auto size = static_cast<int>(kept.size());
        const double root = std::sqrt(splitting_->lifted.beta * scale);
        Matrix<float> real(factor.rows, std::min(factor.columns, size));
        for (int a = 0; a < factor.rows; ++a)
            minima_.kernels.add_multiple(real[a], factor[a],
                                         static_cast<float>(root) / splitting_->lifted.units[a],
                                         real.columns());
        real = without_slacks(real);
        squares_.scale = scale;
        squares_.factor.reshape(size, real.columns());
        const float most = 0x1p30F / std::sqrt(static_cast<float>(real.columns()));
        for (int a = 0; a < size; ++a)
            std::transform(real[kept[a]], real[kept[a] + 1], squares_.factor[a], [most](float x) {
                return static_cast<std::int32_t>(std::abs(x) < most ? x + std::copysign(0.5F, x)
                                                                    : 0);
            });
        squares_.signs = space_->signs_within(node.sub().allowed);
        round_triangles(scale, *splitting_, squares_);
        multiply_out_squares();
    }

    void round_multipliers(double scale, const std::vector<int>& kept) {
        const std::vector<Balance>& balances = space_->balances;
        const auto size = static_cast<int>(kept.size());
        const auto count = static_cast<int>(balances.size());
        const int slacks = space_->slacks();
        const double unit = splitting_->lifted.beta * scale;
        const auto whole = [unit](double x) {
            return std::abs(unit * x) < 0x1p60 ? std::llrint(unit * x) : 0;
        };

        auto& [stated, cuts, tolls, is_long, potentials, squares] = rounded_;
        stated = !space_->has_costs ? 0 : scale < 1 ? std::ilogb(scale) : static_cast<Int>(scale);
        is_long = true;
        squares = &squares_;
        cuts.clear();
        for (const Balance& each : balances) cuts.push_back(each.cut);
        for (const Balance& each : std::span(balances).subspan(slacks))
            cuts.push_back({*each.opposite});
        tolls.assign(static_cast<int>(cuts.size()), size + static_cast<int>(cuts.size()));
        for (int p = 0; p < count; ++p)
            for (int a = 0; a < size; ++a) {
                const Int toll =
                    whole((p < slacks ? tolls_ : times_)[p][kept[a]] / balances[p].unit);
                if (toll > 0 || p >= slacks)
                    tolls[toll < 0 ? count + p - slacks : p][a] = std::abs(toll);
            }
        for (int p = 0; p < slacks; ++p)
            for (int q = 0; q < slacks; ++q)
                tolls[p][size + q] = whole(tolls_[p][space_->extent.chosen + q] / balances[p].unit /
                                           balances[q].unit);
        potentials.reshape(space_->sub.m, size - 1);
        for (int j = 0; j < potentials.rows(); ++j)
            for (int a = 1; a < size; ++a)
                potentials[j][a - 1] = whole(-times_[count + j][kept[a]]);
    }

    void prove(Prover& node, Potentials which, Apply how) override {
        if (which == leaning) return;
        node.bound_by(rounded_, how);
        pieces_.book(2 * seconds_to_polish());
    }

    Minima<float> minima_;
    Matrix<float> tolls_;
    Matrix<float> times_;
    std::vector<float> leads_;
    double constant_ = 0;
    Multipliers rounded_;
};

}  // namespace ibmcpp::tree::rows

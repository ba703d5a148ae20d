// Rule 13 of docs/proofs-rows.md: take out of the cost what no solution makes negative, and bound
// the rest by minima. Any numbers give a true bound, or none.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "ibmcpp/tree/exact/steps.hpp"
#include "ibmcpp/tree/rows/exact/minima.hpp"

namespace ibmcpp::tree::rows {

/// A row of the problem, with its coefficients and its limit divided and rounded down.
struct Cut {
    [[nodiscard]] Int of(Int amount) const { return floor_div(amount, divisor); }

    /// What is left of its limit after the path.
    [[nodiscard]] Int limit(const Gqap& qap, const Path& path) const {
        Int left = of(qap.limits[row]);
        for (const Assignment made : path) left -= of(qap.coefficient(made, row));
        return left;
    }

    int row;
    Int divisor = 1;
};

struct Multipliers {
    /// The costs count this many times, which may be 0. −e stands for a copy without e bits.
    Int scale = 1;
    std::vector<Cut> cuts{};
    /// A row for each cut, with what its slack is multiplied by: 1, and in the long form also each
    /// allowed assignment and each cut's slack.
    Matrix<Int> tolls{};
    bool is_long = false;
    /// A row for each free facility, with the potential of each allowed assignment. Or nothing.
    Matrix<Int> potentials{};
    /// Multiplied out, or null.
    const Squares* squares = nullptr;
};

class RowsBound {
   public:
    /// The most assignments of the long form.
    static constexpr int most_entries = 4096;
    /// The most facilities times locations of a step with regions.
    static constexpr int most_with_regions = 1 << 14;

    explicit RowsBound(InstructionSet simd) : minima_(simd) {}

    /// False if the numbers could overflow, or if they prove nothing. `pairs` is for the long form.
    /// The arguments must outlive their use here.
    bool evaluate(const Gqap& qap, const Subproblem& sub, const Pairs* pairs,
                  const Multipliers& given) {
        sub_ = &sub;
        pairs_ = pairs;
        given_ = &given;
        scale_ = given.scale < 0 ? 1 : given.scale;
        dropped_ = static_cast<int>(std::max<Int>(-given.scale, 0));
        limits_.clear();
        for (const Cut& cut : given.cuts) limits_.push_back(cut.limit(qap, sub.path));
        if (!is_fit(qap)) return false;
        total_ = 2 * scaled(sub.constant);
        given.is_long ? take_the_long_form(qap) : take_the_short_form(qap);
        add_least_assignments();
        return !feasible() || (scale_ > 0 && bound() > -2 * Gqap::max_magnitude);
    }

    [[nodiscard]] bool feasible() const {
        return total_ != infinite && (scale_ > 0 || total_ <= 0);
    }
    [[nodiscard]] Int bound() const {
        return feasible() ? cost_of(total_) : 2 * Gqap::max_magnitude;
    }
    [[nodiscard]] const std::vector<int>& completion() const { return completion_; }

    /// Visits the allowed assignments whose solutions all cost more than `target`.
    void for_each_above(Int target, auto visit) const {
        std::vector<Int> extra = alpha_;
        if (given_->is_long) minima_.add_surcharges(*pairs_, extra);
        for_each_allowed([&](Assignment own, int a) {
            if (extra[a] == infinite || cost_of(total_ + extra[a]) > target) visit(own);
        });
    }

    [[nodiscard]] Step step(const Path& path, Int bound, Int threshold,
                            const std::vector<int>& removed) const {
        std::vector<Int> cuts;
        for (const auto [row, divisor] : given_->cuts) cuts.insert(cuts.end(), {row, divisor});
        Step step = step_about(rows_rule, path);
        step.add({bound, threshold}).add(removed).add({given_->scale, given_->is_long ? 1 : 0});
        step.add(cuts).add(given_->tolls.entries()).add(given_->potentials.entries());
        const Squares none;
        const Squares& squares = given_->squares ? *given_->squares : none;
        add_triangles(step.add(squares.factor.entries()), squares);
        return step;
    }

   private:
    static constexpr Int infinite = Minima<Int>::infinite;

    [[nodiscard]] Int scaled(Int cost) const { return scale_ * (cost >> dropped_); }

    [[nodiscard]] Int cost_of(Int total) const {
        const Int most = 2 * Gqap::max_magnitude >> dropped_;
        return std::clamp(ceil_div(total, 2 * scale_), -most, most) * (Int{1} << dropped_);
    }

    void for_each_allowed(auto visit) const {
        for (int i = 0, a = 0; i < sub_->m; ++i)
            for (int k = 0; k < sub_->allowed.columns(); ++k)
                if (sub_->allowed[i][k]) visit(Assignment{i, k}, a++);
    }

    /// Whether the arrays have their shapes and signs, and no sum can pass 2⁶². Floats serve for
    /// that with a wide margin. They only turn a proposal down.
    [[nodiscard]] bool is_fit(const Gqap& qap) const {
        const auto& [scale, cuts, tolls, is_long, potentials, squares] = *given_;
        const auto count = static_cast<int>(cuts.size());
        const int size = is_long ? pairs_->size() : 0;
        const bool has_potentials = !potentials.entries().empty();
        if (scale < (is_long ? -32 : 0) || size > most_entries || tolls.rows() != count ||
            (count > 0 && tolls.columns() != (is_long ? 1 + size + count : 1)) ||
            (has_potentials && (potentials.rows() != sub_->m || potentials.columns() != size)) ||
            (squares && squares->gram.rows() != 1 + size) ||
            std::ranges::any_of(tolls.entries(), [](Int x) { return x < 0; }))
            return false;

        // Each bounds what one solution's part of a sum could come to, if all had one sign.
        const double m = sub_->m + 1;
        std::vector<double> slack(count);
        for (int r = 0; r < count; ++r)
            slack[r] = std::abs(static_cast<double>(limits_[r])) +
                       m * static_cast<double>(cuts[r].of(qap.largest[cuts[r].row]) + 1);
        double reach =
            static_cast<double>(scale_) * static_cast<double>((qap.magnitude >> dropped_) + 1);
        reach += m * m * static_cast<double>(largest_entry(potentials) + 1);
        if (squares) reach += m * m * static_cast<double>(squares->largest);
        for (int r = 0; r < count; ++r) {
            double times =
                m * static_cast<double>(*std::max_element(tolls[r], tolls[r] + 1 + size));
            for (int t = 0; t < count && is_long; ++t)
                times += static_cast<double>(tolls[r][1 + size + t]) * slack[t];
            reach += slack[r] * times;
        }
        return reach < 0x1p58;
    }

    /// Calls `visit` with the place of each cut in which an assignment has a coefficient, and that.
    void for_each_cut(const Gqap& qap, Assignment own, auto visit) const {
        for (const auto [row, amount] : qap.coefficients(sub_->named(own)))
            for (int r = first_cut_[row]; r >= 0; r = next_cut_[r])
                visit(r, given_->cuts[r].of(amount));
    }

    void index_cuts(const Gqap& qap) {
        first_cut_.assign(qap.rows(), -1);
        next_cut_.clear();
        for (int r = 0; const Cut& cut : given_->cuts)
            next_cut_.push_back(std::exchange(first_cut_[cut.row], r++));
    }

    void take_the_short_form(const Gqap& qap) {
        index_cuts(qap);
        for (int r = 0; r < std::ssize(limits_); ++r)
            total_ -= 2 * given_->tolls[r][0] * limits_[r];
        for (const int i : sub_->facilities)
            for (const auto& link : qap.pairs.links[i])
                if (sub_->own[link.other] >= 0) total_ += scale_ * qap.pairs.least(link);
        alpha_.clear();
        for_each_allowed([&](Assignment own, int) {
            Int lead = scaled(sub_->linear[own.facility][own.location]);
            for_each_cut(qap, own,
                         [&](int r, Int amount) { lead += given_->tolls[r][0] * amount; });
            alpha_.push_back(sub_->possible[own.facility][own.location] ? 2 * lead : infinite);
        });
    }

    /// Row r has the whole multiplier of slack r, as a linear form in (1, x).
    [[nodiscard]] Matrix<Int> expanded_tolls(const Gqap& qap) const {
        const int size = pairs_->size();
        const Matrix<Int>& tolls = given_->tolls;
        Matrix<Int> forms(tolls.rows(), 1 + size);
        for (int r = 0; r < tolls.rows(); ++r) {
            const Int* of_slack = tolls[r] + 1 + size;
            std::copy_n(tolls[r], 1 + size, forms[r]);
            for (int t = 0; t < tolls.rows(); ++t) forms[r][0] += of_slack[t] * limits_[t];
            for (int a = 0; a < size; ++a)
                for_each_cut(qap, pairs_->entries[a],
                             [&](int t, Int amount) { forms[r][1 + a] -= of_slack[t] * amount; });
        }
        return forms;
    }

    void take_the_long_form(const Gqap& qap) {
        index_cuts(qap);
        const int size = pairs_->size();
        const Matrix<Int> forms = expanded_tolls(qap);
        const Matrix<Int>& potentials = given_->potentials;
        const Matrix<Int>* gram = given_->squares ? &given_->squares->gram : nullptr;
        const auto add = minima_.kernels.add_multiple;

        // The tolls and the potentials first go into one end of each pair.
        Matrix<Int>& r = minima_.residuals;
        r.assign(size, size);
        std::vector<Int> lead(1 + size);
        for (int t = 0; t < forms.rows(); ++t) add(lead.data(), forms[t], -limits_[t], 1 + size);
        for (int j = 0; j < potentials.rows(); ++j) add(&lead[1], potentials[j], 1, size);
        total_ += 2 * (lead[0] - (gram ? (*gram)[0][0] : 0));
        alpha_.resize(size);
        for (int a = 0; a < size; ++a) {
            const auto [i, k] = pairs_->entries[a];
            Int own = lead[1 + a] + scaled(sub_->linear[i][k]);
            for_each_cut(qap, {i, k}, [&](int t, Int amount) {
                add(r[a], forms[t] + 1, amount, size);
                own += amount * forms[t][0];
            });
            if (potentials.rows() > 0) add(r[a], potentials[i], -1, size);
            if (gram) add(r[a], (*gram)[1 + a] + 1, -1, size);
            own += r[a][a] - (gram ? 2 * (*gram)[0][1 + a] : 0);
            alpha_[a] = sub_->possible[i][k] ? 2 * own : infinite;
        }
        constexpr int tile = 16;
        for (int top = 0; top < size; top += tile)
            for (int b = 0; b < std::min(top + tile, size); ++b)
                for (int a = std::max(top, b + 1); a < std::min(top + tile, size); ++a)
                    r[b][a] = r[a][b] += r[b][a] + scaled(pairs_->costs[a][b]);
        minima_.add_least_pairs(*pairs_, alpha_);
    }

    /// Leaves in `alpha_` what each is above its facility's least.
    void add_least_assignments() {
        std::vector<Int> least(sub_->m, infinite);
        completion_.assign(sub_->m, 0);
        for_each_allowed([&](Assignment own, int a) {
            if (alpha_[a] >= least[own.facility]) return;
            least[own.facility] = alpha_[a];
            completion_[own.facility] = own.location;
        });
        for (const Int own : least)
            total_ = std::max(total_, own) == infinite ? infinite : total_ + own;
        for_each_allowed([&](Assignment own, int a) {
            if (alpha_[a] != infinite) alpha_[a] -= least[own.facility];
        });
    }

    const Subproblem* sub_ = nullptr;
    const Pairs* pairs_ = nullptr;
    const Multipliers* given_ = nullptr;
    Int scale_ = 1;
    int dropped_ = 0;
    /// Of each cut, after the path.
    std::vector<Int> limits_;
    /// A list of the cuts of each row.
    std::vector<int> first_cut_;
    std::vector<int> next_cut_;
    Minima<Int> minima_;
    /// Both are twice the scaled cost.
    Int total_ = 0;
    std::vector<Int> alpha_;
    std::vector<int> completion_;
};

}  // namespace ibmcpp::tree::rows

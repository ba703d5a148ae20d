// The lifted vector of a generalised QAP: 1, the allowed assignments, and a slack for each row that
// could be broken. A slack is one more entry that is not negative, and its row one more equation.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"
#include "ibmcpp/tree/lifted/regions.hpp"
#include "ibmcpp/tree/lifted/space.hpp"
#include "ibmcpp/tree/rows/exact/prover.hpp"

namespace ibmcpp::tree::rows {

/// A row as the splitting sees it, at every node.
struct Balance {
    Cut cut;
    /// The row with the opposite numbers, if there is one. The two are then an equation.
    std::optional<int> opposite{};
    /// What one of its slack in the lifted vector stands for.
    float unit = 1;
};

inline std::vector<Balance> balances_of(const Gqap& qap) {
    // Larger coefficients would leave a proof's multipliers no digits.
    constexpr Int most_coefficient = 1 << 12;
    constexpr double slack_unit = 2.4;  // in typical coefficients
    using Numbers = std::pair<Int, std::vector<std::pair<int, Int>>>;
    std::vector<Numbers> rows(qap.rows());
    for (int row = 0; row < qap.rows(); ++row) rows[row].first = qap.limits[row];
    for (int i = 0, name = 0; i < qap.facilities(); ++i)
        for (int k = 0; k < qap.locations(); ++k, ++name)
            for (const auto [row, amount] : qap.coefficients({i, k}))
                rows[row].second.emplace_back(name, amount);

    std::vector<Balance> balances;
    std::map<Numbers, std::size_t> opposites;
    for (int row = 0; row < qap.rows(); ++row) {
        const Cut cut{row, 1 + qap.largest[row] / most_coefficient};
        if (const auto found = opposites.find(rows[row]); found != opposites.end()) {
            balances[found->second].opposite = row;
            continue;
        }
        auto& [limit, entries] = rows[row];
        double squares = 1;
        limit = -limit;
        for (auto& [name, amount] : entries) {
            squares += std::pow(cut.of(amount), 2);
            amount = -amount;
        }
        const double typical = std::sqrt(squares / static_cast<double>(entries.size() + 1));
        if (cut.divisor == 1) opposites.emplace(std::move(rows[row]), balances.size());
        balances.push_back({.cut = cut, .unit = static_cast<float>(slack_unit * typical)});
    }
    return balances;
}

/// The borders of the first table. None of those parts two locations that are equally far from all
/// others, so each such location is a region by itself.
inline Regions regions_of(const Gqap& qap) {
    const int n = qap.locations();
    if (qap.facilities() * n > RowsBound::most_with_regions || qap.pairs.tables.empty())
        return {Side::facility, Matrix<int>(0, n)};
    Matrix<Int> distance = qap.pairs.tables[0];
    for (int k = 0; k < n; ++k) distance[k][k] = 0;
    const Regions wide = RegionFinder::of(Matrix<Int>(n, n), distance);
    const auto all = std::views::iota(0, n);
    std::vector<int> singles;
    for (const int k : all) {
        const auto is_alike = [&](int l) {
            const auto agree = [&](int x) {
                return x == k || x == l || distance[k][x] == distance[l][x];
            };
            return l != k && std::ranges::all_of(all, agree);
        };
        if (qap.facilities() > n && std::ranges::any_of(all, is_alike)) singles.push_back(k);
    }
    const int count = std::min(wide.count() + static_cast<int>(singles.size()), most_regions);
    Regions regions{Side::facility, Matrix<int>(count, n, -1)};
    std::ranges::copy(wide.sides.entries(), regions.sides[0]);
    for (int region = wide.count(); region < count; ++region)
        regions.sides[region][singles[region - wide.count()]] = 1;
    return regions;
}

class RowsSpace final : public Space {
   public:
    RowsSpace(const Shared& shared, Pieces& pieces)
        : shared_(shared),
          qap_(shared.qap),
          every_balance_(balances_of(qap_)),
          regions_(regions_of(qap_)),
          pieces_(pieces),
          algebra_({}, shared.simd, pieces),
          kernels_(Minima<float>(shared.simd).kernels) {}

    void restrict_to(const Subproblem& given) {
        sub = given;
        pairs.list(qap_, sub);
        has_costs = shared_.incumbent.cost() <= qap_.magnitude;
        least_penalty = has_costs ? 1e-3F : 1e6F;
        balances.clear();
        for (const Balance& each : every_balance_)
            if (sub.spare[each.cut.row] < 0 || (each.opposite && sub.spare[*each.opposite] < 0))
                balances.push_back(each);
        const auto equations = std::ranges::stable_partition(
            balances, [](const Balance& each) { return !each.opposite; });
        const int size = 1 + pairs.size();
        extent = {.lines = sub.m,
                  .cells = (pairs.size() + sub.m - 1) / sub.m,
                  .chosen = size,
                  .size = size + static_cast<int>(equations.begin() - balances.begin()),
                  .first_unit = std::pow(static_cast<float>(sub.m), -0.3F)};
        write_equations();
        pieces_.book(seconds_for_passes(20, size));
    }

    [[nodiscard]] std::vector<float> mean() const override {
        std::vector<float> mean(extent.size, 1);
        for (int a = 0; a < pairs.size(); ++a) {
            const int i = pairs.entries[a].facility;
            mean[1 + a] /= static_cast<float>(pairs.first[i + 1] - pairs.first[i]);
        }
        for (int a = extent.chosen; a < extent.size; ++a) {
            const float* row = equations[a - extent.chosen];
            mean[a] =
                std::max(-std::inner_product(row, row + extent.chosen, mean.data(), 0.0F), 0.0F);
        }
        return mean;
    }

    [[nodiscard]] Signs signs() const override { return signs_within(sub.allowed); }
    [[nodiscard]] Signs signs_within(const Mask& allowed) const {
        Signs signs(regions_, sub);
        signs.leave_out_all_but(allowed);
        return signs;
    }

    /// Each facility's least linear cost goes into `level`, where it takes none of the digits.
    void lift_costs(int width, Matrix<float>& costs) override {
        pieces_.zero(costs, extent.size, width);
        level = has_costs ? static_cast<double>(sub.constant) : 0;
        linear.assign(pairs.size(), 0);
        for (int i = 0; i < sub.m && has_costs; ++i) {
            const auto own = [&](int a) { return sub.linear[i][pairs.entries[a].location]; };
            const auto choices = std::views::iota(pairs.first[i], pairs.first[i + 1]);
            const Int least = own(std::ranges::min(choices, {}, own));
            level += static_cast<double>(least);
            for (const int a : choices) {
                linear[a] = static_cast<float>(own(a) - least);
                costs[1 + a][0] = linear[a] / 2;
                for (int b = 0; b < a; ++b)
                    costs[1 + a][1 + b] = static_cast<float>(pairs.costs[a][b]) / 2;
            }
        }
    }

    void bar_impossible_pairs(Matrix<float>& costs) const override {
        for (int a = 0; a < pairs.size(); ++a)
            for (int b = 0, own = pairs.first[pairs.entries[a].facility]; b < a; ++b)
                if (b >= own || pairs.barred[a][b]) costs[1 + a][1 + b] = lifted_barrier;
    }

    void set_units(const Units& units) override {
        const int count = equations.rows();
        sparse_.clear();
        first_.assign(1, 0);
        Matrix<double> system(count, count);
        for (int a = 0; a < extent.size; ++a) {
            for (int p = 0; p < count; ++p)
                if (equations[p][a] != 0) sparse_.emplace_back(p, equations[p][a] * units[a]);
            first_.push_back(static_cast<int>(sparse_.size()));
            for (const auto& [p, x] : terms_of(a))
                for (const auto& [q, y] : terms_of(a)) system[p][q] += double{x} * y;
        }
        invert(system);
        inverse_.reshape(count, count);
        std::ranges::copy(system.entries(), inverse_[0]);
        left_.assign(extent.size, 2 * count);
        right_.assign(2 * count, extent.size);
        for (int a = 0; a < extent.size; ++a)
            for (const auto& [p, x] : terms_of(a)) left_[a][p] = right_[count + p][a] = x;
        pieces_.book(2e-9 * count * count * count + 8 * per_entry * count * extent.size);
    }

    void project(Matrix<float>& x) const override { project(x, 1); }

    /// It is AᵀEᵀ + E·A, for the equations A and their multipliers E.
    void measure_off_face(const Matrix<float>& symmetric) override {
        const int count = equations.rows();
        const Matrix<float> brief = outside(symmetric, extent.size);
        multipliers_ = brief.transposed();
        project(multipliers_, 0.5F);
        for (int a = 0; a < extent.size; ++a)
            for (int p = 0; p < count; ++p) left_[a][count + p] = right_[p][a] = multipliers_[a][p];
        pieces_.reshape(off_face_, extent.size, extent.size);
        const int bands = (extent.size + band - 1) / band;
        const auto multiply = [&](int number) {
            const int top = number * band;
            const int rows = std::min(band, extent.size - top);
            algebra_.multiply_in_one_piece(
                Block<float>(left_).some_rows(top, rows), plain, right_, plain,
                Block<float>(off_face_).some_rows(top, rows).some_columns(0, top + rows));
        };
        pieces_.for_each(bands, LinearAlgebra::per_term * count * extent.size * extent.size,
                         multiply, Pieces::triangle);
    }

    void off_face(int row, float* out) const override { std::copy_n(off_face_[row], row + 1, out); }
    [[nodiscard]] const Matrix<float>& multipliers() const override { return multipliers_; }

    /// An assignment is called facility·n + location, and the slacks follow those by their rows.
    void label(Lifted& lifted) const override {
        lifted.lines = sub.facilities;
        lifted.choices = names();
    }

    [[nodiscard]] std::optional<Lineage> lineage(const Lifted& ancestor,
                                                 const Path& path) const override {
        Lineage lineage;
        bool fits = ancestor.choices.front() == names().front();
        const auto old_index = [&](int name) {
            const auto found = std::ranges::lower_bound(ancestor.choices, name);
            fits = fits && found != ancestor.choices.end() && *found == name;
            return static_cast<int>(found - ancestor.choices.begin());
        };
        for (const int name : names() | std::views::drop(1)) lineage.old.push_back(old_index(name));
        const Path since(path.end() - (std::ssize(ancestor.lines) - sub.m), path.end());
        for (const Assignment made : since) lineage.assigned.push_back(old_index(name_of(made)));
        lineage.follow_signs(ancestor.lines, since, regions_.count(),
                             [this](int region, int k) { return regions_.sides[region][k]; });
        return fits ? std::optional(lineage) : std::nullopt;
    }

    /// A child gains by its row of W, by what it would settle of the others, and by its loads. The
    /// powers are fitted to seeded problems of several families.
    void weigh(const Lifted& lifted, const Matrix<float>& gram, Matrix<float>& weights,
               Matrix<float>& squares) const override {
        const Matrix<float>& y = lifted.primal;
        std::vector<float> spread(extent.size, 1e-3F);
        for (int a = 1; a < extent.chosen; ++a)
            for (int b = 1; b <= a; ++b) {
                const float covariance = y[a][b] - y[a][0] * y[b][0];
                spread[a] += covariance * covariance;
                if (b < a) spread[b] += covariance * covariance;
            }
        float mean = 1e-30F;
        std::vector<float> of_line(sub.m, 1e-3F);
        for (int a = 1; const auto [i, k] : pairs.entries) of_line[i] += spread[a++];
        for (int a = 1; const auto [i, k] : pairs.entries) {
            float load = 0.05F;
            for (const auto& [p, amount] : coefficients[a - 1]) load += std::abs(amount);
            weights[i][k] = y[a][0];
            const float likely = y[a][0] + 0.05F;
            squares[i][k] = std::pow(std::max(gram[a][a], 0.0F), 1.3F) * std::pow(load, 0.75F) *
                            std::pow(spread[a] / (likely * likely), 0.35F) *
                            std::pow(of_line[i], 0.6F);
            mean += squares[i][k] / static_cast<float>(pairs.size());
            ++a;
        }
        for (float& square : squares.entries()) square /= mean;
    }

    [[nodiscard]] bool has_regions() const { return regions_.count() > 0; }
    [[nodiscard]] int slacks() const { return extent.size - extent.chosen; }

    /// The node as it was when the work on it began.
    Subproblem sub;
    Pairs pairs;
    /// Those with a slack come first.
    std::vector<Balance> balances;
    /// A row for each balance, and then one for each facility. Their products with v are zero.
    Matrix<float> equations;
    /// Those of each assignment in the balances, and the largest of each balance.
    std::vector<std::vector<std::pair<int, float>>> coefficients;
    std::vector<float> sizes;
    /// A solution costs this, plus these of its assignments, plus its pairs.
    double level = 0;
    std::vector<float> linear;

   private:
    using enum LinearAlgebra::Form;
    /// Fewer rows than make a short product, which would be too coarse here.
    static constexpr int band = 48;

    [[nodiscard]] int name_of(Assignment one) const {
        return one.facility * qap_.locations() + one.location;
    }

    /// The constant's name tells whether there are costs.
    [[nodiscard]] std::vector<int> names() const {
        std::vector<int> names{has_costs ? -1 : -2};
        for (const Assignment own : pairs.entries) names.push_back(name_of(sub.named(own)));
        for (const Balance& each : std::span(balances).first(slacks()))
            names.push_back(name_of({qap_.facilities(), each.cut.row}));
        return names;
    }

    void write_equations() {
        const auto count = static_cast<int>(balances.size());
        equations.assign(count + sub.m, extent.size);
        std::vector<int> place(qap_.rows(), -1);
        for (int p = 0; p < count; ++p) {
            const auto& [cut, opposite, unit] = balances[p];
            place[cut.row] = p;
            equations[p][0] = -static_cast<float>(cut.limit(qap_, sub.path)) / unit;
            if (p < slacks()) equations[p][extent.chosen + p] = 1;
        }
        coefficients.assign(pairs.size(), {});
        sizes.assign(count, 0);
        for (int a = 1; const Assignment own : pairs.entries) {
            for (const auto [row, amount] : qap_.coefficients(sub.named(own)))
                if (const int p = place[row]; p >= 0) {
                    equations[p][a] =
                        static_cast<float>(balances[p].cut.of(amount)) / balances[p].unit;
                    coefficients[a - 1].emplace_back(p, equations[p][a]);
                    sizes[p] = std::max(sizes[p], std::abs(equations[p][a]));
                }
            equations[count + own.facility][a++] = 1;
            equations[count + own.facility][0] = -1;
        }
    }

    [[nodiscard]] std::span<const std::pair<int, float>> terms_of(int a) const {
        return {sparse_.data() + first_[a], sparse_.data() + first_[a + 1]};
    }

    /// The combination of the equations that is (I − P)·x, for the first columns of x.
    [[nodiscard]] Matrix<float> outside(const Matrix<float>& x, int width) const {
        const int count = equations.rows();
        const Matrix<float> sums =
            pieces_.sum(extent.size, seconds_for(width), [&](int first, int end) {
                Matrix<float> some(count, width);
                for (int a = first; a < end; ++a)
                    for (const auto& [p, times] : terms_of(a))
                        kernels_.add_multiple(some[p], x[a], times, width);
                return some;
            });
        Matrix<float> brief;
        brief.reshape(count, width);
        for (int top = 0; top < count; top += band) {
            const int rows = std::min(band, count - top);
            algebra_.multiply_in_one_piece(Block<const float>(inverse_).some_rows(top, rows), plain,
                                           sums, plain, Block<float>(brief).some_rows(top, rows));
        }
        return brief;
    }

    void project(Matrix<float>& x, float share) const {
        const Matrix<float> brief = outside(x, x.columns());
        pieces_.for_each(extent.size, seconds_for(x.columns()), [&](int a) {
            for (const auto& [p, times] : terms_of(a))
                kernels_.add_multiple(x[a], brief[p], -share * times, x.columns());
        });
    }

    [[nodiscard]] double seconds_for(int width) const {
        return per_entry * static_cast<double>(sparse_.size()) * width / 2;
    }

    const Shared& shared_;
    const Gqap& qap_;
    std::vector<Balance> every_balance_;
    Regions regions_;
    Pieces& pieces_;
    LinearAlgebra algebra_;
    const MinimaKernels<float>& kernels_;
    /// For each entry of v: the equations that it is in, with its coefficients in its unit.
    std::vector<std::pair<int, float>> sparse_;
    std::vector<int> first_;
    /// Of A·Aᵀ.
    Matrix<float> inverse_;
    Matrix<float> multipliers_;
    /// [Aᵀ E] and [E Aᵀ]ᵀ, and the lower triangle of their product.
    Matrix<float> left_;
    Matrix<float> right_;
    Matrix<float> off_face_;
};

}  // namespace ibmcpp::tree::rows

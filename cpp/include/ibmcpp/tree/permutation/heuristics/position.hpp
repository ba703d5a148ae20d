// A solution, kept so that the exchange of any two facilities can be priced in a few steps.
//
// The field says what each facility would cost at each location, with all others left where they
// are. An exchange changes only the rows of the facilities that have a flow with one of the two.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/landscape.hpp"
#include "ibmcpp/tree/permutation/heuristics/task.hpp"

namespace ibmcpp::tree::memetic {

class Position {
   public:
    Position(const Landscape& landscape, Budget& budget)
        : land_(&landscape),
          budget_(&budget),
          field_(landscape.width, landscape.width, out_of_reach),
          location_(landscape.width),
          occupant_(landscape.n),
          own_(landscape.width),
          facility_class_(landscape.facility_class),
          location_class_(landscape.width),
          changes_(landscape.width, 0.0F),
          shift_(landscape.width, 0.0F),
          rows_(landscape.n) {
        facility_class_.resize(landscape.width);
    }

    /// Moves to `p`. From now on each forbidden assignment costs `fine`.
    Task load(const Permutation& p, float fine) {
        const Landscape& land = *land_;
        const int n = land.n;
        std::ranges::copy(p, location_.begin());
        std::ranges::fill(shift_, 0);
        cost_ = 0;
        violations_ = 0;
        for (int j = 0; j < n; ++j) {
            occupant_[p[j]] = j;
            location_class_[j] = land.location_class[p[j]];
            violations_ += forbidden(j);
            float* const row = field_[j];
            std::copy_n(land.linear[j], n, row);
            if (land.masked)
                for (int k = 0; k < n; ++k) row[k] += land.allowed[j][k] ? 0 : fine;
            for (const Landscape::Product& product : land.products) {
                const auto rows = differences(product.inflow(j), shift_.data());
                for (WeightedRow& each : rows) each.row = p[each.row];
                land.kernels.combine_rows(product.distance, rows, row);
                budget_->book(land.time(20, 1 + 0.7 * static_cast<double>(rows.size())));
            }
            co_await budget_->spend(land.time(20, 3));
        }
        for (int i = 0; std::cmp_less(i, land.links.size()); ++i) {
            add_links(i, p[i], 1);
            co_await budget_->pause_if_due();
        }
        for (int i = 0; i < n; ++i) read_own_cost(i);
    }

    /// For each s, how the cost would change if r and s were exchanged. It is `out_of_reach` for
    /// r itself, for twins and in the padding. The row is valid until the next call.
    const float* changes(int r) {
        const Landscape& land = *land_;
        const int k = location_[r];
        const PositionView view{field_, location_.data(), own_.data(), facility_class_.data(),
                                location_class_.data()};
        land.kernels.field_changes(view, r, changes_.data());
        // The field counts the pair itself twice where it is, and not at all where it would be.
        for (const Landscape::Product& product : land.products)
            land.kernels.pair_changes(product.flow[r], product.inflow(r), product.distance[k],
                                      location_.data(), changes_.data(), land.width);
        budget_->book(land.time(30 + land.width * (1.2 + 0.5 * std::ssize(land.products))));
        if (land.links.empty()) return changes_.data();
        for (const Landscape::SparseLink& link : land.links[r])
            changes_[link.other] += pair_change(r, link);
        return changes_.data();
    }

    /// One entry of `changes(r)`. The caller books the time.
    [[nodiscard]] float change(int r, int s) const {
        if (facility_class_[r] == facility_class_[s] || location_class_[r] == location_class_[s])
            return out_of_reach;
        const int k = location_[r];
        const int l = location_[s];
        float sum = (field_[r][l] - own_[r]) + (field_[s][k] - own_[s]);
        for (const Landscape::Product& product : land_->products)
            sum += (product.flow[r][s] + product.inflow(r)[s]) * product.distance[k][l];
        if (land_->links.empty()) return sum;
        for (const Landscape::SparseLink& link : land_->links[r])
            if (link.other == s) sum += pair_change(r, link);
        budget_->book(land_->time(std::ssize(land_->links[r])));
        return sum;
    }

    /// `change` is what `changes` or `change` gave for this exchange.
    void exchange(int r, int s, float change) {
        const Landscape& land = *land_;
        const int k = location_[r];
        const int l = location_[s];
        violations_ -= forbidden(r) + forbidden(s);
        std::swap(location_[r], location_[s]);
        std::swap(location_class_[r], location_class_[s]);
        std::swap(occupant_[k], occupant_[l]);
        violations_ += forbidden(r) + forbidden(s);
        for (const Landscape::Product& product : land.products) {
            const auto rows = differences(product.flow[r], product.flow[s]);
            land.kernels.subtract(product.distance[l], product.distance[k], shift_.data(),
                                  land.width);
            land.kernels.add_to_rows(field_, rows, shift_.data());
            for (const WeightedRow& each : rows) read_own_cost(each.row);
            const auto count = static_cast<double>(rows.size());
            budget_->book(land.time(20 + 2 * count, count + 2));
        }
        if (!land.links.empty()) {
            add_links(r, k, -1);
            add_links(r, l, 1);
            add_links(s, l, -1);
            add_links(s, k, 1);
        }
        read_own_cost(r);
        read_own_cost(s);
        cost_ += change;
        budget_->book(land.time(30));
    }

    [[nodiscard]] std::span<const int> solution() const {
        return {location_.data(), occupant_.size()};
    }
    [[nodiscard]] int location(int i) const { return location_[i]; }
    [[nodiscard]] int occupant(int k) const { return occupant_[k]; }
    [[nodiscard]] float own_cost(int i) const { return own_[i]; }
    [[nodiscard]] const Matrix<float>& field() const { return field_; }
    /// The sum of the changes since `load`.
    [[nodiscard]] double cost() const { return cost_; }
    [[nodiscard]] bool feasible() const { return violations_ == 0; }
    /// A change of facility r that is smaller than this may be a rounding error.
    [[nodiscard]] float noise(int r) const { return 2e-6F * std::abs(own_[r]); }

   private:
    [[nodiscard]] int forbidden(int i) const {
        return land_->masked && !land_->allowed[i][location_[i]] ? 1 : 0;
    }

    std::span<WeightedRow> differences(const float* x, const float* y) {
        return std::span(rows_).first(
            land_->kernels.list_differences(x, y, rows_.data(), land_->width));
    }

    /// Adds to the field what the sparse links of i cost with i at k, times `sign`.
    void add_links(int i, int k, float sign) {
        for (const auto& [j, t, weight] : land_->links[i]) {
            budget_->book(land_->add_table_row(t, k, sign * weight, field_[j]));
            read_own_cost(j);
        }
    }

    /// What the field misses of an exchange of the two ends of a link.
    [[nodiscard]] float pair_change(int r, const Landscape::SparseLink& link) const {
        const auto [s, t, weight] = link;
        const Table& table = land_->qap.pairs.tables()[t];
        const int k = location_[r];
        const int l = location_[s];
        budget_->book(land_->time(40));
        return weight * (land_->value(t, table.at(k, l)) + land_->value(t, table.at(l, k)));
    }

    void read_own_cost(int i) { own_[i] = field_[i][location_[i]]; }

    const Landscape* land_;
    Budget* budget_;
    Matrix<float> field_;
    std::vector<int> location_;
    std::vector<int> occupant_;
    /// For each facility: its entry of the field, its class, and the class of its location.
    std::vector<float> own_;
    std::vector<int> facility_class_;
    std::vector<int> location_class_;
    double cost_ = 0;
    int violations_ = 0;

    Buffer<float> changes_;
    Buffer<float> shift_;
    std::vector<WeightedRow> rows_;
};

}  // namespace ibmcpp::tree::memetic

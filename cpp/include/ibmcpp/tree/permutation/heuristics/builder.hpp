// Builds the landscape of a problem.
//
// It pauses after each pass over a matrix, since all of them together would keep a thread from its
// limits for too long when there are a thousand facilities.
#pragma once

#include <algorithm>
#include <bit>
#include <functional>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/landscape.hpp"
#include "ibmcpp/tree/permutation/heuristics/task.hpp"
#include "ibmcpp/tree/permutation/heuristics/twins.hpp"

namespace ibmcpp::tree::memetic {

class LandscapeBuilder {
   public:
    static Task build(Landscape& landscape) {
        LandscapeBuilder builder(landscape);
        co_await builder.read_linear_costs();
        co_await builder.measure_costs();
        co_await builder.read_pair_costs();
        co_await builder.choose_sides();
        co_await builder.find_twins();
        builder.list_movers();
    }

   private:
    using Product = Landscape::Product;
    static constexpr std::size_t most_products = 4;
    static constexpr std::suspend_always pause{};

    explicit LandscapeBuilder(Landscape& landscape)
        : land_(landscape), qap_(landscape.qap), n_(landscape.n) {}

    /// Takes off what a facility or a location costs anyway, to save the floats' digits.
    Task read_linear_costs() {
        land_.allowed = qap_.allowed;
        land_.masked = std::ranges::count(land_.allowed.entries(), 0) > 0;
        reduced_ = qap_.linear;
        for (const Side side : {Side::facility, Side::location}) {
            co_await pause;
            std::vector<Int> least(n_, 4 * Qap::max_magnitude);
            const auto line = [&](int i, int k) -> Int& {
                return least[side == Side::facility ? i : k];
            };
            for (int i = 0; i < n_; ++i)
                for (int k = 0; k < n_; ++k)
                    if (land_.allowed[i][k]) line(i, k) = std::min(line(i, k), reduced_[i][k]);
            for (int i = 0; i < n_; ++i)
                for (int k = 0; k < n_; ++k)
                    reduced_[i][k] = land_.allowed[i][k] ? reduced_[i][k] - line(i, k) : 0;
        }
    }

    Task measure_costs() {
        const std::vector<Table>& tables = qap_.pairs.tables();
        flow_sizes_.resize(tables.size());
        distance_sizes_.resize(tables.size());
        work_.resize(tables.size());
        co_await pause;
        for (int i = 0; i < n_; ++i)
            for (const Link& link : qap_.pairs.links(i)) {
                ++land_.counts.links;
                flow_sizes_[link.table].add(link.weight);
                work_[link.table] += std::ssize(tables[link.table].entries());
            }
        Octaves costs;
        for (const Int x : reduced_.entries()) costs.add(x);
        Int read = 0;
        for (std::size_t t = 0; t < tables.size(); ++t) {
            for (const Entry& entry : tables[t].entries()) distance_sizes_[t].add(entry.value);
            costs.add_products(flow_sizes_[t], distance_sizes_[t]);
            land_.least_flow_octave.push_back(flow_sizes_[t].lowest());
            read += std::ssize(tables[t].entries());
            if (read < Int{n_} * n_ / 2) continue;
            read = 0;
            co_await pause;
        }
        land_.penalties = Penalties(costs);
        land_.largest_cost =
            4 * land_.penalties.scaled(static_cast<Int>(std::bit_floor(costs.bits | 1U)));
        land_.linear.assign(n_, land_.width);
        for (int i = 0; i < n_; ++i)
            for (int k = 0; k < n_; ++k)
                land_.linear[i][k] = land_.penalties.scaled(reduced_[i][k]);
        reduced_ = {};
    }

    /// All tables become products if they are few, and otherwise those with far the most work. A
    /// table and its transpose have the same work, so they stay together.
    Task read_pair_costs() {
        std::vector<Int> ranked = work_;
        ranked.resize(std::max(ranked.size(), most_products + 1));
        std::ranges::sort(ranked, std::greater{});
        std::vector<Product*> product_of(work_.size());
        land_.products.reserve(most_products);
        for (int t = 0; std::cmp_less(t, work_.size()); ++t) {
            if (work_[t] <= 8 * ranked[most_products]) {
                land_.counts.sparse_entries += static_cast<double>(work_[t]);
                continue;
            }
            co_await pause;
            Product& product = *(product_of[t] = &land_.products.emplace_back());
            product.flow.assign(n_, land_.width);
            product.distance.assign(n_, land_.width);
            for (const auto& [k, l, entry] : qap_.pairs.tables()[t].entries())
                product.distance[k][l] = land_.value(t, entry);
        }
        if (land_.products.size() < work_.size()) land_.links.resize(n_);
        for (int i = 0; i < n_; ++i) {
            if (i % 256 == 0) co_await pause;
            for (const auto& [j, t, exact] : qap_.pairs.links(i)) {
                // If a whole product is a penalty, its distances have come down for both factors.
                const float weight =
                    land_.penalties.cover(flow_sizes_[t], distance_sizes_[t])
                        ? static_cast<float>(exact)
                        : land_.penalties.scaled(exact, distance_sizes_[t].lowest());
                if (product_of[t] != nullptr)
                    product_of[t]->flow[i][j] = weight;
                else
                    land_.links[i].push_back({j, t, weight});
                land_.counts.sparse_links += product_of[t] == nullptr ? 1 : 0;
            }
        }
    }

    /// An exchange costs a row for each flow of its two facilities, so the sparser side has to be
    /// the flows.
    Task choose_sides() {
        Int flows = 0;
        Int distances = 0;
        for (Product& product : land_.products) {
            co_await pause;
            flows += make_sparse(product.flow);
            co_await pause;
            distances += make_sparse(product.distance);
        }
        land_.exchanged = flows > distances && land_.links.empty();
        land_.counts.flows = static_cast<double>(land_.exchanged ? distances : flows);
        if (land_.exchanged) {
            co_await pause;
            land_.linear = transposed(land_.linear);
            land_.allowed = land_.allowed.transposed();
        }
        for (Product& product : land_.products) {
            co_await pause;
            if (land_.exchanged) std::swap(product.flow, product.distance);
            Matrix<float> turned = transposed(product.flow);
            if (turned != product.flow) product.flow_transposed = std::move(turned);
        }
    }

    /// Subtracts the value that most entries have, if there is one, and counts what is left.
    Int make_sparse(Matrix<float>& x) const {
        const auto each_entry = [&](auto visit) {
            for (int i = 0; i < n_; ++i)
                for (int j = 0; j < n_; ++j)
                    if (i != j) visit(x[i][j]);
        };
        float common = 0;
        Int votes = 0;
        each_entry([&](float entry) {
            if (votes == 0) common = entry;
            votes += entry == common ? 1 : -1;
        });
        Int others = 0;
        Int nonzero = 0;
        each_entry([&](float entry) {
            others += entry != common ? 1 : 0;
            nonzero += entry != 0 ? 1 : 0;
        });
        if (2 * others >= Int{n_} * (n_ - 1)) return nonzero;
        each_entry([&](float& entry) { entry -= common; });
        return others;
    }

    [[nodiscard]] Matrix<float> transposed(const Matrix<float>& x) const {
        Matrix<float> turned(n_, land_.width);
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) turned[i][j] = x[j][i];
        return turned;
    }

    /// Sparse links are not searched for twins. What they touch counts as unlike all else.
    Task find_twins() {
        for (const Side side : {Side::facility, Side::location}) {
            const bool facilities = side == Side::facility;
            co_await pause;
            Twins twins(n_);
            for (int i = 0; i < n_; ++i)
                for (int k = 0; k < n_; ++k)
                    twins.add_trait(facilities ? i : k, facilities ? k : i,
                                    land_.allowed[i][k] ? land_.linear[i][k] : out_of_reach);
            for (int i = 0; std::cmp_less(i, land_.links.size()); ++i)
                if (!facilities || !land_.links[i].empty()) twins.add_trait(i, n_ + i, 1);
            for (const Product& product : land_.products) {
                co_await pause;
                twins.add_matrix(facilities ? product.flow : product.distance);
            }
            co_await pause;
            (facilities ? land_.facility_class : land_.location_class) = twins.classes();
        }
    }

    void list_movers() {
        const auto blank = [this](const float* row) { return std::count(row, row + n_, 0) == n_; };
        const auto idle = [&](int i) {
            return std::ranges::all_of(land_.products,
                                       [&](const Product& x) { return blank(x.flow[i]); }) &&
                   (land_.links.empty() || land_.links[i].empty()) && blank(land_.linear[i]) &&
                   std::count(land_.allowed[i], land_.allowed[i] + n_, 0) == 0;
        };
        for (int i = 0; i < n_; ++i)
            if (!idle(i)) land_.movers.push_back(i);
        if (land_.movers.empty()) land_.movers.push_back(0);
    }

    Landscape& land_;
    const Qap& qap_;
    int n_;
    Matrix<Int> reduced_;
    /// For each table, the sizes of its links' weights and of its entries.
    std::vector<Octaves> flow_sizes_;
    std::vector<Octaves> distance_sizes_;
    /// For each table, its links times its entries.
    std::vector<Int> work_;
};

}  // namespace ibmcpp::tree::memetic

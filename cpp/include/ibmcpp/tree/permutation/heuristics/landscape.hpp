// The problem in floats, as the heuristic sees it.
//
// It ranks solutions as the problem does, up to rounding and a constant. builder.hpp fills it in,
// and after that all threads read it.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/permutation/heuristics/kernels.hpp"
#include "ibmcpp/tree/permutation/heuristics/penalties.hpp"
#include "ibmcpp/tree/permutation/problem/qap.hpp"

namespace ibmcpp::tree::memetic {

inline Permutation inverse(const Permutation& p) {
    Permutation q(p.size());
    for (int i = 0; std::cmp_less(i, p.size()); ++i) q[p[i]] = i;
    return q;
}

struct Landscape {
    /// One table of `PairCosts` and all its links, as dense matrices.
    struct Product {
        Matrix<float> flow;
        Matrix<float> distance;
        /// Empty if the flows are symmetric.
        Matrix<float> flow_transposed;

        [[nodiscard]] const float* inflow(int j) const {
            return flow_transposed.rows() > 0 ? flow_transposed[j] : flow[j];
        }
    };

    /// A link whose table stays sparse.
    struct SparseLink {
        int other;
        int table;
        float weight;
    };

    Landscape(const Qap& problem, InstructionSet set)
        : Landscape(problem, memetic_kernels(set), set.lanes, problem.n) {}
    /// A part of the problem has a smaller `size`.
    Landscape(const Qap& problem, const Kernels& table, int vector_lanes, int size)
        : qap(problem),
          kernels(table),
          lanes(vector_lanes),
          n(size),
          // Rows that are a multiple of 512 bytes apart would crowd a column into few cache sets.
          width(padded(n, lanes) + (padded(n, lanes) % 128 == 0 ? lanes : 0)) {}

    /// Takes a solution of the problem to one of the landscape, or back.
    [[nodiscard]] Permutation translated(const Permutation& p) const {
        return exchanged ? inverse(p) : p;
    }

    /// The float for an entry of a sparse link's table.
    [[nodiscard]] float value(int table, Int entry) const {
        return penalties.scaled(entry, least_flow_octave[table]);
    }

    /// Adds `weight` times row k of a sparse link's table to `sum`, and gives the time for that.
    double add_table_row(int table, int k, float weight, float* sum) const {
        const std::span<const Entry> row = qap.pairs.tables()[table].row(k);
        for (const Entry& entry : row) sum[entry.column] += weight * value(table, entry.value);
        return time(15 + 3 * static_cast<double>(row.size()));
    }

    /// The mean number of links of a facility that is not idle.
    [[nodiscard]] double degree() const {
        return (counts.flows + counts.sparse_links) / static_cast<double>(movers.size());
    }

    /// The model of time, in nanoseconds: some scalar steps, and vector steps over some rows. Rows
    /// take longer once a matrix no longer fits the second-level cache.
    [[nodiscard]] double time(double steps, double rows = 0) const {
        return (n > 300 ? 1.3 : 0.9) * (steps + rows * (3.3 + width * 0.15));
    }

    /// The time for the exact cost of a solution.
    [[nodiscard]] double pricing_time() const {
        return time(50 + (qap.dense() ? n * n : 8 * counts.links));
    }

    /// About the time to scan the exchanges of each facility, and to make one.
    [[nodiscard]] double sweep_time() const {
        const auto count = static_cast<double>(movers.size());
        const double rows =
            std::min(2 * counts.flows / count, count * static_cast<double>(products.size()));
        return count * time(200 + 8 * n + 12 * counts.sparse_entries / count / n, rows);
    }

    const Qap& qap;
    const Kernels& kernels;
    const int lanes;
    const int n;
    /// The length of a row, with its padding.
    const int width;

    /// Whether the facilities here are the problem's locations, which makes the flows sparser.
    bool exchanged = false;
    Matrix<float> linear;
    Mask allowed;
    bool masked = false;
    /// About the most that one assignment, or one pair of them, can cost.
    float largest_cost = 1;
    std::vector<Product> products;
    /// For each facility, the links that are in no product. Empty if no facility has any.
    std::vector<std::vector<SparseLink>> links;
    /// Twins have the same class. Exchanging them changes nothing.
    std::vector<int> facility_class;
    std::vector<int> location_class;
    /// The facilities that are not idle, or else the first. An idle one costs nothing anywhere.
    std::vector<int> movers;

    Penalties penalties;
    /// For each table, the octave of the least weight among its links.
    std::vector<int> least_flow_octave;

    /// For the model of time.
    struct {
        /// The problem's links, the flows of the products, and the sparse links.
        double links = 0;
        double flows = 0;
        double sparse_links = 0;
        /// The entries of the sparse tables, once for each of their links.
        double sparse_entries = 0;
    } counts;
};

}  // namespace ibmcpp::tree::memetic

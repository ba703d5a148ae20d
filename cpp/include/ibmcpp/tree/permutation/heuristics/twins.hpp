// Finds twins, the facilities or the locations that no cost tells apart, by hashing.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "ibmcpp/support/random.hpp"

namespace ibmcpp::tree::memetic {

class Twins {
   public:
    explicit Twins(int n) : n_(n), hashes_(n) {}

    /// Twins must have the same value of each trait.
    void add_trait(int point, int trait, float value) { hashes_[point] += hash(0, trait, value); }

    /// Twins must have the same row, but for their entries with each other, which must be equal.
    /// The matrix has a zero diagonal, and must outlive this object.
    void add_matrix(const Matrix<float>& x) {
        matrices_.push_back(&x);
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) hashes_[i] += hash(matrices_.size(), j, x[i][j]);
    }

    /// For each point, the first of its twins.
    [[nodiscard]] std::vector<int> classes() const {
        std::vector<int> first(n_);
        for (int i = 0; i < n_; ++i) {
            int j = 0;
            while (j < i && !(first[j] == j && are_twins(i, j))) ++j;
            first[i] = j;
        }
        return first;
    }

   private:
    static std::uint64_t hash(std::uint64_t matrix, std::uint64_t column, float value) {
        if (value == 0) return 0;
        return scrambled(matrix << 48U | column << 32U | std::bit_cast<std::uint32_t>(value));
    }

    /// Row j must be row i with the entry in column j moved to column i.
    [[nodiscard]] bool are_twins(int i, int j) const {
        std::uint64_t moved = hashes_[i];
        for (std::size_t m = 1; m <= matrices_.size(); ++m) {
            const float between = (*matrices_[m - 1])[i][j];
            moved += hash(m, i, between) - hash(m, j, between);
        }
        return moved == hashes_[j];
    }

    int n_;
    std::vector<std::uint64_t> hashes_;
    std::vector<const Matrix<float>*> matrices_;
};

}  // namespace ibmcpp::tree::memetic

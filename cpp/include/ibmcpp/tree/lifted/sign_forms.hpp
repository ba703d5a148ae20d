// Products with F, whose rows are the linear forms of the signs: they carry Y to the expected
// products of signs F·Y·Fᵀ, and the weights Λ of those products back to Fᵀ·Λ·F.
//
// F has the same small block for every line. So each product is done in two halves, and the half
// that meets Y is done a few rows at a time, while those rows are in the cache.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"
#include "ibmcpp/tree/exact/triangles.hpp"

namespace ibmcpp::tree {

class SignForms {
   public:
    /// The rows of some members of one line, in a lifted matrix.
    struct Band {
        int line;
        /// Its first column of `band_sides_`.
        int first_member;
        int rows;
        /// Its first row, and the distance to the next.
        int top;
        int stride;
        /// The whole vectors that reach past the diagonal in every row.
        int columns;
        /// The regions that these members have a side of. The others are those of other layers.
        int first_region;
        int regions;

        [[nodiscard]] int row(int index) const { return top + index * stride; }
    };

    /// The most rows of a band.
    static constexpr int band_height = 6;

    SignForms(const LinearAlgebra& algebra, Pieces& pieces, int lanes)
        : algebra_(algebra), pieces_(pieces), lanes_(lanes) {}

    /// Starts with no weights, for lifted matrices of this width.
    void start(Signs given, int width) {
        signs = std::move(given);
        sides.reshape(signs.count, signs.members);
        std::ranges::copy(signs.sides.entries(), sides.entries().begin());
        by_member_ = sides.transposed();
        band_sides_ = signs.is_whole() ? sides : Matrix<float>(signs.count, signs.entries());
        for (int region = 0; region < signs.count && !signs.is_whole(); ++region)
            for (int a = 1; a < signs.entries(); ++a)
                band_sides_[region][a] = sides[region][signs.place_of(a).second];
        pieces_.zero(half_, signs.size(), width);
        pieces_.reshape(gathered_, signs.size(), width);
    }

    template <class Visit>
    void for_each_band(int line, Visit visit) const {
        const int stride = signs.entry(line, 1) - signs.entry(line, 0);
        for (int choice = 0; choice < signs.choices(line); choice += band_height) {
            const int rows = std::min(band_height, signs.choices(line) - choice);
            const int top = signs.entry(line, choice);
            const int column = signs.is_whole() ? choice : top;
            int first = 0;
            int end = signs.count;
            while (first < end && !has_sides(first, column, rows)) ++first;
            while (first < end && !has_sides(end - 1, column, rows)) --end;
            visit(Band{line, column, rows, top, stride,
                       padded(top + (rows - 1) * stride + 1, lanes_), first, end - first});
        }
    }

    /// How the work on a lower triangle is spread over the lines.
    [[nodiscard]] Pieces::Shape shape() const {
        return by_facility() ? Pieces::triangle : Pieces::even;
    }

    /// Takes Λ from the weights of these triangles.
    void spread(const std::vector<Triangle<float>>& triangles) {
        pieces_.zero(weights_, signs.size(), signs.size());
        corner_ = 0;
        for (const auto& [corners, weight] : triangles) {
            corner_ += 2 * weight;
            for (const Corner& from : corners)
                for (const Corner& to : corners)
                    weights_[from.sign][to.sign] +=
                        static_cast<float>(from.turn * to.turn) * weight;
        }
        pieces_.for_each(signs.size() - 1, seconds_for_a_half(), [this](int index) {
            const int p = index + 1;
            weights_[p][p] = 0;
            half_[p][0] = weights_[p][0];
            const Block<const float> weights(weights_[p] + 1, signs.m, signs.count, signs.count);
            Buffer<float> whole(signs.is_whole() ? 0 : 1 + signs.m * signs.members);
            const Block<float> row = lifted_part(signs.is_whole() ? half_[p] : whole.data());
            if (by_facility())
                algebra_.multiply_in_one_piece(weights, plain, sides, plain, row);
            else
                algebra_.multiply_in_one_piece(by_member_, plain, weights, transposed, row);
            for (int a = 1; a < std::ssize(signs.places); ++a)
                half_[p][a] = row[signs.places[a].first][signs.places[a].second];
        });
    }

    /// `rows` receives a band of Fᵀ·Λ·F.
    void pull(const Band& band, Block<float> rows, Update update) const {
        algebra_.multiply_in_one_piece(sides_of(band), transposed, signs_of(band, half_), plain,
                                       rows.some_columns(0, band.columns), update);
    }

    /// The entry of Fᵀ·Λ·F for the constant, which is in no band.
    [[nodiscard]] float corner() const { return corner_; }

    /// Before the bands of a line are gathered.
    void clear(int line) {
        std::fill(gathered_[signs.first_of(line)], gathered_[signs.first_of(line + 1)], 0.0F);
    }

    /// Takes in a band of the lower triangle of Y.
    void gather(const Band& band, Block<const float> rows) {
        algebra_.multiply_in_one_piece(sides_of(band), plain, rows.some_columns(0, band.columns),
                                       plain, signs_of(band, gathered_), Update::add);
    }

    /// Writes the lower triangle of F·Y·Fᵀ, for the signs of different lines.
    void measure(Matrix<float>& products) {
        pieces_.for_each(signs.size() - 1, seconds_for_a_half(), [&](int index) {
            const int p = index + 1;
            products[p][0] = gathered_[p][0];
            Buffer<float> whole(signs.is_whole() ? 0 : 1 + signs.m * signs.members, 0.0F);
            const Block<float> row = lifted_part(signs.is_whole() ? gathered_[p] : whole.data());
            for (int a = 1; a < std::ssize(signs.places); ++a)
                row[signs.places[a].first][signs.places[a].second] = gathered_[p][a];
            algebra_.multiply_in_one_piece(row, by_facility() ? plain : transposed, by_member_,
                                           plain,
                                           {products[p] + 1, signs.m, signs.count, signs.count});
        });
        // The rows of a facility come after those of all earlier ones, but locations interleave.
        for (int p = 1; p < signs.size() && !by_facility(); ++p)
            for (int q = 1; q < p; ++q) products[p][q] += products[q][p];
    }

    Signs signs;
    /// Those of `signs`, as floats.
    Matrix<float> sides;

   private:
    using enum LinearAlgebra::Form;

    [[nodiscard]] bool by_facility() const { return signs.lines == Side::facility; }

    [[nodiscard]] bool has_sides(int region, int first, int count) const {
        return std::any_of(band_sides_[region] + first, band_sides_[region] + first + count,
                           [](float side) { return side != 0; });
    }

    [[nodiscard]] Block<const float> sides_of(const Band& band) const {
        return Block<const float>(band_sides_)
            .some_rows(band.first_region, band.regions)
            .some_columns(band.first_member, band.rows);
    }

    /// The rows of x for the signs of a band.
    template <class Whole>
    auto signs_of(const Band& band, Whole& x) const
        -> Block<std::remove_pointer_t<decltype(x[0])>> {
        return {x[signs.first_of(band.line) + band.first_region], band.regions, band.columns,
                x.columns()};
    }

    /// A row of a lifted matrix without its constant, as a matrix with a row for each facility.
    [[nodiscard]] Block<float> lifted_part(float* row) const {
        return {row + 1, signs.m, signs.members, signs.members};
    }

    [[nodiscard]] double seconds_for_a_half() const {
        return 3 * per_entry * signs.size() * signs.m * signs.members;
    }

    const LinearAlgebra& algebra_;
    Pieces& pieces_;
    int lanes_;
    Matrix<float> by_member_;
    /// The sides by member, or by entry if some are left out.
    Matrix<float> band_sides_;
    /// Λ, Λ·F, and F times the lower triangle of Y.
    Matrix<float> weights_;
    Matrix<float> half_;
    Matrix<float> gathered_;
    float corner_ = 0;
};

}  // namespace ibmcpp::tree

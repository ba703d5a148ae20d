// Layers: ways of sorting the locations into a few classes, such as rows, columns or hosts.
//
// The distance between two locations is what a table gives for their classes, plus a remainder. Any
// classes and any table are valid, and good ones leave no remainder. If it is the flows that have
// layers, the two sides change places. So the code speaks of lines, which choose, and of members,
// which are chosen and have the classes.
#pragma once

#include <algorithm>
#include <map>
#include <numeric>
#include <span>
#include <stdexcept>
#include <vector>

#include "ibmcpp/linalg/sorted_products.hpp"
#include "ibmcpp/tree/permutation/problem/subproblem.hpp"

namespace ibmcpp::tree {

struct Layers {
    /// One layer in which each location is a class of its own.
    static Layers of_single_locations(const Qap& qap) {
        Layers layers{Side::facility, Matrix<int>(qap.n, 1), qap.b};
        std::iota(layers.classes[0], layers.classes[qap.n], 0);
        return layers;
    }

    [[nodiscard]] int count() const { return classes.columns(); }
    [[nodiscard]] std::span<const int> classes_of(int member) const {
        return {classes[member], classes[member + 1]};
    }

    /// An assignment as a line and its member, or the reverse.
    [[nodiscard]] Assignment turn(Assignment one) const {
        return lines == Side::facility ? one : Assignment{one.location, one.facility};
    }

    Side lines = Side::facility;
    /// A row for each member, with its class in each layer. The classes are numbered through all
    /// layers, one layer after another.
    Matrix<int> classes;
    /// What two classes add to the distance.
    Matrix<Int> table;
};

/// A subproblem as its layers see it. A cell holds the members that agree in every layer.
struct LayeredProblem {
    void restrict_to(const Qap& qap, const Layers& whole, const Subproblem& sub) {
        const bool turned = whole.lines == Side::location;
        m = sub.m;
        line_names = sub.names(whole.lines);
        take_classes(whole, sub.names(other(whole.lines)));
        find_cells();
        flow = turned ? sub.b : sub.a;
        linear = turned ? sub.linear.transposed() : sub.linear;
        constant = sub.constant;
        levels.reshape(m, m);
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                const auto [facility, location] = sub.named(whole.turn({i, k}));
                levels[i][k] = qap.facility_level[facility] + qap.location_level[location];
            }
        add_remainder(turned ? sub.a : sub.b, largest_entry(turned ? qap.a : qap.b));
        set_allowed(sub.allowed);
    }

    void set_allowed(const Mask& mask) {
        allowed = layers.lines == Side::location ? mask.transposed() : mask;
        allowed_cells.assign(m, cells());
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) allowed_cells[i][cell_of[k]] |= allowed[i][k];
    }

    [[nodiscard]] int classes() const { return static_cast<int>(class_names.size()); }
    [[nodiscard]] int cells() const { return static_cast<int>(cell_sizes.size()); }
    [[nodiscard]] std::span<const int> classes_of_cell(int cell) const {
        return layers.classes_of(first_member[cell]);
    }

    /// The index in the lifted vector (1, z) of the entry that puts a line in a class.
    [[nodiscard]] int entry(int line, int of_class) const {
        return 1 + line * classes() + of_class;
    }

    /// The sum of `term(c, d)` over the classes c of one cell and d of another.
    template <class Term>
    [[nodiscard]] auto sum_over(int cell, int other_cell, Term term) const {
        decltype(term(0, 0)) sum{};
        for (const int c : classes_of_cell(cell))
            for (const int d : classes_of_cell(other_cell)) sum += term(c, d);
        return sum;
    }

    int m = 0;
    /// For the free members, and the classes that they have.
    Layers layers;
    /// The problem's numbers for the lines and the classes.
    std::vector<int> line_names;
    std::vector<int> class_names;
    /// The first class of each layer, and then the number of classes.
    std::vector<int> first_class;
    std::vector<int> class_sizes;

    /// The cells are numbered in the order of their first members.
    std::vector<int> cell_of;
    std::vector<int> cell_sizes;
    std::vector<int> first_member;

    Matrix<Int> flow;
    /// By line and member. It includes the least that the remainder costs.
    Matrix<Int> linear;
    /// The part of that which every solution pays alike.
    Matrix<Int> levels;
    Int constant = 0;
    Mask allowed;
    Mask allowed_cells;

   private:
    void take_classes(const Layers& whole, const std::vector<int>& members) {
        std::vector<int> own(whole.table.rows());
        layers.lines = whole.lines;
        layers.classes.reshape(m, whole.count());
        class_names.clear();
        first_class.assign(1, 0);
        for (int layer = 0; layer < whole.count(); ++layer) {
            std::vector<int> used(m);
            for (int k = 0; k < m; ++k) used[k] = whole.classes[members[k]][layer];
            std::ranges::sort(used);
            used.erase(std::unique(used.begin(), used.end()), used.end());
            for (const int name : used) {
                own.at(name) = classes();
                class_names.push_back(name);
            }
            for (int k = 0; k < m; ++k)
                layers.classes[k][layer] = own[whole.classes[members[k]][layer]];
            first_class.push_back(classes());
        }
        class_sizes.assign(classes(), 0);
        for (const int c : layers.classes.entries()) ++class_sizes[c];
        layers.table.reshape(classes(), classes());
        for (int c = 0; c < classes(); ++c)
            for (int d = 0; d < classes(); ++d)
                layers.table[c][d] = whole.table[class_names[c]][class_names[d]];
    }

    void find_cells() {
        std::map<std::vector<int>, int> numbers;
        cell_of.clear();
        cell_sizes.clear();
        first_member.clear();
        for (int k = 0; k < m; ++k) {
            const auto own = layers.classes_of(k);
            const auto [place, is_new] = numbers.try_emplace({own.begin(), own.end()}, cells());
            if (is_new) first_member.push_back(k);
            cell_sizes.resize(first_member.size());
            ++cell_sizes[cell_of.emplace_back(place->second)];
        }
    }

    /// With these limits on the table, no cost passes a few times the problem's magnitude.
    void add_remainder(Matrix<Int> remainder, Int longest) {
        constexpr int most_layers = 16;
        const auto require = [](bool holds) {
            if (!holds) throw std::invalid_argument("the layers' table is far from the distances");
        };
        require(layers.count() <= most_layers);
        for (int k = 0; k < m; ++k)
            for (int l = 0; l < m; ++l) {
                Int sizes = 0;
                remainder[k][l] -= sum_over(cell_of[k], cell_of[l], [&](int c, int d) {
                    sizes = checked_add(sizes, std::abs(layers.table[c][d]));
                    require(sizes <= 4 * longest);
                    return layers.table[c][d];
                });
                if (k == l) remainder[k][l] = 0;
            }
        if (largest_entry(remainder) > 0) SortedProducts().add(flow, remainder, linear);
    }
};

}  // namespace ibmcpp::tree

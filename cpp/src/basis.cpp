// The Integral Basis Method. A sparse vector crosses to Python as a dict, from index to value.
#include <pybind11/functional.h>

#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "ibmcpp/basis/alpha.hpp"
#include "ibmcpp/basis/gilmore.hpp"
#include "ibmcpp/basis/irreducible.hpp"
#include "ibmcpp/basis/search.hpp"

namespace ibmcpp::bindings {
namespace {

using namespace py::literals;
using namespace basis;
using Dict = std::map<Index, Int>;

Vector to_sparse(const Dict& dict) {
    Vector v;
    for (const auto& [index, value] : dict) {
        if (value != 0) v.push_back({index, value});
    }
    return v;
}

template <class Range, class Field>
IntArray to_array(const Range& items, Field field) {
    IntArray array(static_cast<py::ssize_t>(items.size()));
    std::ranges::transform(items, array.mutable_data(), field);
    return array;
}

const Column& column(const Augmentation& search, Id id) {
    if (id >= search.columns().next_id()) throw py::index_error("no such column");
    return search.columns()[id];
}

std::optional<IntArray> solution_matrix(const Tableau& knapsack, Monitor& monitor) {
    const auto solutions = [&] {
        const py::gil_scoped_release released;
        return irreducible_solutions(knapsack, monitor);
    }();
    const std::size_t width = knapsack.moves();
    if (!solutions || !monitor.affords(solutions->size() * width * sizeof(Int)))
        return std::nullopt;
    IntArray matrix({solutions->size(), width});
    Int* line = matrix.mutable_data();
    for (const Vector& solution : *solutions) {
        std::fill_n(line, width, 0);
        for (const auto [index, value] : solution) line[index] = value;
        line += width;
    }
    return matrix;
}

void bind_tableau(py::module_& module) {
    py::class_<Row>(module, "Row")
        .def(py::init([](const Dict& terms, Int bound) { return Row{to_sparse(terms), bound}; }),
             "terms"_a, "bound"_a);
    py::class_<DerivedRow>(module, "DerivedRow")
        .def(py::init([](const Row& row, const Dict& multipliers, Int divisor) {
                 return DerivedRow{row, to_sparse(multipliers), divisor};
             }),
             "row"_a, "multipliers"_a, "divisor"_a);
    py::class_<Tableau>(module, "Tableau")
        .def(py::init<std::vector<Int>, std::vector<Int>, std::vector<Row>, std::vector<Gub>,
                      Index>(),
             "costs"_a, "upper"_a, "rows"_a, "gubs"_a, "paired"_a = 0);

    const py::class_<FillerRows, std::shared_ptr<FillerRows>> base(module, "FillerRows");
    py::class_<KaufmanBroeckx, FillerRows, std::shared_ptr<KaufmanBroeckx>>(module,
                                                                            "KaufmanBroeckx")
        .def(py::init([](const IntArray& a, const IntArray& b, const IntArray& d) {
                 return KaufmanBroeckx(to_vector(a), to_vector(b), to_vector(d));
             }),
             "a"_a, "b"_a, "d"_a);
    py::class_<Alpha, KaufmanBroeckx, std::shared_ptr<Alpha>>(module, "Alpha")
        .def(py::init([](const KaufmanBroeckx& rows, const IntArray& least, const IntArray& most) {
                 return Alpha(rows, to_vector(least), to_vector(most));
             }),
             "rows"_a, "least"_a, "most"_a);
    py::class_<GilmoreLawler, FillerRows, std::shared_ptr<GilmoreLawler>>(module, "GilmoreLawler")
        .def(py::init([](const IntArray& a, const IntArray& b, const IntArray& linear, Int floor) {
                 return GilmoreLawler(static_cast<int>(a.shape(0)), to_vector(a), to_vector(b),
                                      to_vector(linear), floor);
             }),
             "a"_a, "b"_a, "linear"_a, "floor"_a)
        .def(
            "root",
            [](const GilmoreLawler& self) {
                GilmoreLawler::Subproblem whole(self, {});
                const Int z = whole.bound();
                return std::pair(z, whole.potentials());
            },
            ReleaseGil());
}

void bind_search(py::module_& module) {
    py::enum_<Order>(module, "Order")
        .value("row_by_row", Order::row_by_row)
        .value("all_rows", Order::all_rows)
        .value("fewest_candidates", Order::fewest_candidates)
        .value("depth_first", Order::depth_first);
    py::class_<Augmentation>(module, "Augmentation")
        .def(
            "set_hooks",
            [](Augmentation& self, decltype(Hooks::select) select, decltype(Hooks::row) row) {
                self.hooks = {std::move(select), std::move(row)};
            },
            "select"_a, "row"_a)
        .def("run", &Augmentation::run, ReleaseGil())
        .def_property_readonly("iterations", &Augmentation::iterations)
        .def_property_readonly("lifts", &Augmentation::lifts)
        .def_property_readonly("better", &Augmentation::better)
        .def_property_readonly("size",
                               [](const Augmentation& self) { return self.columns().size(); })
        .def("bound", &Augmentation::bound)
        .def(
            "cost", [](const Augmentation& self, Id id) { return column(self, id).cost; }, "id"_a)
        .def(
            "entries",
            [](const Augmentation& self, Id id) {
                Dict entries;
                for (const auto [index, value] : column(self, id).entries) entries[index] = value;
                return entries;
            },
            "id"_a)
        .def("ids",
             [](const Augmentation& self) {
                 return to_array(self.columns().ids(), std::identity());
             })
        .def("history", [](const Augmentation& self) {
            const auto& history = self.history();
            return py::dict("column"_a = to_array(history, &Record::column),
                            "first"_a = to_array(history, &Record::first),
                            "last"_a = to_array(history, &Record::last),
                            "row"_a = to_array(history, &Record::row),
                            "lift"_a = to_array(history, &Record::lift),
                            "size"_a = to_array(history, &Record::size));
        });
    py::class_<Search, Augmentation>(module, "Search")
        .def(py::init<Tableau, std::shared_ptr<FillerRows>, Order, Monitor&, ProofSink*>(),
             "tableau"_a, "fillers"_a, "order"_a, "monitor"_a, "proof"_a);
    py::class_<GilmoreSearch, Augmentation>(module, "GilmoreSearch")
        .def(py::init<Tableau, std::shared_ptr<GilmoreLawler>, Monitor&, ProofSink*>(), "tableau"_a,
             "costs"_a, "monitor"_a, "proof"_a);
}

}  // namespace

void bind_basis(py::module_& module) {
    bind_tableau(module);
    bind_search(module);
    module.def("irreducible_solutions", &solution_matrix, "knapsack"_a, "monitor"_a);
}

}  // namespace ibmcpp::bindings

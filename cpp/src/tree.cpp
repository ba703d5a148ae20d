// The tree search for a permutation, and the types that both kinds of search use.
#include <string>
#include <tuple>

#include "ibmcpp/tree/search.hpp"
#include "searches.hpp"

namespace ibmcpp::bindings {
namespace {

using namespace py::literals;

std::size_t nonzeros(const IntArray& array) {
    return array.size() - std::count(array.data(), array.data() + array.size(), 0);
}

/// Each row of the array is a table's number, and an entry's row, column and value.
std::vector<Table> to_tables(const IntArray& array, int n, SetUp& set_up) {
    const auto rows = array.unchecked<2>();
    std::vector<std::vector<Entry>> entries;
    for (py::ssize_t r = 0; r < rows.shape(0); ++r) {
        entries.resize(std::max<std::size_t>(entries.size(), rows(r, 0) + 1));
        entries[rows(r, 0)].push_back(
            {static_cast<int>(rows(r, 1)), static_cast<int>(rows(r, 2)), rows(r, 3)});
    }
    std::vector<Table> tables;
    tables.reserve(entries.size());
    for (std::vector<Entry>& own : entries) {
        set_up.pass(own.size());
        tables.emplace_back(n, std::move(own));
    }
    return tables;
}

std::vector<Term> to_terms(const std::pair<IntArray, IntArray>& arrays, int n, SetUp set_up) {
    std::vector<Table> distances = to_tables(arrays.second, n, set_up);
    std::vector<Term> terms;
    for (Table& flow : to_tables(arrays.first, n, set_up))
        terms.push_back({std::move(flow), std::move(distances.at(terms.size()))});
    return terms;
}

py::list save(const WarmStarts& starts) {
    py::list saved;
    for (const std::string& one : starts.save()) saved.append(py::bytes(one));
    return saved;
}

std::shared_ptr<WarmStarts> load(const py::list& saved) {
    return std::make_shared<WarmStarts>(WarmStarts::load(saved.cast<std::vector<std::string>>()));
}

auto search_permutations(Monitor& monitor, Hints* hints, ProofSink* proof, const IntArray& flow,
                         const IntArray& distance, const IntArray& linear, const py::bytes& allowed,
                         const std::pair<IntArray, IntArray>& terms, const py::kwargs& settings) {
    const auto n = static_cast<int>(flow.shape(0));
    const SetUp set_up(&monitor);
    set_up.require_room(n, nonzeros(flow) + nonzeros(distance),
                        terms.first.shape(0) + terms.second.shape(0));
    Qap qap(to_matrix(flow), to_matrix(distance), to_matrix(linear), to_mask(allowed, n, n),
            to_terms(terms, n, set_up), set_up);
    return make_search<Permutations>(std::move(qap), monitor, hints, proof, settings, set_up);
}

}  // namespace

void bind_tree(py::module_& module) {
    py::register_exception<SetUp::Stopped>(module, "SetUpStopped");

    py::enum_<Use>(module, "Use")
        .value("never", Use::never)
        .value("on_trial", Use::on_trial)
        .value("always", Use::always);

    py::class_<WarmStarts, std::shared_ptr<WarmStarts>>(module, "WarmStarts")
        .def(py::pickle(&save, &load));

    py::class_<Hints>(module, "Hints")
        .def(py::init<int>(), "size"_a)
        .def(
            "add", [](Hints& self, const py::bytes& block) { self.add(block); }, "block"_a,
            py::keep_alive<1, 2>())
        .def_property_readonly("steps", &Hints::steps)
        .def_property_readonly("kept", [](const Hints& self) { return self.kept.load(); });

    bind_search<Permutations>(module, "TreeSearch", &search_permutations);

    module.def("confined_bytes", &ConfinedRelaxation::bytes_for, "size"_a);
    module.def("vector_paths", [] {
        std::vector<std::string_view> names;
        for (const InstructionSet& set : available_instruction_sets()) names.push_back(set.name);
        return names;
    });
    module.def("parameters", [] {
        std::vector<std::tuple<std::string_view, double, double, double, std::string_view>> rows;
        for (const Tunable* each : Tunable::all())
            rows.emplace_back(each->name, each->usual, each->least, each->most, each->meaning);
        return rows;
    });
}

}  // namespace ibmcpp::bindings

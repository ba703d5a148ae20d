// The tree search for a QAP. Nodes cross to Python as plain tuples, for checkpoints and clusters.
#include <pybind11/functional.h>

#include <map>
#include <string>
#include <tuple>

#include "bindings.hpp"
#include "ibmcpp/tree/search.hpp"

namespace ibmcpp::bindings {
namespace {

using namespace py::literals;
using namespace ibmcpp::tree;

/// The path, the allowed pairs with one byte each, the bound, the share, and the warm starts.
using PlainNode = std::tuple<std::vector<std::pair<int, int>>, py::bytes, Int, double,
                             std::shared_ptr<WarmStarts>>;

template <class T>
Matrix<T> to_matrix(const py::array_t<T, py::array::c_style>& array) {
    if (array.ndim() != 2) throw std::invalid_argument("a matrix needs two dimensions");
    Matrix<T> matrix(static_cast<int>(array.shape(0)), static_cast<int>(array.shape(1)));
    std::copy_n(array.data(), array.size(), matrix[0]);
    return matrix;
}

std::size_t nonzeros(const IntArray& array) {
    return array.size() - std::count(array.data(), array.data() + array.size(), 0);
}

Mask to_mask(std::string_view bytes, int n) {
    if (std::cmp_not_equal(bytes.size(), n * n))
        throw std::invalid_argument("a mask has the wrong size");
    Mask mask(n, n);
    std::ranges::transform(bytes, mask.entries().begin(), [](char x) { return x != 0; });
    return mask;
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

/// Siblings share a mask, on both sides: a deep search has thousands of them.
std::vector<Node> to_nodes(const std::vector<PlainNode>& plain, int n) {
    std::map<const PyObject*, std::shared_ptr<const Mask>> masks;
    std::vector<Node> nodes;
    for (const auto& [pairs, allowed, bound, share, starts] : plain) {
        Path path;
        for (const auto& [i, k] : pairs) path.push_back({i, k});
        require_partial_assignment(path, n);
        auto& mask = masks[allowed.ptr()];
        if (!mask) mask = std::make_shared<Mask>(to_mask(allowed, n));
        nodes.push_back({path, mask, bound, share, starts});
    }
    return nodes;
}

std::vector<PlainNode> to_plain(const std::vector<Node>& nodes) {
    std::map<const Mask*, py::bytes> masks;
    std::vector<PlainNode> plain;
    for (const Node& node : nodes) {
        std::vector<std::pair<int, int>> pairs;
        pairs.reserve(node.path.size());
        for (const auto [i, k] : node.path) pairs.emplace_back(i, k);
        const auto entries = node.allowed->entries();
        const auto [mask, is_new] = masks.try_emplace(node.allowed.get());
        if (is_new) mask->second = py::bytes(std::string(entries.begin(), entries.end()));
        plain.emplace_back(pairs, mask->second, node.bound, node.share,
                           std::const_pointer_cast<WarmStarts>(node.warm_starts));
    }
    return plain;
}

py::list save(const WarmStarts& starts) {
    py::list saved;
    for (const std::string& one : starts.save()) saved.append(py::bytes(one));
    return saved;
}

std::shared_ptr<WarmStarts> load(const py::list& saved) {
    return std::make_shared<WarmStarts>(WarmStarts::load(saved.cast<std::vector<std::string>>()));
}

/// `routine` gives SciPy's capsule for `ssyevd`, or None if that cannot be used.
Lapack to_lapack(const py::function& routine) {
    const py::gil_scoped_acquire gil;
    Lapack lapack{};
    if (const py::object capsule = routine(); !capsule.is_none())
        lapack.ssyevd =
            reinterpret_cast<decltype(lapack.ssyevd)>(capsule.cast<py::capsule>().get_pointer());
    return lapack;
}

std::unique_ptr<Search> make_search(const IntArray& flow, const IntArray& distance,
                                    const IntArray& linear, const py::bytes& allowed,
                                    const std::pair<IntArray, IntArray>& terms, Monitor& monitor,
                                    const std::vector<Permutation>& starts,
                                    std::optional<Int> to_beat, std::optional<Int> cutoff,
                                    const std::optional<std::vector<PlainNode>>& nodes,
                                    Use semidefinite, const std::vector<std::string>& chosen,
                                    const py::function& lapack, Hints* hints, ProofSink* proof,
                                    std::uint64_t seed,
                                    std::optional<std::map<std::string, std::string>> bookmarks) {
    const auto n = static_cast<int>(flow.shape(0));
    const SetUp set_up(&monitor);
    set_up.require_room(n, nonzeros(flow) + nonzeros(distance),
                        terms.first.shape(0) + terms.second.shape(0));
    Qap qap(to_matrix(flow), to_matrix(distance), to_matrix(linear), to_mask(allowed, n),
            to_terms(terms, n, set_up), set_up);
    // The pointer lets the search copy and call this without the GIL.
    const auto routine = std::make_shared<py::function>(lapack);
    Settings settings{.starts = starts,
                      .to_beat = to_beat.value_or(no_bound),
                      .cutoff = cutoff.value_or(Settings().cutoff),
                      .semidefinite = semidefinite,
                      .lapack = [routine] { return to_lapack(*routine); },
                      .hints = hints,
                      .proof = proof,
                      .seed = seed,
                      .chosen = chosen,
                      .bookmarks = std::move(bookmarks)};
    if (nodes) settings.nodes = to_nodes(*nodes, n);
    const py::gil_scoped_release released;
    return std::make_unique<Search>(std::move(qap), monitor, std::move(settings), set_up);
}

py::tuple snapshot(const Search& search, const std::function<void()>& meanwhile) {
    std::vector<Node> nodes;
    OpenNodes::Tally tally;
    {
        const py::gil_scoped_release released;
        nodes = search.open_nodes().snapshot([&](OpenNodes::Tally taken) {
            tally = taken;
            if (meanwhile) meanwhile();
        });
    }
    return py::make_tuple(to_plain(nodes), tally.iterations, tally.examined);
}

auto tally(const Search& search) {
    const auto [bound, iterations, examined] = search.open_nodes().tally();
    return std::tuple(bound, iterations, examined);
}

py::dict bookmarks(const Search& search) {
    py::dict plain;
    for (const auto& [name, bytes] : search.bookmarks()) plain[py::str(name)] = py::bytes(*bytes);
    return plain;
}

auto statistics(const Search& search) {
    std::map<std::string, std::tuple<Int, Int, double>> plain;
    for (const auto& [name, effort] : search.statistics())
        plain[name] = {effort.nodes, effort.pruned, effort.seconds};
    return plain;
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

    py::class_<Search>(module, "TreeSearch")
        .def(py::init(&make_search), "flow"_a, "distance"_a, "linear"_a, "allowed"_a, "terms"_a,
             "monitor"_a, "starts"_a, "to_beat"_a, "cutoff"_a, "nodes"_a, "semidefinite"_a,
             "chosen"_a, "lapack"_a, "hints"_a, "proof"_a, "seed"_a, "bookmarks"_a,
             py::keep_alive<1, 7>(), py::keep_alive<1, 15>(), py::keep_alive<1, 16>())
        .def("solve", &Search::solve_for, "seconds"_a, ReleaseGil())
        .def("active", &Search::active, ReleaseGil())
        .def("improve", &Search::improve, "moves"_a, ReleaseGil())
        .def("run", &Search::run, "seconds"_a, ReleaseGil())
        .def("snapshot", &snapshot, "meanwhile"_a = py::none())
        .def("tally", &tally, ReleaseGil())
        .def_property_readonly("chosen", &Search::chosen)
        .def_property_readonly("bookmarks", &bookmarks)
        .def_property_readonly("statistics", &statistics)
        .def_property_readonly("solution", &Search::solution);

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

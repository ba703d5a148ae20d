// What the bindings of both kinds of search share. Nodes cross to Python as plain tuples, for
// checkpoints and clusters.
#pragma once

#include <pybind11/functional.h>

#include <map>
#include <string>
#include <tuple>

#include "bindings.hpp"
#include "device.hpp"
#include "ibmcpp/tree/search/search.hpp"

namespace ibmcpp::bindings {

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

inline Mask to_mask(std::string_view bytes, int rows, int columns) {
    if (std::cmp_not_equal(bytes.size(), rows * columns))
        throw std::invalid_argument("a mask has the wrong size");
    Mask mask(rows, columns);
    std::ranges::transform(bytes, mask.entries().begin(), [](char x) { return x != 0; });
    return mask;
}

/// Siblings share a mask, on both sides: a deep search has thousands of them.
inline std::vector<Node> to_nodes(const std::vector<PlainNode>& plain, const Problem& problem) {
    std::map<const PyObject*, std::shared_ptr<const Mask>> masks;
    std::vector<Node> nodes;
    for (const auto& [pairs, allowed, bound, share, starts] : plain) {
        Path path;
        for (const auto& [i, k] : pairs) path.push_back({i, k});
        problem.require_partial(path);
        auto& mask = masks[allowed.ptr()];
        if (!mask)
            mask =
                std::make_shared<Mask>(to_mask(allowed, problem.facilities(), problem.locations()));
        nodes.push_back({path, mask, bound, share, starts});
    }
    return nodes;
}

inline std::vector<PlainNode> to_plain(const std::vector<Node>& nodes) {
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

/// `routine` gives SciPy's capsule for `ssyevd`, or None if that cannot be used.
inline Lapack to_lapack(const py::function& routine) {
    const py::gil_scoped_acquire gil;
    Lapack lapack{};
    if (const py::object capsule = routine(); !capsule.is_none())
        lapack.ssyevd =
            reinterpret_cast<decltype(lapack.ssyevd)>(capsule.cast<py::capsule>().get_pointer());
    return lapack;
}

/// `given` has the keywords that _core.pyi lists.
template <class Kind>
std::unique_ptr<BasicSearch<Kind>> make_search(typename Kind::Problem qap, Monitor& monitor,
                                               Hints* hints, ProofSink* proof,
                                               const py::kwargs& given, SetUp set_up) {
    BasicSettings<Kind> settings{.hints = hints, .proof = proof};
    const auto take = [&given]<class T>(const char* name, T& field) {
        if (!given[name].is_none()) field = given[name].template cast<T>();
    };
    take("starts", settings.starts);
    take("to_beat", settings.to_beat);
    take("cutoff", settings.cutoff);
    take("semidefinite", settings.semidefinite);
    take("chosen", settings.chosen);
    take("seed", settings.seed);
    take("bookmarks", settings.bookmarks);
    // The pointers let the search copy and call these without the GIL.
    const auto routine = std::make_shared<py::function>(given["lapack"]);
    settings.lapack = [routine] { return to_lapack(*routine); };
    const auto device = std::make_shared<py::object>(given["device"]);
    if (!device->is_none())
        settings.device = [device, threads = monitor.threads()](Arrays& arrays) {
            return std::make_unique<DeviceNumerics>(arrays, device, threads);
        };
    if (!given["nodes"].is_none())
        settings.nodes = to_nodes(given["nodes"].cast<std::vector<PlainNode>>(), qap);
    const py::gil_scoped_release released;
    return std::make_unique<BasicSearch<Kind>>(std::move(qap), monitor, std::move(settings),
                                               set_up);
}

template <class Search>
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

template <class Search>
auto tally(const Search& search) {
    const auto [bound, iterations, examined] = search.open_nodes().tally();
    return std::tuple(bound, iterations, examined);
}

template <class Search>
py::dict bookmarks(const Search& search) {
    py::dict plain;
    for (const auto& [name, bytes] : search.bookmarks()) plain[py::str(name)] = py::bytes(*bytes);
    return plain;
}

template <class Search>
auto statistics(const Search& search) {
    std::map<std::string, std::tuple<Int, Int, double>> plain;
    for (const auto& [name, effort] : search.statistics())
        plain[name] = {effort.nodes, effort.pruned, effort.seconds};
    return plain;
}

/// `make` takes the monitor, the hints and the proof first, which the search then keeps alive.
template <class Kind>
void bind_search(py::module_& module, const char* name, auto make) {
    using namespace py::literals;
    using Search = BasicSearch<Kind>;
    py::class_<Search>(module, name)
        .def(py::init(make), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
        .def("solve", &Search::solve_for, "seconds"_a, ReleaseGil())
        .def("active", &Search::active, ReleaseGil())
        .def("improve", &Search::improve, "moves"_a, ReleaseGil())
        .def("run", &Search::run, "seconds"_a, ReleaseGil())
        .def("snapshot", &snapshot<Search>, "meanwhile"_a = py::none())
        .def("tally", &tally<Search>, ReleaseGil())
        .def_property_readonly("chosen", &Search::chosen)
        .def_property_readonly("bookmarks", &bookmarks<Search>)
        .def_property_readonly("statistics", &statistics<Search>)
        .def_property_readonly("solution", &Search::solution);
}

}  // namespace ibmcpp::bindings

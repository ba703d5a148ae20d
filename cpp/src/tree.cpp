// The tree search for a QAP. Columns cross to Python as plain tuples, for checkpoints and clusters.
#include <pybind11/functional.h>

#include <array>
#include <bit>
#include <map>
#include <string>
#include <tuple>

#include "bindings.hpp"
#include "ibmcpp/tree/search.hpp"

namespace ibmcpp::bindings {
namespace {

using namespace py::literals;
using namespace ibmcpp::tree;

/// The path, the allowed pairs with one byte each, the bound, the share, and a state to start from.
using PlainColumn =
    std::tuple<std::vector<std::pair<int, int>>, py::bytes, Int, double, std::shared_ptr<Lifted>>;
using FloatArray = py::array_t<float, py::array::c_style>;
/// Each corner's sign and turn, and the weight.
using PlainTriangle = std::pair<std::array<int, 6>, float>;
using PlainLifted = std::tuple<std::vector<int>, std::vector<int>, FloatArray, FloatArray,
                               FloatArray, std::vector<PlainTriangle>, float>;

template <class T>
Matrix<T> to_matrix(const py::array_t<T, py::array::c_style>& array) {
    if (array.ndim() != 2) throw std::invalid_argument("a matrix needs two dimensions");
    Matrix<T> matrix(static_cast<int>(array.shape(0)), static_cast<int>(array.shape(1)));
    std::copy_n(array.data(), array.size(), matrix[0]);
    return matrix;
}

Mask to_mask(std::string_view bytes, int n) {
    if (std::cmp_not_equal(bytes.size(), n * n))
        throw std::invalid_argument("a mask has the wrong size");
    Mask mask(n, n);
    std::ranges::transform(bytes, mask.entries().begin(), [](char x) { return x != 0; });
    return mask;
}

/// Siblings share a mask, on both sides: a deep search has thousands of them.
std::vector<Column> to_columns(const std::vector<PlainColumn>& plain, int n) {
    std::map<const PyObject*, std::shared_ptr<const Mask>> masks;
    std::vector<Column> columns;
    for (const auto& [pairs, allowed, bound, share, lifted] : plain) {
        Path path;
        for (const auto& [i, k] : pairs) path.push_back({i, k});
        require_partial_assignment(path, n);
        auto& mask = masks[allowed.ptr()];
        if (!mask) mask = std::make_shared<Mask>(to_mask(allowed, n));
        const auto legacy = std::make_shared<Legacy>(Legacy{.lifted = lifted});
        columns.push_back({path, mask, bound, share, legacy});
    }
    return columns;
}

std::vector<PlainColumn> to_plain(const std::vector<Column>& columns) {
    std::map<const Mask*, py::bytes> masks;
    std::vector<PlainColumn> plain;
    for (const Column& column : columns) {
        std::vector<std::pair<int, int>> pairs;
        pairs.reserve(column.path.size());
        for (const auto [i, k] : column.path) pairs.emplace_back(i, k);
        const auto entries = column.allowed->entries();
        const auto [mask, is_new] = masks.try_emplace(column.allowed.get());
        if (is_new) mask->second = py::bytes(std::string(entries.begin(), entries.end()));
        const auto lifted = column.legacy ? column.legacy->lifted : nullptr;
        plain.emplace_back(pairs, mask->second, column.bound, column.share,
                           std::const_pointer_cast<Lifted>(lifted));
    }
    return plain;
}

PlainLifted pack(const Lifted& lifted) {
    const auto array = [](const Matrix<float>& x) {
        return FloatArray({x.rows(), x.columns()}, x[0]);
    };
    std::vector<PlainTriangle> triangles;
    triangles.reserve(lifted.triangles.size());
    for (const auto& [corners, weight] : lifted.triangles)
        triangles.emplace_back(std::bit_cast<std::array<int, 6>>(corners), weight);
    return {lifted.facilities,     lifted.locations, array(lifted.primal), array(lifted.state),
            array(lifted.vectors), triangles,        lifted.beta};
}

std::shared_ptr<Lifted> unpack(const PlainLifted& plain) {
    const auto& [facilities, locations, primal, state, vectors, triangles, beta] = plain;
    auto lifted = std::make_shared<Lifted>(Lifted{
        facilities, locations, to_matrix(primal), to_matrix(state), to_matrix(vectors), {}, beta});
    for (const auto& [corners, weight] : triangles)
        lifted->triangles.push_back({std::bit_cast<std::array<Corner, 3>>(corners), weight});
    return lifted;
}

/// `routines` gives SciPy's capsules by name.
Lapack to_lapack(const py::function& routines) {
    const py::gil_scoped_acquire gil;
    const py::dict capsules = routines();
    Lapack lapack{};
    const auto take = [&]<class Routine>(Routine& routine, const char* name) {
        routine = reinterpret_cast<Routine>(capsules[name].cast<py::capsule>().get_pointer());
    };
    take(lapack.sgemm, "sgemm");
    take(lapack.ssyrk, "ssyrk");
    take(lapack.ssyevd, "ssyevd");
    return lapack;
}

std::unique_ptr<Search> make_search(const IntArray& flow, const IntArray& distance,
                                    const IntArray& linear, const py::bytes& allowed,
                                    Monitor& monitor, const std::vector<Permutation>& starts,
                                    std::optional<Int> to_beat, std::optional<Int> cutoff,
                                    const std::optional<std::vector<PlainColumn>>& columns,
                                    Semidefinite semidefinite, const py::function& lapack,
                                    Hints* hints, ProofSink* proof) {
    const auto n = static_cast<int>(flow.shape(0));
    Qap qap(to_matrix(flow), to_matrix(distance), to_matrix(linear), to_mask(allowed, n));
    // The pointer lets the search copy and call this without the GIL.
    const auto routines = std::make_shared<py::function>(lapack);
    Settings settings{.starts = starts,
                      .to_beat = to_beat.value_or(no_bound),
                      .cutoff = cutoff.value_or(Settings().cutoff),
                      .semidefinite = semidefinite,
                      .lapack = [routines] { return to_lapack(*routines); },
                      .hints = hints,
                      .proof = proof};
    if (columns) settings.columns = to_columns(*columns, n);
    const py::gil_scoped_release released;
    return std::make_unique<Search>(std::move(qap), monitor, std::move(settings));
}

py::tuple snapshot(const Search& search, const std::function<void()>& meanwhile) {
    std::vector<Column> columns;
    OpenColumns::Tally tally;
    {
        const py::gil_scoped_release released;
        columns = search.columns().snapshot([&](OpenColumns::Tally taken) {
            tally = taken;
            if (meanwhile) meanwhile();
        });
    }
    return py::make_tuple(to_plain(columns), tally.iterations, tally.examined);
}

auto tally(const Search& search) {
    const auto [bound, iterations, examined] = search.columns().tally();
    return std::tuple(bound, iterations, examined);
}

}  // namespace

void bind_tree(py::module_& module) {
    py::enum_<Semidefinite>(module, "Semidefinite")
        .value("never", Semidefinite::never)
        .value("if_long", Semidefinite::if_long)
        .value("if_cheaper", Semidefinite::if_cheaper)
        .value("preferred", Semidefinite::preferred)
        .value("always", Semidefinite::always);

    py::class_<Lifted, std::shared_ptr<Lifted>>(module, "Lifted").def(py::pickle(&pack, &unpack));

    py::class_<Hints>(module, "Hints")
        .def(py::init<int>(), "size"_a)
        .def(
            "add", [](Hints& self, const py::bytes& block) { self.add(block); }, "block"_a,
            py::keep_alive<1, 2>())
        .def_property_readonly("steps", &Hints::steps)
        .def_property_readonly("kept", [](const Hints& self) { return self.kept.load(); });

    py::class_<Search>(module, "TreeSearch")
        .def(py::init(&make_search), "flow"_a, "distance"_a, "linear"_a, "allowed"_a, "monitor"_a,
             "starts"_a, "to_beat"_a, "cutoff"_a, "columns"_a, "semidefinite"_a, "lapack"_a,
             "hints"_a, "proof"_a, py::keep_alive<1, 6>(), py::keep_alive<1, 13>(),
             py::keep_alive<1, 14>())
        .def("solve", &Search::solve, ReleaseGil())
        .def("improve", &Search::improve, "moves"_a, ReleaseGil())
        .def("run", &Search::run, "seconds"_a, ReleaseGil())
        .def("snapshot", &snapshot, "meanwhile"_a = py::none())
        .def("tally", &tally, ReleaseGil())
        .def_property_readonly("semidefinite", &Search::semidefinite)
        .def_property_readonly("solution", &Search::solution);

    module.def("vector_paths", [] {
        std::vector<std::string_view> names;
        for (const Kernels* kernels : available_kernels()) names.push_back(kernels->name);
        return names;
    });
}

}  // namespace ibmcpp::bindings

// The tree search for a generalised QAP.
#include "ibmcpp/tree/rows/kind.hpp"
#include "searches.hpp"

namespace ibmcpp::bindings {
namespace {

/// Each row of the two arrays is a term's number, and an entry's row, column and value.
std::vector<rows::Term> to_dense_terms(const std::pair<IntArray, IntArray>& arrays, int n) {
    const auto flows = arrays.first.unchecked<2>();
    const auto distances = arrays.second.unchecked<2>();
    std::vector<rows::Term> terms;
    for (py::ssize_t r = 0; r < flows.shape(0); ++r) {
        while (std::ssize(terms) <= flows(r, 0)) terms.push_back({{}, Matrix<Int>(n, n)});
        terms.at(flows(r, 0))
            .flows.push_back(
                {static_cast<int>(flows(r, 1)), static_cast<int>(flows(r, 2)), flows(r, 3)});
    }
    for (py::ssize_t r = 0; r < distances.shape(0); ++r)
        terms.at(distances(r, 0)).table[static_cast<int>(distances(r, 1))][distances(r, 2)] =
            distances(r, 3);
    return terms;
}

rows::Rows to_rows(const IntArray& entries, const IntArray& limits) {
    const auto listed = entries.unchecked<2>();
    const auto index = [&](py::ssize_t r, int column) {
        return static_cast<int>(listed(r, column));
    };
    rows::Rows all{.entries = {}, .limits = to_vector(limits)};
    all.entries.reserve(listed.shape(0));
    for (py::ssize_t r = 0; r < listed.shape(0); ++r)
        all.entries.push_back({index(r, 0), {index(r, 1), index(r, 2)}, listed(r, 3)});
    return all;
}

auto search_rows(Monitor& monitor, Hints* hints, ProofSink* proof, const IntArray& linear,
                 const py::bytes& allowed, const std::pair<IntArray, IntArray>& terms,
                 const std::pair<IntArray, IntArray>& barred, const IntArray& entries,
                 const IntArray& limits, const py::kwargs& settings) {
    const auto f = static_cast<int>(linear.shape(0));
    const auto n = static_cast<int>(linear.shape(1));
    const SetUp set_up(&monitor);
    set_up.require_bytes(80 * linear.size() + 12 * entries.size() + 24 * terms.first.size());
    rows::Gqap qap(to_matrix(linear), to_mask(allowed, f, n), to_dense_terms(terms, n),
                   to_dense_terms(barred, n), to_rows(entries, limits));
    return make_search<rows::Kind>(std::move(qap), monitor, hints, proof, settings, set_up);
}

}  // namespace

void bind_rows(py::module_& module) {
    bind_search<rows::Kind>(module, "RowsSearch", &search_rows);
}

}  // namespace ibmcpp::bindings

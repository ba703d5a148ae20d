// What the binding files share: one entry point each, and the conversion of arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "ibmcpp/checked.hpp"

namespace ibmcpp::bindings {

namespace py = pybind11;

/// Accepts only what converts to 64-bit integers without loss.
using IntArray = py::array_t<Int, py::array::c_style>;
using ReleaseGil = py::call_guard<py::gil_scoped_release>;

inline std::vector<Int> to_vector(const IntArray& array) {
    return {array.data(), array.data() + array.size()};
}

void bind_basis(py::module_& module);
void bind_rows(py::module_& module);
void bind_surrogate(py::module_& module);
void bind_tree(py::module_& module);

}  // namespace ibmcpp::bindings

#include "bindings.hpp"

void ibmcpp::bindings::bind_basis(py::module_& /*module*/) {}

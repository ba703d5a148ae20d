#include "bindings.hpp"

void ibmcpp::bindings::bind_tree(py::module_& /*module*/) {}

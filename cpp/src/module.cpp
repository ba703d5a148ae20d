// The extension module, and what every method shares: the monitor and the proof sink.
#include <optional>
#include <string_view>

#include "bindings.hpp"
#include "ibmcpp/method.hpp"
#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/support/proof.hpp"

namespace ibmcpp::bindings {
namespace {

using namespace py::literals;

template <auto field>
void bind_progress(py::class_<Monitor>& monitor, const char* name) {
    using Value = typename std::remove_reference_t<decltype(Progress().*field)>::value_type;
    const auto unknown = static_cast<Value>(std::is_integral_v<Value> ? Progress::unknown : -1);
    monitor.def_property(
        name,
        [unknown](const Monitor& self) {
            const Value value = self.progress.*field;
            return value == unknown ? std::nullopt : std::optional(value);
        },
        [unknown](Monitor& self, std::optional<Value> value) {
            self.progress.*field = value.value_or(unknown);
        });
}

void bind_monitor(py::module_& module) {
    py::enum_<Stop>(module, "Stop")
        .value("none", Stop::none)
        .value("time", Stop::time)
        .value("memory", Stop::memory)
        .value("cancelled", Stop::cancelled);
    py::enum_<Verdict>(module, "Verdict")
        .value("optimal", Verdict::optimal)
        .value("not_optimal", Verdict::not_optimal)
        .value("limit", Verdict::limit);

    py::class_<Monitor> monitor(module, "Monitor");
    monitor
        .def(py::init([](int threads, double seconds, std::size_t bytes, Monitor* within) {
                 return std::make_unique<Monitor>(Limits{threads, seconds, bytes}, within);
             }),
             "threads"_a = 1, "seconds"_a = Limits().seconds, "bytes"_a = Limits().bytes,
             "within"_a = nullptr, py::keep_alive<1, 5>())
        .def("stopped", &Monitor::stopped)
        .def("stop", &Monitor::stop, "why"_a = Stop::cancelled)
        .def("recover", &Monitor::recover)
        .def_property_readonly("reason", &Monitor::reason)
        .def_property_readonly("threads", &Monitor::threads)
        .def_property_readonly("seconds", &Monitor::seconds)
        .def_property_readonly("seconds_left", &Monitor::seconds_left);
    bind_progress<&Progress::iterations>(monitor, "iterations");
    bind_progress<&Progress::columns>(monitor, "columns");
    bind_progress<&Progress::best>(monitor, "best");
    bind_progress<&Progress::bound>(monitor, "bound");
    bind_progress<&Progress::proven>(monitor, "proven");
    bind_progress<&Progress::share>(monitor, "share");
    bind_progress<&Progress::forecast>(monitor, "forecast");
}

// The sink's lock is always taken before the GIL, so its methods are entered without the GIL.
void bind_proof_sink(py::module_& module) {
    py::class_<ProofSink>(module, "ProofSink")
        .def(py::init([](const py::function& receiver) {
                 return std::make_unique<ProofSink>([receiver](std::string_view block) {
                     const py::gil_scoped_acquire gil;
                     receiver(py::bytes(block));
                 });
             }),
             "receiver"_a)
        .def(
            "add",
            [](ProofSink& self, std::uint8_t rule, const std::vector<IntArray>& arrays) {
                Step step(rule);
                for (const IntArray& array : arrays) step.add(to_vector(array));
                const py::gil_scoped_release released;
                self.write(step);
            },
            "rule"_a, "arrays"_a)
        .def("write", py::overload_cast<std::string_view>(&ProofSink::write), "steps"_a,
             ReleaseGil())
        .def("flush", &ProofSink::flush, ReleaseGil());
}

}  // namespace
}  // namespace ibmcpp::bindings

PYBIND11_MODULE(_core, module) {
    ibmcpp::bindings::bind_monitor(module);
    ibmcpp::bindings::bind_proof_sink(module);
    ibmcpp::bindings::bind_basis(module);
    ibmcpp::bindings::bind_surrogate(module);
    ibmcpp::bindings::bind_tree(module);
    ibmcpp::bindings::bind_rows(module);
}

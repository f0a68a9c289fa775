// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/lte_source.h>

#include <lte_source_pydoc.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::underlay;
using namespace pybind11::literals;

void bind_lte_source(py::module& module) {
    py::class_<lte_source, gr::sync_block, gr::block, gr::basic_block, lte_source::sptr>(
        module, "lte_source", D(lte_source))
        .def(py::init(&lte_source::make), "frame"_a, "cell_id"_a = 0, "ports"_a = 1, py::kw_only(),
             "reference_power"_a = 1.0, "power_scale"_a = 1.0, "uplink_config"_a = 2,
             "special_subframe"_a = 7, "extended_prefix"_a = false, "resource_blocks"_a = 6,
             "load"_a = 0.5, "changes"_a = py::tuple(), "lockstep"_a = true, "lead"_a = 8,
             "seed"_a = 0)
        .def("slots", &lte_source::slots, D(lte_source, slots))
        .def("samples_clipped", &lte_source::samples_clipped, D(lte_source, samples_clipped))
        .def("messages_malformed", &lte_source::messages_malformed,
             D(lte_source, messages_malformed));
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/usrp_monitor.h>

#include <usrp_monitor_pydoc.h>

#include <pybind11/pybind11.h>

namespace py = pybind11;
using gr::underlay::usrp_monitor;

void bind_radio(py::module& module) {
    py::class_<usrp_monitor, gr::sync_block, gr::block, gr::basic_block, usrp_monitor::sptr>(
        module, "usrp_monitor", D(usrp_monitor))
        .def(py::init(&usrp_monitor::make), py::arg("frame"))
        .def("slots", &usrp_monitor::slots, D(usrp_monitor, slots))
        .def("overflows", &usrp_monitor::overflows, D(usrp_monitor, overflows))
        .def("samples_lost", &usrp_monitor::samples_lost, D(usrp_monitor, samples_lost))
        .def("samples_clipped", &usrp_monitor::samples_clipped, D(usrp_monitor, samples_clipped))
        .def("bursts", &usrp_monitor::bursts, D(usrp_monitor, bursts))
        .def("late_bursts", &usrp_monitor::late_bursts, D(usrp_monitor, late_bursts))
        .def("underflows", &usrp_monitor::underflows, D(usrp_monitor, underflows))
        .def("sequence_errors", &usrp_monitor::sequence_errors, D(usrp_monitor, sequence_errors));
}

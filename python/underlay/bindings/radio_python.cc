// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/usrp_monitor.h>

#include <pybind11/pybind11.h>

namespace py = pybind11;
using gr::underlay::usrp_monitor;

PYBIND11_MODULE(_radio, module) {
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.underlay._frame");

    py::class_<usrp_monitor, gr::sync_block, gr::block, gr::basic_block, usrp_monitor::sptr>(
        module, "usrp_monitor", "Counts late bursts, underflows and overflows; see docs/usrp.md.")
        .def(py::init(&usrp_monitor::make), py::arg("frame"))
        .def("slots", &usrp_monitor::slots)
        .def("overflows", &usrp_monitor::overflows)
        .def("samples_lost", &usrp_monitor::samples_lost)
        .def("samples_clipped", &usrp_monitor::samples_clipped)
        .def("bursts", &usrp_monitor::bursts)
        .def("late_bursts", &usrp_monitor::late_bursts)
        .def("underflows", &usrp_monitor::underflows)
        .def("sequence_errors", &usrp_monitor::sequence_errors);
}

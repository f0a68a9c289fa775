// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/burst_timer.h>
#include <gnuradio/underlay/pilot_clock.h>
#include <gnuradio/underlay/usrp_monitor.h>

#include <burst_timer_pydoc.h>
#include <pilot_clock_pydoc.h>
#include <usrp_monitor_pydoc.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::underlay;
using namespace pybind11::literals;

void bind_radio(py::module& module) {
    py::class_<usrp_monitor, gr::sync_block, gr::block, gr::basic_block, usrp_monitor::sptr>(
        module, "usrp_monitor", D(usrp_monitor))
        .def(py::init(&usrp_monitor::make), "frame"_a)
        .def("slots", &usrp_monitor::slots, D(usrp_monitor, slots))
        .def("overflows", &usrp_monitor::overflows, D(usrp_monitor, overflows))
        .def("samples_lost", &usrp_monitor::samples_lost, D(usrp_monitor, samples_lost))
        .def("samples_clipped", &usrp_monitor::samples_clipped, D(usrp_monitor, samples_clipped))
        .def("bursts", &usrp_monitor::bursts, D(usrp_monitor, bursts))
        .def("late_bursts", &usrp_monitor::late_bursts, D(usrp_monitor, late_bursts))
        .def("underflows", &usrp_monitor::underflows, D(usrp_monitor, underflows))
        .def("sequence_errors", &usrp_monitor::sequence_errors, D(usrp_monitor, sequence_errors))
        .def("slots_ungranted", &usrp_monitor::slots_ungranted, D(usrp_monitor, slots_ungranted))
        .def("sample_delay", &usrp_monitor::sample_delay, "share"_a, D(usrp_monitor, sample_delay))
        .def("grant_delay", &usrp_monitor::grant_delay, "share"_a, D(usrp_monitor, grant_delay));

    py::class_<pilot_clock, gr::block, gr::basic_block, pilot_clock::sptr>(module, "pilot_clock",
                                                                           D(pilot_clock))
        .def(py::init(&pilot_clock::make), "frame"_a, "frequency"_a, "primary"_a = 0, py::kw_only(),
             "cell_id"_a = py::none(), "follow_grants"_a = false)
        .def("locked", &pilot_clock::locked, D(pilot_clock, locked))
        .def("losses", &pilot_clock::losses, D(pilot_clock, losses))
        .def("slots_locked", &pilot_clock::slots_locked, D(pilot_clock, slots_locked))
        .def("frequency_offset", &pilot_clock::frequency_offset, D(pilot_clock, frequency_offset))
        .def("clock_error_ppm", &pilot_clock::clock_error_ppm, D(pilot_clock, clock_error_ppm));

    py::class_<burst_timer, gr::block, gr::basic_block, burst_timer::sptr>(module, "burst_timer",
                                                                           D(burst_timer))
        .def(py::init(&burst_timer::make), "frame"_a, "follow"_a = false, "advance"_a = 0,
             "before"_a = 0, "after"_a = 0)
        .def("set_padding", &burst_timer::set_padding, "advance"_a, "before"_a, "after"_a,
             D(burst_timer, set_padding))
        .def("bursts_dropped", &burst_timer::bursts_dropped, D(burst_timer, bursts_dropped));
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/frame.h>

#include <frame_pydoc.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::underlay::Frame;

void bind_frame(py::module& module) {
    py::class_<Frame>(module, "Frame", D(Frame))
        .def(py::init<int, int, int, int, int, double, int, int, int, int, int, int>(),
             py::arg("users") = 3, py::arg("primaries") = 1, py::arg("fft_size") = 64,
             py::arg("subcarriers") = 52, py::arg("cyclic_prefix") = 16,
             py::arg("sample_rate") = 2e6, py::arg("payload_symbols") = 72,
             py::arg("sounding_symbols") = 0, py::arg("pilot_symbols") = 2,
             py::arg("guard_symbols") = 1, py::arg("uplink_offset") = 0,
             py::arg("slot_symbols") = 0)
        .def_property_readonly("users", &Frame::users, D(Frame, users))
        .def_property_readonly("primaries", &Frame::primaries, D(Frame, primaries))
        .def_property_readonly("fft_size", &Frame::fft_size, D(Frame, fft_size))
        .def_property_readonly("subcarriers", &Frame::subcarriers, D(Frame, subcarriers))
        .def_property_readonly("cyclic_prefix", &Frame::cyclic_prefix, D(Frame, cyclic_prefix))
        .def_property_readonly("sample_rate", &Frame::sample_rate, D(Frame, sample_rate))
        .def_property_readonly("payload_symbols", &Frame::payload_symbols,
                               D(Frame, payload_symbols))
        .def_property_readonly("sounding_symbols", &Frame::sounding_symbols,
                               D(Frame, sounding_symbols))
        .def_property_readonly("pilot_symbols", &Frame::pilot_symbols, D(Frame, pilot_symbols))
        .def_property_readonly("guard_symbols", &Frame::guard_symbols, D(Frame, guard_symbols))
        .def_property_readonly("uplink_offset", &Frame::uplink_offset, D(Frame, uplink_offset))
        .def_property_readonly("slot_symbols", &Frame::slot_symbols, D(Frame, slot_symbols))
        .def_property_readonly("symbol_length", &Frame::symbol_length, D(Frame, symbol_length))
        .def_property_readonly("pilot_length", &Frame::pilot_length, D(Frame, pilot_length))
        .def_property_readonly("uplink_start", &Frame::uplink_start, D(Frame, uplink_start))
        .def_property_readonly("uplink_symbols", &Frame::uplink_symbols, D(Frame, uplink_symbols))
        .def_property_readonly("uplink_length", &Frame::uplink_length, D(Frame, uplink_length))
        .def_property_readonly("slot_length", &Frame::slot_length, D(Frame, slot_length))
        .def_property_readonly("slot_duration", &Frame::slot_duration, D(Frame, slot_duration))
        .def_property_readonly("bins", &Frame::bins, D(Frame, bins))
        .def("__repr__",
             [](const Frame& frame) {
                 return py::str("<Frame: {} users, {} subcarriers>")
                     .format(frame.users(), frame.subcarriers());
             })
        .def("pilot_start", &Frame::pilot_start, py::arg("primary"), D(Frame, pilot_start))
        .def("sounding_user", &Frame::sounding_user, py::arg("slot"), py::arg("symbol"),
             D(Frame, sounding_user));
}

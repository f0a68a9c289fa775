// SPDX-License-Identifier: GPL-3.0-or-later
// The public blocks. gr_modtool adds lines between the capitalised comments, so keep those.
#include <pybind11/pybind11.h>

namespace py = pybind11;

// BINDING_FUNCTION_PROTOTYPES(
void bind_frame(py::module& m);
void bind_lte_estimator(py::module& m);
void bind_lte_source(py::module& m);
void bind_modem(py::module& m);
void bind_radio(py::module& m);
void bind_sensing(py::module& m);
// ) END BINDING_FUNCTION_PROTOTYPES

PYBIND11_MODULE(underlay_python, m) {
    py::module::import("gnuradio.gr");

    // BINDING_FUNCTION_CALLS(
    bind_frame(m);
    bind_lte_estimator(m);
    bind_lte_source(m);
    bind_modem(m);
    bind_radio(m);
    bind_sensing(m);
    // ) END BINDING_FUNCTION_CALLS
}

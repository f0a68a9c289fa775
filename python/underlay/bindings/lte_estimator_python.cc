// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/lte_estimator.h>

#include <lte_estimator_pydoc.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;
using gr::underlay::lte_estimator;

namespace {

py::list listed_cells(const lte_estimator& block) {
    py::list cells(py::module::import("pmt").attr("to_python")(block.cells()));
    for (const py::handle cell : cells) {
        cell["sinr_db"] = cell["sinr_db"].attr("tolist")();
    }
    return cells;
}

} // namespace

void bind_lte_estimator(py::module& module) {
    using Number = std::optional<int>;
    using Real = std::optional<double>;
    const auto make = [](const gr::underlay::Frame& frame, int user, int primary, Number cell_id,
                         Number ports, double reference_power, double power_scale,
                         Number uplink_config, bool free_running, Real sample_rate, Real clip_level,
                         int report_version) {
        return lte_estimator::make(frame, {user, primary, cell_id, ports, reference_power,
                                           power_scale, uplink_config, free_running, sample_rate,
                                           clip_level, report_version});
    };
    py::class_<lte_estimator, gr::sync_block, gr::block, gr::basic_block, lte_estimator::sptr>(
        module, "lte_estimator", D(lte_estimator))
        .def(py::init(make), "frame"_a, "user"_a = 0, "primary"_a = 0, py::kw_only(),
             "cell_id"_a = py::none(), "ports"_a = py::none(), "reference_power"_a = 1.0,
             "power_scale"_a = 1.0, "uplink_config"_a = py::none(), "free_running"_a = false,
             "sample_rate"_a = py::none(), "clip_level"_a = py::none(), "report_version"_a = 1)
        .def("cells", &listed_cells, D(lte_estimator, cells))
        .def("reason", &lte_estimator::reason, D(lte_estimator, reason))
        .def("silences", &lte_estimator::silences, D(lte_estimator, silences))
        .def("pilots_found", &lte_estimator::pilots_found, D(lte_estimator, pilots_found))
        .def("pilots_missed", &lte_estimator::pilots_missed, D(lte_estimator, pilots_missed))
        .def("pilots_clipped", &lte_estimator::pilots_clipped, D(lte_estimator, pilots_clipped));
}

// SPDX-License-Identifier: GPL-3.0-or-later
// The physical layer's constants and tables, for the Python that lays out frames and radios.
#include "frame/samples.h"
#include "sensing/lte/mib.h"
#include "sensing/lte/numerology.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <set>

namespace py = pybind11;
namespace phy = gr::underlay::phy;
namespace lte = phy::lte;

namespace {

std::set<int> uplink_subframes(int uplink_config) {
    std::set<int> result;
    for (int subframe = 0; subframe < lte::subframes_per_frame; ++subframe) {
        if (lte::subframe_kind(uplink_config, subframe) == lte::Subframe::uplink) {
            result.insert(subframe);
        }
    }
    return result;
}

} // namespace

PYBIND11_MODULE(_phy, module) {
    module.attr("CLIPPING_LEVEL") = phy::clipping_level;
    module.attr("SUBCARRIER_SPACING") = lte::subcarrier_spacing;
    module.attr("BASE_SAMPLE_RATE") = lte::base_sample_rate;
    module.attr("BLOCK_SUBCARRIERS") = lte::block_subcarriers;
    module.attr("CELL_WIDTHS") = py::tuple(py::cast(lte::cell_widths));
    module.attr("CELL_IDS") = lte::cell_ids;
    module.attr("MAX_PORTS") = lte::max_ports;
    module.attr("SUBFRAMES_PER_FRAME") = lte::subframes_per_frame;
    module.attr("UPLINK_CONFIGS") = lte::uplink_configs;
    module.def("switch_period", lte::switch_period);
    module.def("uplink_subframes", uplink_subframes);
}

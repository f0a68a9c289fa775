// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/bit_loader.h"
#include "scheduling/budgets.h"
#include "scheduling/error_covariance.h"
#include "scheduling/waveform_spread.h"

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::underlay::scheduling;

namespace {

/// The views last as long as \p sighting does, so its arrays are never converted.
template <typename T>
py::array_t<T, py::array::c_style> field(const py::handle& sighting, const char* name, int axes) {
    using Array = py::array_t<T, py::array::c_style>;
    const py::object value = sighting.attr(name);
    if (!py::isinstance<Array>(value) || py::reinterpret_borrow<Array>(value).ndim() != axes) {
        throw py::value_error(std::string(name) + " is no array of the right type");
    }
    return py::reinterpret_borrow<Array>(value);
}

AllModes modes_of(const py::list& sightings) {
    AllModes modes(sightings.size());
    for (std::size_t user = 0; user < modes.size(); ++user) {
        const py::object seen = sightings[user];
        if (seen.is_none()) {
            continue;
        }
        const auto reals = [&](const char* name) {
            const auto values = field<double>(seen, name, 1);
            return Eigen::Map<const Eigen::ArrayXd>(values.data(), values.size());
        };
        const auto basis = field<std::complex<float>>(seen, "basis", 2);
        modes[user].emplace(ReportedModes{reals("error_variance"),
                                          {basis.data(), basis.shape(0), basis.shape(1)},
                                          reals("error_power"),
                                          reals("channel_power")});
    }
    return modes;
}

py::tuple load_bits(const BitLoader& self, const MatrixView& snr) {
    auto [bits, loads] = self.load(snr);
    py::list rows;
    for (const BitLoader::Load& load : loads) {
        rows.append(py::make_tuple(load.subcarriers, load.coded_bits, load.information));
    }
    return py::make_tuple(std::move(bits), rows);
}

} // namespace

// These calls take microseconds, less than it would take to get the GIL back, so they keep it.
PYBIND11_MODULE(_scheduling, module) {
    py::class_<BitLoader>(module, "BitLoader")
        .def(py::init<double, double, Eigen::ArrayXi, Eigen::ArrayXd, Eigen::ArrayXd>())
        .def("load", load_bits);
    module.def("error_factor", [](const MatrixView& variance, const py::list& sightings) {
        return error_factor(variance, modes_of(sightings));
    });
    module.def("error_coherence", [](const MatrixView& power, const ComplexMatrixView& estimate,
                                     const py::list& sightings) {
        return error_coherence(power, estimate, modes_of(sightings));
    });
    module.def("waveform_spread", waveform_spread);
    module.def("first_spread", first_spread);
    module.def("within_budgets", within_budgets);
}

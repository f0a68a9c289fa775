// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/error_scale.h"
#include "tracking/forecaster.h"
#include "tracking/hindsight.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::underlay::tracking::ErrorScale;
using gr::underlay::tracking::Forecaster;
using gr::underlay::tracking::Hindsight;
using gr::underlay::tracking::Snapshot;

namespace {

using Reals = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Coefficients = py::array_t<std::complex<double>, py::array::c_style | py::array::forcecast>;

void require_size(std::size_t found, std::size_t wanted) {
    if (found != wanted) {
        throw py::value_error("the arguments differ in size");
    }
}

Snapshot make_snapshot(std::int64_t slot, const Coefficients& estimate, const Reals& variance) {
    require_size(estimate.ndim(), 2);
    require_size(variance.size(), estimate.size());
    return {slot, static_cast<std::size_t>(estimate.shape(0)),
            static_cast<std::size_t>(estimate.shape(1)), estimate.data(), variance.data()};
}

void learn(ErrorScale& self, const Coefficients& forecast, const Reals& variance,
           const Snapshot& seen) {
    require_size(seen.users, self.users());
    require_size(forecast.size(), seen.gain.size());
    require_size(variance.size(), seen.gain.size());
    self.learn(forecast.data(), variance.data(), seen);
}

Reals scales(const ErrorScale& self) {
    Reals result(static_cast<py::ssize_t>(self.users()));
    for (std::size_t user = 0; user < self.users(); ++user) {
        result.mutable_data()[user] = self.scale(user);
    }
    return result;
}

void open_case(Hindsight& self, std::int64_t slot, const Reals& power) {
    require_size(power.size(), self.users() * self.subcarriers());
    self.open(slot, power.data());
}

template <auto take>
void pass_snapshot(Hindsight& self, const Snapshot& seen) {
    require_size(seen.users, self.users());
    require_size(seen.subcarriers, self.subcarriers());
    (self.*take)(seen);
}

py::list review(Hindsight& self, std::int64_t deadline) {
    py::list result;
    for (const auto& [slot, mean, variance, unheard, is_final] : self.review(deadline)) {
        result.append(py::make_tuple(slot, mean, variance, unheard, is_final));
    }
    return result;
}

void observe(Forecaster& self, std::int64_t slot, const Coefficients& estimate,
             const Reals& error_variance) {
    for (const py::array& array : {py::array(estimate), py::array(error_variance)}) {
        require_size(array.ndim(), 2);
        require_size(array.shape(0), self.users());
        require_size(array.shape(1), self.subcarriers());
    }
    self.observe(slot, estimate.data(), error_variance.data());
}

template <auto write>
py::tuple channels_at(Forecaster& self, std::int64_t slot, double offset, double span) {
    Coefficients estimate({self.users(), self.subcarriers()});
    Reals error_variance({self.users(), self.subcarriers()});
    (self.*write)(slot, offset, span, estimate.mutable_data(), error_variance.mutable_data());
    return py::make_tuple(estimate, error_variance);
}

} // namespace

// These calls take microseconds, less than it would take to get the GIL back, so they keep it.
PYBIND11_MODULE(_tracking, module) {
    py::class_<Snapshot>(module, "Snapshot")
        .def(py::init(&make_snapshot))
        .def_readonly("slot", &Snapshot::slot)
        .def_readonly("usable", &Snapshot::usable)
        .def_property_readonly("gain", [](const Snapshot& self) {
            return Reals({self.users, self.subcarriers}, self.gain.data());
        });
    py::class_<ErrorScale>(module, "ErrorScale")
        .def(py::init<std::size_t>())
        .def("learn", learn)
        .def_property_readonly("scale", scales);
    py::class_<Forecaster>(module, "Forecaster")
        .def(py::init<std::size_t, std::size_t, std::optional<double>>(), py::arg("users"),
             py::arg("subcarriers"), py::arg("doppler") = py::none())
        .def("observe", observe, py::arg("slot"), py::arg("estimate"), py::arg("error_variance"))
        .def("forecast", channels_at<&Forecaster::forecast>, py::arg("slot"),
             py::arg("offset") = 0.0, py::arg("span") = 0.0)
        .def("interpolate", channels_at<&Forecaster::interpolate>, py::arg("slot"),
             py::arg("offset") = 0.0, py::arg("span") = 0.0)
        .def_property_readonly("checked", &Forecaster::checked);
    py::class_<Hindsight>(module, "Hindsight")
        .def(py::init<std::size_t, std::size_t, bool, bool>())
        .def("allow_for_standstill", &Hindsight::allow_for_standstill)
        .def("open", open_case)
        .def("hear", pass_snapshot<&Hindsight::hear>)
        .def("refine", pass_snapshot<&Hindsight::refine>)
        .def("excuse", &Hindsight::excuse)
        .def("withdraw", &Hindsight::withdraw)
        .def("review", review)
        .def("discard", &Hindsight::discard);
    module.attr("LONGEST_SPAN") = Hindsight::longest_span;
}

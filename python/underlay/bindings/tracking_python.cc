// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/error_scale.h"
#include "tracking/hindsight.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::underlay::tracking::ErrorScale;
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

void hear(Hindsight& self, const Snapshot& seen) {
    require_size(seen.users, self.users());
    require_size(seen.subcarriers, self.subcarriers());
    self.hear(seen);
}

py::list review(Hindsight& self, std::int64_t deadline) {
    py::list result;
    for (const auto& [slot, mean, variance, unheard, is_final] : self.review(deadline)) {
        result.append(py::make_tuple(slot, mean, variance, unheard, is_final));
    }
    return result;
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
        .def_property_readonly("scale", scales)
        .def_property_readonly("count", &ErrorScale::count);
    py::class_<Hindsight>(module, "Hindsight")
        .def(py::init<std::size_t, std::size_t, bool, bool>())
        .def("open", open_case)
        .def("hear", hear)
        .def("excuse", &Hindsight::excuse)
        .def("withdraw", &Hindsight::withdraw)
        .def("review", review)
        .def("discard", &Hindsight::discard);
    module.attr("LONGEST_SPAN") = Hindsight::longest_span;
}

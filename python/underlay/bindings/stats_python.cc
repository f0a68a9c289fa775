// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/bernstein.h"
#include "stats/cvar.h"
#include "stats/marcum.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
namespace stats = gr::underlay::stats;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void require(bool condition, const char* message) {
    if (!condition) {
        throw py::value_error(message);
    }
}

/// Applies a function of two numbers along two flat arrays.
template <double (*function)(double, double)>
Array<double> elementwise(const Array<double>& first, const Array<double>& second) {
    require(first.size() == second.size(), "the arguments differ in size");
    const py::ssize_t size = first.size();
    Array<double> result(size);
    const double* x = first.data();
    const double* y = second.data();
    double* out = result.mutable_data();
    const py::gil_scoped_release release;
    for (py::ssize_t i = 0; i < size; ++i) {
        out[i] = function(x[i], y[i]);
    }
    return result;
}

/// `planes` flat arrays, filled by a kernel that takes the gains of an estimated channel.
template <class Kernel>
Array<double> per_gain(py::ssize_t planes, const Array<std::complex<double>>& estimate,
                       const Array<double>& error_variance, Kernel kernel) {
    require(estimate.size() == error_variance.size(), "the arguments differ in size");
    std::vector<py::ssize_t> shape{planes};
    shape.insert(shape.end(), estimate.shape(), estimate.shape() + estimate.ndim());
    Array<double> result(shape);
    const stats::Estimates estimates{estimate.data(), error_variance.data(),
                                     static_cast<std::size_t>(estimate.size())};
    double* out = result.mutable_data();
    const py::gil_scoped_release release;
    kernel(estimates, out);
    return result;
}

Array<double> bernstein_bounds(const Array<std::complex<double>>& estimate,
                               const Array<double>& error_variance, int subcarriers,
                               double excluded) {
    return per_gain(4, estimate, error_variance, [=](const stats::Estimates& in, double* out) {
        stats::BernsteinBounds(subcarriers, excluded).write_bounds(in, out);
    });
}

Array<double> bernstein_terms(const Array<std::complex<double>>& estimate,
                              const Array<double>& error_variance, int subcarriers,
                              double excluded) {
    return per_gain(2, estimate, error_variance, [=](const stats::Estimates& in, double* out) {
        stats::BernsteinBounds(subcarriers, excluded).write_terms(in, out);
    });
}

Array<double> cvar(const Array<std::complex<double>>& estimate, const Array<double>& error_variance,
                   double outage) {
    return per_gain(1, estimate, error_variance, [=](const stats::Estimates& in, double* out) {
        stats::write_cvar(in, outage, out);
    });
}

} // namespace

PYBIND11_MODULE(_stats, module) {
    module.def("marcum_q", elementwise<stats::marcum_q>);
    module.def("marcum_q_inverse", elementwise<stats::marcum_q_inverse>);
    module.def("one_sided_sigma", elementwise<stats::one_sided_sigma>);
    module.def("bernstein_bounds", bernstein_bounds);
    module.def("bernstein_terms", bernstein_terms);
    module.def("cvar", cvar);
}

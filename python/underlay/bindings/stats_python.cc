// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver_arguments.h"
#include "stats/bernstein.h"
#include "stats/coupled_solver.h"
#include "stats/cvar.h"
#include "stats/gaussian_interference.h"
#include "stats/marcum.h"
#include "stats/moment_interference.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
namespace bindings = gr::underlay::bindings;
namespace solver = gr::underlay::solver;
namespace stats = gr::underlay::stats;

namespace {

using Measure = stats::GaussianInterference::Measure;

using bindings::Array;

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

/// Keeps alive the arrays that a GaussianChannel points into.
struct ChannelArrays {
    Array<std::complex<double>> estimate;
    Array<double> error_variance;
    Array<std::complex<double>> factor;

    /// A factor is (N, rank) if the users share it, (K, N, rank) if not, and empty if there is
    /// none.
    stats::GaussianChannel view() const {
        using Errors = stats::GaussianChannel::Errors;
        require(estimate.ndim() == 2 && error_variance.size() == estimate.size(),
                "estimate and error_variance must have shape (K, N)");
        const Errors errors = factor.size() == 0   ? Errors::independent
                              : factor.ndim() == 2 ? Errors::shared
                                                   : Errors::per_user;
        const py::ssize_t rank = factor.size() == 0 ? 0 : factor.shape(factor.ndim() - 1);
        const py::ssize_t rows = errors == Errors::shared ? estimate.shape(1) : estimate.size();
        require(factor.size() == rows * rank, "factor does not fit the estimate");
        return {static_cast<int>(estimate.shape(0)),
                static_cast<int>(estimate.shape(1)),
                estimate.data(),
                error_variance.data(),
                errors,
                factor.data(),
                static_cast<int>(rank)};
    }
};

class OwningGaussian : private ChannelArrays, public stats::GaussianInterference {
public:
    OwningGaussian(ChannelArrays arrays, Measure measure, double parameter)
        : ChannelArrays(std::move(arrays)), GaussianInterference(view(), measure, parameter) {}
};

template <Measure measure>
std::unique_ptr<stats::Interference>
gaussian(const Array<std::complex<double>>& estimate, const Array<double>& error_variance,
         const Array<std::complex<double>>& factor, double parameter) {
    return std::make_unique<OwningGaussian>(ChannelArrays{estimate, error_variance, factor},
                                            measure, parameter);
}

std::unique_ptr<stats::Interference> moments(const Array<double>& mean,
                                             const Array<double>& deviation,
                                             const Array<double>& factor, double kappa) {
    require(mean.ndim() == 2 && deviation.size() == mean.size() && factor.ndim() == 2 &&
                factor.shape(0) == mean.shape(1),
            "the arguments differ in shape");
    using Matrix = stats::MomentInterference::Matrix;
    return std::make_unique<stats::MomentInterference>(
        Matrix::Map(mean.data(), mean.shape(0), mean.shape(1)),
        Matrix::Map(deviation.data(), mean.shape(0), mean.shape(1)),
        Matrix::Map(factor.data(), factor.shape(0), factor.shape(1)), kappa);
}

const double* powers_for(const stats::Interference& interference, const Array<double>& power) {
    require(power.ndim() == 2 && power.shape(0) == interference.users() &&
                power.shape(1) == interference.subcarriers(),
            "power must have shape (K, N)");
    return power.data();
}

double level(stats::Interference& interference, const Array<double>& power) {
    const double* powers = powers_for(interference, power);
    const py::gil_scoped_release release;
    return interference.level(powers);
}

double outage(const Array<std::complex<double>>& estimate, const Array<double>& error_variance,
              const Array<std::complex<double>>& factor, const Array<double>& power, double limit) {
    OwningGaussian interference({estimate, error_variance, factor}, Measure::moments, 0);
    const double* powers = powers_for(interference, power);
    const py::gil_scoped_release release;
    return interference.outage(powers, limit);
}

py::tuple solve(const py::object& problem, const py::sequence& fixed, const py::sequence& coupled,
                const py::object& warm_start, double time_limit, double rate_to_beat) {
    const bindings::ProblemView view(problem, fixed);
    std::vector<stats::CoupledConstraint> constraints;
    for (const auto& each : coupled) {
        const auto [interference, limit] = each.cast<std::pair<stats::Interference*, double>>();
        require(interference->users() == view.users &&
                    interference->subcarriers() == view.subcarriers,
                "a channel does not fit the shape of gains");
        constraints.push_back({interference, limit});
    }
    solver::Solution solution;
    if (!warm_start.is_none()) {
        solution = bindings::warm_start(warm_start.attr("user"), warm_start.attr("prices"));
        solution.power = bindings::to_vector<double, double>(warm_start.attr("power"));
    }
    solver::Options options;
    options.warm_start = &solution;
    options.time_limit = time_limit;
    options.rate_to_beat = rate_to_beat;
    options.interrupted = bindings::signal_check();
    {
        const py::gil_scoped_release release;
        solution = stats::solve_coupled(view, constraints, options);
    }
    return bindings::to_tuple(solution);
}

} // namespace

PYBIND11_MODULE(_stats, module) {
    module.def("marcum_q", elementwise<stats::marcum_q>);
    module.def("marcum_q_inverse", elementwise<stats::marcum_q_inverse>);
    module.def("one_sided_sigma", elementwise<stats::one_sided_sigma>);
    module.def("bernstein_bounds", bernstein_bounds);
    module.def("bernstein_terms", bernstein_terms);
    module.def("cvar", cvar);

    py::class_<stats::Interference>(module, "Interference").def("level", level);
    module.def("gaussian_quantile", gaussian<Measure::quantile>);
    module.def("gaussian_moments", gaussian<Measure::moments>);
    module.def("moments", moments);
    module.def("outage", outage);
    module.def("solve", solve);
}

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/problem.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <chrono>
#include <string>

/// Conversions between the solver's types and those of the Python model.
namespace gr::underlay::bindings {

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// Converts only what is not in the right form already.
template <typename T>
Array<T> as_array(const py::handle& value) {
    return Array<T>::check_(value) ? py::reinterpret_borrow<Array<T>>(value)
                                   : py::cast<Array<T>>(value);
}

/// The solver's view of a Python Problem and its Constraints, whose arrays it keeps alive.
class ProblemView : public solver::Problem {
public:
    ProblemView(const py::object& problem, const py::sequence& limits)
        : ProblemView("gains", as_array<double>(problem.attr("gains"))) {
        gains = d_arrays.front().data();
        weights = borrow("weights", problem.attr("weights"), 1);
        budgets = borrow("max_power", problem.attr("max_power"), 1);
        const py::object most = problem.attr("max_subcarrier_power");
        caps = most.is_none() ? nullptr : borrow("max_subcarrier_power", most, 2);
        for (const auto& limit : limits)
            add_constraint(limit);
    }

    /// Only a shape: that of `matrix`, which errors call `name`.
    ProblemView(const char* name, const Array<double>& matrix) : d_name(name), d_arrays{matrix} {
        if (matrix.ndim() != 2)
            throw py::value_error(d_name + " must have shape (users, subcarriers)");
        users = static_cast<int>(matrix.shape(0));
        subcarriers = static_cast<int>(matrix.shape(1));
    }

    const solver::Constraint& add_constraint(const py::handle& limit) {
        const py::tuple fields = py::cast<py::tuple>(limit);
        constraints.push_back({borrow("gamma", fields[0], 2), fields[4].cast<double>(),
                               borrow("spread", fields[1], 2), fields[2].cast<double>(),
                               norm_named(fields[3].cast<std::string>())});
        return constraints.back();
    }

private:
    const double* borrow(const char* name, const py::object& value, int dimensions) {
        const Array<double>& array = d_arrays.emplace_back(as_array<double>(value));
        if (array.ndim() != dimensions || array.shape(0) != users ||
            (dimensions == 2 && array.shape(1) != subcarriers))
            throw py::value_error(std::string(name) + " does not fit the shape of " + d_name);
        return array.data();
    }

    static solver::Norm norm_named(const std::string& name) {
        if (name != "l1" && name != "l2" && name != "linf")
            throw py::value_error("norm must be l1, l2 or linf, not " + name);
        return name == "l1"   ? solver::Norm::l1
               : name == "l2" ? solver::Norm::l2
                              : solver::Norm::linf;
    }

    std::string d_name;
    std::vector<Array<double>> d_arrays;
};

template <typename To, typename From>
std::vector<To> to_vector(const py::object& value) {
    if (value.is_none())
        return {};
    const Array<From> array = as_array<From>(value);
    return {array.data(), array.data() + array.size()};
}

template <typename To, typename From>
Array<To> to_array(const std::vector<From>& values) {
    Array<To> array(static_cast<py::ssize_t>(values.size()));
    std::copy(values.begin(), values.end(), array.mutable_data());
    return array;
}

/// The fields that methods/dual.py turns into an Allocation.
inline py::tuple to_tuple(const solver::Solution& solution) {
    const char* status = solution.status == solver::Status::optimal    ? "optimal"
                         : solution.status == solver::Status::feasible ? "feasible"
                                                                       : "time_limit";
    return py::make_tuple(to_array<std::int64_t>(solution.user), to_array<double>(solution.power),
                          solution.rate, solution.upper_bound, status, solution.iterations,
                          to_array<double>(solution.prices));
}

/// A warm start from an Allocation's `user` and `prices`; either may be None.
inline solver::Solution warm_start(const py::object& user, const py::object& prices) {
    solver::Solution solution;
    solution.user = to_vector<int, std::int64_t>(user);
    solution.prices = to_vector<double, double>(prices);
    return solution;
}

/// For Options::interrupted: runs Python's signal handlers now and then, so that Ctrl-C ends a
/// long solve with an exception.
inline auto signal_check() {
    using Clock = std::chrono::steady_clock;
    // Prompt for a person, and rare enough that waiting for the GIL does not slow the solve.
    static constexpr std::chrono::milliseconds interval(200);
    return [checked = Clock::now()]() mutable {
        if (Clock::now() - checked > interval) {
            const py::gil_scoped_acquire gil;
            if (PyErr_CheckSignals() != 0)
                throw py::error_already_set();
            checked = Clock::now();
        }
        return false;
    };
}

} // namespace gr::underlay::bindings

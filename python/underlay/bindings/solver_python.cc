// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/solver.h"
#include "solver_arguments.h"

namespace gr::underlay::bindings {
namespace {

py::tuple solve(const py::object& problem, const py::sequence& constraints, const py::object& user,
                const py::object& prices, double time_limit, double effort, double rate_to_beat) {
    const ProblemView view(problem, constraints);
    solver::Solution solution = warm_start(user, prices);
    {
        const py::gil_scoped_release release;
        solution =
            solver::solve(view, {&solution, time_limit, effort, rate_to_beat, signal_check()});
    }
    return to_tuple(solution);
}

py::tuple solve_powers(const py::object& problem, const py::sequence& constraints,
                       const py::object& user, const py::object& prices) {
    const ProblemView view(problem, constraints);
    solver::Solution solution = warm_start(user, prices);
    {
        const py::gil_scoped_release release;
        solution = solver::solve_powers(view, solution.user, solution.prices);
    }
    return to_tuple(solution);
}

double level(const py::object& constraint, const Array<double>& power) {
    ProblemView view("power", power);
    return solver::level(view.add_constraint(constraint), view.users, view.subcarriers,
                         power.data());
}

} // namespace
} // namespace gr::underlay::bindings

PYBIND11_MODULE(_solver, module) {
    module.doc() = "The dual solver; use it through methods/dual.py.";
    module.attr("optimal_gap") = gr::underlay::solver::optimal_gap;
    module.def("level", &gr::underlay::bindings::level);
    module.def("solve", &gr::underlay::bindings::solve);
    module.def("solve_powers", &gr::underlay::bindings::solve_powers);
}

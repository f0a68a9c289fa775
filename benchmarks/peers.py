# SPDX-License-Identifier: GPL-3.0-or-later
"""The peers' side of the allocation benchmarks. Runs in their environment, without the module.

    peers.py ARRAYS.npz PEER...

prints {peer: {"ms": its solve time, "bits": its objective}}, with null for a peer that failed.
"""

import json
import sys
import time
import warnings
from functools import partial

import cvxpy as cp
import numpy as np
import pyscipopt
from scipy import optimize, stats

Arrays = dict[str, np.ndarray]
Result = dict[str, float] | None


def time_shared(solver: str, data: Arrays) -> Result:
    """The convex relaxation in which users share subcarriers. CVXPY's own time is left out."""
    share, energy = (cp.Variable(data["gains"].shape, nonneg=True) for _ in range(2))
    rates = -cp.rel_entr(share, share + cp.multiply(data["gains"], energy))
    problem = cp.Problem(
        cp.Maximize(data["weights"] @ cp.sum(rates, axis=1)),
        [
            cp.sum(share, axis=0) <= 1,
            cp.sum(energy, axis=1) <= data["budgets"],
            cp.sum(cp.multiply(data["costs"], energy)) <= data["limit"],
        ],
    )
    matrices, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        problem.unpack_results(chain.solve_via_data(problem, matrices), chain, inverse)
    except cp.SolverError:
        return None
    # Solvers report time on the clock. Take out what other processes used of it.
    busy = (time.process_time() - cpu) / (time.perf_counter() - wall)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return None
    return {"ms": 1e3 * busy * problem.solver_stats.solve_time, "bits": problem.value / np.log(2)}


def lbfgsb(data: Arrays) -> Result:
    """The dual function and its subgradient in NumPy. It gives a bound, but no allocation."""
    gains, costs, weights = data["gains"], data["costs"], data["weights"][:, None]
    users, subcarriers = gains.shape
    columns, noise = np.arange(subcarriers), 1 / gains
    capacities = np.append(data["budgets"], data["limit"])

    def dual(prices: np.ndarray) -> tuple[float, np.ndarray]:
        price = prices[:-1, None] + prices[-1] * costs
        power = np.maximum(weights / price - noise, 0)
        value = weights * np.log1p(gains * power) - price * power
        held = value.argmax(axis=0), columns
        used = np.append(np.bincount(held[0], power[held], users), costs[held] @ power[held])
        return value[held].sum() + prices @ capacities, capacities - used

    times = []
    for _ in range(3):
        start = time.process_time()
        result = optimize.minimize(
            dual, np.ones(users + 1), jac=True, method="L-BFGS-B", bounds=optimize.Bounds(1e-9)
        )
        times.append(time.process_time() - start)
    return {"ms": 1e3 * float(np.median(times)), "bits": result.fun / np.log(2)}


def scip(data: Arrays) -> Result:
    """The true mixed-integer problem, to a gap of 0.1%."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-3, "limits/time": 60})
    shape = data["gains"].shape
    held, power, rate = (np.empty(shape, object) for _ in range(3))
    for entry in np.ndindex(shape):
        most = min(data["budgets"][entry[0]], data["limit"] / data["costs"][entry])
        held[entry] = model.addVar(vtype="B")
        power[entry], rate[entry] = model.addVar(ub=most), model.addVar()
        model.addCons(power[entry] <= most * held[entry])
        model.addCons(rate[entry] <= np.log1p(data["gains"][entry] * most) * held[entry])
        model.addCons(rate[entry] <= pyscipopt.log(1 + data["gains"][entry] * power[entry]))
    for column in held.T:
        model.addCons(pyscipopt.quicksum(column) <= 1)
    for row, budget in zip(power, data["budgets"], strict=True):
        model.addCons(pyscipopt.quicksum(row) <= budget)
    model.addCons(pyscipopt.quicksum((power * data["costs"]).flat) <= float(data["limit"]))
    model.setObjective(pyscipopt.quicksum((rate * data["weights"][:, None]).flat), "maximize")
    start = time.process_time()
    model.optimize()
    return {"ms": 1e3 * (time.process_time() - start), "bits": model.getObjVal() / np.log(2)}


def ncx2_isf(data: Arrays) -> Result:
    """One upper quantile of each gain: the first step of the Bernstein bounds."""
    start = time.process_time()
    stats.ncx2.isf(data["tail"], 2, data["noncentrality"])
    return {"ms": 1e3 * (time.process_time() - start)}


PEERS = {
    "ECOS": partial(time_shared, cp.ECOS),
    "Clarabel": partial(time_shared, cp.CLARABEL),
    "L-BFGS-B": lbfgsb,
    "SCIP": scip,
    "ncx2.isf": ncx2_isf,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    arrays = dict(np.load(sys.argv[1]))
    print(json.dumps({name: PEERS[name](arrays) for name in sys.argv[2:]}))

"""Small problems to check by hand."""

import numpy as np
import pytest

import energyproc as ep


def scenarios(demand, price=1.0, probability=None, sell=None, **series):
    """One period. A flat list is one cell by scenario; a nested one is (scenario, block)."""
    given = [demand, price, sell, *series.values()]
    blocks = max(np.shape(x)[1] if np.ndim(x) == 2 else 1 for x in given)
    horizon = ep.Horizon(["Jan"], [f"F{i + 1}" for i in range(blocks)], hours=10)

    def shaped(x):
        return x if np.ndim(x) == 0 else np.reshape(x, (len(x), 1, -1)) * np.ones(blocks)

    named = {name: shaped(values) for name, values in series.items()}
    return ep.ScenarioSet(horizon, shaped(demand), shaped(price), shaped(sell), probability, named)


def problem(demand, price=1.0, probability=None, *, level=1, sell=None, series=None, **parts):
    """A market alone at a joint level, unless `parts` say otherwise."""
    parts = {"sources": [ep.Market()], "reliability": ep.JointChance(level)} | parts
    return ep.Problem(scenarios(demand, price, probability, sell, **(series or {})), **parts)


def optimum(problem, backend="scip", **options):
    """The objective, or inf for an infeasible problem."""
    try:
        solution = problem.solve(backend, gap=1e-8, **options)
    except ep.InfeasibleError:
        return np.inf
    assert solution.gap < 2e-6
    return solution.objective


def near(value):
    return pytest.approx(value, rel=2e-6, abs=2e-6)

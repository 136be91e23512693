"""What spares a long model its solves changes no optimum, and proves no more than is true."""

import numpy as np
from hypothesis import given, strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from energyproc.algebra.program import Program
from energyproc.solvers import mathopt
from energyproc.solvers.base import Limits
from energyproc.testing._suites.backend import _dual_bound as dual_bound
from tests.helpers import near


@st.composite
def programs(draw):
    """Small linear programs around a feasible point, with ties and fixed variables."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    matrix = rng.integers(-3, 4, (7, 6)) * (rng.random((7, 6)) < 0.4)
    inside = rng.integers(-3, 4, 6) + 0.0
    lower, upper = inside + rng.integers(0, 3, (2, 6)) * [[-1], [1]]
    row_lower, row_upper = matrix @ inside + rng.choice([0, 2, np.inf], (2, 7)) * [[-1], [1]]
    costs = rng.integers(-5, 6, 6) + 0.0
    rows = csr_array(matrix + 0.0), row_lower, row_upper
    return Program(*rows, lower, upper, np.zeros(6, dtype=bool), costs, 3.0)


def least(program):
    rows = LinearConstraint(program.matrix.toarray(), program.row_lower, program.row_upper)
    bounds = Bounds(program.lower, program.upper)
    return milp(program.objective, constraints=rows, bounds=bounds).fun + program.offset


@given(program=programs())
def test_presolving_keeps_the_optimum_and_its_duals(program, monkeypatch):
    monkeypatch.setattr(mathopt, "LONG", 0)
    result = mathopt.solve_linear(program, Limits())
    assert program.excess(result.values).max() < 1e-7
    assert program.value(result.values) == near(least(program))
    assert dual_bound(program, result.duals) == near(least(program))

"""Expressions against the same arithmetic in numpy."""

import numpy as np
import pytest

from energyproc._arrays import Axes
from energyproc.extend import Model, Uncertain

RNG = np.random.default_rng(0)
A, B, VALUES = RNG.normal(size=(2, 3)), RNG.normal(size=(4, 3)), RNG.normal(size=7)


@pytest.fixture
def variables():
    model = Model()
    return model, model.continuous((2, 3), name="x", lower=-1, upper=2), model.binary(name="y")


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: A * x + y - 2,
        lambda x, y: (A - x / 4).sum(axis=0) - A[0] * y,
        lambda x, y: (x[:, None] * B).sum(axis=(0, 2)),
        lambda x, y: B @ (x[1] + 1) - x.sum(),
        lambda x, y: -(x + y)[A > 0],
        lambda x, y: x.reshape(3, 2)[::-1, 1] + x[0],
    ],
)
def test_expressions_follow_numpy(variables, formula):
    model, x, y = variables
    expr = formula(x, y)
    np.testing.assert_allclose(expr.at(VALUES), formula(VALUES[:6].reshape(2, 3), VALUES[6]))
    low, high = model.range(expr)
    inside = expr.at(np.clip(VALUES, *model.bounds()))
    assert (low - 1e-12 <= inside).all()
    assert (inside <= high + 1e-12).all()


def test_uncertain_expressions_follow_numpy(variables):
    _, x, y = variables
    axes = Axes(np.array([0.2, 0.8]), np.array([0.5, 0.3, 0.2]))
    first, second = RNG.normal(size=(2, 1, 2, 3)), RNG.normal(size=(1, 3, 2, 3))
    random = x * Uncertain.data(axes, first) - Uncertain.data(axes, second) * (y + 1) + x
    plain = VALUES[:6].reshape(2, 3)
    expected = (first * plain - second * (VALUES[6] + 1) + plain).reshape(6, 2, 3)
    np.testing.assert_allclose(random.at(VALUES), expected)
    np.testing.assert_allclose(random.rows().at(VALUES), expected)
    np.testing.assert_allclose(
        random.sum().mean().at(VALUES), random.probability @ expected.sum((1, 2))
    )


def test_what_is_not_linear_is_refused(variables):
    _, x, y = variables
    with pytest.raises(TypeError, match="not linear"):
        x * y
    with pytest.raises(TypeError, match="apart"):
        _ = 0 <= y <= 1


def test_the_dust_of_cancellation_does_not_reach_a_solver(variables):
    model, x, y = variables
    model.require((0.1 + 0.2 - 0.3) * y + x[0, 0] >= 1, name="dusty")
    model.require(x[0, 1] <= 1e15 * y, name="wide")
    assert model.program().matrix.nnz == 3

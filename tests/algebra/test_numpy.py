"""Whatever numpy does with an expression equals what it does with the values, or is an error."""

import warnings
from contextlib import suppress

import numpy as np
import numpy.fft
import numpy.lib.scimath
import numpy.linalg
import pandas as pd
import pytest
from numpy.testing import overrides

import energyproc as ep
from energyproc._arrays import Axes
from energyproc.extend import Expr, Model, Uncertain
from tests.helpers import near, optimum

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=24)
MATRIX = RNG.normal(size=(3, 4))
EVERY_FUNCTION = sorted(
    overrides.get_overridable_numpy_array_functions() | overrides.get_overridable_numpy_ufuncs(),
    key=lambda function: function.__name__,
)
LIST_CALLS = [lambda f, x, ones: f([x, 2 * x]), lambda f, x, ones: f([x, ones], -1)]
FIRST_ARGUMENT = [
    lambda f, x, ones: f(x),
    lambda f, x, ones: f(x, 1),
    lambda f, x, ones: f(x, -1, 0),
    lambda f, x, ones: f(x, axis=-1),
    lambda f, x, ones: f(x, axis=0, keepdims=True),
    lambda f, x, ones: f(x, x),
    lambda f, x, ones: f(x, 2 * ones.T),
]
CALLS = [
    *FIRST_ARGUMENT,
    *LIST_CALLS,
    lambda f, x, ones: f(2 * ones.T, x),
    lambda f, x, ones: f(ones.cumsum().reshape(ones.shape) > 1, x, 0),
]
ON_LISTS = {"empty_like", "min_scalar_type", "logical_and", "logical_or"}
"""Given a list of expressions, these answer for its type or for Python's truth, and never ask."""


def expression(shape):
    return 2 * Model().continuous(shape, name="x") + 1


def evaluated(answer):
    if isinstance(answer, Expr):
        return answer.at(VALUES)
    if isinstance(answer, np.ndarray) and answer.dtype == object:
        return evaluated(answer.tolist())
    return [evaluated(part) for part in answer] if isinstance(answer, list | tuple) else answer


def is_same(found, expected):
    if isinstance(expected, list | tuple):
        return len(found) == len(expected) and all(map(is_same, found, expected))
    if np.shape(found) != np.shape(expected):
        return False
    is_numeric = all(np.asarray(each).dtype.kind in "biuf" for each in (found, expected))
    return np.allclose(found, expected) if is_numeric else np.array_equal(found, expected)


def answers(stand_in, shape, calls=CALLS):
    """Each function and call of it that gives no error."""
    for function in EVERY_FUNCTION:
        for call in calls:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    found = call(function, stand_in, np.ones(shape))
            except Exception:
                continue
            yield function, call, found


@pytest.mark.parametrize("shape", [(), (3,), (3, 4), (2, 3, 4)], ids=str)
def test_every_function_is_right_or_raises(shape, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # some write files
    x, wrong = expression(shape), set()
    for function, call, found in answers(x, shape):
        with suppress(TypeError, ValueError):  # numpy has no result, as for an array as a flag
            expected = call(function, x.at(VALUES), np.ones(shape))
            if not is_same(evaluated(found), expected):
                wrong.add((function.__name__, call in LIST_CALLS))
    assert len(EVERY_FUNCTION) > 400
    assert wrong <= {(name, True) for name in ON_LISTS}


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: np.cumsum(x),
        lambda x: np.cumsum(x, axis=0),
        lambda x: np.cumsum(x[0])[-1],
        lambda x: np.cumsum(x.reshape(2, 3, 2), 1),
        lambda x: np.diff(x),
        lambda x: np.diff(x, 2, axis=0, prepend=5, append=x[:1]),
        lambda x: np.dot([1.0, 10, 100], x),
        lambda x: np.dot(x, MATRIX[0]),
        lambda x: np.dot(x, MATRIX.T),
        lambda x: np.dot(MATRIX.T, x),
        lambda x: np.dot(MATRIX, x[0]) + np.dot(x[:, 0], MATRIX)[:3],
        lambda x: np.dot(x[0, 0], MATRIX),
        lambda x: np.mean(x) + np.mean(x, axis=0) + np.mean(x, (0, 1)),
        lambda x: np.average(x),
        lambda x: np.average(x, weights=MATRIX),
        lambda x: np.average(x, 0, [1, 2, 5]),
        lambda x: np.average(x, -1, [1, 2, 5, 1]),
        lambda x: np.flip(x) - np.flip(x, 0),
        lambda x: np.roll(x, 1) - np.roll(x, -1, axis=0),
        lambda x: np.stack([x, MATRIX, -x], axis=1),
        lambda x: np.concatenate([x, MATRIX[:1]]),
        lambda x: np.concatenate((x, x), axis=None),
        lambda x: np.hstack([x[0, 0], 3, x[1]]),
        lambda x: np.transpose(x.reshape(2, 3, 2), (1, 0, 2)),
        lambda x: np.where(MATRIX > 0, x, 7) + np.where(MATRIX[0] > 0, 1, x[0]),
        lambda x: np.sum([x, 2 * x]),
        lambda x: np.array([x.sum(), x[0, 0]]),
        lambda x: pd.Series([1, 2, 3]) * x[:, 0],
    ],
)
def test_the_linear_functions_work(formula):
    x = expression((3, 4))
    assert is_same(evaluated(formula(x)), np.asarray(formula(x.at(VALUES))))


@pytest.mark.parametrize(
    "formula",
    [np.max, np.abs, np.sort, np.median, lambda x: np.where(x, 1, 0), lambda x: np.dot(x, x)],
)
def test_any_other_is_a_type_error(formula):
    with pytest.raises(TypeError):
        formula(expression(3))


def test_a_single_expression_is_no_empty_list():
    with pytest.raises(TypeError):
        sum(expression(()))


def uncertain():
    axes = Axes(np.array([0.2, 0.8]), np.ones(1))
    return Uncertain.data(axes, RNG.normal(size=(2, 1, 3, 4))) * expression((3, 4))


def hourly_demand():
    hours = pd.date_range("2027-01", periods=744, freq="h", tz="UTC")
    horizon = ep.Horizon.monthly("2027-01", 1, tz="UTC")
    values = pd.Series(np.arange(744.0), hours)
    return ep.ScenarioSet.from_series(horizon, values, values).intervals.demand


@pytest.mark.parametrize(("stand_in", "taken_by"), [(uncertain, {"shape"}), (hourly_demand, set())])
def test_what_differs_by_scenario_is_refused(stand_in, taken_by, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = answers(stand_in(), (1, 1), FIRST_ARGUMENT)
    assert {function.__name__ for function, _, _ in found} == taken_by


@pytest.mark.parametrize("key", [1, (0, 1), (..., 0), slice(1, None), MATRIX > 0, ([0, 2], [1, 1])])
def test_an_uncertain_expression_is_indexed_within_each_scenario(key):
    random = uncertain()
    expected = [scenario[key] for scenario in random.at(VALUES)]
    np.testing.assert_allclose(random[key].at(VALUES), expected)


def test_a_trace_refuses_values_by_interval():
    with pytest.raises(ValueError, match="with map"):
        hourly_demand() * np.ones(744)


def test_a_plugins_average_gives_the_optimum():
    class MeanOutput(ep.Constraint):
        def violations(self, outcome):
            if np.average(outcome.plan["plant"]) > 25 + 1e-6:
                yield "The mean output is above 25."

        def lower(self, context):
            context.model.require(np.average(context.delivery("plant").volume) <= 25, name="mean")
            return True

    horizon = ep.Horizon(["m0", "m1", "m2", "m3"], ["a", "b"])
    scenarios = ep.ScenarioSet(horizon, 100, np.array([41, 41, 90, 90.0])[:, None] * np.ones(2))
    sources = [ep.SelfProducer("plant", 50, cost=40), ep.Market()]
    case = ep.Problem(scenarios, sources, [MeanOutput()], ep.JointChance(1))
    assert optimum(case) == near(400 * 41 + 200 * 40 + 200 * 90)

"""A problem, a solution, a plan, an evaluation or a scenario set, given in place of another."""

import inspect
import re

import pytest

import energyproc as ep
from tests.helpers import problem

KINDS = "Problem|Solution|Plan|Evaluation|ScenarioSet|Briefing|Frontier|Sweep"
FUNCTIONS = {
    name: function
    for name, function in [
        *((name, getattr(ep, name)) for name in ep.__all__),
        *((f"plots.{name}", getattr(ep.plots, name)) for name in ep.plots.__all__),
        *((f"Problem.{name}", f) for name, f in inspect.getmembers(ep.Problem) if name[0] != "_"),
    ]
    if inspect.isfunction(function)
} | {"Problem": ep.Problem, "Evaluation": ep.Evaluation}


def kinds_of(parameter):
    """The kinds that a parameter takes, but for those within a function's signature."""
    annotation = inspect.formatannotation(parameter.annotation)
    return [] if "Callable" in annotation else re.findall(rf"\b(?:{KINDS})\b", annotation)


PLACES = [
    (name, key)
    for name, function in FUNCTIONS.items()
    for key, parameter in inspect.signature(function).parameters.items()
    if kinds_of(parameter)
]


@pytest.fixture(scope="module")
def objects():
    solution = problem([1]).solve()
    made = [solution, solution.problem, solution.plan, solution.evaluation]
    return {type(each).__name__: each for each in [*made, solution.problem.scenarios]}


@pytest.mark.parametrize(("name", "key"), PLACES)
def test_an_object_in_the_wrong_place_is_named(name, key, objects, tmp_path):
    others = {
        "self": objects["Problem"],
        "path": tmp_path / "out",
        "sources": (ep.Market(),),
        "start": "Jan",
        "imbalance": ep.Imbalance(0, 0),
    }
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    arguments = {
        own: objects.get(kinds_of(parameter)[0]) if kinds_of(parameter) else others.get(own)
        for own, parameter in parameters.items()
        if parameter.default is parameter.empty
    }
    wanted = kinds_of(parameters[key])
    for kind in objects.keys() - wanted:
        with pytest.raises(ep.InputError, match=f"must be an? {wanted[0]} such as"):
            FUNCTIONS[name](**arguments | {key: objects[kind]})


def test_a_function_that_returns_a_solution_is_named(objects):
    with pytest.raises(ep.InputError, match="what vary returns must be a Problem"):
        ep.sweep(objects["Problem"], [1], lambda *_: objects["Solution"])
    history = ep.ScenarioSet(ep.Horizon.monthly("2023-01", 24, tz="UTC"), 100, 60)
    with pytest.raises(ep.InputError, match="what build returns must be a Problem"):
        ep.backtest(history, lambda _: objects["Solution"], [2024], ep.Imbalance(0, 0))

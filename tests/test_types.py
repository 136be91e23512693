"""A type checker accepts the right uses of the public names, and refuses the wrong ones."""

import inspect
import os
import re
import subprocess
import sys
import typing
from functools import cached_property

import attrs
import numpy as np
import pytest
from numpy.typing import ArrayLike

import energyproc as ep
from energyproc import extend
from tests.test_docs import PAGES, ROOT, blocks

# Scripts annotate little and reuse names, so their functions are checked as they are. The
# package's own bodies are left to the strict run in CI, which makes this one faster.
SETTINGS = """
[mypy]
strict = True
disallow_untyped_defs = False
disallow_incomplete_defs = False
disallow_untyped_calls = False
warn_return_any = False
allow_redefinition = True
local_partial_types = True

[mypy-energyproc.*]
ignore_errors = True

[mypy-scipy.*,ortools.*,gurobipy.*,rich.*,typer.*,holidays.*]
follow_imports = skip
follow_imports_for_stubs = True

[mypy-pandas.*,xarray.*,distributed.*,dask.*]
ignore_missing_imports = True
"""

USES = """
import datetime as dt

import numpy as np
import pandas as pd
import xarray as xr

import energyproc as ep
from energyproc.extend import Context, PerCell, Price, Selection, Volume

horizon = ep.Horizon.monthly("2027-01", 2, "peak")
scenarios = ep.ScenarioSet(horizon, 10, 90)
contract = ep.Contract("a", 90, max_volume=1)
problem = ep.Problem(scenarios, [contract, ep.Market()], reliability=ep.JointChance(0.9))
case = ep.load_case("case.toml")
load = ep.read_load("load.csv")
frame = pd.DataFrame([[1, 2], [3, 4]])
labelled = xr.DataArray([1, 2], dims="block")
whole_numbers = [[1, 2], [3, 4]]
by_block = {"peak": 1, "offpeak": 2}
lists_by_block = {"peak": [1, 2], "offpeak": [3, 4]}
texts_by_block = {"peak": "high", "offpeak": "low"}

# Prices
ep.Forward("f", np.float32(90), max_mw=1)
ep.Contract("a", whole_numbers, max_volume=[[1, 2.5], (3, 4)])
ep.Contract("a", np.ones((2, 2)), max_volume=np.arange(4).reshape(2, 2))
ep.Contract("a", by_block, max_volume=lists_by_block)
ep.Contract("a", {"peak": [1, 2], "offpeak": {"2027-01": 1, "2027-02": 2.5}}, max_volume=1)
ep.Contract("a", frame, min_volume=pd.Series(by_block), max_volume=labelled)
ep.Contract("a", ep.Indexed(by_block, cap=120, floor=None), max_volume=1)
ep.Contract("b", contract.price, max_volume=contract.max_volume, delivery=contract.delivery)
ep.FullSupply("s", ep.TimeOfUse("peak", by_block))
ep.TimeOfUse([{"block": "day", "hours": range(8, 20)}, ep.TariffRule("night")], 90)
ep.Contract("a", price=ep.CVaR(0.9), max_volume=1)  # wrong
ep.Contract("a", price=scenarios, max_volume=1)  # wrong
ep.Contract("a", price="90", max_volume=1)  # wrong
ep.Contract("a", price=["90"], max_volume=1)  # wrong
ep.Contract("a", price=None, max_volume=1)  # wrong
ep.Contract("a", price=texts_by_block, max_volume=1)  # wrong
ep.Contract("a", price=ep.MW(1), max_volume=1)  # wrong
ep.FullSupply("s", ep.Tolerance(100))  # wrong
ep.EnergyCharge("network", horizon)  # wrong
ep.Indexed(ep.Indexed())  # wrong
ep.TimeOfUse(3, by_block)  # wrong
ep.Site(export_price="spot")  # wrong

# Volumes
ep.Contract("a", 90, max_volume=ep.MW(by_block))
ep.Market(buy_limit=ep.MW(2), sell_limit=None)
ep.SelfProducer("panels", "solar", 0)
ep.Contract("a", 90, max_volume="solar")  # wrong
ep.Contract("a", 90, max_volume=None)  # wrong
ep.Contract("a", 90, max_volume=ep.Indexed())  # wrong
ep.Market(buy_limit=scenarios)  # wrong
ep.MW(ep.MW(1))  # wrong

# Deliveries
ep.Forward("f", 90, max_mw=1, delivery="2027-Q1")
ep.Forward("f", 90, max_mw=1, delivery=["2027-01", "peak"])
ep.Forward("f", 90, max_mw=1, delivery={"2027-01", "peak"})
ep.Forward("f", 90, max_mw=1, delivery=[[True, False], [False, True]])
ep.Forward("f", 90, max_mw=1, delivery=horizon.select("peak"))
ep.Forward("f", 90, max_mw=1, delivery=2027)  # wrong
ep.Forward("f", 90, max_mw=1, delivery=dt.date(2027, 1, 1))  # wrong
ep.Contract("a", 90, max_volume=1, delivery=horizon)  # wrong
ep.JointChance(0.9, during=ep.MW(1))  # wrong

# Scenario sets
ep.ScenarioSet(horizon, [whole_numbers], [np.ones((2, 2))], series={"solar": ep.MW(1)})
ep.ScenarioSet.product(horizon, labelled, by_block, demand_probability=[0.5, 0.5])
ep.ScenarioSet.from_series(horizon, load, frame, series={"solar": labelled})
ep.ScenarioSet(horizon, "load.csv", 90)  # wrong
ep.ScenarioSet(horizon, 10, ep.Indexed())  # wrong
ep.ScenarioSet.from_series(horizon, np.ones(24), load)  # wrong
ep.Problem(horizon, [contract])  # wrong
ep.Problem(ep.forecast(horizon, load, load), [contract])  # wrong
problem.evaluate(problem.solve().plan, np.ones((5, 2, 2)))  # wrong

# The parts of a problem
sources = [contract, ep.Market(), ep.Forward("f", 90, max_mw=1)]
ep.Problem(scenarios, sources, ep.MaxContracts(1), [ep.JointChance(0.9), ep.ExpectedDemand()])
ep.Problem(scenarios, [*ep.read_contracts("offers.csv"), ep.Market()])
ep.Site(ep.SelfProducer("chp", ep.MW(1), 110), charges=[ep.EnergyCharge("network", 38)])
ep.Linear("l", lambda plan: plan["a"][5:8, 0].sum() - 2 * plan.signed["a"], at_most=400)
ep.Linear("l", lambda plan: sum(np.ones((2, 2)) * plan[name] / 2 for name in "ab"), at_most=400)
ep.Linear("l", lambda plan: plan["a"].sum() > 3, at_most=1)  # wrong
ep.Problem(scenarios, [contract, ep.CVaR(0.9)])  # wrong
ep.Problem(scenarios, contract, constraints=ep.JointChance(0.9))  # wrong
ep.Problem(scenarios, contract, reliability=0.95)  # wrong
ep.Site(plants=[contract])  # wrong
ep.Site(charges=[38])  # wrong

# Tariffs, cases and studies
ep.Tariff("own", [ep.TariffRule("day", "mon", range(8, 20), 1)], ["DE", dt.date(2027, 1, 4)])
case.solve(gap=0.01)
problem.solve(**case.options)
ep.sweep(problem, [0.9, 0.95])
ep.TariffRule("day", hours="08:00-20:00")  # wrong
ep.Tariff("own", ["day"])  # wrong
case.solve(gap="1%")  # wrong
case.solve(gapp=0.01)  # wrong
ep.read_contracts("offers.csv")[0].prize  # wrong
ep.sweep(problem, ["a"], lambda problem, name: name.upper())  # wrong


def offer(price: Price, volume: Volume, delivery: Selection) -> ep.Contract:
    return ep.Contract("a", price, max_volume=volume, delivery=delivery)


def capped(cap: PerCell) -> Price:
    return ep.Indexed(cap=cap)


def lower(context: Context) -> None:
    context.lower("source", source=contract).supply
    context.lower("sauce", source=contract)  # wrong
"""

ANYTHING_WILL_DO = {
    "SweepPoint.value",  # whatever the caller's `vary` takes
    "SweepPoint.__init__(value)",
    "Interrupted.__init__(partial)",  # the result of whichever study ran
}

MATPLOTLIB = 'Item "SubFigure"'
"""By matplotlib's own types, `axes.figure` may be a part of a figure, which has no `savefig`."""


def scripts():
    """Each page's snippets as one script, each file that a page shows, and each example."""
    found = {f"example_{p.name}": p.read_text("utf-8") for p in (ROOT / "examples").glob("*.py")}
    for page in PAGES:
        snippets = [(title, code) for language, title, code in blocks(page) if language == "python"]
        found[f"page_{page.stem}.py"] = "\n".join(code for title, code in snippets if not title)
        found |= {title: code for title, code in snippets if title}
    return found


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """What one run of mypy finds, as (file, line of code, message)."""
    pytest.importorskip("mypy")
    folder = tmp_path_factory.mktemp("scripts")
    files = scripts() | {"uses.py": USES}
    for name, code in (files | {"mypy.ini": SETTINGS}).items():
        (folder / name).write_text(code, "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, *files],
        cwd=folder,
        env=os.environ | {"MYPYPATH": str(ROOT), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 1, done.stdout + done.stderr
    found = re.findall(r"^(.+?):(\d+): error: (.*)", done.stdout, re.MULTILINE)
    return [
        (name, files[name].splitlines()[int(line) - 1], text)
        for name, line, text in found
        if not text.startswith(MATPLOTLIB)
    ]


def test_right_uses_pass_and_only_wrong_ones_fail(errors):
    refused = [f"{name}: {code}\n  {text}" for name, code, text in errors if "# wrong" not in code]
    assert not refused, "\n".join(refused)
    wrong = {line for line in USES.splitlines() if line.endswith("# wrong")}
    assert wrong - {code for _, code, _ in errors} == set()


def says_any(annotation):
    """Whether `Any` is part of a type. What numpy leaves open, such as a shape, does not count."""
    if isinstance(annotation, typing.ForwardRef):
        return says_any(annotation.__forward_arg__)
    if isinstance(annotation, str):
        return bool(re.search(r"\bAny\b", annotation))
    if annotation in (ArrayLike, *typing.get_args(ArrayLike)):
        return False
    if typing.get_origin(annotation) is np.ndarray:
        return says_any(typing.get_args(annotation)[-1])
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)
    is_missing = annotation is inspect.Parameter.empty
    return annotation is typing.Any or is_missing or any(map(says_any, parts))


def signature_annotations(name, function):
    """attrs gives an argument of `__init__` the type that its converter takes, as mypy does."""
    signature = inspect.signature(function)
    for parameter in signature.parameters.values():
        if parameter.name not in ("self", "cls"):
            hint = getattr(parameter.annotation, "__supertype__", parameter.annotation)
            yield f"{name}({parameter.name})", hint
    yield f"{name}()", signature.return_annotation


def class_annotations(name, cls):
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}", field.type
    for key, member in inspect.getmembers_static(cls):
        if key.startswith("_") and key not in ("__init__", "__call__", "__getitem__", "__iter__"):
            continue
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if inspect.isfunction(member) and member.__module__.startswith("energyproc"):
            yield from signature_annotations(f"{name}.{key}", member)


def public_annotations():
    for module in (ep, extend, ep.cases, ep.plots, ep.plugins):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing):
                yield from class_annotations(name, thing)
            elif inspect.isfunction(thing):
                yield from signature_annotations(name, thing)
            else:
                yield name, thing


def test_no_public_signature_says_any():
    annotations = dict(public_annotations())
    assert annotations["Contract.__init__(price)"] == extend.Price
    assert {place for place, kind in annotations.items() if says_any(kind)} == ANYTHING_WILL_DO

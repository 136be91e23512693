"""What a developer needs around a solve: reading the model, sending it, and stopping it."""

import json
import pydoc
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from ortools.linear_solver.python import model_builder

import energyproc as ep
from energyproc.extend import Model
from energyproc.testing import strategies
from energyproc.testing._tenders import Store
from tests.helpers import near, optimum

HORIZON = ep.Horizon.monthly("2027-01", 2, "peak", "UTC")
SCENARIOS = ep.ScenarioSet(HORIZON, 100, [[41, 41], [90, 90]])


def small(*constraints, name="A"):
    sources = [
        ep.Contract(name, 50, max_volume=60, fixed_cost=9),
        ep.Forward("base", 70, max_mw=0.1),
        ep.SelfProducer("plant", 120, cost=60),
        ep.Market(200),
    ]
    return ep.Problem(SCENARIOS, sources, constraints, ep.ExpectedDemand())


def test_a_model_is_counted_by_component():
    model = small(ep.MaxContracts(1)).inspect()
    assert model.to_frame().loc["A"].tolist() == [5, 1, 4]
    assert model.rows("MaxContracts") == ["MaxContracts: signed[A] + signed[base] <= 1"]
    assert "max_volume[A,2027-01,peak]: -60 signed[A] + volume_above" in str(model)
    with pytest.raises(ep.InputError, match="Did you mean 'plant'"):
        model.rows("plnt")


def test_values_print_as_what_they_are():
    x = Model().continuous(2, name="x")
    assert repr(2 * x[0] - x[1] + 3) == "Expr(2 x0 - x1 + 3)"
    assert repr(x) == "Expr([x0, x1], shape=(2,))"
    assert "'mw': 1.5" in repr(ep.Decision(np.zeros((1, 1)), values={"mw": 1.5}))
    assert "Sequence" not in pydoc.render_doc(ep.Forward).split("A flat block")[0]


def optimum_in(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        model.Params.MIPGap = 1e-9
        model.optimize()
        return model.ObjVal if model.SolCount else np.inf


@pytest.mark.parametrize("name", ["A", "1e5 <= x\nEnd", "Nord/Süd [neu]", "inf", "base "])
def test_names_stay_text_in_model_files(name, tmp_path):
    problem = small(ep.Linear(name + "!", lambda plan: plan[name].sum(axis=1), 5, 70), name=name)
    problem.to_lp(tmp_path / "a.lp")
    problem.to_mps(tmp_path / "a.mps")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(tmp_path / "a.mps"))
    solver.solve(model)
    assert [solver.objective_value, optimum_in(tmp_path / "a.lp")] == near([optimum(problem)] * 2)


class OffersTheStore:
    @ep.hookimpl
    def energyproc_components(self):
        return {"Store": Store}


def holds_no_function(problem):
    parts = (*problem.sources, *problem.constraints)
    return not any(isinstance(part, ep.Linear | ep.Later) for part in parts)


@settings(max_examples=25)
@given(strategies.tenders(scenarios=(1, 3)).filter(holds_no_function))
def test_a_tender_and_its_plan_survive_json(problem):
    with ep.plugins.registered(OffersTheStore()):
        again = ep.Problem.from_json(problem.to_json(), problem.scenarios)
        assert again == problem
        if optimum(again) == np.inf:
            return
        solution = again.solve()
        plan = ep.Plan.from_json(solution.plan.to_json())
        assert plan == solution.plan
        assert problem.evaluate(plan).costs == near(solution.costs)


@settings(max_examples=25)
@given(problem=strategies.tenders(scenarios=(1, 3)))
def test_another_solver_finds_the_same_optimum_in_the_lp_file(problem, tmp_path):
    model = problem.inspect()
    fits_the_free_licence = model.to_frame().sum().max() < 1000
    if model.is_complete and fits_the_free_licence:
        problem.to_lp(tmp_path / "a.lp")
        assert optimum_in(tmp_path / "a.lp") == near(optimum(problem))


def test_a_replan_survives_json():
    problem = small().replan(small().solve().plan, "2027-02")
    assert optimum(ep.Problem.from_json(problem.to_json(), SCENARIOS)) == near(optimum(problem))


def test_a_function_is_refused_by_name():
    with pytest.raises(ep.InputError, match="Linear 'permit' cannot be written, as a function"):
        small(ep.Linear("permit", lambda plan: plan["A"].sum(), at_most=9)).to_json()


def places_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places_in(value[key], (*path, key))


JUNK = [None, -1, 1e400, "x", [], {}, [[1], 2], True, {"type": "os.system", "arguments": {}}]
READERS = {
    "problem": (lambda: small(ep.MaxContracts(1)), lambda t: ep.Problem.from_json(t, SCENARIOS)),
    "plan": (lambda: small().solve().plan, ep.Plan.from_json),
}


@pytest.mark.parametrize("kind", READERS)
@settings(max_examples=150)
@given(data=st.data())
def test_damaged_json_is_read_or_refused(kind, data):
    make, read = READERS[kind]
    inner = document = json.loads(make().to_json())
    *path, last = data.draw(st.sampled_from(list(places_in(document))[1:]))
    for key in path:
        inner = inner[key]
    inner[last] = data.draw(st.sampled_from(JUNK))
    try:
        result = read(json.dumps(document))
    except ep.InputError as error:
        result = str(error)
    assert isinstance(result, ep.Plan | ep.Problem) or result.startswith("The text")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" " * (17 << 20), "limit of 16 MiB"),
        ("[" * 100_000, "not a whole problem"),
        (b"\xff\x00", "not a whole problem"),
        (None, "must be text"),
        ('{"format": "energyproc-problem", "version": 9}', "Upgrade energyproc"),
    ],
    ids=["long", "deep", "binary", "none", "newer"],
)
def test_other_texts_are_refused(text, message):
    with pytest.raises(ep.InputError, match=message):
        ep.Problem.from_json(text, SCENARIOS)


def test_scenarios_on_another_horizon_are_refused():
    other = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), 1, 1)
    with pytest.raises(ep.InputError, match="The problem is for"):
        ep.Problem.from_json(small().to_json(), other)


def slow():
    return attrs.evolve(ep.cases.unical(300), risk=ep.Expectation() + ep.VaR(0.9))


def test_a_solve_that_is_stopped_returns_its_best_plan():
    stop = threading.Event()
    solution = slow().solve(
        gap=0, stop=stop, progress=lambda _: threading.Timer(1, stop.set).start()
    )
    assert (solution.status, slow().violations(solution.plan)) == ("feasible", [])
    assert "stopped" in solution.reason


def test_a_solve_that_is_stopped_at_once_says_so(backend):
    stop = threading.Event()
    stop.set()
    with pytest.raises(ep.NoSolutionError, match="stopped before it had a plan"):
        small().solve(backend, stop=stop)
    assert small().solve(backend).status == "optimal"


def test_ctrl_c_keeps_the_best_plan():
    def press(progress):
        raise KeyboardInterrupt

    with pytest.raises(ep.Interrupted) as caught:
        slow().solve(progress=press)
    assert not slow().violations(caught.value.partial.plan)


def test_a_conflict_holds_the_components():
    needed, none = ep.Required("A"), ep.MaxContracts(0)
    with pytest.raises(ep.InfeasibleError) as caught:
        small(needed, ep.VolumeLimit("plant", 300), none).solve()
    assert caught.value.conflict == (needed, none)


class NoPlant:
    @ep.hookimpl
    def energyproc_lower_constraint(self, constraint, context):
        context.model.require(context.delivery("plant").volume <= 0, name="none")
        return True


def test_a_registration_belongs_to_its_thread_and_to_its_studies():
    problem = small(ep.MaxContracts(9))
    with ep.plugins.registered(NoPlant()), ThreadPoolExecutor(1) as pool:
        assert not problem.solve().plan["plant"].any()
        assert pool.submit(problem.solve).result().plan["plant"].any()
        covered = attrs.evolve(problem, reliability=ep.JointChance(1))
        assert not ep.sweep(covered, [1], executor=pool)[0].solution.plan["plant"].any()


def test_a_linear_sees_sizes_and_sales():
    rules = [
        ep.Linear("size", lambda plan: plan.size["base"], at_least=0.05, at_most=0.05),
        ep.Linear("sales", lambda plan: plan.sold["market"].sum(), at_most=7),
    ]
    plan = small(*rules).solve().plan
    assert [plan.decisions["base"].values["mw"], plan.sold.sum()] == near([0.05, 7])
    with pytest.raises(ep.InputError, match="no agreement with a size 'A'"):
        small(ep.Linear("size", lambda plan: plan.size["A"], at_most=1)).solve()


def test_a_lambda_goes_to_a_process_pool_and_back():
    permit = ep.Linear("permit", lambda plan: plan["plant"].sum(), at_most=20)
    problem = attrs.evolve(small(permit), reliability=ep.JointChance(1))
    with ProcessPoolExecutor(1) as pool:
        (point,) = ep.sweep(problem, [1], executor=pool)
    assert point.solution.plan["plant"].sum() == near(20)


def test_a_notebook_shows_tables_in_which_text_stays_text():
    problem = attrs.evolve(small(name="<b>"), reliability=ep.JointChance(1))
    solution = problem.solve()
    named = [solution.plan, solution.evaluation, problem.inspect(), ep.break_even(problem)]
    assert all("&lt;b&gt;" in each._repr_html_() for each in named)
    studies = [ep.sweep(problem, [1]), ep.frontier(attrs.evolve(problem, risk=ep.CVaR(0.5)))]
    assert all("<table" in each._repr_html_() for each in studies)


@pytest.fixture(params=["polars", "pyarrow"])
def table(request):
    """Makes a table of that library from one of pandas."""
    library = pytest.importorskip(request.param)
    return library.from_pandas if request.param == "polars" else library.table


def test_other_tables_give_cells_by_their_labels(table):
    frame = pd.DataFrame({"offpeak": [1.0, 2.0], "peak": [3.0, 4.0]})
    assert HORIZON.cells(table(frame)).tolist() == [[3, 1], [4, 2]]
    labelled = table(frame.assign(month=["2027-02", "2027-01"]))
    assert ep.ScenarioSet(HORIZON, labelled, 1).demand.tolist() == [[[4, 2], [3, 1]]]
    assert ep.Contract("A", labelled, max_volume=1).unit_price(SCENARIOS).max() == 4
    long = table(SCENARIOS.to_frame().reset_index())
    assert ep.ScenarioSet.from_frame(HORIZON, long).buy_price.tolist() == [[[41, 41], [90, 90]]]


def test_other_tables_give_series_by_their_times(table):
    times = pd.date_range("2026-01-01", "2027-03-01", freq="h", tz="Europe/Rome")
    series = pd.Series(1.0 + times.hour, times)
    other = table(pd.DataFrame({"time": times, "MWh": series.to_numpy()}))
    horizon = ep.Horizon.monthly("2027-01", 2, "peak", "Europe/Rome")
    sets = [ep.ScenarioSet.from_series(horizon, each, each) for each in (series, other)]
    draws = [ep.forecast(horizon, each, each)(5, 0) for each in (series, other)]
    assert sets[0] == sets[1]
    assert draws[0] == draws[1]

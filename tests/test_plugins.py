import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc import extend, hookspecs
from energyproc.app.casefile.starter import write_starter
from energyproc.solvers.scip import Scip
from tests.helpers import near, problem

ROOT = Path(__file__).parents[1]
HOOKS = [name for name in vars(hookspecs) if name.startswith("energyproc_")]


def plugin(**hooks):
    """A module-like plugin from functions."""
    return type("Plugin", (), {name: staticmethod(ep.hookimpl(f)) for name, f in hooks.items()})


def test_a_case_file_names_a_plugins_forecaster(tmp_path):
    write_starter(tmp_path)
    case = tmp_path / "case.toml"
    case.write_text(case.read_text("utf-8").replace('"forecast"', '"steady"'), "utf-8")
    steady = partial(ep.forecast, demand_model=lambda past, used: ep.RangeDemand(ep.MW(1), 0))
    with ep.plugins.registered(plugin(energyproc_forecasters=lambda: {"steady": steady})):
        scenarios = ep.load_case(case).problem.scenarios
    assert scenarios.demand.sum(axis=(1, 2)) == pytest.approx(8760)


def test_a_plugin_adds_a_layout(tmp_path):
    def sideways(rows):
        return list(zip(*rows, strict=True)) if rows[0][0] == "time (UTC)" else None

    (tmp_path / "wide.csv").write_text("time (UTC),2025-01-20 00:00,2025-01-20 01:00\nkWh,40,30")
    with ep.plugins.registered(plugin(energyproc_read_layout=sideways)):
        assert ep.read_load(tmp_path / "wide.csv").tolist() == [0.04, 0.03]


@pytest.mark.parametrize("hook", HOOKS)
def test_every_hook_has_docs_and_a_test(hook):
    assert getattr(hookspecs, hook).__doc__
    assert f"`{hook}(" in (ROOT / "docs" / "plugins.md").read_text("utf-8")
    assert re.search(rf"plugin\(\s*{hook}=", Path(__file__).read_text("utf-8"))


def test_a_registered_plugin_replaces_a_lowering_and_does_not_leak():
    seen = []

    def lower(measure, context):
        seen.append(measure)
        return context.cost.mean()

    case = problem(10, [1, 3])
    with ep.plugins.registered(plugin(energyproc_lower_risk=lower), "mine"):
        assert case.solve().objective == 20
        assert ep.plugins.installed()[-1].hooks == ("energyproc_lower_risk",)
    case.solve()
    assert seen == [ep.Expectation()]
    assert "mine" not in [info.name for info in ep.plugins.installed()]


@attrs.frozen
class Wind(ep.Source):
    """Any volume up to 10 in each cell, of which a random part arrives."""

    name: str

    def delivered(self, decision, scenarios):
        return decision.values["booked"] * scenarios.series["wind"]

    def charge(self, decision, scenarios):
        return decision.values["booked"].sum()

    def violations(self, decision, outcome):
        return ["too much"] * int(decision.values["booked"].max() > 10 + 1e-6)


def test_a_source_with_uncertain_supply():
    def lower(source, context):
        if isinstance(source, Wind):
            booked = context.model.continuous(context.horizon.shape, name="booked", upper=10)
            supply = context.uncertain(context.scenarios.series["wind"]) * booked
            return extend.Delivery(supply, booked.sum(), values={"booked": booked})

    case = problem(
        4, 9, level=0.6, series={"wind": [0.1, 0.5, 1]}, sources=[Wind("w"), ep.Market()]
    )
    with pytest.raises(ep.PluginError, match="No plugin lowers Wind 'w'"):
        case.solve()
    with ep.plugins.registered(plugin(energyproc_lower_source=lower)):
        assert case.solve().objective == near(8)


class InsideCircle(ep.Constraint):
    def violations(self, outcome):
        return ["outside"] * int(np.linalg.norm(outcome.plan["p"]) > 5 + 1e-5)


def test_a_constraint_that_adds_rows_between_solves(backend):
    def lower(constraint, context):
        volume = context.delivery("p").volume

        class Tangents(extend.Refiner):
            def separate(self, point):
                at = volume.at(point.values)
                if (length := np.linalg.norm(at)) > 5 + 1e-6:
                    context.model.require((at / length * volume).sum() <= 5, name="tangent")

        context.refine_with(Tangents())
        return True

    sources = [ep.SelfProducer("p", 10, 0), ep.Market()]
    case = problem([[10, 10]], [[3, 4]], sources=sources, constraints=[InsideCircle()])
    with ep.plugins.registered(plugin(energyproc_lower_constraint=lower)):
        assert case.solve(backend).objective == pytest.approx(70 - 25, rel=1e-4)


def test_a_wrong_lowering_of_a_rule_is_caught():
    nothing = plugin(energyproc_lower_reliability=lambda rule, context: True)
    with ep.plugins.registered(nothing), pytest.raises(ep.BackendError, match="reliability 0 is"):
        problem(10).solve()


def test_settlement_can_be_lowered_otherwise():
    def lower(imbalance, context):  # with no premium or discount it is linear
        price = context.scenarios.buy_price
        owed = (
            context.uncertain(price * context.scenarios.demand)
            - context.uncertain(price) * context.supply.firm
        )
        return extend.Cost(context, owed.sum())

    case = problem([10, 20], [1, 3], imbalance=ep.Imbalance(0, 0), risk=ep.StandardDeviation())
    with ep.plugins.registered(plugin(energyproc_lower_imbalance=lower)):
        assert case.solve().objective == near(25)


def test_a_backend_that_lacks_what_a_problem_needs_is_refused_before_solving():
    class Linear(Scip):
        name = "linear"
        capabilities = extend.Capabilities(integers=False, time_limit=False)

        def solve(self, program, limits):
            assert program.matrix.shape[1] < 6
            return super().solve(program, limits)

    with ep.plugins.registered(plugin(energyproc_backends=lambda: [Linear()])):
        assert "linear" in ep.backends()
        assert problem(10).solve("linear").objective == 10
        with pytest.raises(ep.BackendError, match="needs integer variables"):
            ep.cases.unical(10).solve("linear")
        with pytest.raises(ep.BackendError, match="time limit"):
            problem(10).solve("linear", time_limit=5)


def test_a_tariff_and_a_file_format(tmp_path):
    night = ep.Tariff("night", [ep.TariffRule("night", hours=range(6)), ep.TariffRule("day")])
    with ep.plugins.registered(plugin(energyproc_tariffs=lambda: [night])):
        assert ep.Horizon.monthly("2025-01", 1, "night", "UTC").hours.tolist() == [[186, 558]]

    def read(path, content):
        if path.suffix == ".hashes":
            return {"": [line.split("#") for line in content.decode().splitlines()]}

    (tmp_path / "p.hashes").write_text("2025-01-01 00:00#5\n2025-01-01 01:00#7")
    with ep.plugins.registered(plugin(energyproc_read_table=read)):
        assert ep.read_prices(tmp_path / "p.hashes", "UTC").tolist() == [5, 7]


def test_a_case_file_names_a_plugins_component(tmp_path):
    problem(4, series={"wind": [1]}).scenarios.save(tmp_path / "s.csv")
    text = 'version = 1\nscenarios.file = "s.csv"\n[[sources]]\ntype = "Wind"\nname = "w"'
    (tmp_path / "case.toml").write_text(text)
    with ep.plugins.registered(plugin(energyproc_components=lambda: {"Wind": Wind})):
        assert ep.load_case(tmp_path).problem.sources == (Wind("w"),)


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (plugin(energyproc_backend=lambda: []), "Did you mean 'energyproc_backends'"),
        (plugin(energyproc_backends=lambda: [Scip()]), "'scip' is a duplicate name"),
        (plugin(energyproc_lower_risk=lambda mesure: None), "mesure"),
        (type("Bare", (), {"energyproc_backends": staticmethod(list)}), "lacks the decorator"),
    ],
)
def test_a_malformed_plugin_is_refused_and_leaves_nothing(broken, message):
    with pytest.raises(ep.PluginError, match=message):
        ep.plugins.register(broken)
    assert problem(1).solve().objective == 1


def test_two_plugins_cannot_share_a_name():
    with (
        ep.plugins.registered(plugin(energyproc_tariffs=lambda: []), "twin"),
        pytest.raises(ep.PluginError, match="'twin' already"),
    ):
        ep.plugins.register(plugin(energyproc_tariffs=lambda: []), "twin")


def test_a_plugin_can_be_blocked():
    ep.plugins.block("energyproc.solvers.builtin")
    try:
        assert "scip" not in ep.backends()
    finally:
        ep.plugins.unblock("energyproc.solvers.builtin")
    assert "scip" in ep.backends()


def with_installed(folder, source, **environment):
    """Solve in a process that finds the plugin "extra" through its entry point."""
    (folder / "extra-1.dist-info").mkdir(exist_ok=True)
    (folder / "extra-1.dist-info" / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (folder / "extra-1.dist-info" / "entry_points.txt").write_text("[energyproc]\nextra = extra\n")
    (folder / "extra.py").write_text(source)
    code = (
        f"import os, sys; sys.path.append({str(folder)!r}); os.environ.update({environment})\n"
        "from tests.helpers import problem; print(problem(7).solve().objective)"
    )
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)


def test_a_plugin_that_fails_to_import_is_named_and_the_rest_work(tmp_path):
    done = with_installed(tmp_path, "import absent_library")
    assert done.stdout == "7.0\n"
    assert re.search("'extra' failed to import.*absent_library", done.stderr)


def test_an_installed_plugin_with_a_misspelt_hook_is_an_error_until_blocked(tmp_path):
    source = "import energyproc as ep\n@ep.hookimpl\ndef energyproc_lower_risc(): pass"
    assert re.search("PluginError.*ENERGYPROC_BLOCK=extra", with_installed(tmp_path, source).stderr)
    assert with_installed(tmp_path, source, ENERGYPROC_BLOCK="extra").stdout == "7.0\n"

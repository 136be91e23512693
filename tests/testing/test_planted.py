"""Small plugins pass the kit as they stand, and fail it with any one mistake planted."""

import time

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc import extend, testing
from energyproc.solvers.scip import Scip
from energyproc.testing._suites import backend as backend_suite


@attrs.frozen
class Rebate(ep.Source):
    """Up to 40 MWh a cell and 60 a period, at the expected price less a tenth of its size."""

    name: str
    bug: str

    def price(self, scenarios):
        weights = None if self.bug == "probabilities" else scenarios.probability
        mean = np.average(scenarios.buy_price, axis=0, weights=weights)
        return mean, mean - 0.1 * abs(mean)

    def charge(self, decision, scenarios):
        return (self.price(scenarios)[1] * decision.volume).sum()

    def violations(self, decision, outcome):
        volume = decision.volume
        if volume.min() < 0 or volume.max() > 40 + 1e-6 or volume.sum(axis=1).max() > 60 + 1e-6:
            yield "It is outside its limits."

    def lower(self, context):
        upper = {"tight": 39, "loose": 41}.get(self.bug, 40)
        volume = context.model.continuous(context.horizon.shape, name="x", upper=upper)
        periods = volume.sum(axis=1)
        context.model.require((periods[0] if self.bug == "one period" else periods) <= 60, name="p")
        mean, price = self.price(context.scenarios)
        return extend.Delivery(
            volume, ((0.9 * mean if self.bug == "negative" else price) * volume).sum()
        )


@attrs.frozen
class Budget(ep.Constraint):
    """In each period, the plant's output is worth at most 1,500 at expected prices."""

    bug: str

    def violations(self, outcome):
        price = np.tensordot(outcome.scenarios.probability, outcome.scenarios.buy_price, 1)
        if (price * outcome.plan["plant"]).sum(axis=1).max() > 1500 + 1e-5:
            yield "It is worth too much."

    def lower(self, context):
        weights = None if self.bug == "probabilities" else context.scenarios.probability
        price = np.average(context.scenarios.buy_price, axis=0, weights=weights)
        price = abs(price) if self.bug == "negative" else price
        worth = (price * context.delivery("plant").volume).sum(axis=1)
        most = {"tight": 1470, "loose": 1530}.get(self.bug, 1500)
        context.model.require((worth[0] if self.bug == "one period" else worth) <= most, name="b")
        return True


@attrs.frozen
class Served(ep.ReliabilityRule):
    """The expected shortfall is at most 1 MWh in each period."""

    bug: str

    def violations(self, outcome):
        if (outcome.scenarios.probability @ outcome.shortfall.sum(axis=2)).max() > 1 + 1e-6:
            yield "Too much is not served."

    def lower(self, context):
        model, gap = context.model, context.demand - context.supply
        short = model.continuous(gap.rows().shape, name="short")
        model.require(short >= gap.rows(), name="short")
        size = len(gap.probability)
        weights = np.full(size, 1 / size) if self.bug == "probabilities" else gap.probability
        expected = (weights[:, None, None] * short).sum(axis=(0, 2))
        most = {"tight": 0.9, "loose": 1.1}.get(self.bug, 1)
        model.require(
            (expected[0] if self.bug == "one period" else expected) <= most, name="served"
        )
        return True


@attrs.frozen
class Excess(ep.RiskMeasure):
    """The mean cost, and the mean excess over 90 again."""

    bug: str
    axioms = frozenset({"convex", "monotone"})

    def compute(self, costs, probability):
        return probability @ (costs + (costs - 90).clip(0))

    def lower(self, context):
        model, rows, weights = context.model, context.cost.rows(), context.cost.probability
        cost = model.continuous(rows.size, name="c", lower=0 if self.bug == "negative" else -np.inf)
        model.require(cost >= rows, name="cost")
        model.require(
            cost >= 2 * rows - {"tight": 89, "loose": 91}.get(self.bug, 90), name="excess"
        )
        return cost.sum() / rows.size if self.bug == "probabilities" else weights @ cost


@attrs.frozen
class Solver(extend.Backend):
    bug: str
    name = "planted"
    capabilities = extend.Capabilities(duals=True)

    def solve(self, program, limits):
        if self.bug == "time limit" and limits.seconds:
            time.sleep(2)
        if self.bug == "ranges":
            ranged = np.isfinite(program.row_lower) & (program.row_lower < program.row_upper)
            program = attrs.evolve(program, row_upper=np.where(ranged, 1e3, program.row_upper))
        if self.bug == "gap":
            limits = attrs.evolve(limits, gap=max(limits.gap, 0.01))
        return Scip().solve(program, limits)


def lowered(component, context):
    return component.lower(context) if hasattr(component, "bug") else None


class Plugin:
    def __init__(self, bug):
        self.bug = bug

    @ep.hookimpl
    def energyproc_lower_source(self, source, context):
        return lowered(source, context)

    @ep.hookimpl
    def energyproc_lower_constraint(self, constraint, context):
        return lowered(constraint, context)

    @ep.hookimpl
    def energyproc_lower_reliability(self, rule, context):
        return lowered(rule, context)

    @ep.hookimpl
    def energyproc_lower_risk(self, measure, context):
        return lowered(measure, context)

    @ep.hookimpl
    def energyproc_backends(self):
        return [Solver(self.bug)]


COMMON = ["", "probabilities", "tight", "loose"]
BUGS = {
    testing.SourceSuite: [*COMMON, "negative", "one period"],
    testing.ConstraintSuite: [*COMMON, "negative", "one period"],
    testing.ReliabilitySuite: [*COMMON, "one period"],
    testing.RiskMeasureSuite: [*COMMON, "negative"],
    testing.BackendSuite: ["time limit", "ranges", "gap"],
}


def passes(suite):
    for name in sorted(dir(suite), key=lambda name: ("rows" not in name, "lowering" not in name)):
        test = getattr(suite, name) if name.startswith("test_") else None
        try:
            if test and name != "test_is_silent" and not hasattr(test, "hypothesis"):
                test()
        except pytest.skip.Exception:
            continue
        except (AssertionError, ep.EnergyprocError):
            return False
    return True


@pytest.mark.parametrize(("kind", "bug"), [(kind, bug) for kind in BUGS for bug in BUGS[kind]])
def test_the_kit_passes_only_the_right_plugin(kind, bug, monkeypatch):
    monkeypatch.setattr(backend_suite, "_PATIENCE", 1 if bug == "time limit" else 60)
    settings = {
        "source": Rebate("rebate", bug),
        "constraint": Budget(bug),
        "sources": [ep.SelfProducer("plant", 50, 40)],
        "rule": Served(bug),
        "joint_level": None,
        "measure": Excess(bug),
        "backend": "planted",
    }
    with ep.plugins.registered(Plugin(bug)):
        assert passes(type("Planted", (kind,), settings)()) == (not bug)


@attrs.frozen
class Option(extend.Shaped):
    """It delivers 1 MWh in each cell of February, if some price was high."""

    bug: str = attrs.field(kw_only=True)

    def sizes(self):
        return 0, 1, None

    def unit_output(self, scenarios):
        seen = scenarios.buy_price[:, :1].mean(axis=(1, 2)) > 50
        taken = np.zeros(scenarios.demand.shape)
        taken[:, 1] = (np.arange(len(seen)) % 2 if self.bug == "place" else seen)[:, None]
        if self.bug == "future":
            taken[:, 0] = scenarios.buy_price[:, 1] > 50
        return scenarios.intervals.even(scenarios.grid.axes.lift(taken, 2))


@pytest.mark.parametrize(
    ("bug", "test", "message"),
    [
        ("future", "test_does_not_see_the_future", "depends on what follows"),
        ("place", "test_order_of_scenarios_changes_no_bill", "depends on its place"),
    ],
)
def test_foresight_is_caught(bug, test, message):
    suite = testing.SourceSuite()
    suite.source = Option("option", 50, bug="")
    getattr(suite, test)()
    suite.source = Option("option", 50, bug=bug)
    with pytest.raises(AssertionError, match=message):
        getattr(suite, test)()


@attrs.frozen
class Stock(ep.Constraint):
    """The plant's output moves by at most 20 MWh a period, and is at most 900 in each year."""

    bug: str

    def violations(self, outcome):
        output = outcome.plan["plant"].sum(axis=1)
        yearly = np.add.reduceat(output, range(0, len(output), 12))
        if np.abs(np.diff(output)).max() > 20 + 1e-6 or yearly.max() > 900 + 1e-6:
            yield "It moves too fast, or makes too much."

    def lower(self, context):
        output, require = context.delivery("plant").volume.sum(axis=1), context.model.require
        if self.bug == "axis":
            output = output[: context.horizon.shape[1]]
        change = output - np.roll(output, 1) if self.bug == "circle" else np.diff(output)
        require(change <= 20, name="up")
        require(change >= -20, name="down")
        for first in range(0, output.size, 99 if self.bug == "one year" else 12):
            last = output.size if self.bug == "one year" else first + 12
            require(output[first:last].sum() <= 900, name="year")
        return True


@attrs.frozen
class WeighedWrongly(Served):
    def lower(self, context):
        rows = (context.demand - context.supply).rows()
        short = context.model.continuous(rows.shape, name="short")
        context.model.require(short >= rows, name="short")
        context.model.require(context.scenarios.probability @ short.sum(axis=2) <= 1, name="served")
        return True


@pytest.mark.parametrize("bug", ["axis", "circle", "one year"])
def test_what_two_periods_cannot_show_is_caught(bug):
    suite = testing.ConstraintSuite()
    suite.constraint, suite.sources = Stock(bug), [ep.SelfProducer("plant", 50, cost=40)]
    with pytest.raises(AssertionError, match="rows"):
        _ = suite.test_rows_are_not_too_tight(), suite.test_rows_are_not_too_loose()


class TestStock(testing.ConstraintSuite):
    constraint, sources = Stock(""), (ep.SelfProducer("plant", 50, cost=40),)


def test_the_probabilities_of_a_product_are_told_from_those_of_its_side():
    suite = testing.ReliabilitySuite()
    suite.rule = WeighedWrongly("")
    with pytest.raises(ValueError, match=r"shape|mismatch|broadcast"):
        suite.test_rows_are_not_too_loose()

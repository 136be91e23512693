"""Each invariant holds for a small correct plugin, and catches a mistake planted in it."""

from contextlib import nullcontext
from functools import partial

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc import extend, testing
from tests.testing.test_kit import suite


@attrs.frozen(eq=False, repr=False)
class Block(extend.Shaped):
    """Power at a fixed price, and a fee of a tenth of the market's price."""

    bug: str = attrs.field(kw_only=True)
    size_name = "mw"

    def sizes(self):
        return 0, 2, None

    def unit_output(self, scenarios):
        intervals = scenarios.intervals
        if self.bug == "cell for hour" or (self.bug == "MW for MWh" and intervals.is_dated):
            return 0 * intervals.demand + 1
        return intervals.even(
            np.ones((2, 2)) if self.bug == "no hours" else scenarios.horizon.hours
        )

    def unit_cost_by_period(self, scenarios):
        cells = 1 if self.bug == "outside" else self.delivery_cells(scenarios.horizon)
        paid = (self.price + 0.1 * scenarios.intervals.buy_price) * self.unit_output(scenarios)
        bill = (paid * cells).total().sum(axis=-1)
        return bill[..., ::-1] if self.bug == "misdated" else bill

    def charge_by_period(self, decision, scenarios):
        return super().charge_by_period(decision, scenarios) + (self.bug == "fee twice")

    def charge(self, decision, scenarios):
        return super().charge(decision, scenarios) + (self.bug == "unsigned fee")

    def fixed_price_volume(self, decision, scenarios):
        return decision.volume * (1 if self.bug == "all fixed" else 0.9)

    def repriced(self, amount, scenarios):
        price = self.price * (1 + amount / 100) if self.bug == "percent" else self.price + amount
        return attrs.evolve(self, price=price)

    def starting_at(self, period, horizon):
        return self if self.bug == "no later start" else super().starting_at(period, horizon)


@attrs.frozen
class Budget(ep.Constraint):
    """The expected cost is at most 9,000."""

    bug: str

    def violations(self, outcome):
        if outcome.expected_cost > 9000 + 1e-4:
            yield "It costs too much."

    def lower(self, context):
        cost = context.cost.linear.mean() if self.bug else context.risk(ep.Expectation())
        context.limit(cost, 9000, name="budget")
        return True


@attrs.frozen
class BelowPeak(ep.Constraint):
    """The plant's MW are at most the highest of the load."""

    bug: str

    def most(self, scenarios):
        intervals = scenarios.intervals
        if not intervals.is_dated:
            return scenarios.demand.max(axis=0)
        hours = 1 if self.bug else intervals.hours
        peak = intervals.demand.map(lambda load: 0 * load + load.max(axis=1, keepdims=True))
        return peak.mean().max() / hours * scenarios.horizon.hours

    def violations(self, outcome):
        if (outcome.plan["plant"] > self.most(outcome.scenarios) + 1e-6).any():
            yield "It is above the peak."

    def lower(self, context):
        volume = context.delivery("plant").volume
        context.model.require(volume <= self.most(context.scenarios), name="peak")
        return True


@attrs.frozen
class Engine(extend.Plant):
    """Up to 1 MW, whenever importing is expensive."""

    bug: str
    name = "engine"

    @property
    def must_run(self):
        return self.bug == "must run"

    @property
    def has_memory(self):
        return self.bug != "memory"

    def output(self, meter):
        price, load = meter.import_price, meter.imported
        threshold = {
            "later prices": price.mean(axis=1, keepdims=True),
            "other scenarios": price.mean(axis=0),
            "memory": price[:, :1],
        }.get(self.bug, 120)
        if self.bug == "later load":
            load = np.roll(load, -1, axis=1)
        return (price > threshold) * np.minimum(load, 1 if self.bug == "MW" else meter.hours)


@attrs.frozen
class Network(extend.Charge):
    """A price for each MWh, and one for each month's peak."""

    bug: str
    name = "network"

    def bill(self, meter):
        energy = {"use": meter.demand, "net": meter.net}.get(self.bug, meter.imported)
        peak = meter.highest_by_period(energy) / (1 if self.bug == "MWh" else meter.hours)
        if self.bug in ("other scenarios", "other months"):
            peak = peak.max(axis=int(self.bug == "other months"), keepdims=True)
        standing = 1200 / (len(meter.horizon.periods) if self.bug == "horizon" else 12)
        return meter.total_by_period(20 * energy) + 500 * peak + standing

    def price_per_mwh(self, meter):
        return 0.02 if self.bug == "kWh" else 20

    def settled_together(self, horizon):
        return np.arange(len(horizon.periods))


@attrs.frozen
class Exchange:
    """A title, and then a day with its hourly prices across."""

    bug: str

    @ep.hookimpl
    def energyproc_read_table(self, path, content):
        text = content.decode("utf-8" if self.bug == "mark" else "utf-8-sig")
        if not text.startswith("" if self.bug == "greedy" else "EXCHANGE"):
            return None
        day, *prices = text.splitlines()[1].split(";")
        prices = [price.lstrip("-") if self.bug == "sign" else price for price in prices]
        prices = [price or "0" if self.bug == "blank" else price for price in prices]
        clock, unit = (
            "UTC" if self.bug == "clock" else "CET",
            "kWh" if self.bug == "unit" else "MWh",
        )
        rows = ([f"{day} {hour:02}:00", price] for hour, price in enumerate(prices))
        return {"": [[f"time ({clock})", f"price (EUR/{unit})"], *rows]}


def source(bug):
    return suite(testing.SourceSuite, source=Block("block", 45, bug=bug))


def constraint(kind, bug):
    sources = [ep.SelfProducer("plant", 200, 40)]
    return suite(testing.ConstraintSuite, constraint=kind(bug), sources=sources)


def plant(bug):
    return suite(testing.PlantSuite, plant=Engine(bug))


def charge(bug):
    return suite(testing.ChargeSuite, charge=Network(bug))


def layout(bug):
    return suite(
        testing.LayoutSuite,
        plugin=Exchange(bug),
        sample="EXCHANGE\n2025-01-13;" + ";".join(f"{hour}.5" for hour in range(24)),
        reader=ep.read_prices,
        start="2025-01-13 00:00+01:00",
        step="1h",
        total=288,
    )


def run(tests, name):
    with ep.plugins.registered(tests.plugin) if tests.plugin else nullcontext():
        getattr(tests, f"test_{name}")()


MISTAKES = [
    (source, "MW for MWh", "step_length_changes_nothing"),
    (source, "cell for hour", "cells_and_intervals_agree"),
    (source, "no hours", "a_megawatt_follows_the_hours"),
    (source, "outside", "keeps_within_its_delivery"),
    (source, "outside", "prices_outside_its_delivery_change_nothing"),
    (source, "misdated", "each_period_pays_for_itself"),
    (source, "fee twice", "charge_by_period_adds_up"),
    (source, "unsigned fee", "an_offer_that_is_left_costs_nothing"),
    (source, "all fixed", "fixed_price_volume_matches_the_charge"),
    (source, "percent", "repriced_adds_the_amount"),
    (source, "no later start", "starting_at_drops_only_the_past"),
    (partial(constraint, Budget), "no settlement", "rows_are_not_too_loose"),
    (partial(constraint, BelowPeak), "MWh for MW", "step_length_changes_nothing"),
    (plant, "later prices", "knows_no_later_price"),
    (plant, "later load", "knows_no_later_load"),
    (plant, "other scenarios", "treats_each_scenario_on_its_own"),
    (plant, "MW", "step_length_changes_nothing"),
    (plant, "must run", "must_run_is_true"),
    (plant, "memory", "has_memory_is_true"),
    (charge, "MWh", "step_length_changes_nothing"),
    (charge, "other scenarios", "treats_each_scenario_on_its_own"),
    (charge, "other months", "periods_are_settled_as_it_says"),
    (charge, "horizon", "bills_of_shorter_horizons_add_up"),
    (charge, "use", "follows_the_meter"),
    (charge, "net", "exports_earn_no_refund"),
    (charge, "kWh", "price_per_mwh_matches_the_bill"),
    (layout, "unit", "gives_the_stated_values"),
    (layout, "clock", "gives_the_stated_times"),
    (layout, "mark", "reads_the_same_however_it_was_saved"),
    (layout, "blank", "a_missing_value_is_not_made_up"),
    (layout, "sign", "a_price_keeps_its_sign"),
    (layout, "greedy", "declines_plain_files"),
]


@pytest.mark.parametrize(("make", "bug", "test"), MISTAKES)
def test_a_mistake_is_caught(make, bug, test):
    run(make(""), test)
    with pytest.raises(AssertionError):
        run(make(bug), test)


def test_a_store_that_gains_by_its_loss():
    class Store(extend.Plant):
        name = "store"

        def output(self, meter):
            return meter.hours * np.where(meter.times.hour < 12, -1, 1 / 0.9)

    with pytest.raises(AssertionError, match="draws only"):
        run(suite(testing.PlantSuite, plant=Store()), "a_store_makes_no_energy")


def test_a_demand_model_that_returns_megawatts():
    class Power:
        def __init__(self, past, demand):
            self.mw = (demand / past.hours).mean(axis=0)

        def paths(self, horizon, n, rng):
            return self.mw * rng.normal(1, 0.05, (n, *horizon.shape))

    broken = suite(testing.ForecastSuite, forecaster=partial(ep.forecast, demand_model=Power))
    with pytest.raises(AssertionError, match="mean MW times"):
        broken.test_energy_is_of_the_historys_size()


def test_an_exempt_test_is_skipped_with_its_reason():
    exempt = {"test_knows_no_later_price": "They are published."}
    tests = suite(testing.PlantSuite, plant=Engine("later prices"), exempt=exempt)
    with pytest.raises(pytest.skip.Exception, match="They are published"):
        tests.test_knows_no_later_price()
    tests.test_runs_somewhere()


@pytest.mark.parametrize(
    ("exempt", "message"),
    [
        ({"test_runs_somewere": "It is idle."}, "test_runs_somewhere"),
        ({"test_runs_somewhere": " "}, "say why"),
        (["test_runs_somewhere"], "must be like"),
    ],
)
def test_an_exemption_needs_a_test_and_a_reason(exempt, message):
    with pytest.raises(ep.InputError, match=message):
        suite(testing.PlantSuite, exempt=exempt)

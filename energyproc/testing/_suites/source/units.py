"""A source must not care how time and scenarios are cut up."""

import numpy as np

import energyproc as ep
from energyproc.domain.site.meter import Batch
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import UNITS, assert_same, close
from energyproc.testing._plans import compare
from energyproc.testing._suites.source.trials import Trial, fullest

_HOURS = "MWh are MW times horizon.hours, which differ from cell to cell."


def check_step(trial: Trial) -> None:
    scenarios = trial.scenarios
    if not scenarios.intervals.is_dated:
        return
    if (trial.delivered_by_interval < -1e-9).any():
        # At negative prices, a store rightly earns more by cycling within the hour.
        scenarios = worlds.with_positive_prices(scenarios)
    coarse, fine = fullest(trial.source, scenarios), fullest(trial.source, worlds.finer(scenarios))
    if coarse is None or fine is None:
        return
    when = "when the same world is told in shorter intervals"
    figures = coarse if trial.is_fullest else trial.on(scenarios)
    figures.assert_like(figures.on(fine.scenarios), when, UNITS)
    assert_same(coarse.extent, fine.extent, f"The most on offer changes {when}", UNITS)

    outcome = fine.problem.evaluate(fine.space.plan(fine.values))
    faults = fine.problem.violations(outcome)
    assert not faults, f"In shorter intervals, the lowering allows this: {faults[0]} {UNITS}"
    if (cheapest := fine.space.holding(outcome.plan)) is not None:
        compare(outcome, fine.space, cheapest)
    check_intervals(fine)


def check_cells(trial: Trial) -> None:
    if not (trial.scenarios.intervals.is_dated and trial.is_fullest):
        return
    by_cell = fullest(trial.source, worlds.in_cells(trial.scenarios))
    if by_cell is not None:
        by_cell.assert_like(
            by_cell.on(worlds.levelled(trial.scenarios)),
            "when cells are cut into intervals that are all alike",
            "Without intervals, a cell is one interval of horizon.hours. If the source cannot do "
            "without them, raise InputError in validate.",
        )


def check_megawatts(trial: Trial) -> None:
    horizon, size = trial.scenarios.horizon, trial.decision.values.get("mw")
    if size is None or size.ndim or not size or not trial.is_fullest:
        return
    if trial.scenarios.intervals.is_dated or horizon.hours is None or trial.delivered.min() < 0:
        return
    factor = np.resize([2.0, 3.0, 1.0, 4.0], horizon.shape)
    longer = ep.Horizon(horizon.periods, horizon.blocks, factor * horizon.cells(ep.MW(1)))
    other = fullest(trial.source, worlds.in_cells(trial.scenarios, longer, factor))
    if other is None or not close(other.decision.values["mw"], size):
        return
    assert_same(
        other.delivered, factor * trial.delivered, "Its MWh do not follow the cells' hours", _HOURS
    )
    short, long = (
        each.on(worlds.with_prices_raised(each.scenarios, 50)).charge - each.charge
        for each in (trial, other)
    )
    assert close(short, 0) or not close(short, long), (
        f"Higher prices change its charge by {short[0]:.8g}, however long the cells are. {_HOURS}"
    )


def check_intervals(trial: Trial) -> None:
    if not trial.scenarios.intervals.is_dated:
        return
    batch, flow = Batch(trial.scenarios), trial.delivered_by_interval
    assert_same(
        batch.by_cell(flow),
        trial.delivered,
        "delivered_by_interval does not add up to delivered",
        "A trace holds the MWh of one interval. intervals.even spreads those of a cell.",
    )
    if flows := trial.space.context.delivery(trial.source.name).flows:
        modelled = sum(batch.written(shape * size.at(trial.values)) for shape, size in flows)
        assert_same(
            flow,
            modelled,
            "delivered_by_interval differs from the flows of its Delivery",
            "Both must give the same MWh in each interval.",
        )


def check_product(trial: Trial) -> None:
    given = trial.scenarios
    if given.intervals.is_dated or not trial.is_fullest:
        return
    product = ep.ScenarioSet.product(
        given.horizon,
        given.demand[:2],
        given.buy_price[:3],
        given.sell_price[:3],
        series={name: values[:2] for name, values in given.series.items()},
    )
    if (paired := fullest(trial.source, product)) is not None:
        paired.assert_like(
            paired.on(worlds.written_out(product)),
            "when a product of scenarios is written out",
            "The arrays of scenarios.grid have two scenario axes. Keep both.",
        )

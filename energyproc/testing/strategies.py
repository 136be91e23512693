"""Hypothesis strategies that favour the awkward, and shrink to small whole numbers.

Numbers are small multiples of a unit, so ties are common. Probabilities may be zero, prices and
demand negative, and levels fall exactly on a sum of probabilities.
"""

from collections.abc import Sequence

import numpy as np
from hypothesis import strategies as st

import energyproc as ep
from energyproc._arrays import Array
from energyproc.testing._tenders import tenders

__all__ = [
    "contracts",
    "cost_distributions",
    "horizons",
    "levels",
    "probabilities",
    "problems",
    "risk_measures",
    "scenario_sets",
    "sources",
    "tenders",
]

ENERGY_UNITS = (1.0, 0.01, 1e3, 1e5)
PRICE_UNITS = (1.0, 0.01, 100.0)


def _whole(shape: tuple[int, ...], low: int, high: int) -> st.SearchStrategy[Array]:
    size = int(np.prod(shape))
    entries = st.lists(st.integers(low, high), min_size=size, max_size=size)
    return entries.map(lambda values: np.array(values, dtype=float).reshape(shape))


@st.composite
def horizons(draw: st.DrawFn, max_periods: int = 2, max_blocks: int = 2) -> ep.Horizon:
    """Horizons with one hour in each cell.

    Args:
        max_periods: The most periods.
        max_blocks: The most blocks.
    """
    periods = [f"P{i + 1}" for i in range(draw(st.integers(1, max_periods)))]
    blocks = [f"B{i + 1}" for i in range(draw(st.integers(1, max_blocks)))]
    return ep.Horizon(periods, blocks, hours=1)


@st.composite
def probabilities(draw: st.DrawFn, size: int) -> Array:
    """Equal probabilities, or unequal ones of which some may be zero.

    Args:
        size: How many probabilities there are.
    """
    weights = draw(st.just(np.ones(size)) | _whole((size,), 0, 4).filter(np.any))
    return np.asarray(weights / weights.sum())


@st.composite
def levels(draw: st.DrawFn, probability: Array) -> float:
    """Reliability levels, often exactly the probability of some of the scenarios.

    Args:
        probability: The probability of each scenario.
    """
    exact = [min(float(level), 1.0) for level in np.cumsum(probability) if level > 0]
    return draw(st.sampled_from([1.0, *exact, 0.9, 0.7, 0.55, 0.3]))


@st.composite
def cost_distributions(draw: st.DrawFn, max_size: int = 6) -> tuple[Array, Array]:
    """Pairs of costs, from cents to millions, and their probabilities.

    Args:
        max_size: The most scenarios.
    """
    size, unit = draw(st.integers(1, max_size)), draw(st.sampled_from((1.0, 10.0, 0.01, 1e6)))
    return unit * draw(_whole((size,), -5, 20)), draw(probabilities(size))


@st.composite
def scenario_sets(
    draw: st.DrawFn,
    horizon: ep.Horizon | None = None,
    max_size: int = 6,
    energy_unit: float = 1.0,
    price_unit: float = 1.0,
) -> ep.ScenarioSet:
    """Scenario sets with a series `"output"`. A sale never earns more than a purchase costs.

    Args:
        horizon: The cells. By default they are drawn from `horizons`.
        max_size: The most scenarios.
        energy_unit: Volumes are whole multiples of this many MWh.
        price_unit: Prices per MWh are whole multiples of this.
    """
    horizon = horizon or draw(horizons())
    size = draw(st.integers(1, max_size))
    shape = (size, *horizon.shape)
    buy = draw(_whole(shape, 1, 9) | _whole(shape, -3, 9))
    return ep.ScenarioSet(
        horizon,
        demand=energy_unit * draw(_whole(shape, 0, 12) | _whole(shape, -3, 12)),
        buy_price=price_unit * buy,
        sell_price=price_unit * (buy - draw(st.integers(0, 2))),
        probability=draw(probabilities(size)),
        series={"output": energy_unit * draw(_whole(shape, 0, 8))},
    )


@st.composite
def contracts(
    draw: st.DrawFn,
    horizon: ep.Horizon,
    name: str = "A",
    energy_unit: float = 1.0,
    price_unit: float = 1.0,
) -> ep.Contract:
    """Contracts with a price, a volume band and a fee. Some bands are practically open.

    Args:
        horizon: The cells.
        name: The contract's name.
        energy_unit: Volumes are whole multiples of this many MWh.
        price_unit: Prices per MWh are whole multiples of this.
    """
    low = draw(st.just(np.zeros(horizon.shape)) | _whole(horizon.shape, 0, 4))
    room = draw(_whole(horizon.shape, 0, 10) | st.just(np.full(horizon.shape, 1e6)))
    return ep.Contract(
        name,
        price=price_unit * draw(_whole(horizon.shape, 1, 9)),
        min_volume=energy_unit * low,
        max_volume=energy_unit * (low + room),
        fixed_cost=energy_unit * price_unit * draw(st.integers(0, 12)),
    )


@st.composite
def sources(
    draw: st.DrawFn, scenarios: ep.ScenarioSet, energy_unit: float = 1.0, price_unit: float = 1.0
) -> Sequence[ep.Source]:
    """Up to two contracts, perhaps a plant, and usually a market, limited if prices need it.

    Args:
        scenarios: The scenarios that the sources must fit.
        energy_unit: Volumes are whole multiples of this many MWh.
        price_unit: Prices per MWh are whole multiples of this.
    """
    horizon = scenarios.horizon
    names = "AB"[: draw(st.integers(0, 2))]
    chosen: list[ep.Source] = [draw(contracts(horizon, n, energy_unit, price_unit)) for n in names]
    if draw(st.booleans()):
        capacity, cost = draw(_whole(horizon.shape, 0, 6)), draw(_whole(horizon.shape, 0, 9))
        chosen.append(ep.SelfProducer("plant", energy_unit * capacity, price_unit * cost))
    if not chosen or draw(st.integers(0, 4)) < 4:
        limits = st.sampled_from([20 * energy_unit, 5 * energy_unit])
        buy_limit = draw(limits if scenarios.buy_price.min() <= 0 else st.none() | limits)
        chosen.append(ep.Market(buy_limit, draw(st.none() | st.just(2 * energy_unit))))
    return chosen


@st.composite
def risk_measures(draw: st.DrawFn) -> ep.RiskMeasure:
    """The mean, CVaR, the worst case, and mixtures of mean and CVaR."""
    tail = ep.CVaR(draw(st.sampled_from((0.5, 0.0, 0.6, 0.75, 0.95))))
    mixture = 0.5 * ep.Expectation() + 0.5 * tail
    return draw(st.sampled_from((ep.Expectation(), tail, mixture, ep.WorstCase())))


@st.composite
def problems(draw: st.DrawFn, max_scenarios: int = 6) -> ep.Problem:
    """Joint-chance problems that `brute_force` solves, costing cents to hundreds of millions.

    None is unbounded; some are infeasible.

    Args:
        max_scenarios: The most scenarios.
    """
    units = draw(st.sampled_from(ENERGY_UNITS)), draw(st.sampled_from(PRICE_UNITS))
    scenarios = draw(scenario_sets(None, max_scenarios, *units))
    return ep.Problem(
        scenarios,
        draw(sources(scenarios, *units)),
        draw(st.sampled_from([(), (ep.MaxContracts(1),), (ep.MaxContracts(0),)])),
        ep.JointChance(draw(levels(scenarios.probability))),
        draw(risk_measures()),
    )

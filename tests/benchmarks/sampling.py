"""Forecast cases for the speed table, on real German history. They need `ENERGYPROC_REFERENCE`."""

import attrs
import numpy as np

import energyproc as ep
from tests.benchmarks import markets
from tests.benchmarks.generator import HALF_AND_HALF


def sampler():
    data, year = markets.germany(), ep.Horizon.monthly("2025-01", 12, "peak", markets.ZONE)
    return ep.forecast(
        year, data.load, data.price, {"solar": data.solar}, markets.quotes("2025"), "2025-01"
    )


def drawing(seed):
    sample = sampler()
    return lambda: len(sample(50_000, seed)) == 50_000


def certifying(seed, by_cell):
    hourly = sampler()

    def cells(n, rng):
        return ep.ScenarioSet(
            hourly.horizon, *(hourly._paths(name, n, rng) for name in ("demand", "buy_price"))
        )

    sample, price = cells if by_cell else hourly, hourly.curve.mean()
    sources = [
        ep.Forward("base", price, max_mw=30),
        ep.FullSupply("supplier", 1.15 * price, min_share=0),
    ]
    case = ep.Problem(
        sample(10, np.random.default_rng(0)), sources, (), ep.JointChance(0.95), HALF_AND_HALF
    )
    case = attrs.evolve(case, imbalance=ep.Imbalance(0.1, 0.1))
    return lambda: ep.certify(case, sample, seed=seed, scenarios=50_000).status == "optimal"

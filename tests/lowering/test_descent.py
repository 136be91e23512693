"""The smooth descent only places cuts, so the optimum is that of the written-out model."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.domain.risk.quantiles import tail_weights
from energyproc.lowering.descent.smoothing import smooth_measure
from energyproc.lowering.descent.surrogate import Surrogate


def two_stage(months=8, count=30):
    rng, horizon = np.random.default_rng(0), ep.Horizon.monthly("2027-01", months, "peak", "UTC")
    price = 80 * np.exp(rng.normal(0, 0.2, (count, months, 2)).cumsum(axis=1))
    demand = horizon.hours * rng.normal(2, 0.15, price.shape)
    return ep.Problem(
        ep.ScenarioSet(horizon, demand, price, 0.9 * price, rng.dirichlet(np.full(count, 5))),
        [ep.Contract("flex", 84, max_volume=ep.MW(3)), ep.Forward("base", 80, max_mw=1)],
        risk=ep.CVaR(0.8),
        imbalance=ep.Imbalance(0.1, 0.1),
    )


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"risk": ep.WorstCase() + ep.PerMWh(1e4 * ep.CVaR(0.7)) + ep.Expectation()},
        {"constraints": [ep.VolumeLimit("flex", 5000)], "reliability": ep.JointChance(0.97)},
        {"risk": ep.Expectation(), "constraints": [ep.RiskLimit(ep.CVaR(0.8), 9.8e5)]},
    ],
    ids=["plain", "several measures", "rows", "a limit"],
)
def test_the_bound_and_the_plan_enclose_the_optimum(parts, monkeypatch):
    descents, descend = [], Surrogate.descend
    monkeypatch.setattr(Surrogate, "descend", lambda self: descents.append(1) or descend(self))
    case = attrs.evolve(two_stage(), **parts)
    if "reliability" in parts:
        case = attrs.evolve(case, sources=[*case.sources, ep.Market(ep.MW(1))])
    found, optimum = case.solve(gap=1e-4), case.solve(gap=1e-8, cuts=False).objective
    assert descents
    assert found.status == "optimal"
    assert found.bound * (1 - 1e-7) <= optimum <= found.objective * (1 + 1e-7)


@pytest.mark.parametrize("width", [1e-6, 0.1, 50])
def test_the_smooth_weights_give_a_plane_beneath_cvar(width):
    rng = np.random.default_rng(1)
    costs, probability = rng.integers(0, 9, 40) + 1e3, rng.dirichlet(np.ones(40))
    value, weights, intercept = smooth_measure(ep.CVaR(0.8), costs, probability, width)
    assert (weights.sum(), intercept) == pytest.approx((1, 0))
    assert (weights <= probability / 0.2 * (1 + 1e-8)).all()
    assert value == pytest.approx(tail_weights(costs, probability, 0.2) @ costs, abs=2 * width)

"""The model's cost by period is that of the numpy side."""

import numpy as np
import pytest

import energyproc as ep
from energyproc.domain.sources.base import dated_charge
from energyproc.domain.sources.trials import Surcharged
from energyproc.testing._common import awkward
from energyproc.testing._plans import Space

SOURCES = [
    ep.Contract("own", ep.Indexed(2), max_volume=30, fixed_cost=9, min_total=90, take_or_pay=3),
    ep.Contract("own", 40, max_volume=30, fixed_cost=9, delivery="Feb"),
    ep.Forward("own", 45, max_mw=2, fixed_cost=7),
    ep.PPA("own", 30, output="output"),
    ep.FullSupply("own", 50, min_share=0, tolerance=ep.Tolerance(200, fee=2)),
    ep.SelfProducer("own", 20, 35),
    ep.Held(ep.Forward("own", 45, max_mw=2, fixed_cost=7), 0.7),
    Surcharged(ep.PPA("own", 30, output="output"), 4),
]


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_both_sides_agree(source):
    rng = np.random.default_rng(0)
    problem = ep.Problem(awkward(rng), [source, ep.Market(200)])
    space = Space(problem)
    for values in (space.corner(rng) for _ in range(4)):
        for each in problem.sources:
            modelled = space.context.cost_by_period(each.name).on_axes(values)
            decision = space.plan(values).decisions[each.name]
            real = dated_charge(each, decision, space.context.scenarios)
            np.testing.assert_allclose(*np.broadcast_arrays(modelled, real), atol=1e-6)

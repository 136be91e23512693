"""What a site's bill takes from beyond one month's meter: a hedge's worth, and a plant's past."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Plant
from tests.helpers import near

HORIZON = ep.Horizon(["Jan", "Feb"], ["base"], hours=10)
BUY_PRICE = np.array([[80.0, 100], [120, 160]])
TWO_PRICES = ep.ScenarioSet(
    HORIZON, 50, BUY_PRICE[..., None], sell_price=BUY_PRICE[..., None] - 30, series={"sun": 20}
)


@pytest.mark.parametrize(
    "hedge",
    [
        ep.Forward("hedge", 100, max_mw=2),
        ep.PPA("hedge", 100, output="sun"),
        ep.Contract("hedge", 100, min_volume=20, max_volume=20),
        ep.Held(ep.Forward("hedge", 100, max_mw=2), 2),
    ],
    ids=["forward", "PPA", "contract", "held"],
)
def test_a_hedge_is_settled_at_the_price_that_the_supplier_follows(hedge):
    """Its 20 MWh a month save 15 each at the mean `buy_price`, and would lose at `sell_price`."""
    spot = ep.FullSupply("spot", ep.Indexed())
    solution = ep.Problem(TWO_PRICES, [spot, hedge], site=ep.Site()).solve()
    costs = (20 * 100 + 30 * BUY_PRICE).sum(axis=1)
    assert solution.costs == near(costs)
    assert solution.bound == pytest.approx(costs.mean(), rel=1e-4)
    assert solution.evaluation.cost_by_source["hedge"] == near(-40 * 15)
    assert list(ep.monthly_bill(solution.evaluation)["source", "hedge"]) == near([0, -20 * 30])


@attrs.frozen
class Tank(Plant):
    """It holds fuel for 30 MWh, and burns it in the first cell whose import costs above 100."""

    name: str = "tank"

    def output(self, meter):
        is_dear = meter.import_price > 100
        return 30.0 * (is_dear & (np.cumsum(is_dear, axis=1) == 1))


class OwnTank(ep.SelfProducer):
    """A built-in plant has no memory, but one with an output of its own may have."""

    output = Tank.output


@pytest.mark.parametrize(
    "site",
    [
        ep.Site([Tank()]),
        ep.Site(offers=[Tank()]),
        ep.Site([OwnTank("tank", 30, 0)]),
        ep.Site([Tank(), ep.SelfProducer("idle", 0, 0)], charges=[ep.EnergyCharge("levy", 0)]),
    ],
    ids=["installed", "on offer", "subclass", "beside parts without memory"],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_choice_of_a_supplier_counts_what_a_plant_carries_into_later_months(site, order):
    """A dear January empties the tank, which is then lacking in February, when it saves more."""
    prices = {"Jan": [99, 101], "Feb": [200, 210]}
    suppliers = [
        ep.FullSupply(f"{month} {price}", price, delivery=month, fixed_cost=150 * (price == 99))
        for month in prices
        for price in prices[month][::order]
    ]
    solution = ep.Problem(TWO_PRICES, suppliers, site=site).solve(gap=0)
    assert set(solution.plan.contracts) - {"tank"} == {"Jan 99", "Feb 200"}
    assert solution.objective == near(150 + 50 * 99 + 20 * 200)
    assert solution.bound == near(solution.objective)

"""What is past stays as it was planned, however much a change would now save."""

import pytest

import energyproc as ep
from tests.helpers import near

HORIZON = ep.Horizon(["Jan", "Feb", "Mar"], ["base"])


@pytest.mark.parametrize("start", [1, 2])
@pytest.mark.parametrize(("demand", "price"), [(4, 200), (10, -50), (10, 20)])
def test_past_sales_stay_when_the_past_turns_out_otherwise(start, demand, price):
    """The plant made 30 MWh a month at 60, and 20 were sold. Ahead, it runs only if it pays."""
    sources = [ep.SelfProducer("chp", 30, 60), ep.Market(buy_limit=10)]
    expected = ep.ScenarioSet(HORIZON, 10, 100, sell_price=95)
    problem = ep.Problem(expected, sources, reliability=ep.ExpectedDemand())
    plan = problem.solve().plan
    assert plan.sold.ravel() == near([20, 20, 20])

    actual = ep.ScenarioSet(HORIZON, demand, price, sell_price=price - 5)
    again = problem.replan(plan, HORIZON.periods[start], actual).solve()
    assert again.plan.sold.ravel()[:start] == near([20] * start)
    assert again.plan["chp"].ravel()[:start] == near([30] * start)
    assert again.plan.bought.ravel()[:start] == near([0] * start)
    past = 30 * 60 - 20 * (price - 5)
    ahead = min(30 * 60 - (30 - demand) * (price - 5), demand * price)
    assert again.objective == near(start * past + (3 - start) * ahead)

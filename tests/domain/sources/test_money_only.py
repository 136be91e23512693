"""A swap and a cap, written from the public interface alone, are the equals of built-in parts."""

import attrs
import numpy as np
import openpyxl
import pytest

import energyproc as ep
from energyproc.extend import Shaped
from energyproc.testing import SourceSuite

QUARTER = ep.ScenarioSet(
    ep.Horizon(["Jan", "Feb", "Mar"], ["F1"], hours=100),
    demand=100,
    buy_price=[[[50], [100], [150]], [[70], [140], [250]]],  # the means are 60, 120 and 200
)


@attrs.frozen(eq=False, repr=False)
class Swap(Shaped):
    """For each MW and hour, the buyer pays `price` and receives the market's."""

    size_name = "mw"

    def sizes(self):
        return 0, 1, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(np.zeros(scenarios.horizon.shape))

    def hours(self, horizon):
        return horizon.hours * self.delivery_cells(horizon)

    def payout(self, market):
        return market

    def unit_cost_by_period(self, scenarios):
        net = self.price - self.payout(scenarios.buy_price)
        return (net * self.hours(scenarios.horizon)).sum(axis=-1)

    def fixed_price_volume(self, decision, scenarios):
        return self.size(decision) * self.hours(scenarios.horizon)


@attrs.frozen(eq=False, repr=False)
class Cap(Swap):
    """For the premium `price`, the buyer receives what the market is above `strike`."""

    strike: float = attrs.field(kw_only=True)

    def payout(self, market):
        return np.maximum(market - self.strike, 0)

    def fixed_price_volume(self, decision, scenarios):
        return np.zeros(scenarios.horizon.shape)  # it bounds the price, and fixes none


class Plugin:
    @ep.hookimpl
    def energyproc_components(self):
        return {"Swap": Swap, "Cap": Cap}


@pytest.fixture(autouse=True)
def _registered():
    with ep.plugins.registered(Plugin()):
        yield


SWAP = Swap("own", 100, fixed_cost=30)
CAP = Cap("own", 20, strike=120)  # it pays 0, 10 and 80 on average
both = pytest.mark.parametrize("source", [SWAP, CAP], ids=["swap", "cap"])
BILLS = {Swap: [4030, -2000, -10_000], Cap: [2000, 1000, -6000]}


def beside_the_market(*sources):
    return ep.Problem(QUARTER, [*sources, ep.Market()], (), ep.JointChance(1))


def own_bill(outcome):
    return list(ep.monthly_bill(outcome)["source", "own"])


@both
def test_the_monthly_bill(source):
    outcome = beside_the_market(source).solve().evaluation
    assert own_bill(outcome) == pytest.approx(BILLS[type(source)])


@pytest.mark.parametrize(("source", "right"), [(SWAP, 380 / 3 - 100.1), (CAP, 30 - 20)])
def test_the_break_even(source, right):
    assert ep.break_even(beside_the_market(source))["own"] == pytest.approx(right, abs=1e-3)


@pytest.mark.parametrize(("source", "right"), [(SWAP, 1), (CAP, 0)])
def test_the_hedge_ratio(source, right, tmp_path):
    ep.write_workbook(beside_the_market(source).solve(), tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    columns = [column for sheet in sheets for column in zip(*sheet.values, strict=True)]
    (ratios,) = (rest for header, *rest in columns if "hedge ratio" in str(header).lower())
    assert ratios[:3] == pytest.approx([right] * 3)


@both
def test_a_saved_plan_is_billed_and_replanned_on_its_own_terms(source, tmp_path):
    beside_the_market(source).solve().plan.save(tmp_path / "plan.json")
    plan, today = ep.Plan.load(tmp_path / "plan.json"), beside_the_market()
    assert own_bill(today.evaluate(plan)) == pytest.approx(BILLS[type(source)])

    later = today.replan(plan, "Mar", offers=[attrs.evolve(source, name="new")]).solve()
    bill = ep.monthly_bill(later.evaluation)
    assert own_bill(later.evaluation) == pytest.approx(BILLS[type(source)])
    assert list(bill["source", "new"]) == pytest.approx(
        [0, 0, BILLS[type(source)][2] + source.fixed_cost]
    )


class TestSwap(SourceSuite):
    source = Swap("swap", 50)


class TestCap(SourceSuite):
    source = Cap("cap", 5, strike=50)

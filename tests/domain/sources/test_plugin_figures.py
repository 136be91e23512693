"""A plugin's source gets the right figure, or none. One that is withheld is `None` or NaN."""

import attrs
import numpy as np
import openpyxl
import pytest

import energyproc as ep
from energyproc.extend import Delivery, Shaped
from energyproc.testing import SourceSuite

QUARTER = ep.ScenarioSet(
    ep.Horizon(["Jan", "Feb", "Mar"], ["F1"], hours=100),
    demand=100,
    buy_price=[[[50], [100], [150]], [[70], [140], [250]]],  # the means are 60, 120 and 200
)


@attrs.frozen(eq=False, repr=False)
class Block(Shaped):
    """Up to 1 MW in every hour, as a base `Forward` gives."""

    size_name = "mw"

    def sizes(self):
        return 0, 1, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(scenarios.horizon.hours)


@attrs.frozen(eq=False, repr=False)
class Peaker(Block):
    """It runs whenever the market is above 120, like the example in docs/plugins.md."""

    def unit_output(self, scenarios):
        runs = scenarios.intervals.buy_price.map(lambda price: price > 120)
        return super().unit_output(scenarios) * runs


@attrs.frozen(eq=False, repr=False)
class Remote(Block):
    """`price` is paid for each MWh that is sent, and a fifth is lost on the way."""

    def unit_output(self, scenarios):
        return 0.8 * super().unit_output(scenarios)

    def unit_cost(self, scenarios):
        return super().unit_cost(scenarios) / 0.8


@attrs.frozen(eq=False, repr=False)
class Swap(Block):
    """Money only: in every hour the buyer pays `price` for each MW, and gets the market's."""

    def unit_output(self, scenarios):
        return 0 * super().unit_output(scenarios)

    def unit_cost(self, scenarios):
        hours = scenarios.horizon.hours * scenarios.horizon.select(self.delivery)
        return ((self.price - scenarios.grid.buy_price) * hours).sum(axis=(2, 3))


@attrs.frozen
class Rebate(ep.Source):
    """Up to 20 MWh in each cell at 90% of the market price: the example in docs/plugins.md."""

    name: str

    def charge(self, decision, scenarios):
        return (0.9 * scenarios.buy_price * decision.volume).sum(axis=(1, 2))

    def violations(self, decision, outcome):
        if decision.volume.min() < 0 or decision.volume.max() > 20 + 1e-6:
            yield f"{self.name} is outside 0 to 20 MWh."


@attrs.frozen
class Store(ep.Source):
    """For a fee of 500, it draws 30 MWh in January, and gives them back in March."""

    name: str
    moves = np.array([[-30.0], [0], [30]])

    def charge(self, decision, scenarios):
        return 500 * decision.signed

    def violations(self, decision, outcome):
        if not np.allclose(decision.volume, self.moves * decision.signed):
            yield f"{self.name} moves other volumes than agreed."


class Plugin:
    @ep.hookimpl
    def energyproc_lower_source(self, source, context):
        if isinstance(source, Store):
            signed = context.model.binary(name="store")
            return Delivery(source.moves * signed, 500 * signed, signed)
        if isinstance(source, Rebate):
            volume = context.model.continuous(context.horizon.shape, name="rebate", upper=20)
            price = context.uncertain(0.9 * context.scenarios.buy_price)
            return Delivery(volume, (price * volume).sum())
        return None


@pytest.fixture(autouse=True)
def registered():
    with ep.plugins.registered(Plugin()):
        yield


def beside_the_market(source):
    return ep.Problem(QUARTER, [source, ep.Market()], (), ep.JointChance(1))


def right_or_withheld(figure, right):
    return figure is None or np.isnan(figure) or figure == pytest.approx(right, abs=0.01)


@pytest.mark.parametrize(
    ("source", "right"),
    [
        (Peaker("own", 100), [0, 5000, 10_000]),
        (Block("own", [[40], [100], [160]]), [4000, 10_000, 16_000]),
        (Block("own", 60, fixed_cost=300), [6300, 6000, 6000]),
    ],
    ids=["output", "price", "fee"],
)
def test_a_shaped_source_is_billed_in_the_month_of_its_cost(source, right):
    """Energy is paid for as it comes, and a fee in the first month, as for a `Forward`."""
    bill = ep.monthly_bill(beside_the_market(source).solve().evaluation)
    assert list(bill["source", "own"]) == pytest.approx(right)


def test_a_swap_is_not_billed_in_the_wrong_month():
    """`unit_cost` gives only the total, -8,000. A third of that is no month's bill."""
    outcome = beside_the_market(Swap("own", 100)).solve().evaluation
    bill = list(ep.monthly_bill(outcome).get(("source", "own"), [None] * 3))
    assert all(map(right_or_withheld, bill, [4000, -2000, -10_000])), bill


@pytest.mark.parametrize(
    ("source", "right"), [(Rebate("own"), 0), (Swap("own", 100), 1)], ids=["floating", "swap"]
)
def test_the_hedge_ratio_is_the_use_whose_price_is_fixed(source, right, tmp_path):
    """The rebate fixes no price. With the swap, the bill is 30,000 whatever the market does."""
    solution = beside_the_market(source).solve()
    ep.write_workbook(solution, tmp_path / "plan.xlsx")
    columns = [
        c
        for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx")
        for c in zip(*sheet.values, strict=True)
    ]
    cells = [
        cell for header, *rest in columns if "hedge ratio" in str(header).lower() for cell in rest
    ]
    ratios = [cell for cell in cells if not isinstance(cell, str)]
    assert all(right_or_withheld(ratio, right) for ratio in ratios), ratios


def test_a_break_even_is_what_can_be_added_to_the_price():
    """Each MWh sent saves 0.8 MWh on the market, whose mean is 380 / 3. So 101.33 breaks even."""
    assert beside_the_market(Remote("own", 101)).solve().plan.contracts == ("own",)
    assert beside_the_market(Remote("own", 102)).solve().plan.contracts == ()
    amount = ep.break_even(beside_the_market(Remote("own", 60))).get("own")
    assert right_or_withheld(amount, 0.8 * 380 / 3 - 60), amount


@pytest.mark.parametrize("price", [100, 140], ids=["signed", "lost"])
def test_a_swap_breaks_even_at_the_mean_market_price(price):
    problem = beside_the_market(Swap("own", price))
    amount = ep.break_even(problem).get("own")
    assert right_or_withheld(amount, 380 / 3 - price), amount
    amount = ep.brief(problem.solve()).break_even.get("own")
    assert amount is None or np.isnan(amount) or abs(amount - (380 / 3 - price)) < 1, amount


def test_a_store_with_its_own_lowering_has_no_break_even():
    """As docs/studies.md says. Infinity would say that the market alone cannot cover demand."""
    amount = ep.break_even(beside_the_market(Store("own"))).get("own")
    assert amount is None or np.isnan(amount), amount


class TestTheKitPassesACorrectSwap(SourceSuite):
    """A little of its size is worth much money, so the kit must hold sizes exactly."""

    source = Swap("swap", 50)

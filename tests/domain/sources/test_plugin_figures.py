"""A plugin's source gets the right figure, or none. Each test says which, and why."""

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


def test_a_swap_that_gives_only_its_total_has_no_bill_by_month(caplog):
    """Its months cost 4,000, -2,000 and -10,000, and a third of the total is none of them."""
    outcome = beside_the_market(Swap("own", 100)).solve().evaluation
    bill = ep.monthly_bill(outcome)
    assert outcome.cost_by_source["own"] == pytest.approx(-8000)
    assert list(bill["source", "market"]) == pytest.approx([6000, 12_000, 20_000])
    assert bill["source", "own"].isna().all()
    assert bill["bill", "cost"].isna().all()
    assert "Swap 'own' does not say in which periods its cost falls" in caplog.text


def hedge_ratios(source, path):
    """The workbook's hedge ratio in each month, and whether it says that this is left out."""
    ep.write_workbook(beside_the_market(source).solve(), path)
    book = openpyxl.load_workbook(path, data_only=True)
    columns = {header: cells for header, *cells in zip(*book["Months"].values, strict=True)}
    reason = f"The hedge ratio is left out, as {type(source).__name__} 'own' does not say"
    return columns["Hedge ratio (%)"][:3], reason in str(list(book["Assumptions"].values))


@pytest.mark.parametrize(
    ("source", "right"),
    [(Block("own", 60), [1, 1, 1]), (Remote("own", 60), [0.8] * 3), (Store("own"), [-0.3, 0, 0.3])],
    ids=["paid by the MWh", "own cost", "own lowering"],
)
def test_the_hedge_ratio_is_given_for_a_cost_that_ignores_the_market(source, right, tmp_path):
    assert hedge_ratios(source, tmp_path / "plan.xlsx") == (pytest.approx(right), False)


@pytest.mark.parametrize("source", [Rebate("own"), Swap("own", 100)], ids=["floating", "swap"])
def test_the_hedge_ratio_is_withheld_for_a_cost_that_follows_the_market(source, tmp_path):
    """The rebate fixes no price and the swap fixes all, but neither says so."""
    assert hedge_ratios(source, tmp_path / "plan.xlsx") == ([None] * 3, True)


def test_a_break_even_is_what_can_be_added_to_the_price():
    """Each MWh sent saves 0.8 MWh on the market, whose mean is 380 / 3. So 101.33 breaks even."""
    assert beside_the_market(Remote("own", 101)).solve().plan.contracts == ("own",)
    assert beside_the_market(Remote("own", 102)).solve().plan.contracts == ()
    amount = ep.break_even(beside_the_market(Remote("own", 60)))["own"]
    assert amount == pytest.approx(0.8 * 380 / 3 - 60, abs=0.01)


@pytest.mark.parametrize("price", [100, 140], ids=["signed", "lost"])
def test_a_swap_breaks_even_at_the_mean_market_price(price):
    problem = beside_the_market(Swap("own", price))
    right = pytest.approx(380 / 3 - price, abs=0.01)
    assert ep.break_even(problem)["own"] == right
    assert ep.brief(problem.solve()).break_even["own"] == right


def test_a_store_breaks_even_at_a_fee_and_at_no_price_per_mwh():
    """It moves 30 MWh from a price of 60 to one of 200, for a fee of 500."""
    found = ep.break_even(beside_the_market(Store("own")))
    assert dict(found) == {}
    assert dict(found.fees) == pytest.approx({"own": 30 * (200 - 60) - 500})


class TestTheKitPassesACorrectSwap(SourceSuite):
    """A little of its size is worth much money, so the kit must hold sizes exactly."""

    source = Swap("swap", 50)

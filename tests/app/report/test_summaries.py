"""The figures of a summary, of the workbook's months and of the typical week, by hand."""

import re

import attrs
import numpy as np
import openpyxl
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.report.week import typical_week
from tests.helpers import near, problem


def rows(solution):
    cells = (re.split(r"\s{2,}", line) for line in solution.summary().splitlines())
    return {first: rest for first, *rest in cells}


def test_a_summary_has_each_line_of_the_bill_with_its_net_energy():
    sources = [
        ep.SelfProducer("chp", 150, 20),
        ep.Held(ep.Forward("old", 60, max_mw=2), 1.5),
        ep.Held(ep.PPA("park", 30, output="sun"), 0.1234),
        ep.Contract("dear", 99, max_volume=5),
        ep.Market(sell_limit=40),
    ]
    case = problem(
        [100, 160],
        50,
        sources=sources,
        series={"sun": 100},
        reliability=None,
        imbalance=ep.Imbalance(0, 0.2),
    )
    shown = rows(case.solve(gap=0))
    assert shown["chp"][1:] == ["150.0", "3,000"]
    assert shown["old"] == ["Forward, already held, 1.5 MW", "15.0", "900.00"]
    assert shown["park"] == ["PPA, already held, 12.3%", "12.3", "370.20"]
    assert shown["market"][1:] == ["-40.0", "-2,000"]
    assert shown["imbalance"] == ["Imbalance", "-7.3", "-180.30"]
    assert shown["Left open"] == ["11.3 MWh expected, bought at the prices that come"]
    assert "dear" not in shown


def test_a_sites_summary_has_its_export_and_its_charges():
    site = ep.Site(
        ep.SelfProducer("sun", 120, 0, must_run=True), (), ep.EnergyCharge("grid", 50), 8
    )
    shown = rows(problem([100, 160], 50, sources=[ep.FullSupply("A", 70)], site=site).solve())
    assert shown["A"][1:] == ["20.0", "1,400"]
    assert shown["grid"][1:] == ["0.0", "1,000"]
    assert shown["export"] == ["Export", "-10.0", "-80.00"]


@pytest.mark.parametrize(
    ("rule", "label", "words"),
    [
        (ep.JointChance(0.6), "Reliability", "66.66% in-sample, on the 3 scenarios planned for"),
        (ep.JointChance(1), "Reliability", "100.00% in-sample, on the 3 scenarios planned for"),
        (ep.JointChance(0.6, during="F1"), "Guaranteed", "66.66% during F1"),
    ],
)
def test_a_reliability_is_rounded_down(rule, label, words):
    assert rows(problem([1, 2, 3], reliability=rule).solve())[label] == [words]


def test_a_certified_reliability_is_shown_with_its_confidence():
    certificate = ep.Certificate(0.5, 0.99, 0.57, 2000, 1200, 1, 0)
    solution = attrs.evolve(problem([1]).solve(), certificate=certificate)
    assert rows(solution)["Reliability"] == [
        "57.00% or more, certified with 99% confidence on 2,000 fresh draws"
    ]
    unproved = attrs.evolve(solution, status="feasible", bound=-np.inf)
    assert rows(unproved)["Status"] == ["feasible, with no bound proved (scip)"]


@pytest.mark.parametrize(
    ("risk", "tail"),
    [
        (ep.Expectation(), 98),
        (ep.CVaR(0), 98),
        (ep.VaR(1), 98),
        (ep.Expectation() + ep.PerMWh(ep.CVaR(0.5)), 75.5),
    ],
    ids=str,
)
def test_the_bad_year_is_at_the_problems_own_confidence_or_else_at_95_percent(risk, tail):
    shown = rows(problem(1, list(range(1, 101)), risk=risk).solve())
    assert [f"{tail:.2f}"] in shown.values()


def test_a_months_price_is_weighted_by_hours_and_its_use_is_summed(tmp_path):
    rng = np.random.default_rng(0)
    hours = np.array([[200, 544], [100, 572]])
    demand, price = rng.uniform(50, 150, (2, 30, 2, 2))
    scenarios = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["F1", "F2"], hours), demand, price)
    solution = ep.Problem(scenarios, ep.Market(), (), ep.ExpectedDemand()).solve()
    ep.write_workbook(solution, tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    columns = [column[1:3] for column in zip(*sheets["Months"].values, strict=True)]
    numbers = [column for column in columns if isinstance(column[0], float)]
    for by_month in demand.sum(axis=2), (price * hours).sum(axis=2) / hours.sum(axis=1):
        ranked = np.sort(by_month, axis=0)
        for right in by_month.mean(axis=0), ranked[1], ranked[28]:
            assert near(tuple(right)) in numbers


@pytest.mark.parametrize("site", [None, ep.Site(ep.SelfProducer("sun", ep.MW(0.5), 0))])
def test_the_typical_week_is_the_most_average_one_of_the_median_scenario(site):
    """March 2027 starts on a Monday. Its weeks use 1, 9, 4 and 3 MW, whose mean is nearest to 4."""
    times = pd.date_range("2027-03", "2027-04", freq="30min", tz="UTC", inclusive="left")
    mw = np.array([1, 9, 4, 3, 50])[(times.day - 1) // 7]
    load = pd.DataFrame(np.outer(mw / 2, [3, 1, 2]), times)
    march = ep.Horizon.monthly("2027-03", 1, tz="UTC")
    scenarios = ep.ScenarioSet.from_series(march, load, pd.Series(50.0, times))
    offers = [ep.FullSupply("A", 40), ep.FullSupply("B", 60)]
    week = typical_week(ep.Problem(scenarios, offers, (), ep.JointChance(1), site=site).solve())
    assert list(week.times) == list(times[14 * 48 : 21 * 48])
    assert week.load == near(8)
    supply = {name: power.mean() for name, power in week.supply.items()}
    assert supply == near({"sun": 0.5} if site else {"A": 8})
    assert week.imported == (near(7.5) if site else None)


@pytest.mark.parametrize(("spread", "step"), [(0.1, 100), (0.9, 1000)])
def test_sampled_costs_are_rounded_below_their_standard_error(spread, step, tmp_path):
    """On 2,000 draws, a bill of 123,456.78 that is off by `spread` either way."""
    horizon = ep.Horizon("Jan", "base")

    def sample(count, seed):
        prices = 1234.5678 * (1 + spread * (-1.0) ** np.arange(count))
        return ep.ScenarioSet(horizon, 100, prices.reshape(-1, 1, 1))

    solution = ep.Problem(sample(2, 0), ep.Market(), (), ep.ExpectedDemand()).solve()
    briefing = ep.brief(solution, sample, extra_solves=False)
    ep.write_report(solution, tmp_path / "report.html", briefing=briefing)
    rounded = round(123_456.78 / step) * step
    assert f">{rounded:,.0f}<" in (tmp_path / "report.html").read_text("utf-8")

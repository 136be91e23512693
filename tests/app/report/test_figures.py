"""Each figure of `solve --json`, against plain numpy or a sum by hand."""

import json

import numpy as np
import pytest

import energyproc as ep

# Two months of 744 hours, in two calendar years.
HORIZON = ep.Horizon.monthly("2027-12", 2, "flat", "UTC")
FIRST_MONTH = np.array([1, 0])
PROBABILITY = np.array([0.5, 0.3, 0.1, 0.1])
DEMAND = np.array([[1500.0, 1600], [1700, 1800], [1900, 2100], [2200, 2300]])
PRICE = np.array([[70.0, 80], [100, 110], [150, 170], [210, 240]])
SUN = np.array([[300.0, 500], [280, 400], [200, 350], [100, 300]])
RISK = '[risk]\ntype = "CVaR"\nconfidence = 0.8\n'


def near(value):
    return pytest.approx(value, rel=1e-7, abs=1e-7)


def mean(values):
    return float((PROBABILITY @ values).sum())


def worst_fifth(values):
    ends = np.cumsum(PROBABILITY[np.argsort(values)])
    return np.sort(values) @ np.diff(np.clip(ends, 0.8, 1), prepend=0.8) / 0.2


def cost_figures(costs, used=DEMAND):
    """Of costs and MWh by scenario and month. Each scenario has more than 5%."""
    costs, used = costs.sum(axis=1), used.sum(axis=1)
    return {
        "expected": mean(costs),
        "bad": worst_fifth(costs),
        "mwh": mean(used),
        "expected_per_mwh": mean(costs) / mean(used),
        "bad_per_mwh": worst_fifth(costs / used),
        "low_per_mwh": (costs / used).min(),
        "high_per_mwh": (costs / used).max(),
        "low": costs.min(),
        "high": costs.max(),
        "low_mwh": used.min(),
        "high_mwh": used.max(),
        "expected_step": 0.01,
        "bad_step": 0.01,
    }


def by_name(rows):
    return {row["name"]: row for row in rows}


def has(row, **figures):
    for key, right in figures.items():
        assert row[key] == (right if isinstance(right, str | bool | None) else near(right)), key


@pytest.fixture
def solve(run, tmp_path):
    def solve(case, *flags):
        cells = [values[..., None] for values in (DEMAND, PRICE, PRICE - 10)]
        scenarios = ep.ScenarioSet(HORIZON, *cells, PROBABILITY, {"sun": SUN[..., None]})
        scenarios.save(tmp_path / "scenarios.npz")
        (tmp_path / "case.toml").write_text(
            f'version = 1\nscenarios.file = "scenarios.npz"\n{case}\n{RISK}'
        )
        code, output, errors = run("solve", tmp_path, "--json", "--gap=1e-9", *flags)
        assert code == 0, errors
        return json.loads(output)

    return solve


SITE = """
held = [{ type = "Forward", name = "old", price = 120, mw = 0.25, fixed_cost = 200 }]
constraints = [{ type = "Required", sources = ["block"] }]
sources = [
  { type = "Forward", name = "block", price = 95, min_mw = 0.5, max_mw = 0.5, fixed_cost = 3000 },
  { type = "FullSupply", name = "fixed", price = 400, fixed_cost = 900 },
  { type = "FullSupply", name = "spot", price = { type = "Indexed", spread = 4 }, fixed_cost = 60 },
  { type = "PPA", name = "park", price = 500, output = "sun", max_share = 0.5, fixed_cost = 70 },
]
[site]
export_price = 30
charges = [
  { type = "EnergyCharge", name = "network", price = 40 },
  { type = "FixedCharge", name = "meter", amount = 1200, per = "year" },
]
[[site.offers]]
type = "SelfProducer"
name = "chp"
capacity = 1550
cost = 20
must_run = true
fixed_cost = 5000
"""
IMPORT, EXPORT = np.maximum(DEMAND - 1550, 0), np.maximum(1550 - DEMAND, 0)
LINES = {
    "spot": (PRICE + 4) * IMPORT + 60 * FIRST_MONTH,
    "network": 40 * IMPORT,
    "meter": np.full((4, 2), 100),
    "chp": np.full((4, 2), 1550 * 20) + 5000 * FIRST_MONTH,
    "export": -30 * EXPORT,
    "old": 186 * (120 - PRICE) + 200 * FIRST_MONTH,
    "block": 372 * (95 - PRICE) + 3000 * FIRST_MONTH,
}
BILL = sum(LINES.values())


@pytest.fixture
def site(solve):
    return solve(SITE, "--quick")["report"]


def test_a_sites_cost_and_energy(site):
    assert site["cost"] == near(cost_figures(BILL))
    assert list(site["years"]) == ["2027", "2028"]
    for month, year in enumerate(site["years"].values()):
        has(year, **cost_figures(BILL[:, [month]], DEMAND[:, [month]]), beyond_last_quote=False)
    has(site["meter"], use=mean(DEMAND), output=3100, export=mean(EXPORT))
    assert site["meter"]["import"] == near(mean(IMPORT))
    fixed = 372 + 186 + 1550 - PROBABILITY @ EXPORT
    assert list(site["hedge_ratio"].values()) == near(fixed / (PROBABILITY @ DEMAND))
    has(site, draws=4, planned_for=4, fresh=False, tail_confidence=0.8, reliability=None)
    has(site, shortfall_is_priced=True, runner_up=None, without_guarantee=None)
    kind = {"indexed": True, "held": False, "in_tranches": False}
    assert site["suppliers"] == [{"name": "spot", "from": "2027-12", "to": "2028-01", **kind}]


def test_a_sites_invoice(site):
    parts = {
        "Energy": ["spot"],
        "Network": ["network", "meter"],
        "Own plant": ["chp"],
        "Exports": ["export"],
        "Hedges": ["old", "block"],
    }
    assert [part["part"] for part in site["invoice"]] == list(parts)
    for part, names in zip(site["invoice"], parts.values(), strict=True):
        assert part["lines"] == near({name: mean(LINES[name]) for name in names})
        assert part["cost"] == near(sum(mean(LINES[name]) for name in names))


def test_the_price_of_an_agreement_is_without_its_fee_and_before_a_hedge_is_settled(site):
    rows = by_name(site["agreements"])
    assert list(rows) == ["spot", "block", "old", "chp"]
    spot = mean((PRICE + 4) * IMPORT) / mean(IMPORT)
    for name, mwh, price, fee in [
        ("spot", mean(IMPORT), spot, 60),
        ("block", 744, 95, 3000),
        ("old", 372, 120, 200),
        ("chp", 3100, 20, 5000),
    ]:
        has(rows[name], mwh=mwh, price=price, contract_price=price, fee=fee)
        has(rows[name], held=name == "old", indexed=name == "spot")
    assert [row["size"] for row in rows.values()] == [{"share": 1}, {"mw": 0.5}, {"mw": 0.25}, {}]


def test_offers_to_a_site_are_priced_on_the_energy_that_they_would_bill(site):
    rows = by_name(site["offers"])
    market = mean(PRICE * IMPORT) / mean(IMPORT)
    for name, price, fee in [("fixed", 400, 900), ("spot", market + 4, 60)]:
        has(rows[name], price=price, market=market, fixed_cost=fee, signed=name == "spot")
        has(rows[name], all_in=price + fee / mean(IMPORT), break_even=None, at_any_price=False)
    capture = mean(PRICE * SUN) / mean(SUN)
    has(rows["park"], price=500, market=capture, all_in=500 + 70 / mean(SUN / 2), signed=False)
    (plant,) = site["fee_offers"]
    has(plant, name="chp", signed=True, fixed_cost=5000, all_in=20 + 5000 / 3100)


def test_the_capture_price_is_the_market_price_weighted_by_output(site):
    (park,) = site["capture"]
    has(park, name="park", price=500, capture=mean(PRICE * SUN) / mean(SUN))
    has(park, mean_price=mean(PRICE) / 2)
    for month, year in enumerate(["2027", "2028"]):
        price = mean((PRICE * SUN)[:, month]) / mean(SUN[:, month])
        assert park["by_year"][year] == near(
            {"price": price, "rate": price / mean(PRICE[:, month])}
        )


def test_a_sites_alternatives_are_each_supplier_with_what_is_held(site):
    rest = 40 * DEMAND + LINES["meter"] + LINES["old"]
    spot = rest + (PRICE + 4) * DEMAND + 60 * FIRST_MONTH
    assert site["alternatives"]["spot alone"] == near(cost_figures(spot))
    fixed = rest + 400 * DEMAND + 900 * FIRST_MONTH
    assert site["alternatives"]["fixed alone"] == near(cost_figures(fixed))
    own, other = cost_figures(BILL), cost_figures(spot)
    has(
        site["next_best"],
        name="spot alone",
        contracts=None,
        saving=other["expected"] - own["expected"],
        bad_saving=other["bad"] - own["bad"],
        objective_margin=other["bad"] / own["bad"] - 1,
        bad_per_mwh=other["bad_per_mwh"],
        saving_step=0.01,
        bad_saving_step=0.01,
    )


TENDER = """
reliability = [{ type = "JointChance", level = 0.9 }]
constraints = [{ type = "MaxContracts", limit = 1 }]
sources = [
  { type = "Contract", name = "North", price = 100, max_volume = 1000, fixed_cost = 4000 },
  {type="Contract", name="South", price=90, max_volume=900, max_total=1500, fixed_cost=300},
  { type = "Market" },
]
"""
COVER = DEMAND[2]
NORTH = 100 * 1000 + 4000 * FIRST_MONTH + PRICE * (COVER - 1000)
SOUTH = 90 * np.array([600, 900]) + 300 * FIRST_MONTH + PRICE * (COVER - [600, 900])


def test_the_headline_of_a_plan_that_covers_all_but_the_worst_scenario(solve):
    shown, costs = solve(TENDER, "--quick"), NORTH.sum(axis=1)
    has(shown, status="optimal", backend="scip", scenarios=4, tail_confidence=0.8, gap=0)
    has(shown, objective=worst_fifth(costs), bound=worst_fifth(costs), cvar=worst_fifth(costs))
    has(shown, expected_cost=mean(costs), var=costs[1], reliability=0.9)
    has(shown, surplus=mean(np.maximum(COVER - DEMAND, 0)), surplus_revenue=0, cost_gap=None)
    assert shown["contracts"] == ["North"]

    report = shown["report"]
    has(report, reliability=0.9, shortfall_is_priced=False, invoice=None, meter=None)
    assert list(report["hedge_ratio"].values()) == near(1000 / (PROBABILITY @ DEMAND))
    (north,) = report["agreements"]
    has(north, mwh=2000, price=100, contract_price=100, fee=4000, indexed=False, held=False)
    settled = NORTH + np.where(DEMAND > COVER, PRICE, PRICE - 10) * (DEMAND - COVER)
    assert report["alternatives"] == {
        "This plan": near(cost_figures(NORTH)),
        "This plan, with its surplus resold": near(cost_figures(settled)),
        "Everything at spot prices": near(cost_figures(PRICE * DEMAND)),
    }
    at_spot = {shock: row["Everything at spot prices"] for shock, row in report["stresses"].items()}
    factors = {"Prices -40%": 0.6, "Prices +100%": 2, "Demand -20%": 0.8, "Demand +20%": 1.2}
    has(at_spot, **{shock: factor * mean(PRICE * DEMAND) for shock, factor in factors.items()})


def test_the_runner_up_and_the_price_at_which_it_would_win(solve):
    report = solve(TENDER)["report"]
    own, other = cost_figures(NORTH), cost_figures(SOUTH)
    margin = other["bad"] - own["bad"]
    has(report["runner_up"], **other)
    has(report["next_best"], saving=other["expected"] - own["expected"], bad_saving=margin)
    assert report["runner_up"]["contracts"] == report["next_best"]["contracts"] == ["South"]
    rows = by_name(report["offers"])
    has(rows["North"], price=100, all_in=102, market=mean(PRICE) / 2, signed=True)
    has(rows["South"], price=90, all_in=90 + 300 / 1500, fixed_cost=300, signed=False)
    assert rows["North"]["break_even"] == pytest.approx(margin / 2000, abs=0.25)
    assert rows["South"]["break_even"] == pytest.approx(-margin / 1500, abs=0.25)

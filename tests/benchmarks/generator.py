"""Benchmark cases of any size: the paper's ten contracts under simulated demand and prices."""

import attrs
import numpy as np

import energyproc as ep

# By block, then month: near the Italian market of 2016, in EUR/MWh.
PRICE_LEVEL = 0.92 * np.transpose(
    [
        [56, 43, 38, 33, 36, 39, 47, 38, 47, 62, 69, 65],
        [50, 41, 39, 35, 38, 40, 44, 40, 46, 57, 60, 60],
        [39, 30, 31, 29, 32, 33, 39, 35, 38, 45, 49, 50],
    ]
)
HALF_AND_HALF = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.95)
SOLAR_SHAPE = np.outer([4, 5, 8, 10, 11, 12, 13, 12, 9, 7, 5, 4], [0.66, 0.16, 0.18]) / 100


def _drift(rng, n):
    """Standard normal months, each correlated at 0.7 with the next: (n, 12, 1)."""
    lag = np.abs(np.subtract.outer(range(12), range(12)))
    return (rng.standard_normal((n, 12)) @ np.linalg.cholesky(0.7**lag).T)[:, :, None]


def _resolution(cells):
    """For each cell of a horizon, its month, its band, and its share of that band's volume."""
    if cells == 36:
        month, band = np.indices((12, 3))
    else:
        periods = cells // 24
        hour = np.arange(24)
        daily = np.select([(hour >= 8) & (hour < 19), (hour >= 7) & (hour < 23)], [0, 1], 2)
        month, band = np.broadcast_arrays((np.arange(periods) * 12 // periods)[:, None], daily)
    return month, band, 1 / np.bincount((3 * month + band).ravel())[3 * month + band]


def arrays(kind, n, seed=0, cells=36):
    """The arrays of a case with 36, 288 or 8,760 cells. `kind` is "correlated" or "independent"."""
    rng = np.random.default_rng(seed)
    month, band, share = _resolution(cells)
    offers = ep.cases.unical_contracts()
    typical = 4.2 * offers[0].max_volume[month, band] * share
    size = (n, *month.shape)
    if kind == "independent":
        swing = rng.uniform(-0.15, 0.15, size)
    else:
        common = _drift(rng, n) + rng.standard_normal((n, 1, 1))
        swing = 0.04 * common[:, month, 0] + rng.normal(0, 0.02, size)
    shock = 0.15 * _drift(rng, n)[:, month, 0] + rng.normal(0, 0.04, size)
    buy_price = PRICE_LEVEL[month, band] * np.exp(shock)
    return {
        "price": np.array([offer.price[month, band] for offer in offers]),
        "min_volume": np.array([offer.min_volume[month, band] * share for offer in offers]),
        "max_volume": np.array([offer.max_volume[month, band] * share for offer in offers]),
        "fixed_cost": np.array([offer.fixed_cost for offer in offers]),
        "max_contracts": 8,
        "capacity": typical / 4,
        "production_cost": np.full(month.shape, 44.0),
        "demand": typical * (1 + swing),
        "buy_price": buy_price,
        "sell_price": 0.85 * buy_price,
        "probability": None,
    }


def solar(n, seed=0):
    """A plant of 3 GWh a year whose output varies by 10% from month to month."""
    rng = np.random.default_rng([seed, 1])
    return 3000 * SOLAR_SHAPE * np.exp(0.1 * _drift(rng, n) + rng.normal(0, 0.03, (n, 12, 3)))


def scenario_set(case, series=None):
    periods, blocks = case["capacity"].shape
    horizon = ep.Horizon([f"P{i}" for i in range(periods)], [f"B{i}" for i in range(blocks)])
    names = ("demand", "buy_price", "sell_price", "probability")
    return ep.ScenarioSet(horizon, *(case[name] for name in names), series=series)


def problem(case, level=0.95, formulation="auto", risk=HALF_AND_HALF):
    """The problem that a mapping of arrays describes."""
    terms = zip(
        *(case[k] for k in ("price", "min_volume", "max_volume", "fixed_cost")), strict=True
    )
    contracts = [
        ep.Contract(f"C{i}", price, min_volume=low, max_volume=high, fixed_cost=fee)
        for i, (price, low, high, fee) in enumerate(terms)
    ]
    plant = ep.SelfProducer("plant", case["capacity"], case["production_cost"])
    return ep.Problem(
        scenario_set(case),
        sources=[*contracts, plant, ep.Market()],
        constraints=[ep.MaxContracts(int(case["max_contracts"]))],
        reliability=ep.JointChance(level, formulation),
        risk=risk,
    )


def sample(n, rng):
    """Fresh correlated scenarios, as studies take them."""
    return scenario_set(arrays("correlated", n, rng))


def with_ppa(case, seed=0):
    """The problem with a solar PPA on offer, priced so that the best share is not at a limit."""
    plain = problem(case)
    scenarios = scenario_set(case, {"solar": solar(len(plain.scenarios), seed)})
    offer = ep.PPA("solar", 34, output="solar", fixed_cost=500)
    return attrs.evolve(plain, scenarios=scenarios, sources=[*plain.sources, offer])


def two_stage(case):
    """The problem with recourse in place of the chance constraint."""
    return attrs.evolve(problem(case), reliability=None, imbalance=ep.Imbalance(0.2, 0.2))

"""The case of Beraldi, Violi, Bruni and Carrozzino, "A Probabilistically Constrained Approach for
the Energy Procurement Problem", Energies, 2017: the campus of the University of Calabria.

`unical_contracts.csv` holds the paper's Tables A2 to A4. The paper publishes no demand, prices or
production cost, so the figures below are assumptions, and are not fitted to its results.
"""

import csv
from importlib import resources

import numpy as np

from energyproc.domain import checks
from energyproc.domain.risk.measures import CVaR, Expectation
from energyproc.domain.rules.constraints import MaxContracts
from energyproc.domain.rules.reliability import JointChance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.own_plant import SelfProducer
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.market import Market
from energyproc.domain.time.cells import MW
from energyproc.domain.time.horizon import Horizon
from energyproc.problem import Problem

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

YEARLY_USE = 20_000  # MWh before solar output, as the paper reports
USE_BY_BLOCK = (1.4, 0.95, 0.75)  # relative power
USE_BY_MONTH = (1.05, 1.1, 1.0, 0.9, 0.95, 1.05, 1.2, 0.85, 1.0, 0.95, 1.0, 0.95)
YEARLY_SOLAR = 3_000  # MWh
SOLAR_BY_BLOCK = (0.66, 0.16, 0.18)  # shares of output
SOLAR_BY_MONTH = (4, 5, 8, 10, 11, 12, 13, 12, 9, 7, 5, 4)  # percent of output
PRICE_BY_BLOCK = (46, 44, 36)  # EUR/MWh
PRICE_BY_MONTH = (1.1, 1.0, 0.92, 0.85, 0.87, 0.92, 1.05, 0.95, 1.02, 1.07, 1.12, 1.13)
PRODUCTION_COST = 47  # EUR/MWh
SALE_FACTOR = 0.85


def unical(scenarios: int = 500, seed: int = 0) -> Problem:
    """The paper's ten contracts, of which eight may be signed, with a 2 MW plant and the market.

    Reliability is 0.95, and the objective is half the mean and half the CVaR at 0.95. Demand,
    prices and the production cost are assumptions: see `unical_sample`.

    Args:
        scenarios: How many equally likely scenarios to draw.
        seed: The same seed gives the same scenarios.

    Returns:
        The problem, in EUR and MWh.

    Example:
        ```python
        problem = ep.cases.unical(scenarios=100)
        assert problem.scenarios.demand.shape == (100, 12, 3)
        assert len(problem.sources) == 12  # ten contracts, the plant and the market
        ```
    """
    checks.count(scenarios, "unical: scenarios", least=1)
    return Problem(
        unical_sample(scenarios, np.random.default_rng(checks.count(seed, "unical: seed"))),
        sources=[*unical_contracts(), SelfProducer("plant", MW(2), PRODUCTION_COST), Market()],
        constraints=[MaxContracts(8)],
        reliability=JointChance(0.95),
        risk=0.5 * Expectation() + 0.5 * CVaR(0.95),
    )


def unical_contracts() -> list[Contract]:
    """The contracts "1" to "10" of the paper's Appendix B, for 12 months by F1, F2 and F3."""
    text = resources.files(__package__).joinpath("unical_contracts.csv").read_text("utf-8")
    rows = np.array([row[3:] for row in csv.reader(text.splitlines()[1:])], dtype=float)
    offers = rows.reshape(10, 12, 3, 4).transpose(0, 3, 1, 2)
    return [
        Contract(str(number), price, min_volume=low, max_volume=high, fixed_cost=float(fee[0, 0]))
        for number, (price, low, high, fee) in enumerate(offers, start=1)
    ]


def unical_sample(n: int, rng: np.random.Generator) -> ScenarioSet:
    """Fresh scenarios for the paper's case, on the Italian calendar of 2016.

    Use is 20 GWh a year, less 3 GWh of solar output. It varies by up to 6% for the whole year and a
    further 5% in each cell. Prices average about 41 EUR/MWh, revert to their seasonal mean with a
    monthly persistence of 0.7, and have a standard deviation of 15%. Sales earn 85% of them.

    Args:
        n: How many scenarios to draw.
        rng: The generator to draw from.

    Returns:
        Independent, equally likely scenarios, so this function can be the `sample` of `certify`.
    """
    hours = Horizon.monthly("2016-01", 12, tariff="italy", tz="Europe/Rome").hours
    use = hours * np.outer(USE_BY_MONTH, USE_BY_BLOCK)
    solar = YEARLY_SOLAR * np.outer(SOLAR_BY_MONTH, SOLAR_BY_BLOCK) / 100
    swing = rng.uniform(-0.06, 0.06, (n, 1, 1)) + rng.uniform(-0.05, 0.05, (n, 12, 3))
    demand = YEARLY_USE * use / use.sum() * (1 + swing) - solar

    lag = np.abs(np.subtract.outer(range(12), range(12)))
    covariance = 0.15**2 * np.kron(0.7**lag, 0.9 + 0.1 * np.eye(3))
    shock = rng.multivariate_normal(-np.diag(covariance) / 2, covariance, n, method="cholesky")
    price = np.outer(PRICE_BY_MONTH, PRICE_BY_BLOCK) * np.exp(shock).reshape(n, 12, 3)
    return ScenarioSet(
        Horizon(MONTHS, ["F1", "F2", "F3"], hours), demand, price, SALE_FACTOR * price
    )

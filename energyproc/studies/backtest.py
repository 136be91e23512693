"""What plans made at the time would have paid in past years."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.rules.imbalance import Imbalance, settle
from energyproc.domain.scenarios.excerpts import during
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError
from energyproc.forecasting.seasonal import months_of
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.compare import foresee
from energyproc.studies.running import run_all
from energyproc.studies.settings import Points, Settings, finished, in_time

if TYPE_CHECKING:
    import pandas as pd


@public
@frozen(eq=False)
class Known:
    """All that is known on the eve of a year. `backtest` passes it to its `build` function.

    Attributes:
        horizon: The year to plan.
        past: The months before it.
        demand: The MWh of those past months, (months, blocks).
        prices: Their purchase prices per MWh, (months, blocks).
        rng: A generator that depends only on the seed and the year.
    """

    horizon: Horizon
    past: Horizon
    demand: Array
    prices: Array
    rng: np.random.Generator


@public
@frozen(eq=False)
class BacktestYear:
    """One year of a backtest: the plan, what it really cost, and two benchmarks.

    Attributes:
        year: The calendar year.
        solution: The solution that was found from earlier data alone.
        outcome: Its plan, settled against what happened.
        market_cost: The cost of the real demand at the real prices, with no imbalance.
        foresight_cost: The least cost from the same offers, had the year been known.
    """

    year: int
    solution: Solution
    outcome: Evaluation
    market_cost: float
    foresight_cost: float


@public
@frozen
class Backtest(Points[BacktestYear]):
    """What `backtest` returns: a sequence with a `BacktestYear` for each year.

    Args:
        points: The years, in order.
    """

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year."""
        import pandas as pd

        rows = {
            point.year: {
                "planned_cost": point.solution.expected_cost,
                "realised_cost": point.outcome.expected_cost,
                "market_cost": point.market_cost,
                "foresight_cost": point.foresight_cost,
                "covered": point.outcome.reliability == 1,
                "shortfall": point.outcome.unserved_energy,
            }
            for point in self
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")


def backtest(
    history: ScenarioSet,
    build: Callable[[Known], Problem],
    years: Iterable[int],
    imbalance: Imbalance,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Backtest:
    """Find what plans made at the time would have cost in past years.

    For each year, a problem is built from earlier data only and solved, and its plan is settled
    against what happened.

    Args:
        history: What happened: one scenario on a monthly horizon that spans all the years, and some
            time before the first.
        build: A function that makes a year's problem from what was `Known`.
        years: The calendar years to replay.
        imbalance: How shortfall and surplus are settled, unless a site's supplier bears them.
        seed: The seed of `Known.rng`.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call. A year that does not fit is left out, with a
            warning. By default there is no limit.

    Returns:
        A `BacktestYear` for each year, in the order given.

    Example:
        ```python
        months = ep.Horizon.monthly("2023-01", 24, tz="UTC")
        history = ep.ScenarioSet(months, demand=100, buy_price=60)


        def build(known):
            as_last_year = ep.ScenarioSet(known.horizon, known.demand[-12:], known.prices[-12:])
            sources = [ep.Contract("A", price=50, max_volume=100), ep.Market()]
            return ep.Problem(as_last_year, sources, reliability=ep.ExpectedDemand())


        (year,) = ep.backtest(history, build, [2024], ep.Imbalance(0.2, 0.2))
        assert np.isclose(year.outcome.expected_cost / year.market_cost, 50 / 60)
        ```
    """
    checks.instance(history, "backtest: history", ScenarioSet, "ScenarioSet(past, demand, prices)")
    checks.instance(imbalance, "backtest: imbalance", Imbalance, "Imbalance(0.2, 0.2)")
    if len(history) != 1:
        raise InputError(f"backtest: history must be one scenario, not {len(history)}.")
    calendar_year = 1970 + months_of(history.horizon, "backtest") // 12
    settings = Settings.starting_now(backend, gap, time_limit)
    tasks = []
    listed = [checks.count(year, "backtest: each year") for year in years]
    for place, year in enumerate(listed):
        start, stop = np.searchsorted(calendar_year, [year, year + 1]).tolist()
        if start == 0 or stop - start < 12:
            raise InputError(f"backtest: the history must hold all of {year} and some time before.")
        past, actual = during(history, slice(start)), during(history, slice(start, stop))
        rng = np.random.default_rng([seed, year])
        problem = build(Known(actual.horizon, past.horizon, past.demand[0], past.buy_price[0], rng))
        checks.instance(problem, "backtest: what build returns", Problem, "Problem(...)")
        share = settings.sharing(len(listed) - place + 1)
        tasks.append(partial(in_time, partial(_settle, year, problem, actual, imbalance, share)))

    def result(done: dict[int, BacktestYear | None]) -> Backtest:
        return Backtest(tuple(finished(done, "years").values()))

    return result(run_all("Backtest", tasks, executor, result))


def _settle(
    year: int, problem: Problem, actual: ScenarioSet, imbalance: Imbalance, settings: Settings
) -> BacktestYear:
    solution = settings.solve(problem)
    market = float(settle(Imbalance(0, 0), actual.intervals.demand, actual).sum())
    settlement = None if problem.roles.has_supplier else imbalance
    two_stage = attrs.evolve(problem, reliability=None, imbalance=settlement)
    foresight = foresee(two_stage, actual, settings.sharing(1))
    outcome = problem.evaluate(solution.plan, actual, settlement)
    return BacktestYear(year, solution, outcome, market, foresight)

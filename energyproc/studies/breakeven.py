"""The price at which each offer's fate flips.

A plan that signs the offer breaks even at some added amount, which numpy finds. The offer's
break-even is the greatest of those over all plans. So each solve, at the best amount so far, either
finds a plan with a greater one or shows that there is none (Dinkelbach, 1967).
"""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.domain.rules.trials import Forced, Unsigned
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, takes_something
from energyproc.domain.sources.surcharges import Surcharged
from energyproc.domain.value import FrozenMap
from energyproc.errors import InfeasibleError, InputError
from energyproc.lowering.sources.inquiry import is_offer, only_delivers
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.running import run_all
from energyproc.studies.settings import Settings, Solver

if TYPE_CHECKING:
    import pandas as pd

_MOST_SOLVES = 60
_FURTHEST = 1e5
"""An amount of this many times the market's price counts as infinite."""
_FURTHER = 0.6
"""Where an offer fades out by degrees, a plain step only halves the distance. This adds to it."""
_HALVINGS = 60


@public
@frozen(eq=False)
class BreakEven(Mapping[str, float]):
    """By name, the most that could be added to an offer's price with it still worth signing.

    That is negative for an offer that lost, and infinite for one that cannot be done without.

    Attributes:
        contracts: The offers that are signed at today's prices. At a tie an amount is 0 either way.
    """

    _amounts: Mapping[str, float]
    contracts: tuple[str, ...]

    def __getitem__(self, name: str) -> float:
        return self._amounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._amounts)

    def __len__(self) -> int:
        return len(self._amounts)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each offer."""
        import pandas as pd

        return pd.DataFrame({"break_even": dict(self)}).rename_axis("offer")


def break_even(
    problem: Problem,
    names: str | Iterable[str] | None = None,
    *,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-6,
    time_limit: float | None = None,
) -> BreakEven:
    """For each offer, or those named, how far its price could move before the decision flips.

    Amounts are per MWh. Each takes a few solves, to which `time_limit` applies, and can fall
    short by about the `gap` of the objective divided by the offer's MWh. An offer without a
    price per MWh, such as a battery, has none.
    """
    known = offers_of(problem)
    chosen = (
        tuple(name for name in known if has_price_per_mwh(problem, name))
        if names is None
        else checks.among(names, [s.name for s in problem.sources], "break_even")
    )
    for name in (name for name in chosen if name not in known):
        raise InputError(f"break_even: {name!r} is no offer to sign. Name only those: {known}.")
    settings = Settings(backend, gap, time_limit)
    solution = settings.solve(problem)

    def result(done: dict[int, Flip]) -> BreakEven:
        amounts = {chosen[place]: flip.amount for place, flip in done.items()}
        return BreakEven(FrozenMap(amounts), solution.plan.contracts)

    tasks = [partial(flip, solution, name, settings, max(gap, 1e-9)) for name in chosen]
    return result(run_all("Break-even", tasks, executor, result))


def offers_of(problem: Problem) -> tuple[str, ...]:
    return tuple(source.name for source in problem.sources if is_offer(source, problem.scenarios))


@frozen
class Flip:
    """An offer's break-even, and the best plan that decides otherwise on it at today's price."""

    amount: float
    rival: Solution | None


def flip(solution: Solution, name: str, settings: Solver, precision: float) -> Flip:
    """`precision` is a part of the market's price."""
    problem, is_signed = solution.problem, name in solution.plan.contracts
    if not has_price_per_mwh(problem, name):
        raise InputError(
            f"{name!r} has no price for each MWh that it delivers, so it has no break-even per "
            "MWh. Vary its price with sweep, or give its class a repriced."
        )
    without = _solved(problem, settings, Unsigned((name,))) if is_signed else solution
    if without is None:
        return Flip(np.inf, None)
    grid = problem.scenarios.grid
    scale = float(grid.axes.mean(np.abs(grid.buy_price)).mean()) or 1.0
    tolerance = precision * scale
    target = without.bound if np.isfinite(without.bound) else without.objective
    found = solution if is_signed else _solved(problem, settings, Forced(name))
    rival = (
        without
        if is_signed
        else found
        if found and takes_something(found.plan.decisions[name])
        else None
    )

    low, high, amount, volume = -np.inf, np.inf, 0.0, -np.inf
    for _ in range(_MOST_SOLVES):
        worth = -np.inf if found is None else _worth(problem, found, name, amount, target, scale)
        if is_beyond := worth < amount + tolerance:
            high = min(high, amount + tolerance)
        low = max(low, worth)
        if high - low <= 2 * tolerance or low == np.inf or amount < -_FURTHEST * scale:
            break
        before, volume = volume, 0 if found is None else _amount_taken(found.plan.decisions[name])
        is_fading = not is_beyond and volume < 0.99 * before
        if low == -np.inf:
            amount = 4 * amount - scale / 8
        else:
            amount = min(low + _FURTHER * (low - amount), (low + high) / 2) if is_fading else low
        found = _solved(_shifted(problem, name, amount), settings, Forced(name))
    # The solution itself shows on which side of its own price an offer stands.
    return Flip(max(low, 0.0) if is_signed else min(low, 0.0), rival)


def has_price_per_mwh(problem: Problem, name: str) -> bool:
    source, scenarios = next(s for s in problem.sources if s.name == name), problem.scenarios
    return source.repriced(0, scenarios) is not None or only_delivers(source, scenarios)


def dearer(source: Source, amount: float, scenarios: ScenarioSet) -> Source:
    """A source with an amount added to its price per MWh."""
    return source.repriced(amount, scenarios) or Surcharged(source, amount)


def _amount_taken(decision: Decision) -> float:
    """The MWh of a decision; for a source that delivers only money, its sizes."""
    figures = [decision.volume] if decision.volume.any() else decision.values.values()
    return float(sum(np.abs(figure).sum() for figure in figures))


def _solved(problem: Problem, settings: Solver, condition: Forced | Unsigned) -> Solution | None:
    try:
        return settings.solve(attrs.evolve(problem, constraints=[*problem.constraints, condition]))
    except InfeasibleError:
        return None


def _shifted(problem: Problem, name: str, amount: float) -> Problem:
    sources = [
        dearer(s, amount, problem.scenarios) if s.name == name else s for s in problem.sources
    ]
    return attrs.evolve(problem, sources=sources)


def _worth(
    problem: Problem, found: Solution, name: str, at: float, target: float, scale: float
) -> float:
    """The greatest amount at which a plan, solved `at` some amount, still meets a target."""
    scenarios, decision = problem.scenarios, found.plan.decisions[name]
    if _amount_taken(decision) <= checks.COVER_TOLERANCE:
        return -np.inf
    source, axes = next(s for s in problem.sources if s.name == name), scenarios.grid.axes
    plain, dear = (
        axes.lift(dearer(source, a, scenarios).charge(decision, scenarios), 0) for a in (0, scale)
    )
    costs, slope = found.costs, axes.expand(dear - plain) / scale
    limits = [(problem.risk, target)]
    limits += [(c.measure, c.limit) for c in problem.constraints if isinstance(c, RiskLimit)]

    def is_met(amount: float) -> bool:
        moved = costs + (amount - at) * slope
        return all(
            m.value(moved, scenarios.probability) <= most + 1e-12 * abs(most) for m, most in limits
        )

    low, high = -_FURTHEST * scale, _FURTHEST * scale
    if is_met(high) or not is_met(low):
        return np.inf if is_met(high) else -np.inf
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_met(middle) else (low, middle)
    return low

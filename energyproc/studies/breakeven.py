"""The break-even price of each offer, as an amount added to its own price.

A plan that signs the offer breaks even at some added amount, which numpy finds. The offer's
break-even is the greatest of those over all plans. So each solve, at the best amount so far, either
finds a plan with a greater one or shows that there is none (Dinkelbach, 1967). Where a limit
on risk or a jump in the objective holds each plan back, the amount is found by halving instead.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import cache, partial
from typing import TYPE_CHECKING

import attrs
import numpy as np
from attrs import frozen

from energyproc._pickles import public
from energyproc._text import ShownAsTable
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import ledger_of
from energyproc.domain.plans.statement import named_sources
from energyproc.domain.risk.scopes import Costs
from energyproc.domain.rules.constraints import RiskLimit
from energyproc.domain.rules.trials import Forced, Unsigned
from energyproc.domain.sources.decision import takes_something
from energyproc.domain.value import FrozenMap, extended
from energyproc.errors import InfeasibleError, InputError
from energyproc.lowering.sources.inquiry import is_offer
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.markups import Markup, markup_on
from energyproc.studies.running import run_all
from energyproc.studies.settings import Settings, Solver, finished, in_time

if TYPE_CHECKING:
    import pandas as pd

_MOST_SOLVES = 60
_FURTHEST = 1e5
"""An amount of this many times the market's price counts as infinite."""
_FURTHER = 0.6
"""Where an offer fades out by degrees, a plain step only halves the distance. This adds to it."""
_HALVINGS = 60


@public
@extended
@frozen(eq=False)
class BreakEven(ShownAsTable, Mapping[str, float]):
    """What `break_even` returns: a mapping from an offer's name to its break-even margin.

    The margin is the most that could be added to the offer's price per MWh with the offer still
    worth signing, so its break-even price is its own price plus the margin. The margin is negative
    for an offer that lost, and infinite for one that cannot be done without.

    Args:
        amounts: The margins per MWh, by the offers' names.

    Attributes:
        contracts: The offers that are signed at today's prices. At a tie a margin is 0 either way.
        fees: The margins as amounts of money, for the offers that have no price per MWh, such as a
            battery or a plant on offer at a site. These offers are not among the keys.
    """

    _amounts: Mapping[str, float]
    contracts: tuple[str, ...]
    fees: Mapping[str, float] = FrozenMap({})

    def __getitem__(self, name: str) -> float:
        return self._amounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._amounts)

    def __len__(self) -> int:
        return len(self._amounts)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each offer. If there are `fees`, they have the column `break_even_fee`."""
        import pandas as pd

        fees = {"break_even_fee": dict(self.fees)} if self.fees else {}
        return pd.DataFrame({"break_even": dict(self), **fees}).rename_axis("offer")


def break_even(
    problem: Problem,
    names: str | Iterable[str] | None = None,
    *,
    executor: Executor | None = None,
    backend: str = "scip",
    gap: float = 1e-6,
    time_limit: float | None = None,
) -> BreakEven:
    """Find how far each offer's price is from its break-even price, where the decision changes.

    Each offer takes a few solves. Its margin can be too low by about the `gap` of the objective
    divided by the offer's MWh.

    Args:
        problem: The problem with the offers.
        names: The name of an offer, or several. The default is all offers.
        executor: Runs solves in parallel, as a `ProcessPoolExecutor` does. By default they run one
            after another in this process.
        backend: The name of the solver, as for `Problem.solve`.
        gap: The relative gap of each solve, as for `Problem.solve`.
        time_limit: Seconds for the whole call. An offer whose search does not end in time is left
            out, with a warning. By default there is no limit.

    Returns:
        By name, the most that could be added to an offer's price per MWh. An offer without such a
        price, such as a battery or a site's offer, has an amount of money in `fees` instead.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=60)
        cheap = ep.Contract("A", price=50, max_volume=100)
        dear = ep.Contract("B", price=54, max_volume=100)
        margins = ep.break_even(ep.Problem(scenarios, [cheap, dear], [], ep.ExpectedDemand()))
        assert round(margins["A"], 2) == 4  # A wins up to a price of 54
        assert round(margins["B"], 2) == -4  # B would have to come down to 50
        ```
    """
    checks.instance(problem, "break_even: problem", Problem, "solution.problem")
    known = offers_of(problem)
    every_name = [source.name for source in named_sources(problem)]
    chosen = known if names is None else checks.among(names, every_name, "break_even")
    for name in chosen:
        if name not in known:
            raise InputError(f"break_even: {name!r} is no offer to sign. Name only those: {known}.")
    settings = Settings.starting_now(backend, gap, time_limit)
    solution = settings.solve(problem)

    def result(results: Mapping[int, Flip | None]) -> BreakEven:
        done = finished(results, "break-evens")
        prices, fees = apart({chosen[place]: flip for place, flip in done.items()})
        return BreakEven(prices, solution.plan.contracts, fees)

    tasks = [partial(_flip_in_time, solution, name, settings) for name in chosen]
    return result(run_all("Break-even", tasks, executor, result))


def offers_of(problem: Problem) -> tuple[str, ...]:
    return tuple(s.name for s in named_sources(problem) if is_offer(s, problem.scenarios))


@frozen
class Flip:
    """An offer's break-even, and the best plan that decides otherwise on it at today's price."""

    amount: float
    is_per_mwh: bool
    rival: Solution | None


def apart(flips: Mapping[str, Flip]) -> tuple[Mapping[str, float], Mapping[str, float]]:
    """The break-evens that are for each MWh, and those that are amounts of money."""
    prices = {name: flip.amount for name, flip in flips.items() if flip.is_per_mwh}
    fees = {name: flip.amount for name, flip in flips.items() if not flip.is_per_mwh}
    return FrozenMap(prices), FrozenMap(fees)


def flip(solution: Solution, name: str, settings: Solver, precision: float) -> Flip:
    """Find one offer's break-even. `precision` is a share of the market's price."""
    problem = solution.problem
    is_signed = name in solution.plan.contracts
    markup = markup_on(problem, name)
    without = _solved(problem, settings, Unsigned((name,))) if is_signed else solution
    if without is None:
        return Flip(np.inf, markup.is_per_mwh, None)
    is_idle = is_signed and not takes_something(solution.plan.decisions[name])
    if is_idle and markup.is_per_mwh and without.bound > solution.objective:
        return Flip(np.inf, True, without)  # it is signed for a constraint's sake, at any price
    with_it = solution if is_signed else _solved(problem, settings, Forced(name))

    target = without.bound if np.isfinite(without.bound) else without.objective
    search = _Search(markup, settings, target, precision * markup.scale)
    amount = search.by_degrees(with_it) if markup.may_fade else search.all_or_nothing(with_it)

    # The solution itself shows on which side of its own price an offer stands.
    if is_signed:
        return Flip(max(amount, 0.0), markup.is_per_mwh, without)
    is_rival = with_it is not None and takes_something(with_it.plan.decisions[name])
    return Flip(min(amount, 0.0), markup.is_per_mwh, with_it if is_rival else None)


def _flip_in_time(solution: Solution, name: str, settings: Settings) -> Flip | None:
    """A search whose last solve was cut short has not found the amount."""
    found = in_time(partial(flip, solution, name, settings, max(settings.gap, 1e-9)))
    return None if settings.is_out_of_time else found


@frozen
class _Search:
    """The search for the amount at which the best plan with an offer just meets a `target`."""

    markup: Markup
    settings: Solver
    target: float
    tolerance: float

    def by_degrees(self, found: Solution | None) -> float:
        """The search for an offer of which a plan can take less as the amount rises.

        Each plan's cost is linear in the amount, so each plan's own break-even is a floor.
        """
        low, high = -np.inf, np.inf
        amount = 0.0
        taken = -np.inf
        for _ in range(_MOST_SOLVES):
            taken_before, taken = taken, self._taken(found)
            worth = self._worth(found, amount) if taken > checks.COVER_TOLERANCE else -np.inf
            if further := self._held_back(found, amount, worth):
                return self._by_halving(amount, min(amount + further, high))
            is_beyond = worth < amount + self.tolerance
            if is_beyond:
                high = min(high, amount + self.tolerance)
            low = max(low, worth)
            if high - low <= 2 * self.tolerance or low == np.inf or self._is_hopeless(amount):
                break
            if low == -np.inf:
                amount = self._far_lower(amount)
            elif not is_beyond and taken < 0.99 * taken_before:
                amount = min(low + _FURTHER * (low - amount), (low + high) / 2)
            else:
                amount = low
            found = self._solved_at(amount)
        return low

    def all_or_nothing(self, found: Solution | None) -> float:
        """The search for an offer that is taken whole, by Newton's method within a bracket.

        A plan's own break-even is only an estimate, as a site's plants respond to the price.
        """
        low, high = -np.inf, np.inf
        amount = 0.0
        for _ in range(_MOST_SOLVES):
            worth = self._worth(found, amount)
            if further := self._held_back(found, amount, worth):
                return self._by_halving(amount, min(amount + further, high))
            if abs(worth - amount) <= self.tolerance or worth == np.inf:
                return worth
            low, high = (amount, high) if worth > amount else (low, amount)
            if high - low <= 2 * self.tolerance or self._is_hopeless(amount):
                break
            if low < worth < high:
                amount = worth
            else:
                amount = self._far_lower(amount) if low == -np.inf else (low + high) / 2
            found = self._solved_at(amount)
        return low

    def _held_back(self, found: Solution | None, solved_at: float, worth: float) -> float:
        """A guess at how much further the amount could rise, if `worth` says far too little.

        A plan that beats the target clearly may still stand no rise, because it sits on a limit on
        risk or on a budget. A slightly different plan then does. Otherwise the result is 0.
        """
        if found is None or worth == -np.inf:
            return 0.0
        risk = self.markup.problem.risk
        margin = self.target - found.objective
        just_below = self._costs(found, solved_at)(solved_at - self.tolerance).risk(risk)
        slope = max(found.objective - just_below, 0) / self.tolerance
        if margin <= 2 * slope * self.tolerance + 1e-9 * max(1, abs(self.target)):
            return 0.0
        further = min(margin / slope, self.markup.scale) if slope else self.markup.scale
        return further if worth - solved_at < max(further / 10, self.tolerance) else 0.0

    def _by_halving(self, low: float, high: float) -> float:
        """The break-even by solves alone, from an amount that is worth it and a guess beyond."""
        while self._is_worth_it(high):
            if high > _FURTHEST * self.markup.scale:
                return np.inf
            low, high = high, high + 4 * (high - low)
        for _ in range(_MOST_SOLVES):
            if high - low <= self.tolerance:
                break
            middle = (low + high) / 2
            low, high = (middle, high) if self._is_worth_it(middle) else (low, middle)
        return low

    def _is_worth_it(self, amount: float) -> bool:
        found = self._solved_at(amount)
        is_taken = not self.markup.may_fade or self._taken(found) > checks.COVER_TOLERANCE
        return found is not None and is_taken and found.objective < self.target

    def _costs(self, found: Solution, solved_at: float) -> Callable[[float], Costs]:
        """A plan's costs as a function of the amount."""
        outcome, ledger = found.evaluation, ledger_of(found.evaluation)
        slope = cache(partial(self.markup.slope, outcome))

        def at(amount: float) -> Costs:
            change = amount - solved_at
            return Costs(
                self.markup.problem.scenarios,
                ledger.total + change * slope(by_period=False),
                lambda: ledger.total_by_period() + change * slope(by_period=True),
            )

        return at

    def _solved_at(self, amount: float) -> Solution | None:
        return _solved(self.markup.problem_at(amount), self.settings, Forced(self.markup.name))

    def _far_lower(self, amount: float) -> float:
        return 4 * amount - self.markup.scale / 8

    def _is_hopeless(self, amount: float) -> bool:
        return amount < -_FURTHEST * self.markup.scale

    def _taken(self, found: Solution | None) -> float:
        """The MWh of the offer in a plan; for one that delivers only money, its sizes."""
        if found is None:
            return 0.0
        decision = found.plan.decisions[self.markup.name]
        figures = [decision.volume] if decision.volume.any() else decision.values.values()
        return float(sum(np.abs(figure).sum() for figure in figures))

    def _worth(self, found: Solution | None, solved_at: float) -> float:
        """The greatest amount at which a plan still meets the target and every limit on risk."""
        if found is None:
            return -np.inf
        problem = self.markup.problem
        costs_at = self._costs(found, solved_at)
        limits = [(problem.risk, self.target)]
        limits += [(c.measure, c.limit) for c in problem.constraints if isinstance(c, RiskLimit)]

        def is_met(amount: float) -> bool:
            moved = costs_at(amount)
            return all(moved.risk(measure) <= most + 1e-12 * abs(most) for measure, most in limits)

        low, high = -_FURTHEST * self.markup.scale, _FURTHEST * self.markup.scale
        if is_met(high):
            return np.inf
        if not is_met(low):
            return -np.inf
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if is_met(middle) else (low, middle)
        return low


def _solved(problem: Problem, settings: Solver, condition: Forced | Unsigned) -> Solution | None:
    try:
        return settings.solve(attrs.evolve(problem, constraints=[*problem.constraints, condition]))
    except InfeasibleError:
        return None

"""A source that is decided later, once for each of a few things that may have happened by then.

Each scenario falls into one branch, by what is known at that time. So what the source delivers and
costs in a scenario is just what its decision in that branch delivers and costs.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index, Mask, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.scenarios.known import KnownSoFar, known_before
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, dated_charge, itemised
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.wrapper import Wrapper, layers
from energyproc.domain.time.cells import Volume
from energyproc.domain.time.horizon import Horizon, place_of
from energyproc.domain.value import Value, short_repr
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

MOST_BRANCHES = 200

_BRANCHES: Cache[Index] = Cache()
_STARTED: Cache[Source] = Cache()


def _check_function(function: object, what: str) -> None:
    if not callable(function):
        raise InputError(
            f"{what} must be a function of what is known, such as "
            "lambda known: known.demand.sum(axis=(1, 2)) > 9_000."
        )


@public
@frozen(eq=False, repr=False)
class Later(Value, Wrapper):
    """A source that is decided at the start of a later period, on what is known by then.

    The plan has a decision for each branch, in `plan.decisions[name].branches`, and follows that
    of the branch that comes. The source delivers from then on, and its fee is paid only in the
    branches that sign. It keeps the source's name.

    Args:
        source: Any source but a site's supplier, or one that is `Held` or `Later` itself.
        at: The period at whose start it is decided.
        branch: A function of `known`, a `KnownSoFar`. It gives each scenario a whole number below
            `branches`, or a flag, and must judge each scenario on its own.
        branches: How many branches there are. The problem's scenarios must reach each.

    Example:
        ```python
        demand = [[[10], [100]], [[20], [200]]]
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan", "Feb"], ["base"]), demand, buy_price=60)
        offer = ep.Contract("top-up", 55, max_volume=200)
        top_up = ep.Later(offer, "Feb", lambda known: known.demand[:, 0, 0] > 15, branches=2)
        sources = [ep.Contract("year", 50, max_volume=200), top_up]
        plan = ep.Problem(scenarios, sources, reliability=ep.JointChance(1)).solve().plan
        quiet, busy = plan.decisions["top-up"].branches
        assert (round(quiet.volume.sum()), round(busy.volume.sum())) == (0, 100)
        ```
    """

    source: Source = field(
        validator=checks.validator(checks.instance, kind=Source, example="Contract(...)")
    )
    at: str = field(validator=checks.is_name)
    branch: Callable[[KnownSoFar], ArrayLike] = field(validator=checks.validator(_check_function))
    branches: int = field(validator=checks.validator(checks.count, least=1))

    def __attrs_post_init__(self) -> None:
        who = checks.owner(self)
        if self.source.is_held or later_in(self.source):
            raise InputError(
                f"{who}: what is held or decided later cannot wait. Give the offer itself."
            )
        if self.branches > MOST_BRANCHES:
            raise InputError(f"{who} has more than {MOST_BRANCHES} branches. Take fewer.")

    def branch_of(self, scenarios: ScenarioSet) -> Index:
        """The branch that each scenario falls into.

        Args:
            scenarios: Any scenarios on the problem's horizon.

        Returns:
            A whole number for each scenario.
        """
        return np.broadcast_to(branch_on_axes(self, scenarios), scenarios.grid.axes.shape).ravel()

    @property
    def delivers_as_planned(self) -> bool:
        return False

    @property
    def greatest_size(self) -> None:
        return None

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        who, horizon = checks.owner(self), scenarios.horizon
        if not self.delivery_cells(horizon).any():
            raise InputError(f"{who} delivers only before {self.at}. Decide it earlier.")
        if self.follows_demand and sum(source.follows_demand for source in sources) > 1:
            raise InputError(
                f"{who} shares the load with another supplier, and their shares cannot be kept "
                "within 1 branch by branch. Make one of them a Contract."
            )
        started(self, horizon).validate(scenarios, sources)
        self._check_branches(scenarios)

    def _check_branches(self, scenarios: ScenarioSet) -> None:
        self._check_each_is_judged_alone(scenarios)
        reached = np.bincount(self.branch_of(scenarios), scenarios.probability, self.branches)
        if not reached.all():
            raise InputError(
                f"{checks.owner(self)}: no scenario reaches the branch {reached.argmin()}, so "
                "nothing can be planned for it. Change the function or the number of branches, "
                "or take more scenarios."
            )

    def delivery_cells(self, horizon: Horizon) -> Mask:
        is_ahead = np.arange(len(horizon.periods))[:, None] >= first_period(self, horizon)
        return np.asarray(self.source.delivery_cells(horizon) & is_ahead)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        source, lift = started(self, scenarios.horizon), scenarios.grid.axes.lift
        total = np.zeros(scenarios.horizon.shape)
        for own, is_in in self._by_branch(decision, scenarios):
            net = lift(source.delivered(own, scenarios), 2) - own.sold
            total = total + is_in[..., None, None] * net
        return total

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        source, horizon = started(self, scenarios.horizon), scenarios.horizon
        total = scenarios.intervals.even(np.zeros(horizon.shape))
        for own, is_in in self._by_branch(decision, scenarios):
            sold = scenarios.intervals.even(np.broadcast_to(own.sold, horizon.shape))
            net = source.delivered_by_interval(own, scenarios) - sold
            total = total + net * is_in[..., None, None]
        return total

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        source, lift = started(self, scenarios.horizon), scenarios.grid.axes.lift
        total = np.zeros((1, 1))
        for own, is_in in self._by_branch(decision, scenarios):
            total = total + is_in * lift(source.charge(own, scenarios), 0)
        return total

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array | None:
        source, total = started(self, scenarios.horizon), np.zeros((1, 1, 1))
        for own, is_in in self._by_branch(decision, scenarios):
            if (cost := dated_charge(source, own, scenarios)) is None:
                return None
            total = total + is_in[..., None] * cost
        return total

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        source, lines = started(self, scenarios.horizon), dict[str, Line]()
        for own, is_in in self._by_branch(decision, scenarios):
            for line in itemised(source, own, scenarios) or ():
                before = lines.get(line.label, Line(line.label, 0.0, 0.0))
                amount = np.add(before.amount, is_in[..., None] * np.asarray(line.amount))
                quantity = None
                if line.quantity is not None and before.quantity is not None:
                    quantity = np.add(before.quantity, is_in[..., None] * np.asarray(line.quantity))
                lines[line.label] = Line(line.label, amount, quantity, line.unit)
        return list(lines.values())

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> Array | None:
        horizon, axes = scenarios.horizon, scenarios.grid.axes
        source, total = started(self, horizon), np.zeros(horizon.shape)
        for own, is_in in self._by_branch(decision, scenarios):
            if not (chance := float(axes.mean(is_in))):
                continue
            delivered = axes.lift(source.delivered(own, scenarios), 2)
            in_branch = axes.mean(is_in[..., None, None] * delivered) / chance
            in_branch = np.broadcast_to(in_branch, horizon.shape)
            if (
                fixed := source.fixed_price_volume(evolve(own, volume=in_branch), scenarios)
            ) is None:
                return None
            total = total + chance * horizon.cells(cast(Volume, fixed))
        return total

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        return started(self, scenarios.horizon).mean_prices(scenarios)

    def greatest_volume(self, horizon: Horizon) -> float | None:
        return started(self, horizon).greatest_volume(horizon)

    def repriced(self, amount: float, scenarios: ScenarioSet) -> "Later | None":
        dearer = self.source.repriced(amount, scenarios)
        return None if dearer is None else evolve(self, source=dearer)

    def starting_at(self, period: int, horizon: Horizon) -> "Later":
        if period > first_period(self, horizon):
            raise InputError(
                f"{checks.owner(self)} is decided in {self.at}, which is over. Offer the source "
                "itself, or decide it later."
            )
        return self

    def size_signed(self, decision: Decision) -> None:
        return None

    def size_to_hold(self, size: float | None) -> None:
        raise InputError(f"{checks.owner(self)} is not decided yet. Hold the agreement itself.")

    def decision_at(self, size: float, scenarios: ScenarioSet) -> None:
        return None

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        horizon = outcome.plan.horizon
        source, first = started(self, horizon), first_period(self, horizon)
        for number, own in enumerate(self._decisions(decision)):
            sold = np.broadcast_to(own.sold, horizon.shape)
            if checks.exceeds((np.abs(own.volume) + np.abs(sold))[:first], 0).any():
                yield f"{checks.owner(self)} delivers before {self.at} in the branch {number}."
            for sentence in source.violations(own, _as_if_decided(outcome, source, own)):
                yield f"In the branch {number}, {sentence}"

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        source = started(self, outcome.plan.horizon)
        for number, own in enumerate(self._decisions(outcome.plan.decisions[self.name])):
            for sentence in source.binding(_as_if_decided(outcome, source, own)):
                yield f"In the branch {number}, {sentence}"

    def tidy(self, decision: Decision) -> Decision:
        branches = [self.source.tidy(own) for own in decision.branches]
        return evolve(decision, signed=any(own.signed for own in branches), branches=branches)

    def _decisions(self, decision: Decision) -> Sequence[Decision]:
        """One for each branch. A plan that did not wait does the same in all."""
        given = decision.branches or (decision,)
        if len(given) not in (1, self.branches):
            raise InputError(
                f"The plan has {len(given)} branches for {self.name!r}, but the problem has "
                f"{self.branches}. Evaluate it with the problem that it was made for."
            )
        return given * (self.branches // len(given))

    def _by_branch(
        self, decision: Decision, scenarios: ScenarioSet
    ) -> Iterator[tuple[Decision, Array]]:
        """Each branch's decision, with 1 for its scenarios and 0 for the others, on the axes."""
        if not decision.branches:  # which branch comes is then no matter
            yield decision, np.ones((1, 1))
            return
        branch = branch_on_axes(self, scenarios)
        for number, own in enumerate(self._decisions(decision)):
            yield own, (branch == number).astype(float)

    def _check_each_is_judged_alone(self, scenarios: ScenarioSet) -> None:
        """A rule that looks at other scenarios, or at its place, means nothing in the real year."""
        among_all = self.branch_of(scenarios)
        _, first_of_each_branch = np.unique(among_all, return_index=True)
        alone = (np.array([place]) for place in first_of_each_branch[:8])
        for some in (*alone, np.arange(min(len(scenarios), 50))[::-1]):
            if not np.array_equal(self.branch_of(scenarios.take(some)), among_all[some]):
                raise InputError(
                    f"{checks.owner(self)}: a scenario's branch depends on the other scenarios, or "
                    "on its place among them. Compare with fixed numbers, not with a mean or a "
                    "median of known, and sum along the axes 1 and 2."
                )

    def __repr__(self) -> str:
        return f"Later({self.source!r}, at={self.at!r}, branches={self.branches})"


def later_in(source: Source) -> Later | None:
    """The `Later` that a source is, or wraps."""
    return next((layer for layer in layers(source) if isinstance(layer, Later)), None)


def first_period(later: Later, horizon: Horizon) -> int:
    return place_of(horizon, later.at, f"{checks.owner(later)}: at")


def started(later: Later, horizon: Horizon) -> Source:
    """Its source from `at` on. One that cannot say so stays, with its earlier volumes held at 0."""

    def start() -> Source:
        return later.source.starting_at(first_period(later, horizon), horizon) or later.source

    return _STARTED.get([later], start, variant=horizon)


def branch_on_axes(later: Later, scenarios: ScenarioSet) -> Index:
    """Each scenario's branch, with the length 1 along an axis that it does not depend on."""

    def work_out() -> Index:
        branch = _asked(later, scenarios).reshape(scenarios.grid.axes.shape)
        for axis in (1, 0):
            if not np.ptp(branch, axis=axis).any():
                branch = branch.take([0], axis)
        return branch

    return _BRANCHES.get([later, scenarios], work_out)


def _asked(later: Later, scenarios: ScenarioSet) -> Index:
    """The function's answer, checked."""
    who, count = checks.owner(later), len(scenarios)
    answer = later.branch(known_before(scenarios, first_period(later, scenarios.horizon), who))
    wanted = f"It must give a whole number from 0 to {later.branches - 1} for each scenario."
    numbers = np.asarray(answer)
    if numbers.dtype.kind not in "biuf" or numbers.shape != (count,):
        raise InputError(f"{who}: branch gave {short_repr(answer)} for {count} scenarios. {wanted}")
    if (is_wrong := ~np.isin(numbers, np.arange(later.branches))).any():
        place = is_wrong.argmax()
        raise InputError(
            f"{who}: branch gave {numbers[place]:g} for the scenario {place}. {wanted} Correct "
            "it, or raise branches."
        )
    return numbers.astype(np.intp)


def signed_by_scenario(outcome: "Evaluation", names: Iterable[str]) -> Array:
    """How many of some agreements are in force in each possible scenario."""
    scenarios = outcome.scenarios
    laters = {s.name: later for s in outcome.sources if (later := later_in(s))}
    count = np.zeros(1)
    for name in names:
        if branches := outcome.plan.decisions[name].branches:
            signs = np.resize([own.signed for own in branches], laters[name].branches)
            count = count + signs[laters[name].branch_of(scenarios)[scenarios.probability > 0]]
        else:
            count = count + (name in outcome.in_force)
    return count


def least_volume(decision: Decision) -> Array:
    """What a decision takes whichever branch comes."""
    return np.min([own.volume for own in decision.branches or [decision]], axis=0)  # type: ignore[no-any-return]


@frozen
class NotSaved:
    """What stands for the function `branch` in a file, since reading one must run no code."""

    name: str

    def __call__(self, known: KnownSoFar) -> Array:
        raise InputError(
            f"The plan's file does not hold the function that chooses the branch of {self.name!r}. "
            "Use a problem that has this Later, or say which came with plan.in_branch."
        )


def for_a_file(source: Source) -> Source:
    return evolve(source, branch=NotSaved(source.name)) if isinstance(source, Later) else source


def with_function_of(today: Source | None, stored: Source) -> Source:
    """A stored source again, with the function that it was saved without."""
    is_lacking = isinstance(stored, Later) and isinstance(stored.branch, NotSaved)
    if is_lacking and isinstance(today, Later):
        return evolve(cast(Later, stored), branch=today.branch)
    return stored


def undivided(source: Source) -> Source:
    """The same source for a plan that learns nothing before it decides."""
    if not isinstance(source, Later):
        return source
    return evolve(source, branch=_always_the_first, branches=1)


def pinned(source: Source, scenarios: ScenarioSet) -> Source:
    """The same source, whose scenarios stay in their branches while their demand is nudged."""
    if not isinstance(source, Later):
        return source
    numbers = read_only(source.branch_of(scenarios))
    return _Unchecked(source.source, source.at, lambda _: numbers, source.branches)


def unchecked(source: Source) -> Source:
    """The same source, for a sample that may miss a branch because only its bound is wanted."""
    if not isinstance(source, Later):
        return source
    return _Unchecked(source.source, source.at, source.branch, source.branches)


@frozen(eq=False, repr=False)
class _Unchecked(Later):
    def _check_branches(self, scenarios: ScenarioSet) -> None:
        """They were checked in the problem that this one is derived from."""


def _always_the_first(known: KnownSoFar) -> Array:
    return np.zeros(len(known.demand))


def _as_if_decided(outcome: "Evaluation", source: Source, decision: Decision) -> "Evaluation":
    """An evaluation in which the source of a `Later` has one branch's decision as its own."""
    plan = evolve(outcome.plan, decisions={**outcome.plan.decisions, source.name: decision})
    sources = tuple(source if each.name == source.name else each for each in outcome.sources)
    return evolve(outcome, plan=plan, sources=sources)

"""Conditions on the plan as a whole."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import AtLimit
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.rules.base import Constraint
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.later import signed_by_scenario
from energyproc.domain.time.cells import Volume
from energyproc.domain.value import extended
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

_MOST_SHARE = 5
"""A greater multiple of demand was more likely meant in percent."""


@public
@frozen
class MaxContracts(Constraint):
    """A limit on the number of agreements signed, whatever their kind.

    Args:
        limit: The most agreements to sign. Those that are `Held` do not count, and a `Later` counts
            in each branch that signs it.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
        offers = [ep.Contract("A", 70, max_volume=20), ep.Contract("B", 80, max_volume=60)]
        problem = ep.Problem(
            scenarios, [*offers, ep.Market()], [ep.MaxContracts(1)], ep.ExpectedDemand()
        )
        assert problem.solve().plan.contracts == ("B",)  # it saves 600, and A only 400
        ```
    """

    limit: int = field(validator=checks.validator(checks.count))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if (signed := self._most_signed(outcome)) > self.limit:
            yield f"{self}: {signed} are signed."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if self._most_signed(outcome) == self.limit:
            yield f"The number of contracts is at its limit of {self.limit}."

    def _most_signed(self, outcome: "Evaluation") -> int:
        return int(signed_by_scenario(outcome, outcome.plan.contracts).max())


@frozen
class OnSources(Constraint):
    """The base of the constraints that name some sources."""

    sources: tuple[str, ...] = field(
        converter=checks.names, validator=checks.validator(checks.distinct)
    )

    _fewest_sources: ClassVar[int] = 1

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        checks.among(self.sources, [source.name for source in sources], checks.owner(self))

    def carried_over(self, names: Sequence[str]) -> Constraint | None:
        left = [name for name in self.sources if name in names]
        return evolve(self, sources=left) if len(left) >= self._fewest_sources else None

    def _volume(self, outcome: "Evaluation") -> float:
        total = float(sum(outcome.plan[name].sum() for name in self.sources))
        for source in outcome.sources:
            decision = outcome.plan.decisions.get(source.name)
            if source.name in self.sources and decision and (size := source.size_signed(decision)):
                total += size * notional(source, outcome.scenarios)
        return total


def notional(source: Source, scenarios: ScenarioSet) -> float:
    """The MWh whose price a size of 1 fixes, if a source delivers only money; and else 0."""
    unit = source.decision_at(1, scenarios)
    if unit is None or unit.volume.any():
        return 0.0
    if (fixed := source.fixed_price_volume(unit, scenarios)) is None:
        raise InputError(uncounted(source))
    return float(scenarios.horizon.cells(cast(Volume, fixed), source.name).sum())


def uncounted(source: Source) -> str:
    return (
        f"{checks.owner(source)} delivers only money, so a limit on its MWh would limit nothing. "
        "Limit its size instead, or make it a Shaped with a fixed_price_volume."
    )


@public
@frozen
class Required(OnSources):
    """Each of the named agreements is signed. A `Later` is signed in every branch.

    Args:
        sources: The name of an agreement, or a list of names.
    """

    @property
    def required_sources(self) -> tuple[str, ...]:
        return self.sources

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if missing := [
            name for name in self.sources if not signed_by_scenario(outcome, [name]).all()
        ]:
            yield f"Required: {missing[0]!r} is not signed."


@public
@frozen
class Exclusive(OnSources):
    """At most one of the named agreements is signed, whichever branches of a `Later` come.

    Args:
        sources: The names of two or more agreements.
    """

    _fewest_sources: ClassVar[int] = 2

    def __attrs_post_init__(self) -> None:
        if len(self.sources) < self._fewest_sources:
            raise InputError("Exclusive needs a list of at least two names, such as ['A', 'B'].")

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if signed_by_scenario(outcome, self.sources).max() > 1:
            signed = [name for name in self.sources if name in outcome.in_force]
            yield f"Exclusive: {signed[0]!r} and {signed[1]!r} are both signed."


@public
@extended
@frozen
class Share(OnSources):
    """The named sources give between `at_least` and `at_most` of a total, as for a green quota.

    Energy is counted as the expected total over the horizon. A source that delivers only money,
    such as a swap, counts with the MWh whose price it fixes.

    Args:
        sources: The name of a source, or a list of names.
        at_least: The least share, such as 0.3 for 30%.
        at_most: The greatest share.
        of: The total. `"procured"` is all energy before sales, so that selling a plant's output and
            buying it back cannot meet a quota. At a site with a supplier, that is the plants'
            output and the import. `"demand"` is the demand, as for a hedge ratio; the limits may
            then pass 1.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
        sources = [ep.Contract("green", 95, max_volume=100), ep.Market()]
        quota = ep.Share("green", at_least=0.3)
        plan = ep.Problem(scenarios, sources, [quota], ep.ExpectedDemand()).solve().plan
        assert np.allclose(plan["green"], 30)
        ```
    """

    at_least: float = field(default=0.0, kw_only=True)
    at_most: float = field(default=1.0, kw_only=True)
    of: str = field(default="procured", kw_only=True, validator=checks.one_of("procured", "demand"))

    def __attrs_post_init__(self) -> None:
        for name in ("at_least", "at_most"):
            share = checks.number(getattr(self, name), f"Share: {name}")
            if self.of == "procured" or not 0 <= share <= _MOST_SHARE:
                checks.fraction(share, f"Share: {name}")
            object.__setattr__(self, name, share)
        checks.ordered(self, "at_least", "at_most")

    @property
    def bound(self) -> Array:
        return np.array(self.at_least or self.at_most)

    def raised_by(self, amount: Array) -> "Share":
        """Raise both limits, but leave one that limits nothing: a least of 0, or a most of all
        procured.
        """
        has_upper_limit = self.at_most < 1 or self.of == "demand"
        at_least = self.at_least + float(amount) if self.at_least else 0
        at_most = self.at_most + float(amount) if has_upper_limit else self.at_most
        return evolve(self, at_least=at_least, at_most=at_most)

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        named, total = self._volume(outcome), self._total(outcome)
        is_too_little = checks.exceeds(self.at_least * total, named)
        is_too_much = checks.exceeds(named, self.at_most * total)
        if is_too_little or is_too_much:
            yield f"{self}: the sources give {named:.9g} of {total:.9g} MWh."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        no_limits = {0, 1} if self.of == "procured" else {0}
        for share in {self.at_least, self.at_most} - no_limits:
            if checks.meets(self._volume(outcome), share * self._total(outcome)):
                yield f"The share of {', '.join(self.sources)} is at its limit of {share:.1%}."

    def _total(self, outcome: "Evaluation") -> float:
        if self.of == "demand":
            return float(outcome.scenarios.grid.axes.mean(outcome.scenarios.grid.demand).sum())
        procured = outcome.plan.decisions.keys() - set(outcome.roles.hedge_names)
        return float(sum(outcome.plan[name].sum() for name in sorted(procured)))


@public
@frozen
class Matching(OnSources):
    """Hourly matching: the named sources deliver a share of the load in the very same interval.

    Args:
        sources: The name of a source, or a list of names.
        at_least: The least share of the expected load, from 0 to 1.
    """

    at_least: float = field(validator=checks.is_fraction)

    @property
    def bound(self) -> Array:
        return np.array(self.at_least)

    def raised_by(self, amount: Array) -> "Matching":
        return evolve(self, at_least=self.at_least + float(amount))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if (matched := outcome.matched(self.sources)) < self.at_least - checks.LEVEL_TOLERANCE:
            yield f"{self}: the sources match {matched:.9g} of the load."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if self.at_least and checks.meets(outcome.matched(self.sources), self.at_least):
            yield f"{', '.join(self.sources)} match just the {self.at_least:.1%} of the load asked."


@public
@frozen
class VolumeLimit(OnSources):
    """The named sources together give at most `limit` MWh, in expectation, over the horizon.

    A source that delivers only money counts as it does for `Share`.

    Args:
        sources: The name of a source, or a list of names.
        limit: The most MWh.
    """

    limit: float = field(validator=checks.is_amount)

    @property
    def bound(self) -> Array:
        return np.array(self.limit)

    def raised_by(self, amount: Array) -> "VolumeLimit":
        return evolve(self, limit=self.limit + float(amount))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.exceeds(self._volume(outcome), self.limit):
            yield f"{self}: the sources give {self._volume(outcome):.9g} MWh."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.meets(self._volume(outcome), self.limit):
            yield f"{', '.join(self.sources)} together are at their limit of {self.limit:,g} MWh."


@public
@frozen
class RiskLimit(Constraint):
    """A cap on some measure of the cost, such as a budget that the CVaR must keep to.

    Args:
        measure: Any risk measure, or a sum of them.
        limit: The greatest value allowed, in the measure's own unit: money for `CVaR`, a
            probability for `ShortfallProbability`, and currency per MWh within `PerMWh`.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=[[[60]], [[120]]])
        sources = [ep.Contract("fixed", 100, max_volume=100), ep.Market()]
        budget = ep.RiskLimit(ep.WorstCase(), 11_000)
        plan = ep.Problem(scenarios, sources, [budget], ep.ExpectedDemand()).solve().plan
        assert plan["fixed"].round() == 50  # 50 * 100 + 50 * 120 = 11,000
        ```
    """

    measure: RiskMeasure = field(
        validator=checks.validator(checks.instance, kind=RiskMeasure, example="CVaR(0.95)")
    )
    limit: float = field(validator=checks.is_number)

    @property
    def allows_cuts(self) -> bool:
        return self.measure.allows_cuts

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.measure.validate(scenarios, sources)

    @property
    def bound(self) -> Array:
        return np.array(self.limit)

    def raised_by(self, amount: Array) -> "RiskLimit":
        return evolve(self, limit=self.limit + float(amount))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        # The limit may be a probability, for which a millionth would be too lenient.
        slack = 1e-9 * max(1, abs(self.limit))
        if "positively_homogeneous" in self.measure.axioms or "convex" in self.measure.axioms:
            slack += 1e-12 * abs(outcome.expected_cost) + 1e-7
        if (risk := outcome.risk(self.measure)) > self.limit + slack:
            yield f"{self}: the measure is {risk:.12g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.meets(outcome.risk(self.measure), self.limit):
            yield AtLimit.of(self.measure, "limit", f"of {self.limit:,.10g}", who=str(self.measure))

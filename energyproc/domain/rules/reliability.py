"""Rules for how well demand must be covered."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import Array, Mask, flat
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.risk.quantiles import quantile
from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.time import cells
from energyproc.domain.time.cells import Frozen, FrozenSelection
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value, extended, short_repr
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

FORMULATIONS = ("auto", "extended", "bigm")
_ADD_SUPPLY = "Add a Market, raise a max_volume"


@public
@extended
@frozen(repr=False)
class JointChance(ReliabilityRule):
    """A joint chance constraint: all cells are covered at once with probability at least `level`.

    Args:
        level: The probability, above 0 and up to 1. It is compared within 1e-9.
        formulation: `"auto"` is the fastest exact route, `"extended"` a single strong MILP, and
            `"bigm"` the paper's equations 13 to 16. All have the same optimum.
        during: The cells that count, named as for `Horizon.select`. The default is all cells.
            Several rules give a guarantee for each of several groups of cells.

    Example:
        ```python
        demand = np.reshape([100, 110, 120, 200], (4, 1, 1))
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand, buy_price=90)
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.JointChance(0.75))
        assert np.allclose(problem.solve().plan.supply, 120)  # covers three scenarios of four
        ```
    """

    level: float = field(validator=checks.validator(checks.fraction, zero=False))
    formulation: str = "auto"
    during: FrozenSelection | None = field(
        default=None, converter=optional(cells.freeze_selection), eq=cells.as_key
    )

    def __attrs_post_init__(self) -> None:
        if self.formulation not in FORMULATIONS:
            raise InputError(
                f"JointChance: there is no formulation {self.formulation!r}. "
                + suggest(self.formulation, FORMULATIONS)
            )

    @property
    def allows_cuts(self) -> bool:
        return self.formulation == "auto"

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        if not self.asked_cells(scenarios.horizon).any():
            raise InputError(f"{self} names no cell. Name some, or leave during out.")

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if _misses(reached := self._reached(outcome), self.level):
            reliability = f"the reliability{self._where} {reached:.9g}"
            yield f"JointChance: {reliability} is below {self.level:g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if self._reached(outcome) < 1:
            which = f"Every cell{self._where}"
            yield f"{which} must be covered at once with probability {self.level:g}."

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        demand, probability = _demand(scenarios)
        most = np.where(self.asked_cells(scenarios.horizon), most, checks.LARGEST)
        short = demand > most + checks.COVER_TOLERANCE
        attainable = float(probability @ ~short.any(axis=(1, 2)))
        if not _misses(attainable, self.level):
            return None
        needed = quantile(demand, probability, self.level)
        cause = _worst_shortage(scenarios.horizon, needed, most, f"reliability {self.level:g}")
        if cause is None:
            worst = np.argsort(-np.tensordot(probability, short, 1), axis=None, kind="stable")
            names = [scenarios.horizon.label(c) for c in worst[:4] if short.any(axis=0).flat[c]]
            cause = (
                f"Reliability {self.level:g} is out of reach: at their most, the sources fall "
                f"short in different scenarios in {', '.join(names)}."
            )
        if lower_level := rounded_down(attainable):
            return f"{cause} {_ADD_SUPPLY}, or lower the level to {lower_level:g}."
        return f"{cause} {_ADD_SUPPLY}."

    def asked_cells(self, horizon: Horizon) -> Mask:
        return horizon.select(self.during, "JointChance: during")

    @property
    def _where(self) -> str:
        return "" if self.during is None else f" during {cells.in_words(self.during)}"

    def _worst_shortfall(self, outcome: "Evaluation") -> Array:
        """Among its cells, on the scenario axes. It is negative where all have a surplus."""
        return np.asarray(
            outcome.open_position_on_axes[:, :, self.asked_cells(outcome.plan.horizon)].max(axis=-1)
        )

    def _reached(self, outcome: "Evaluation") -> float:
        if self.during is None:
            return outcome.reliability
        covered = self._worst_shortfall(outcome) <= checks.COVER_TOLERANCE
        return 1.0 if covered.all() else float(outcome.scenarios.grid.axes.mean(covered))

    def achieved_in_words(self, outcome: "Evaluation") -> str | None:
        if self.during is None:
            return None
        return f"{rounded_down(self._reached(outcome)):.2%}{self._where}"

    def pinned_at(self, outcome: "Evaluation") -> ReliabilityRule:
        """Keep covered the scenarios that the plan covers.

        Those that are only just covered are let go if the others reach the level without them.
        """
        shortfall = self._worst_shortfall(outcome)
        covered = shortfall <= checks.COVER_TOLERANCE
        with_room = shortfall < -checks.COVER_TOLERANCE
        is_slack = not _misses(float(outcome.scenarios.grid.axes.mean(with_room)), self.level)
        kept = with_room if is_slack else covered
        return KeptCover(kept[..., None, None] & self.asked_cells(outcome.plan.horizon))

    def __repr__(self) -> str:
        during = "" if self.during is None else f", during={short_repr(self.during)}"
        return (
            f"{type(self).__name__}(level={self.level!r}, formulation={self.formulation!r}{during})"
        )


@frozen(eq=False)
class KeptCover(ReliabilityRule):
    """Demand is covered wherever `kept`, which lies on the scenario axes, is true.

    Its periods are those that reliability is asked of.
    """

    kept: Mask

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if (self.kept & (outcome.open_position_on_axes > checks.COVER_TOLERANCE)).any():
            yield "A scenario that was covered no longer is."


def _check_levels(level: object, what: str) -> None:
    cells.check(level, what)
    if isinstance(level, float):
        checks.fraction(level, what, zero=False)


@public
@frozen(eq=False, repr=False)
class IndividualChance(Value, ReliabilityRule):
    """Each cell, taken alone, is covered with probability at least its `level`.

    Args:
        level: The probability, above 0 and up to 1: a number, or one for each cell.
        bonferroni: Whether to divide each cell's `1 - level` by the number of cells, which makes
            all cells covered at once with probability at least `level`.
    """

    level: Frozen = field(converter=cells.freeze, validator=checks.validator(_check_levels))
    bonferroni: bool = field(default=False, kw_only=True, validator=checks.validator(checks.flag))

    def levels(self, horizon: Horizon) -> Array:
        """The probability with which each cell must be covered.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            The levels after any Bonferroni correction, (periods, blocks).
        """
        levels = horizon.cells(self.level, "IndividualChance: level")
        for cell in (levels.argmin(), levels.argmax()):
            what = f"IndividualChance: the level of {horizon.label(cell)}"
            checks.fraction(levels.flat[cell], what, zero=False)
        return 1 - (1 - levels) / levels.size if self.bonferroni else levels

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.levels(scenarios.horizon)

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        horizon, reached = outcome.plan.horizon, outcome.cell_reliability
        if (short := _misses(reached, self.levels(horizon))).any():
            cell = short.argmax()
            yield (
                f"IndividualChance: {horizon.label(cell)} is covered with probability "
                f"{reached.flat[cell]:.9g} only."
            )

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        needed = quantile(*_demand(scenarios), self.levels(scenarios.horizon))
        cause = _worst_shortage(scenarios.horizon, needed, most, "its reliability level")
        return cause and f"{cause} {_ADD_SUPPLY}, or lower the level."


@public
@frozen
class ExpectedDemand(ReliabilityRule):
    """Expected supply covers expected demand in each cell: the deterministic benchmark."""

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        supply = outcome.plan.supply
        if (short := checks.exceeds(supply + outcome.expected_open_position, supply)).any():
            yield f"ExpectedDemand: {outcome.plan.horizon.label(short.argmax())} is not covered."

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        needed = scenarios.grid.axes.mean(scenarios.grid.demand)
        cause = _worst_shortage(scenarios.horizon, needed, most, "its expected demand")
        return cause and f"{cause} {_ADD_SUPPLY}."


@public
@frozen
class UnservedEnergy(ReliabilityRule):
    """A limit on the expected energy that is not covered, summed over all cells.

    Args:
        limit: The most MWh over the horizon.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=[[[100]], [[140]]], buy_price=90)
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.UnservedEnergy(5))
        assert problem.solve().plan.supply.round() == 130  # 10 MWh short, half of the time
        ```
    """

    limit: float = field(validator=checks.is_amount)

    @property
    def bound(self) -> Array:
        return np.array(self.limit)

    def raised_by(self, amount: Array) -> "UnservedEnergy":
        return evolve(self, limit=self.limit + float(amount))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.exceeds(unserved := outcome.unserved_energy, self.limit):
            yield f"UnservedEnergy: {unserved:.9g} MWh is above the limit of {self.limit:g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.meets(outcome.unserved_energy, self.limit):
            yield f"Expected unserved energy is at its limit of {self.limit:g} MWh."

    def explain(self, scenarios: ScenarioSet, most: Array) -> str | None:
        unserved = scenarios.grid.axes.mean(np.maximum(scenarios.grid.demand - most, 0))
        if not checks.exceeds(unserved.sum(), self.limit):
            return None
        return (
            f"At their most, the sources leave {unserved.sum():g} MWh unserved on average, "
            f"chiefly in {scenarios.horizon.label(unserved.argmax())}. "
            f"{_ADD_SUPPLY}, or raise the limit of {self.limit:g}."
        )


def rounded_down(probability: float) -> float:
    """To four decimals, so that a message never claims more than is reached."""
    return math.floor(probability * 1e4 + 1e-6) / 1e4


def _misses(reached: float | Array, level: float | Array) -> np.bool_:
    # The last term is the rounding of a sum of probabilities.
    return np.less(reached, level - checks.LEVEL_TOLERANCE - 1e-12)  # type: ignore[return-value]


def _demand(scenarios: ScenarioSet) -> tuple[Array, Array]:
    grid = scenarios.grid
    return flat(grid.demand), grid.axes.probability(grid.demand.shape)


def _worst_shortage(horizon: Horizon, needed: Array, most: Array, purpose: str) -> str | None:
    """A sentence on the cell whose need most exceeds what can be delivered, if any does."""
    cell = (needed - most).argmax()
    if not checks.exceeds(needed.flat[cell], most.flat[cell]):
        return None
    return (
        f"{horizon.label(cell)} needs {needed.flat[cell]:.9g} MWh for {purpose}, "
        f"but the sources deliver at most {most.flat[cell]:.9g}."
    )

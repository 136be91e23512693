"""Rules that a buyer's policy or a supplier's terms put on a plan."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import Array, Mask
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.trials import Unsigned
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.later import signed_by_scenario
from energyproc.domain.time import cells, months
from energyproc.domain.time.cells import FrozenSelection
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

_MOST_RATIO = 10
"""A greater one was surely meant in percent."""


def _check_ratio(ratio: object, what: str) -> None:
    if checks.number(ratio, what, least=0) > _MOST_RATIO:
        raise InputError(f"{what} is a share of the use, not {ratio}. For 80%, write 0.8.")


@public
@frozen(eq=False, repr=False)
class HedgeRatio(Value, Constraint):
    """Bounds on the share of the expected use whose price is fixed.

    It counts whatever fixes a price: a fixed supplier, own plants, forwards, PPAs and swaps. After
    a `replan`, spans that are over no longer count.

    Args:
        at_least: The least share, such as 0.5 for 50%.
        at_most: The greatest share. By default there is none.
        per: It holds for the `"horizon"`, or for each `"year"`, `"quarter"` or `"period"`.
        during: The cells that count, named as for `Horizon.select`. The default is all cells.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"], hours=744), ep.MW(2), 100)
        sources = [ep.FullSupply("spot", ep.Indexed()), ep.Forward("base", 80, max_mw=5)]
        policy = ep.HedgeRatio(at_most=0.75)
        plan = ep.Problem(scenarios, sources, [policy], site=ep.Site()).solve().plan
        assert np.isclose(plan.decisions["base"].values["mw"], 1.5)
        ```
    """

    at_least: float = field(default=0.0, validator=checks.validator(_check_ratio))
    at_most: float | None = field(
        default=None, validator=checks.validator(_check_ratio, optional=True)
    )
    per: str = field(
        default="horizon", validator=checks.one_of("horizon", "year", "quarter", "period")
    )
    during: FrozenSelection | None = field(default=None, converter=optional(cells.freeze_selection))

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "at_least", "at_most")
        if not self.at_least and self.at_most is None:
            raise InputError("HedgeRatio has no bound. Give at_least, at_most or both.")

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        spans_of(self, scenarios)

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        for label, fixed, use in self._figures(outcome):
            is_too_much = self.at_most is not None and checks.exceeds(fixed, self.at_most * use)
            if is_too_much or (self.at_least and checks.exceeds(self.at_least * use, fixed)):
                yield f"{self}: the price of {fixed:.9g} of {use:.9g} MWh is fixed in {label}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        figures = list(self._figures(outcome))
        for ratio in (
            ratio for ratio in (self.at_least or None, self.at_most) if ratio is not None
        ):
            if where := [
                label for label, fixed, use in figures if checks.meets(fixed, ratio * use)
            ]:
                yield f"The hedge ratio is at its limit of {ratio:.0%} in {', '.join(where)}."

    def _figures(self, outcome: "Evaluation") -> Iterator[tuple[str, float, float]]:
        fixed, use = outcome.fixed_price_volume, expected_use(outcome.scenarios)
        for label, span in spans_of(self, outcome.scenarios, outcome.start).items():
            yield label, float(fixed[span].sum()), float(use[span].sum())


def expected_use(scenarios: ScenarioSet) -> Array:
    return np.broadcast_to(scenarios.grid.axes.mean(scenarios.grid.demand), scenarios.horizon.shape)


def spans_of(rule: HedgeRatio, scenarios: ScenarioSet, start: int = 0) -> dict[str, Mask]:
    """By a label, the cells of each span that has some use, and is not over by a period."""
    horizon, use = scenarios.horizon, expected_use(scenarios)
    counted = horizon.select(rule.during, "HedgeRatio: during")
    labels = np.array(span_labels(horizon, rule.per))
    spans = {str(label): counted & (labels == label)[:, None] for label in dict.fromkeys(labels)}
    return {
        label: span for label, span in spans.items() if span[start:].any() and use[span].sum() > 0
    }


def span_labels(horizon: Horizon, per: str) -> Sequence[str]:
    """For each period, the span that it belongs to, such as "2027-Q1"."""
    if per in ("horizon", "period"):
        return horizon.periods if per == "period" else ["the horizon"] * len(horizon.periods)
    return months.calendar_labels(horizon, per)


@public
@frozen
class Requires(Constraint):
    """An agreement is signed only if one of some others is, as a forward through one supplier.

    Args:
        source: The name of the agreement.
        needs: The name of the one that it needs, or a list of which any will do. One that is held
            counts as signed.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"], hours=744), ep.MW(2), 100)
        suppliers = [ep.FullSupply("A", ep.Indexed(2)), ep.FullSupply("B", ep.Indexed(5))]
        sources = [*suppliers, ep.Forward("base", 90, max_mw=1)]
        problem = ep.Problem(scenarios, sources, [ep.Requires("base", "B")], site=ep.Site())
        assert problem.solve().plan.contracts == ("B", "base")
        ```
    """

    source: str = field(validator=checks.is_name)
    needs: tuple[str, ...] = field(
        converter=checks.names, validator=checks.validator(checks.distinct)
    )

    def __attrs_post_init__(self) -> None:
        if self.source in self.needs:
            raise InputError(f"Requires: {self.source!r} needs itself. Name other agreements.")

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        checks.among([self.source, *self.needs], [source.name for source in sources], "Requires")

    def carried_over(self, names: Sequence[str]) -> Constraint | None:
        if self.source not in names:
            return None
        left = [name for name in self.needs if name in names]
        return evolve(self, needs=left) if left else Unsigned((self.source,))

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        if self.source in outcome.held:
            return
        is_signed = signed_by_scenario(outcome, [self.source])
        if (is_signed > signed_by_scenario(outcome, self.needs)).any():
            needs = " or ".join(map(repr, self.needs))
            yield f"Requires: {self.source!r} is signed without {needs}."

"""Risk measures of the cost for each MWh, in some periods, at present value, or over a benchmark.

All four change the cost by scenario and period, so they are one mechanism: a `Basis`.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence, Set
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import BLOCK, Array, flat
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.risk.base import RiskMeasure, addends
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time import cells, months
from energyproc.domain.time.cells import FrozenSelection
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value, short_repr
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.sources.base import Source

_is_measure = checks.validator(checks.instance, kind=RiskMeasure, example="CVaR(0.95)")


@frozen
class Basis:
    """The sum of each period's cost times its weight, perhaps over the demand weighted alike.

    The cost is taken less the benchmark of each of `regrets`.
    """

    weights: tuple[float, ...]
    is_per_mwh: bool = False
    regrets: tuple["Regret", ...] = ()

    @classmethod
    def whole(cls, horizon: Horizon) -> "Basis":
        return cls((1.0,) * len(horizon.periods))

    @property
    def needs_dates(self) -> bool:
        return any(weight != 1 for weight in self.weights)

    def times(self, weights: Array) -> "Basis":
        return evolve(self, weights=tuple((weights * self.weights).tolist()))

    def benchmark(self, scenarios: ScenarioSet) -> Array:
        """What is taken off the weighted cost, on the scenario axes."""
        total = np.zeros((1, 1))
        for regret in self.regrets:
            total = total + _weighted_benchmark(regret, scenarios, self)
        return total

    def divisor(self, scenarios: ScenarioSet) -> Array:
        """What the weighted cost is divided by, on the scenario axes."""
        if not self.is_per_mwh:
            return np.ones((1, 1))
        demand = scenarios.grid.demand.sum(axis=BLOCK) @ self.weights
        is_possible = scenarios.grid.axes.probability(demand.shape).reshape(demand.shape) > 0
        if (is_empty := is_possible & (demand <= checks.COVER_TOLERANCE)).any():
            raise InputError(
                f"PerMWh: a scenario has a demand of {demand[is_empty].min():g} MWh in the periods "
                "measured, so it has no cost for each MWh. Measure the cost itself, or give the "
                "use before own plants as the demand, and put those plants in a Site."
            )
        return np.where(is_possible, demand, 1.0)


class Scoped(Value, RiskMeasure):
    """Another measure, applied to something else than the horizon's total cost."""

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def measure(self) -> RiskMeasure: ...

    @abstractmethod
    def narrowed(self, basis: Basis, horizon: Horizon) -> Basis:
        """What its inner measure is applied to.

        Args:
            basis: The weights on the cost that the measures around it have set.
            horizon: The periods and blocks of the problem.
        """

    @property
    def axioms(self) -> Set[str]:
        return frozenset(self.measure.axioms) - {"translation_invariant"}

    @property
    def allows_cuts(self) -> bool:
        return self.measure.allows_cuts

    def validate(self, scenarios: ScenarioSet, sources: Sequence["Source"]) -> None:
        self.measure.validate(scenarios, sources)
        for part in parts_of(self, scenarios.horizon):
            part.basis.divisor(scenarios)
            part.basis.benchmark(scenarios)

    def compute(self, costs: Array, probability: Array) -> float:
        raise InputError(
            f"{type(self).__name__} needs each scenario's demand or its cost by period, which "
            "bare costs do not hold. Ask evaluation.risk(measure) for its value."
        )


@public
@frozen(eq=False, repr=False)
class PerMWh(Scoped):
    """A measure of each scenario's cost over its own demand, so that a busy year is no bad one.

    Together with `During` or `Discounted`, the demand is weighted as the cost is. With
    `Discounted` that gives a levelised cost.

    Args:
        measure: Any measure, or a sum of them. Its amounts, such as a budget, are for each MWh.

    Example:
        ```python
        horizon = ep.Horizon(["2027"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=[[[900]], [[1_100]]], buy_price=90)
        problem = ep.Problem(scenarios, [ep.FullSupply("fixed", 100)], site=ep.Site())
        outcome = problem.evaluate(problem.solve().plan)
        assert np.isclose(outcome.risk(ep.WorstCase()), 110_000)
        assert np.isclose(outcome.risk(ep.PerMWh(ep.WorstCase())), 100)
        ```
    """

    measure: RiskMeasure = field(validator=_is_measure)

    def narrowed(self, basis: Basis, horizon: Horizon) -> Basis:
        """The same cost, over the demand.

        Args:
            basis: The weights on the cost that the measures around it have set.
            horizon: The periods and blocks of the problem.
        """
        return evolve(basis, is_per_mwh=True)

    def __repr__(self) -> str:
        return f"PerMWh({self.measure!r})"


@public
@frozen(eq=False, repr=False)
class During(Scoped):
    """A measure of the cost in some periods, so that a cheap year does not excuse a ruinous one.

    Args:
        delivery: Whole periods, as for `Horizon.select`: such as `"2027"` or `"2027-Q1"`.
        measure: Any measure, or a sum of them.
    """

    delivery: FrozenSelection = field(converter=cells.freeze_selection)
    measure: RiskMeasure = field(validator=_is_measure)

    def narrowed(self, basis: Basis, horizon: Horizon) -> Basis:
        """The same cost, in its periods alone.

        Args:
            basis: The weights on the cost that the measures around it have set.
            horizon: The periods and blocks of the problem.
        """
        chosen = horizon.select(self.delivery, "During: delivery")
        if (chosen.any(axis=BLOCK) != chosen.all(axis=BLOCK)).any():
            raise InputError(
                f"{self} names only some blocks of a period, but a bill is dated by the period. "
                "Name whole periods, such as '2027-Q1'."
            )
        narrowed = basis.times(chosen.all(axis=BLOCK).astype(float))
        if not any(narrowed.weights):
            raise InputError(
                f"{self} measures no period, so every plan would be as good as any other. Name at "
                "least one, which any During around it names too."
            )
        return narrowed

    def __repr__(self) -> str:
        delivery = self.delivery
        shown = delivery[0] if isinstance(delivery, tuple) and len(delivery) == 1 else delivery
        return f"During({short_repr(shown)}, {self.measure!r})"


@public
@frozen(eq=False, repr=False)
class Discounted(Scoped):
    """A measure of the present value: each period's cost times `(1 + rate) ** -t`.

    `t` is the period's start in years from that of the horizon, counted as months over 12. A period
    is a month, unless its label names a quarter or a year.

    Args:
        measure: Any measure, or a sum of them.
        rate: For each year, such as 0.06.
    """

    measure: RiskMeasure = field(validator=_is_measure)
    rate: float = field(validator=checks.validator(checks.rate))

    def narrowed(self, basis: Basis, horizon: Horizon) -> Basis:
        """The same cost, at its present value.

        Args:
            basis: The weights on the cost that the measures around it have set.
            horizon: The periods and blocks of the problem.
        """
        return basis.times((1 + self.rate) ** -(months.starts(horizon) / 12))

    def __repr__(self) -> str:
        return f"Discounted({self.measure!r}, {self.rate:g})"


def _check_benchmark(benchmark: object, what: str) -> None:
    if not (callable(benchmark) or (isinstance(benchmark, str) and benchmark == "spot")):
        raise InputError(
            f'{what} must be "spot", or a function of the scenarios that gives a cost for each, '
            f"not {short_repr(benchmark)}."
        )


@public
@frozen(eq=False, repr=False)
class Regret(Scoped):
    """A measure of the cost less a benchmark, for a buyer who is judged against the market.

    Args:
        measure: Any measure, or a sum of them.
        benchmark: `"spot"` for all demand at `buy_price`. Or a function of a `ScenarioSet` that
            gives money, (scenario,) or (scenario, periods). With `During` or `Discounted` it must
            give the periods.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), 10, [[[40]], [[80]]])
        problem = ep.Problem(scenarios, [ep.FullSupply("fixed", 55)], site=ep.Site())
        regret = ep.Regret(ep.WorstCase(), "spot")
        assert problem.solve().evaluation.risk(regret) == 10 * (55 - 40)
        ```
    """

    measure: RiskMeasure = field(validator=_is_measure)
    benchmark: str | Callable[[ScenarioSet], ArrayLike] = field(
        validator=checks.validator(_check_benchmark)
    )

    @property
    def axioms(self) -> Set[str]:
        return frozenset(self.measure.axioms) - {"positively_homogeneous"}

    def narrowed(self, basis: Basis, horizon: Horizon) -> Basis:
        """The same cost, less the benchmark.

        Args:
            basis: The weights on the cost that the measures around it have set.
            horizon: The periods and blocks of the problem.
        """
        return evolve(basis, regrets=(*basis.regrets, self))

    def __repr__(self) -> str:
        benchmark = getattr(self.benchmark, "__name__", None) or short_repr(self.benchmark)
        return f"Regret({self.measure!r}, {benchmark})"


def _weighted_benchmark(regret: Regret, scenarios: ScenarioSet, basis: Basis) -> Array:
    intervals, axes = scenarios.intervals, scenarios.grid.axes
    if isinstance(regret.benchmark, str):
        at_spot = (intervals.demand * intervals.buy_price).total().sum(axis=BLOCK)
        return np.asarray(at_spot @ basis.weights)

    costs = checks.numbers(regret.benchmark(scenarios), f"{regret}: its benchmark")
    count, periods = len(scenarios), len(basis.weights)
    if costs.shape == (count, periods):
        return axes.lift(costs @ basis.weights, 0)
    if costs.shape not in ((), (count,)):
        raise InputError(
            f"{regret}: its benchmark gave the shape {costs.shape}. It must give ({count},) or "
            f"({count}, {periods})."
        )
    if basis.needs_dates:
        raise InputError(
            f"{regret} is measured in some periods, or discounted, but its benchmark gives only a "
            f"total. Let it give the shape ({count}, {periods})."
        )
    return axes.lift(costs, 0)


def terms_of(measure: RiskMeasure) -> Iterator[tuple[float, RiskMeasure]]:
    """Any measure as (factor, measure) pairs in which no sum is left, not even within a scope."""
    for factor, term in addends(measure):
        if isinstance(term, Scoped):
            for inner_factor, inner in terms_of(term.measure):
                yield factor * inner_factor, evolve(term, measure=inner)  # type: ignore[misc]
        else:
            yield factor, term


def unscoped(term: RiskMeasure) -> RiskMeasure:
    """The plain measure inside any scopes, such as `PerMWh`, around a term."""
    return unscoped(term.measure) if isinstance(term, Scoped) else term


@frozen
class Part:
    """A term of a measure: a factor times a plain measure of the cost on some basis."""

    factor: float
    measure: RiskMeasure
    basis: Basis


def parts_of(measure: RiskMeasure, horizon: Horizon) -> Iterator[Part]:
    """A measure as a sum of plain measures, each on its basis. Terms of weight 0 are left out."""
    for factor, term in terms_of(measure):
        basis = Basis.whole(horizon)
        while isinstance(term, Scoped):
            basis = term.narrowed(basis, horizon)
            term = term.measure
        if factor:
            yield Part(factor, term, basis)


@frozen(eq=False)
class Costs:
    """A cost on the scenario axes: in all, and by period for the measures that ask."""

    scenarios: ScenarioSet
    total: Array
    by_period: Callable[[], Array]

    def risk(self, measure: RiskMeasure) -> float:
        value = 0.0
        for part in parts_of(measure, self.scenarios.horizon):
            costs = self.on(part.basis)
            probability = self.scenarios.grid.axes.probability(costs.shape)
            value += part.factor * part.measure.value(flat(costs), probability)
        return value

    def on(self, basis: Basis) -> Array:
        weighted = self.by_period() @ basis.weights if basis.needs_dates else self.total
        return (weighted - basis.benchmark(self.scenarios)) / basis.divisor(self.scenarios)

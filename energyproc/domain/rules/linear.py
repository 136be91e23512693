"""A constraint in one line."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike, NDArray

from energyproc._arrays import Array, Key
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.rules import linear_bounds
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.linear_bounds import Bound, values_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.labels import LabelledArray
from energyproc.domain.value import FrozenMap, Value, arguments_of
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation
    from energyproc.domain.sources.base import Source


class Figure(Protocol):
    """An expression for the model, or a plan's numbers. It has the operations that both have."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def size(self) -> int: ...
    @property
    def T(self) -> "Figure": ...
    def reshape(self, *shape: int) -> "Figure": ...
    def ravel(self) -> "Figure": ...
    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Figure": ...
    def mean(self, axis: int | None = None) -> "Figure": ...
    def __getitem__(self, key: Key, /) -> "Figure": ...
    def __array__(self) -> NDArray[Any]: ...
    def __neg__(self) -> "Figure": ...
    def __add__(self, other: "Figure | ArrayLike", /) -> "Figure": ...
    def __radd__(self, other: ArrayLike, /) -> "Figure": ...
    def __sub__(self, other: "Figure | ArrayLike", /) -> "Figure": ...
    def __rsub__(self, other: ArrayLike, /) -> "Figure": ...
    def __mul__(self, factor: ArrayLike, /) -> "Figure": ...
    def __rmul__(self, factor: ArrayLike, /) -> "Figure": ...
    def __matmul__(self, weights: ArrayLike, /) -> "Figure": ...
    def __rmatmul__(self, weights: ArrayLike, /) -> "Figure": ...
    def __truediv__(self, divisor: ArrayLike, /) -> "Figure": ...


@frozen
class _ByName:
    """A source's figure, or `absent` for one that is no longer in the problem."""

    figures: Mapping[str, Figure]
    who: str
    kind: str
    absent: Array | None

    def __getitem__(self, name: str) -> Figure:
        if name in self.figures:
            return self.figures[name]
        if self.absent is None:
            choices = suggest(name, self.figures)
            raise InputError(f"{self.who}: there is no {self.kind} {name!r}. {choices}")
        return cast(Figure, self.absent)


_NO_FIGURES = _ByName(FrozenMap({}), "PlanView", "source", None)


@frozen
class PlanView:
    """What the function of a `Linear` is given: expressions for the model, or a plan's numbers.

    Attributes:
        volumes: Each source's expected MWh, (periods, blocks). Read them as `plan[name]`.
        signed: For each agreement, `plan.signed[name]` is 1 if it is signed, and else 0.
        horizon: The periods and blocks of the problem.
        size: `plan.size[name]` is the MW or the share of an agreement that has a size.
        sold: `plan.sold[name]` is the MWh that a source such as the market sells in each cell.
    """

    _volumes: _ByName
    signed: _ByName
    horizon: Horizon
    size: _ByName = _NO_FIGURES
    sold: _ByName = _NO_FIGURES

    def __getitem__(self, name: str) -> Figure:
        return self._volumes[name]


def _fits(bound: tuple[int, ...], result: tuple[int, ...]) -> bool:
    """Whether a bound's shape broadcasts to that of the result."""
    pairs = zip(reversed(bound), reversed(result), strict=False)
    return len(bound) <= len(result) and all(own in (1, full) for own, full in pairs)


def _check_function(function: object, what: str) -> None:
    if not callable(function):
        raise InputError(f"{what} must be a function, such as lambda plan: plan['chp'].sum().")


@public
@frozen(eq=False, repr=False)
class Linear(Value, Constraint):
    """A constraint of your own: a linear function of the plan lies between two bounds.

    Args:
        name: What messages call it.
        of: A function that is given the plan, and returns a number or an array. `plan[name]` is a
            source's expected MWh, (periods, blocks), and `plan.signed[name]` is 0 or 1. There are
            also `plan.size[name]` and `plan.sold[name]`. The function is
            called with expressions for the model, and with numbers for verification. So it may add,
            index, sum and multiply by numbers, but may not compare or branch.
        at_least: The lower bound: a number, or one for each entry of the result. Labels of periods
            and blocks, as a pandas Series has them, put the entries in the horizon's order. By
            default there is none.
        at_most: The upper bound, in the same forms. At least one bound must be given.
        is_carried_over: Whether a source that the problem lacks counts as 0. `Problem.replan` sets
            it; leave it out.

    Example:
        ```python
        horizon = ep.Horizon.monthly("2027-01", tz="UTC")
        scenarios = ep.ScenarioSet(horizon, demand=200, buy_price=90)
        sources = [ep.SelfProducer("chp", capacity=200, cost=70), ep.Market()]
        summer = ep.Linear("summer", lambda plan: plan["chp"][5:8].sum(), at_most=400)
        plan = ep.Problem(scenarios, sources, [summer], ep.ExpectedDemand()).solve().plan
        assert np.isclose(plan["chp"][5:8].sum(), 400)
        ```
    """

    name: str = field(validator=checks.is_name)
    of: Callable[[PlanView], object] = field(validator=checks.validator(_check_function))
    at_least: Bound | None = field(default=None, converter=linear_bounds.freeze)
    at_most: Bound | None = field(default=None, converter=linear_bounds.freeze)
    _is_carried_over: bool = field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        who = checks.owner(self)
        if self.at_least is None and self.at_most is None:
            raise InputError(f"{who} has no bound. Give at_least, at_most or both.")
        if self.at_least is not None and self.at_most is not None:
            shapes = values_of(self.at_least).shape, values_of(self.at_most).shape
            if all(shapes) and shapes[0] != shapes[1]:
                raise InputError(f"{who}: the bounds have the shapes {shapes}. Give them one.")
            # Which entries of a labelled bound belong together is known only with the horizon.
            if not any(isinstance(bound, LabelledArray) for bound in self._given):
                _check_order(self, values_of(self.at_least), values_of(self.at_most))

    @property
    def bound(self) -> Array:
        given = [values_of(bound) for bound in self._given]
        return np.asarray(np.abs(np.broadcast_arrays(*given)).max(axis=0))

    def raised_by(self, amount: Array) -> "Linear":
        low, high = (
            None if bound is None else linear_bounds.raised(bound, amount)
            for bound in (self.at_least, self.at_most)
        )
        return evolve(self, at_least=low, at_most=high)

    def validate(self, scenarios: ScenarioSet, sources: Sequence["Source"]) -> None:
        for bound in self._given:
            linear_bounds.warn_of_unknown_labels(bound, scenarios.horizon, checks.owner(self))

    def carried_over(self, names: Sequence[str]) -> "Linear":
        """Offers that were passed over are gone from a later plan, and count as 0."""
        return evolve(self, is_carried_over=True)

    def violations(self, outcome: "Evaluation") -> Iterator[str]:
        values = _at(self, outcome)
        low, high = limits_of(self, outcome.plan.horizon, values.shape)
        for side, bound, sign in (("below", low, -1), ("above", high, 1)):
            if bound is not None and (wrong := checks.exceeds(sign * values, sign * bound)).any():
                value, limit = (np.broadcast_to(x, wrong.shape)[wrong][0] for x in (values, bound))
                yield f"{checks.owner(self)}: {value:.9g} is {side} {limit:.9g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        values = _at(self, outcome)
        low, high = limits_of(self, outcome.plan.horizon, values.shape)
        for side, bound in (("lower", low), ("upper", high)):
            if bound is None:
                continue
            is_at_bound = np.isclose(values, bound, 1e-4, checks.COVER_TOLERANCE)
            if is_at_bound.any():
                entries = f" in the entries {np.flatnonzero(is_at_bound).tolist()}"
                where = entries if is_at_bound.size > 1 else ""
                yield f"The constraint {self.name!r} is at its {side} limit{where}."

    @property
    def _given(self) -> list[Bound]:
        return [bound for bound in (self.at_least, self.at_most) if bound is not None]

    def __repr__(self) -> str:
        return f"Linear({self.name!r})"


def limits_of(constraint: Linear, horizon: Horizon, shape: tuple[int, ...]) -> list[Array | None]:
    """The lower and the upper bound, laid out as a result of some shape is."""
    who = checks.owner(constraint)
    limits: list[Array | None] = []
    layouts = []
    for bound in (constraint.at_least, constraint.at_most):
        if bound is None:
            limits.append(None)
            continue
        places = linear_bounds.places(bound, horizon, shape, who)
        if not _fits(places.shape, shape):
            raise InputError(
                f"{who}: its function gives the shape {shape}, but its bound has "
                f"{values_of(bound).shape}. Give one number, or one for each entry."
            )
        limits.append(np.asarray(values_of(bound).take(places)))
        if places.ndim:
            layouts.append(places)
    # `raised_by` moves the same entry of both bounds.
    if len(layouts) == 2 and not np.array_equal(layouts[0], layouts[1]):
        raise InputError(f"{who}: give both bounds the same labels, in the same order.")
    low, high = limits
    if low is not None and high is not None:
        _check_order(constraint, low, high)
    return limits


def _check_order(constraint: Linear, low: Array, high: Array) -> None:
    if np.any(low > high):
        raise InputError(f"{checks.owner(constraint)}: at_least exceeds at_most.")


@frozen
class Figures:
    """What a `Linear` may read, by the names of the sources."""

    volumes: Mapping[str, Any]
    signed: Mapping[str, Any]
    sizes: Mapping[str, Any]
    sold: Mapping[str, Any]

    def each(self, change: Callable[[Any], Any]) -> "Figures":
        kinds = self.volumes, self.signed, self.sizes, self.sold
        return Figures(*({name: change(each) for name, each in kind.items()} for kind in kinds))


def only_size(values: Mapping[str, Any]) -> Any:
    """The one figure of a decision that is a single number, or else `None`."""
    sizes = [value for value in values.values() if not value.shape]
    return sizes[0] if len(sizes) == 1 else None


def applied(constraint: Linear, figures: Figures, horizon: Horizon) -> object:
    who = checks.owner(constraint)
    is_carried_over = arguments_of(constraint)["is_carried_over"]
    no_volume = np.zeros(horizon.shape) if is_carried_over else None
    no_number = np.zeros(()) if is_carried_over else None
    view = PlanView(
        _ByName(figures.volumes, who, "source", no_volume),
        _ByName(figures.signed, who, "agreement", no_number),
        horizon,
        _ByName(figures.sizes, who, "agreement with a size", no_number),
        _ByName(figures.sold, who, "source", no_volume),
    )
    return constraint.of(view)


def _at(constraint: Linear, outcome: "Evaluation") -> Array:
    horizon, decisions, in_force = outcome.plan.horizon, outcome.plan.decisions, outcome.in_force
    sizes = {name: only_size(decision.values) for name, decision in decisions.items()}
    figures = Figures(
        {name: decision.volume for name, decision in decisions.items()},
        {name: np.float64(name in in_force) for name in decisions},
        {name: size[()] for name, size in sizes.items() if size is not None},
        {name: np.broadcast_to(each.sold, horizon.shape) for name, each in decisions.items()},
    )
    return np.asarray(applied(constraint, figures, horizon), dtype=float)

"""A quantity in every interval of every scenario."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import ClassVar, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index, NotAnArray, flat
from energyproc.domain.intervals import masked_sums, sums
from energyproc.domain.intervals.shapes import MOST_VALUES, Excerpt, Library, Shape, batches
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import Value
from energyproc.errors import PluginError

Operand: TypeAlias = "Trace | ArrayLike"


@frozen(eq=False, repr=False)
class Part(Value):
    """A value for each cell, on the scenario axes, times some shapes."""

    scale: Array
    shapes: sums.Product = ()

    @property
    def key(self) -> tuple[int, ...]:
        return tuple(sorted(map(id, self.shapes)))


@frozen(eq=False, repr=False)
class Trace(Value, NotAnArray):
    """MWh or a price in each interval of each scenario. `scenarios.intervals` gives them.

    Traces add and multiply with each other and with per-cell arrays, whose value holds in each of
    a cell's intervals. None of that writes out an array of scenarios by intervals.

    Args:
        steps: The horizon's intervals, or `None` if the set has only cells.
        parts: The terms whose sum it is. Make traces from those of `Intervals`, and not from parts.
    """

    _steps: Steps | None
    _parts: tuple[Part, ...]

    _instead_of_numpy: ClassVar[str] = "Use total or mean, or apply the function with map."

    def total(self, where: "Trace | None" = None) -> Array:
        """Sum over the intervals of each cell.

        Args:
            where: Only the intervals in which this trace is positive count. By default all do.

        Returns:
            The sums by period and block, on the two scenario axes of `Grid`.
        """
        if where is not None:
            return totals_where(where, [self])[0]
        if self._steps is None:
            return self._parts[0].scale
        parts = [p.scale * sums.totals(self._steps, p.shapes)[:, None] for p in self._parts]
        return sum(parts[1:], parts[0])

    def mean(self) -> Array:
        """The mean over time in each cell, on the scenario axes."""
        return self.total() / (1 if self._steps is None else np.maximum(self._steps.count, 1))

    def map(self, function: Callable[..., Array], *others: "Trace") -> "Trace":
        """Apply any function to this trace, and perhaps to others.

        Args:
            function: It is given a (scenario, interval) array in order of time for each trace, and
                returns one of that shape. It may be given any of the scenarios at a time, so it
                must treat each on its own.
            *others: Further traces, which become its further arguments.

        Returns:
            The results, as a new trace.
        """
        traces = (self, *others)
        if self._steps is None:
            scales = np.broadcast_arrays(*(trace.total() for trace in traces))
            rows = (flat(scale).reshape(-1, scale[0, 0].size) for scale in scales)
            return Trace(None, (Part(_checked(function, *rows).reshape(scales[0].shape)),))
        derived = _Derived(self._steps, function, traces)
        if derived.scenarios * len(self._steps) > MOST_VALUES:
            return shaped(self._steps, derived)
        data = np.empty((derived.scenarios, len(self._steps)))
        for some in batches(np.arange(len(data)), len(self._steps)):
            data[some] = derived.rows(some)
        return shaped(self._steps, Library(data))

    def __add__(self, other: Operand) -> "Trace":
        return self._sum_of([*self._parts, *parts_of(self._as_trace(other))])

    def __mul__(self, other: Operand) -> "Trace":
        theirs = parts_of(self._as_trace(other))
        return self._sum_of(
            Part(a.scale * b.scale, a.shapes + b.shapes) for a in self._parts for b in theirs
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Trace":
        return self * -1

    def __sub__(self, other: Operand) -> "Trace":
        return self + -self._as_trace(other)

    def __rsub__(self, other: Operand) -> "Trace":
        return -self + other

    def __repr__(self) -> str:
        return f"Trace({'by cell' if self._steps is None else f'{len(self._steps)} intervals'})"

    def _as_trace(self, other: Operand) -> "Trace":
        if isinstance(other, Trace):
            return other
        values = np.asarray(other, dtype=float)
        if self._steps is not None:
            cells = self._steps.count.shape
            lengths = zip(reversed(values.shape), reversed(cells), strict=False)
            if any(length not in (1, full) for length, full in lengths):
                raise ValueError(
                    f"A Trace combines with values by cell, {cells}, not with the shape "
                    f"{values.shape}. Apply values by interval with map."
                )
        return constant(self._steps, values[:, None] if values.ndim == 3 else values)

    def _sum_of(self, parts: Iterable[Part]) -> "Trace":
        merged: dict[tuple[int, ...], Part] = {}
        for part in parts:
            alike = merged.get(part.key)
            merged[part.key] = Part(alike.scale + part.scale, part.shapes) if alike else part
        kept = tuple(part for part in merged.values() if part.scale.any())
        return Trace(self._steps, kept or (Part(next(iter(merged.values())).scale),))


@frozen(eq=False, repr=False)
class _Derived(Shape):
    """A function of traces that is too large to keep, and is worked out whenever it is read."""

    steps: Steps
    function: Callable[..., Array]
    traces: tuple[Trace, ...]

    @property
    def scenarios(self) -> int:
        return max(map(scenarios_in, self.traces))

    def rows(self, scenarios: Index) -> Array:
        given = (self.steps.in_time(rows(trace, scenarios)) for trace in self.traces)
        return np.take(_checked(self.function, *given), self.steps.order, axis=1)

    def take(self, scenarios: Index) -> Shape:
        return _Derived(self.steps, self.function, tuple(take(t, scenarios) for t in self.traces))


def _checked(function: Callable[..., Array], *arrays: Array) -> Array:
    result = np.asarray(function(*arrays), dtype=float)
    if result.shape != arrays[0].shape or not np.isfinite(result).all():
        raise PluginError(
            f"Trace.map: {function} must give a finite array of its argument's shape."
        )
    return result


# The package's own ways to make and read traces. They are functions, to keep the class small.


def constant(steps: Steps | None, values: ArrayLike) -> Trace:
    """Values by cell, perhaps on the scenario axes, which hold in each interval."""
    scale = np.asarray(values, dtype=float)
    return Trace(steps, (Part(scale.reshape((1,) * (4 - scale.ndim) + scale.shape)),))


def shaped(steps: Steps, shape: Shape) -> Trace:
    return Trace(steps, (Part(np.ones((1, 1, *steps.count.shape)), (shape,)),))


def steps_of(trace: Trace) -> Steps | None:
    return trace._steps  # noqa: SLF001


def parts_of(trace: Trace) -> tuple[Part, ...]:
    return trace._parts  # noqa: SLF001


def scenarios_in(trace: Trace) -> int:
    """How many scenarios a trace has values for; 1 if they are the same in all."""
    return max(
        max([len(p.scale), *(shape.scenarios for shape in p.shapes)]) for p in parts_of(trace)
    )


def is_even(trace: Trace) -> bool:
    """Whether it is sure to be the same throughout each cell."""
    return not any(part.shapes for part in parts_of(trace))


def level(trace: Trace) -> Array:
    """The mean in each cell. An even trace keeps its value also in a cell without intervals."""
    if not is_even(trace):
        return trace.mean()
    scale = parts_of(trace)[0].scale
    steps = steps_of(trace)
    cells = scale.shape[2:] if steps is None else steps.count.shape
    return np.broadcast_to(scale, scale.shape[:2] + cells)


def is_zero(trace: Trace) -> bool:
    return not any(part.scale.any() for part in parts_of(trace))


def is_never_negative(trace: Trace) -> bool:
    """Whether that is sure without looking at every value."""
    return all(p.scale.min() >= 0 and all(s.least >= 0 for s in p.shapes) for p in parts_of(trace))


def negative_cell(trace: Trace) -> int | None:
    """The first cell that has a negative value in some scenario."""
    if is_never_negative(trace):
        return None
    below = np.asarray(trace.total(-trace) < 0).any(axis=(0, 1))
    return int(below.argmax()) if below.any() else None


def rows(trace: Trace, scenarios: Index) -> Array:
    """(scenario, interval), with the intervals by cell."""
    steps = steps_of(trace)
    assert steps is not None

    def written(part: Part) -> Array:
        scale = _by_cell(part.scale[scenarios % len(part.scale)], steps)
        values = np.repeat(scale, steps.count.ravel(), 1)
        if part.shapes:
            values *= sums.rows(steps, part.shapes, scenarios)
        return values

    total = written(parts_of(trace)[0])
    for part in parts_of(trace)[1:]:
        total += written(part)
    return total


def take(trace: Trace, scenarios: Index) -> Trace:
    parts = (
        Part(
            p.scale[scenarios] if len(p.scale) > 1 else p.scale,
            tuple(s.take(scenarios) for s in p.shapes),
        )
        for p in parts_of(trace)
    )
    return Trace(steps_of(trace), tuple(parts))


def during(trace: Trace, periods: slice, steps: Steps | None) -> Trace:
    """A copy over consecutive periods, whose intervals are `steps`."""

    def cut(shape: Shape) -> Shape:
        whole = steps_of(trace)
        assert whole is not None
        assert steps is not None
        first = whole.count[: periods.start or 0].sum()
        if isinstance(shape, Library):
            return Library(shape.data[:, first : first + len(steps)].copy(), shape.pick)
        return Excerpt(shape, int(first), len(steps))

    parts = (
        Part(
            p.scale[:, :, periods].copy() if p.scale.shape[2] > 1 else p.scale,
            tuple(map(cut, p.shapes)),
        )
        for p in parts_of(trace)
    )
    return Trace(steps, tuple(parts))


def pointwise(function: Callable[..., Array], *traces: Trace, degree: int | None = None) -> Trace:
    """`map` for a function of each value on its own, which keeps a library of shapes small.

    `degree` promises that positive factors on its arguments scale the result by that power.
    """
    first = parts_of(traces[0])[0]
    if all(map(is_even, traces)):
        return constant(
            steps_of(traces[0]), function(*(parts_of(trace)[0].scale for trace in traces))
        )
    shapes = [shape for trace in traces for part in parts_of(trace) for shape in part.shapes]
    libraries = [shape for shape in shapes if isinstance(shape, Library)]
    is_alike = all(
        len(parts_of(trace)) == 1
        and len(parts_of(trace)[0].shapes) == 1
        and np.array_equal(parts_of(trace)[0].scale, first.scale)
        and np.array_equal(parts_of(trace)[0].shapes[0].kinds, shapes[0].kinds)
        for trace in traces
    )
    if degree is None or not is_alike or len(libraries) < len(traces) or first.scale.min() <= 0:
        return traces[0].map(function, *traces[1:])
    library = Library(np.asarray(function(*(s.data for s in libraries)), float), libraries[0].pick)
    return Trace(steps_of(traces[0]), (Part(first.scale**degree, (library,)),))


def positive(trace: Trace) -> Trace:
    """`max(trace, 0)`."""
    return trace if is_never_negative(trace) else pointwise(partial(np.maximum, 0), trace, degree=1)


def totals_where(position: Trace, traces: Sequence[Trace]) -> list[Array]:
    """Each trace's sum over the intervals of each cell in which `position` is positive."""
    steps = steps_of(position)
    if steps is None or is_even(position):
        return [trace.total() * (parts_of(position)[0].scale > 0) for trace in traces]
    size = max(map(scenarios_in, (position, *traces)))
    scales = np.empty((steps.count.size, size, len(parts_of(position))))
    for place, part in enumerate(parts_of(position)):
        scales[:, :, place] = _by_cell(part.scale, steps).T
    products = {part.key: part.shapes for trace in traces for part in parts_of(trace)}
    found = masked_sums.totals_where(
        steps, [*products.values()], scales, [p.shapes for p in parts_of(position)]
    )
    on_axes = found.T.reshape(-1, size, 1, *steps.count.shape)
    by_key = dict(zip(products, on_axes, strict=True))
    return [sum((p.scale * by_key[p.key] for p in parts_of(t)), np.zeros(())) for t in traces]


def _by_cell(scale: Array, steps: Steps) -> Array:
    return np.broadcast_to(scale, (len(scale), 1, *steps.count.shape)).reshape(len(scale), -1)

"""Sums over those intervals of each cell in which an open position is positive.

The position is a sum of `terms`, each a product of shapes times a scale for each cell and scenario.
Both kernels here must equal these lines, for one cell and scenario:

    position = sum(scale * term for scale, term in zip(scales, terms))    # (interval,)
    is_short = position > 0
    return [product[is_short].sum() for product in products]
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index
from energyproc.domain.cache import Cache
from energyproc.domain.intervals.shapes import Shape
from energyproc.domain.intervals.sums import Product, examples_of, kinds_of, rows
from energyproc.domain.time.steps import Steps

_MOST_SCENARIOS, _MOST_GROUPS = 192, 16
"""In one batch, so that a cell of it fits the processor's cache."""
_MOST_KEPT = 5_000_000
"""Up to this many values, written-out batches are kept for the next plan."""
_WORTH_SORTING = 8
"""Sorting a shape pays once each of its rows serves this many scenarios."""


def totals_where(
    steps: Steps, products: Sequence[Product], scales: Array, terms: Sequence[Product]
) -> Array:
    """`scales` is (cell, scenario, term), and the result (cell, scenario, product)."""
    scenario_count = scales.shape[1]
    kinds = kinds_of(_shapes_in([*products, *terms]), scenario_count)
    has_one_shape = len(_shapes_in(terms)) == 1
    if has_one_shape and _WORTH_SORTING * (kinds.max() + 1) <= scenario_count:
        return _by_bisection(steps, products, scales, terms, kinds)
    return _by_matrix_products(steps, products, scales, terms, kinds)


def _shapes_in(products: Sequence[Product]) -> list[Shape]:
    return [shape for product in products for shape in product]


def _lengths(products: Sequence[Product]) -> tuple[int, ...]:
    """With `_shapes_in`, this tells a cache which products are meant."""
    return tuple(map(len, products))


# The general kernel: two products of small matrices for each cell.


@frozen(eq=False)
class _Batch:
    """Some groups of scenarios, with the shapes that each group's members share written out."""

    members: Index
    """(group, member)."""
    terms: Array
    """(group, term, interval)."""
    products: Array
    """(group, product, interval)."""


_BATCHES: Cache[list[_Batch]] = Cache()


def _by_matrix_products(
    steps: Steps, products: Sequence[Product], scales: Array, terms: Sequence[Product], kinds: Index
) -> Array:
    cell_count, scenario_count, _ = scales.shape
    sums = np.zeros((cell_count, scenario_count, len(products)))
    for batch in _batches(steps, products, terms, kinds):
        own_scales = scales[:, batch.members]  # (cell, group, member, term)
        own_sums = np.empty((cell_count, *batch.members.shape, len(products)))
        for cell, (start, stop) in enumerate(pairwise(steps.bounds.tolist())):
            position = own_scales[cell] @ batch.terms[:, :, start:stop]  # (group, member, interval)
            is_short = np.greater(position, 0, out=position)  # as floats, for the next product
            np.matmul(is_short, batch.products[:, :, start:stop].mT, out=own_sums[cell])
        sums[:, batch.members] = own_sums
    return sums


def _batches(
    steps: Steps, products: Sequence[Product], terms: Sequence[Product], kinds: Index
) -> Iterable[_Batch]:
    """Kept between calls if they are small, and else written out one at a time."""
    memberships = list(_memberships(kinds))
    written = (
        _Batch(members, _stack(steps, terms, members[:, 0]), _stack(steps, products, members[:, 0]))
        for members in memberships
    )
    group_count = sum(len(members) for members in memberships)
    if group_count * len(steps) * (len(terms) + len(products)) > _MOST_KEPT:
        return written
    layout = len(kinds), _lengths(products), _lengths(terms)
    return _BATCHES.get(_shapes_in([*products, *terms]), lambda: list(written), variant=layout)


def _memberships(kinds: Index) -> Iterator[Index]:
    """(group, member) arrays of scenarios. A group is of one kind; a short one repeats its last."""
    by_kind = np.argsort(kinds, kind="stable")
    sorted_kinds = kinds[by_kind]
    place_in_kind = np.arange(len(kinds)) - np.searchsorted(sorted_kinds, sorted_kinds)
    starts = np.flatnonzero(place_in_kind % _MOST_SCENARIOS == 0)
    sizes = np.diff(starts, append=len(kinds))

    waiting = np.argsort(-sizes, kind="stable")  # groups of like size waste least on repeats
    while len(waiting):
        width = sizes[waiting[0]]
        count = min(_MOST_GROUPS, _MOST_SCENARIOS // width)
        groups, waiting = waiting[:count], waiting[count:]
        place_in_group = np.minimum(np.arange(width), sizes[groups, None] - 1)
        yield by_kind[starts[groups, None] + place_in_group]


def _stack(steps: Steps, products: Sequence[Product], scenarios: Index) -> Array:
    """(scenario, product, interval). A shape that several products use is read once."""
    distinct = {id(shape): shape for shape in _shapes_in(products)}
    values = {identity: shape.rows(scenarios) for identity, shape in distinct.items()}
    stacked = np.empty((len(scenarios), len(products), len(steps)))
    for place, product in enumerate(products):
        stacked[:, place] = values[id(product[0])] if product else 1
        for shape in product[1:]:
            stacked[:, place] *= values[id(shape)]
    return stacked


# The kernel for a position of `slope * shape + offset`. Along the shape's sorted values its sign
# changes once, so each sum is the difference of two running sums.


@frozen(eq=False)
class _Sorted:
    """(kind, interval + 1) tables, flattened, with each cell's intervals in rising order."""

    values: Array
    """Of the shape. The last column is padding."""
    running_sums: list[Array]
    """For each product, its sum over the intervals before each place."""


_SORTED: Cache[_Sorted] = Cache()


def _by_bisection(
    steps: Steps, products: Sequence[Product], scales: Array, terms: Sequence[Product], kinds: Index
) -> Array:
    (shape,) = _shapes_in(terms)
    has_shape = np.array([bool(term) for term in terms])
    slope = scales[..., has_shape].sum(axis=2)  # (cell, scenario), like all that follows
    offset = scales[..., ~has_shape].sum(axis=2)

    examples, kind = examples_of(kinds)
    table = _SORTED.get(
        [shape, *_shapes_in(products)],
        lambda: _sort(steps, shape, products, examples),
        variant=(len(examples), _lengths(products)),
    )
    row_start = kind * (len(steps) + 1)
    start, stop = row_start + steps.bounds[:-1, None], row_start + steps.bounds[1:, None]
    turn = np.empty_like(start)
    for cell, count in enumerate(steps.count.ravel().tolist()):
        turn[cell] = _sign_change(table.values, start[cell], count, slope[cell], offset[cell])

    is_falling = slope < 0
    since, until = np.where(is_falling, start, turn), np.where(is_falling, turn, stop)
    return np.stack([sums[until] - sums[since] for sums in table.running_sums], axis=2)


def _sign_change(values: Array, start: Index, count: int, slope: Array, offset: Array) -> Index:
    """By scenario, the place among `count` rising values from `start` where the sign turns."""
    low, is_falling = start.copy(), slope < 0
    while count:  # the turn lies within `count` places after `low`
        half = (count + 1) // 2
        is_positive = slope * values[low + half - 1] + offset > 0
        is_before_turn = is_positive == is_falling
        low += half * is_before_turn
        count -= half
    return low


def _sort(steps: Steps, shape: Shape, products: Sequence[Product], examples: Index) -> _Sorted:
    size = (len(examples), len(steps))
    values = np.broadcast_to(shape.rows(examples), size)
    cells = pairwise(steps.bounds.tolist())
    order = np.hstack([start + np.argsort(values[:, start:stop]) for start, stop in cells])

    def in_order(table: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(table, size), order, axis=1)

    running_sums = []
    for product in products:
        sums = np.cumsum(in_order(rows(steps, product, examples)), axis=1)
        running_sums.append(np.pad(sums, ((0, 0), (1, 0))).ravel())
    return _Sorted(np.pad(in_order(values), ((0, 0), (0, 1))).ravel(), running_sums)

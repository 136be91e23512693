"""Sums over each cell's intervals: the inner loops of settlement.

Scenarios that share their shapes are worked on together, as products of small matrices.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from energyproc._arrays import Array, Index
from energyproc.domain.cache import remember
from energyproc.domain.intervals.shapes import Shape, batches
from energyproc.domain.time.steps import Steps

Product = tuple[Shape, ...]

_TOGETHER, _GROUPS = 192, 16
"""The most scenarios, and the most groups of them, at a time: a cell of them fits the cache."""
_KEPT = 5_000_000
"""Up to this many values, stacked shapes are kept for the next plan."""
_SHARED = 8
"""Sorting a shape pays once it serves this many scenarios."""


def rows(steps: Steps, product: Product, scenarios: Index) -> Array:
    if not product:
        return np.ones((1, len(steps)))
    return reduce(np.multiply, (shape.rows(scenarios) for shape in product))


def totals(steps: Steps, product: Product) -> Array:
    """The sum of a product in each cell, (scenarios or 1, periods, blocks)."""

    def add() -> Array:
        kinds = _kinds(product, max((shape.scenarios for shape in product), default=1))
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        parts = [
            np.broadcast_to(
                steps.by_cell(rows(steps, product, some)), (len(some), *steps.count.shape)
            )
            for some in batches(first, len(steps))
        ]
        return np.concatenate(parts)[kind]

    return remember("totals", product, add) if product else steps.count[None].astype(float)


def totals_where(
    steps: Steps, products: Sequence[Product], scales: Array, terms: Sequence[Product]
) -> Array:
    """The sums of products over the intervals in which a sum of scaled terms is positive.

    `scales` is (cell, scenario, term), and the result (cell, scenario, product).
    """
    shapes = [shape for product in (*products, *terms) for shape in product]
    kinds, varying = _kinds(shapes, scales.shape[1]), [shape for term in terms for shape in term]
    if len(varying) == 1 and _SHARED * (kinds.max() + 1) <= len(kinds):
        is_shaped = np.array([bool(term) for term in terms])
        slope, offset = (scales[..., chosen].sum(axis=2) for chosen in (is_shaped, ~is_shaped))
        return _by_threshold(steps, products, varying[0], kinds, slope, offset)
    sums, groups = np.zeros((*scales.shape[:2], len(products))), list(_groups(kinds))
    stacks: Iterable[list[Array]] = (
        [_stack(steps, some, members[:, 0]) for some in (terms, products)] for members in groups
    )
    if sum(map(len, groups)) * len(steps) * (len(terms) + len(products)) <= _KEPT:
        layout = [len(kinds), *map(len, terms), -1, *map(len, products)]
        stacks = remember(f"stacks {layout}", shapes, lambda: list(stacks))
    for members, (basis, weights) in zip(groups, stacks, strict=True):
        factors, found = scales[:, members], np.empty((len(scales), *members.shape, len(products)))
        for cell, (start, stop) in enumerate(pairwise(steps.bounds.tolist())):
            counted = factors[cell] @ basis[:, :, start:stop]
            np.greater(counted, 0, out=counted)
            np.matmul(counted, weights[:, :, start:stop].mT, out=found[cell])
        sums[:, members] = found
    return sums


def _by_threshold(
    steps: Steps,
    products: Sequence[Product],
    shape: Shape,
    kinds: Index,
    slope: Array,
    offset: Array,
) -> Array:
    """With one shape, the sign changes once along its sorted values. Bisection finds where."""
    _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
    shapes = [shape, *(other for product in products for other in product)]
    layout = [len(first), *map(len, products)]
    ranked, *running = remember(
        f"sorted {layout}", shapes, lambda: _sorted(steps, shape, products, first)
    )
    start, stop = (
        kind * (len(steps) + 1) + ends[:, None] for ends in (steps.bounds[:-1], steps.bounds[1:])
    )
    turn = np.empty_like(start)
    for cell, count in enumerate(steps.count.ravel().tolist()):
        low, is_falling = start[cell].copy(), slope[cell] < 0
        while count:  # the turn lies within `count` places after `low`
            half = (count + 1) // 2
            is_before = (slope[cell] * ranked[low + half - 1] + offset[cell] > 0) == is_falling
            low += half * is_before
            count -= half
        turn[cell] = low
    since, until = np.where(slope < 0, start, turn), np.where(slope < 0, turn, stop)
    return np.stack([sums[until] - sums[since] for sums in running], axis=2)


def _sorted(
    steps: Steps, shape: Shape, products: Sequence[Product], scenarios: Index
) -> list[Array]:
    """A shape's values rising within each cell, and each product's running sum in that order."""
    values = np.broadcast_to(shape.rows(scenarios), (len(scenarios), len(steps)))
    order = np.hstack([a + np.argsort(values[:, a:b]) for a, b in pairwise(steps.bounds.tolist())])
    ranked, *weights = (
        np.take_along_axis(np.broadcast_to(own, order.shape), order, 1)
        for own in (values, *(rows(steps, product, scenarios) for product in products))
    )
    running = (np.pad(np.cumsum(own, axis=1), ((0, 0), (1, 0))) for own in weights)
    return [table.ravel() for table in (np.pad(ranked, ((0, 0), (0, 1))), *running)]


def _stack(steps: Steps, products: Sequence[Product], scenarios: Index) -> Array:
    stacked = np.empty((len(scenarios), len(products), len(steps)))
    fetched = {id(shape): shape for product in products for shape in product}
    values = {key: shape.rows(scenarios) for key, shape in fetched.items()}
    for place, product in enumerate(products):
        stacked[:, place] = values[id(product[0])] if product else 1
        for shape in product[1:]:
            stacked[:, place] *= values[id(shape)]
    return stacked


def _kinds(shapes: Sequence[Shape], size: int) -> Index:
    """Equal for scenarios that agree in all the shapes."""
    varying = [shape.kinds for shape in shapes if shape.scenarios > 1]
    if not varying:
        return np.zeros(size, dtype=np.intp)
    return varying[0] if all(np.array_equal(varying[0], k) for k in varying) else np.arange(size)


def _groups(kinds: Index) -> Iterator[Index]:
    """(group, member) arrays of scenarios. A group is of one kind; a short one repeats its last."""
    order = np.argsort(kinds, kind="stable")
    place = np.arange(len(kinds))
    first = np.flatnonzero((place - np.searchsorted(kinds[order], kinds[order])) % _TOGETHER == 0)
    size = np.diff(first, append=len(kinds))
    largest_first = np.argsort(-size, kind="stable")
    while len(largest_first):
        width = size[largest_first[0]]
        some, largest_first = np.split(largest_first, [min(_GROUPS, _TOGETHER // width)])
        yield order[first[some, None] + np.minimum(np.arange(width), size[some, None] - 1)]

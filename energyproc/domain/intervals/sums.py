"""Sums over each cell's intervals: the inner loops of settlement.

A product is a tuple of shapes that are multiplied; the empty one is 1 in every interval. Scenarios
that pick the same rows of their shapes are of one kind, and the work on a kind is done once.
Intervals are listed by cell, so that a cell is one slice.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from energyproc._arrays import Array, Index
from energyproc.domain.cache import Cache
from energyproc.domain.intervals.shapes import Shape, batches
from energyproc.domain.time.steps import Steps

Product = tuple[Shape, ...]

_TOTALS: Cache[Array] = Cache()


def rows(steps: Steps, product: Product, scenarios: Index) -> Array:
    """A product written out, (scenarios or 1, interval)."""
    if not product:
        return np.ones((1, len(steps)))
    return reduce(np.multiply, (shape.rows(scenarios) for shape in product))


def totals(steps: Steps, product: Product) -> Array:
    """The sum of a product in each cell, (scenarios or 1, periods, blocks). It equals:

    values = rows(steps, product, every_scenario)
    return steps.by_cell(values)
    """
    if not product:
        return steps.count[None].astype(float)
    return _TOTALS.get(product, lambda: _totals_by_kind(steps, product))


def _totals_by_kind(steps: Steps, product: Product) -> Array:
    scenario_count = max(shape.scenarios for shape in product)
    examples, kind = examples_of(kinds_of(product, scenario_count))
    sums = np.empty((len(examples), *steps.count.shape))
    for places in batches(np.arange(len(examples)), len(steps)):
        sums[places] = steps.by_cell(rows(steps, product, examples[places]))
    return sums[kind]


def kinds_of(shapes: Sequence[Shape], scenario_count: int) -> Index:
    """A number for each scenario, which is equal only for those that agree in all the shapes."""
    varying = [shape.kinds for shape in shapes if shape.scenarios > 1]
    if not varying:
        return np.zeros(scenario_count, dtype=np.intp)
    pick_alike = all(np.array_equal(varying[0], kinds) for kinds in varying)
    return varying[0] if pick_alike else np.arange(scenario_count)


def examples_of(kinds: Index) -> tuple[Index, Index]:
    """One scenario of each kind; and for every scenario, the place of its kind among those."""
    _, examples, place = np.unique(kinds, return_index=True, return_inverse=True)
    return examples, place

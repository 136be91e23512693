"""Better duals without a solver. Any duals prove a bound, so no step here needs to be exact."""

import numpy as np

from energyproc._arrays import Array, Index
from energyproc.algebra.presolve import Presolved
from energyproc.algebra.program import Program

_SHORT = 80
"""A row of more variables than this joins the cells, and keeps its dual."""
_MOST_BATCHES = 4
_DUST = 1e-9
"""A reduced cost this small is zero, as it is to a solver."""
_ENDLESS = 1e12
"""Stands in for a missing bound in the choice of a dual, never in what it proves."""


def dual_bound(program: Program, duals: Array) -> float:
    """The lower bound on a linear program that some duals prove."""
    reduced = program.objective - program.matrix.T @ duals
    factors = np.concatenate([duals, reduced])
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    ends = np.where(factors > 0, lower, upper)
    matters = np.isfinite(ends) | (np.abs(factors) > _DUST)
    return float(factors[matters] @ ends[matters]) + program.offset


def ascend(whole: Program, duals: Array) -> Array:
    """Give each short row the dual that is best while the others stay.

    For the balance of a cell, that is the price of the last source in its merit order.
    """
    presolved = Presolved.of(whole)
    program, duals = presolved.program, duals[presolved.rows]
    lengths = np.diff(program.matrix.indptr)
    waiting = np.flatnonzero((lengths > 0) & (lengths <= _SHORT))
    waiting = waiting[np.argsort(-lengths[waiting], kind="stable")]  # the longest say most
    for _ in range(_MOST_BATCHES):
        if not len(waiting):
            break
        # Rows without a common variable can move at once.
        entries = program.matrix[waiting].tocoo()
        first_row_of_variable = np.full(len(program.lower), len(waiting))
        np.minimum.at(first_row_of_variable, entries.col, entries.row)
        is_shared_with_earlier = first_row_of_variable[entries.col] < entries.row
        blocked = np.bincount(entries.row, is_shared_with_earlier) > 0
        duals[waiting[~blocked]] = _best_duals(program, duals, waiting[~blocked])
        waiting = waiting[blocked]
    return presolved.duals(duals)


def _best_duals(program: Program, duals: Array, rows: Index) -> Array:
    """As its dual rises, a row's variables switch bounds one by one. Stop where it is met."""
    matrix, reduced = program.matrix[rows], program.objective - program.matrix.T @ duals
    lengths = np.diff(matrix.indptr)
    used = np.arange(lengths.max()) < lengths[:, None]
    switch, low, high = np.full(used.shape, np.inf), np.zeros(used.shape), np.zeros(used.shape)
    switch[used] = reduced[matrix.indices] / matrix.data + np.repeat(duals[rows], lengths)
    bounds = np.clip([program.lower, program.upper], -_ENDLESS, _ENDLESS)
    ends = bounds[:, matrix.indices] * matrix.data
    low[used], high[used] = ends.min(axis=0), ends.max(axis=0)

    order = np.argsort(switch, axis=1)
    switch = np.take_along_axis(switch, order, 1)
    least = low.sum(axis=1, keepdims=True)
    activity = np.hstack([least, least + np.take_along_axis(high - low, order, 1).cumsum(axis=1)])
    edges = np.pad(switch, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    each = np.arange(len(rows))
    reaches = edges[each, (activity < program.row_lower[rows, None]).sum(axis=1)]
    passes = edges[each, (activity <= program.row_upper[rows, None]).sum(axis=1)]
    best = np.clip(0, reaches, passes)
    return np.where(np.isfinite(best), best, duals[rows])

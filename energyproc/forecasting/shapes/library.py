"""Stretches of history as a library of shapes, each with a mean of 1 or of 0 in every cell."""

import logging
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from energyproc._arrays import Array, Index
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, PluginError, blamed
from energyproc.forecasting.curve import Curve
from energyproc.forecasting.history import History, together
from energyproc.forecasting.swings import FLOOR, level

log = logging.getLogger(__name__)

ShapeModel: TypeAlias = Callable[[pd.DataFrame, pd.DatetimeIndex, np.random.Generator], Index]

DRIFT = 0.3
"""How much the daily swing of prices changes in a year, as the spread of its logarithm."""
_STALE_DAYS = 366


def stretches(
    histories: Mapping[str, History], steps: Steps, model: ShapeModel, rng: np.random.Generator
) -> dict[str, Array]:
    """(shape, interval) arrays, from the same hours for the histories that overlap the prices."""
    table = together(dict(histories), steps)
    table["buy_price"] /= level(table["buy_price"], steps.hours)

    def draw(names: list[str]) -> dict[str, Array]:
        rows = np.asarray(model(table[names], steps.times, rng))
        if rows.ndim != 2 or rows.shape[1] != len(steps) or rows.dtype.kind not in "iu":
            raise PluginError(f"{model} must give whole numbers, of the shape (any, {len(steps)}).")
        drawn = {name: table[name].to_numpy()[rows[:, steps.order]] for name in names}
        if any(np.isnan(values).any() for values in drawn.values()):
            raise PluginError(f"{model} chose rows of the history that have no value.")
        return drawn

    with blamed("forecast: prices"):
        joint = draw(["buy_price"])
    apart: dict[str, Array] = {}
    for name in (name for name in histories if name != "buy_price"):
        try:
            shared = draw([*joint, name])
        except InputError:
            shared = None
        is_current = shared is not None and _days_lost(table, [*joint], name) < _STALE_DAYS
        # A plant joins the prices even at the cost of their latest years, and demand does not.
        if shared is not None and (is_current or name != "demand"):
            joint = shared
        else:
            with blamed(f"forecast: {'load' if name == 'demand' else name}"):
                apart |= draw([name])
        if not is_current and name != "demand":
            log.warning(
                "The series %r does not share the prices' latest year. That overstates a PPA's "
                "worth: give its output for that year too.",
                name,
            )
    return joint | apart


def _days_lost(table: pd.DataFrame, joint: list[str], name: str) -> int:
    """How many days sooner some histories end if another must be known as well."""
    alone, shared = (
        pd.Timestamp(table[names].dropna().index.max()) for names in (joint, [*joint, name])
    )
    return int((alone - shared).days)


def price_swings(
    relative: Array, curve: Curve, steps: Steps, years: Array, rng: np.random.Generator
) -> Array:
    """Each interval's price less its cell's on the curve. Over the library, every quote holds."""
    month = steps.cell // steps.count.shape[1]
    size = price_sizes(curve)[month]
    normal = rng.standard_normal((len(relative), 1))
    drift = np.exp(DRIFT * np.sqrt(years)[month] * (normal - normal.mean()))
    swings = centred(size * centred(relative, steps) * drift / drift.mean(axis=0), steps)
    return np.asarray(
        swings + curve.prices.ravel()[_parts(steps)] - curve.cells.ravel()[steps.cell]
    )


def price_sizes(curve: Curve) -> Array:
    """Each month's mean price, kept clear of zero."""
    monthly = (curve.prices * curve.hours).sum(axis=(1, 2)) / curve.hours.sum(axis=(1, 2))
    return np.asarray(np.maximum(monthly, FLOOR * np.abs(monthly).mean()))


def centred(values: Array, steps: Steps) -> Array:
    """(shape, interval) values less their mean in each part that a quote can tell apart."""
    part = _parts(steps)
    means = np.bincount(part, values.mean(axis=0)) / np.bincount(part).clip(1)
    return np.asarray(values - means[part])


def _parts(steps: Steps) -> Index:
    return np.asarray(2 * steps.cell + steps.calendar.is_peak(steps.times)[steps.order])


def demand_swings(energy: Array, steps: Steps) -> tuple[Array, Array]:
    """Each interval's MWh less the mean of its cell's intervals, and that mean."""
    by_cell = steps.by_cell(energy) / np.maximum(steps.count, 1)
    mean = by_cell.reshape(len(energy), -1)[:, steps.cell]
    return energy - mean, mean

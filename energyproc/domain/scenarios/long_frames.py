"""A frame with a row for each scenario and cell, as arrays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from energyproc._arrays import Array, Index
from energyproc._frames import as_frame
from energyproc.domain import checks
from energyproc.domain.time import labels
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

_WHO = "ScenarioSet.from_frame"


def by_cell(
    horizon: Horizon, frame: "pd.DataFrame", quantities: Sequence[str], prefixes: tuple[str, ...]
) -> tuple[dict[str, Array], Array | None]:
    """Each column of values as (scenario, period, block), and any probabilities.

    Scenarios are in the order in which they first appear.
    """
    import pandas as pd

    frame = as_frame(frame)
    checks.instance(frame, f"{_WHO}: frame", pd.DataFrame, "scenarios.to_frame()")
    levels = [name for name in frame.index.names if name in labels.DIMENSIONS and name not in frame]
    frame = frame.reset_index(levels) if levels else frame
    names = [str(name) for name in frame.columns]
    checks.distinct(names, f"{_WHO}: the frame")
    known = (*labels.DIMENSIONS, "probability", *quantities)
    for name in names:
        if name not in known and not name.startswith(prefixes):
            choices = suggest(name, (*known, *(f"{prefix}NAME" for prefix in prefixes)))
            raise InputError(f"{_WHO}: the column {name!r} is unknown. {choices}")
    for name in ("scenario", "demand", "buy_price"):
        if name not in names:
            raise InputError(f"{_WHO}: the frame has no column {name!r}. Add it.")

    rows = _rows(horizon, frame)
    columns = {
        name: checks.numbers(frame[name].to_numpy(), f"{_WHO}: the column {name!r}")[rows]
        for name in names
        if name not in labels.DIMENSIONS
    }
    if (probability := columns.pop("probability", None)) is None:
        return columns, None
    if np.ptp(probability, axis=(1, 2)).any():
        raise InputError(f"{_WHO}: a scenario has several probabilities. Give one in all its rows.")
    return columns, probability[:, 0, 0]


def _rows(horizon: Horizon, frame: "pd.DataFrame") -> Index:
    """The row of each scenario, period and block."""
    scenario, scenarios = frame["scenario"].factorize(use_na_sentinel=False)
    period = _places(frame, "period", horizon.periods)
    block = _places(frame, "block", horizon.blocks)
    shape = (len(scenarios), *horizon.shape)
    spots = np.ravel_multi_index((scenario, period, block), shape)
    counts = np.bincount(spots, minlength=int(np.prod(shape))).reshape(len(scenarios), -1)
    if (counts != 1).any():
        which, cell = np.argwhere(counts != 1)[0]
        raise InputError(
            f"{_WHO}: the scenario {scenarios[which]} has {counts[which, cell]} rows for "
            f"{horizon.label(cell)}. Give it exactly one for each cell."
        )
    return np.argsort(spots).reshape(shape)


def _places(frame: "pd.DataFrame", kind: str, known: Sequence[str]) -> Index:
    """A horizon with one period, or one block, needs no column for it."""
    if kind not in frame:
        if len(known) > 1:
            raise InputError(f"{_WHO}: the frame has no column {kind!r}. Add it.")
        return np.zeros(len(frame), dtype=np.intp)
    codes, given = frame[kind].factorize(use_na_sentinel=False)
    place_in_horizon = np.argsort(labels.places(labels.as_text(given), known, kind, _WHO))
    return np.take(place_in_horizon, codes)

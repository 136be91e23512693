"""Sentences on a source's volume: that it breaks a limit, or that it reaches one."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.component import AtLimit
from energyproc.domain.sources.base import Source
from energyproc.domain.time.horizon import Horizon


def outside(
    source: Source, horizon: Horizon, volume: Array, low: ArrayLike, high: ArrayLike
) -> Iterator[str]:
    """A sentence if a source's volume leaves its range in some cell."""
    wrong = checks.exceeds(volume, high) | checks.exceeds(low, volume)
    if wrong.any():
        cell = wrong.argmax()
        least, most = (np.broadcast_to(limit, horizon.shape).flat[cell] for limit in (low, high))
        yield (
            f"{checks.owner(source)}: {volume.flat[cell]:.9g} MWh in {horizon.label(cell)} "
            f"is outside {least:.9g} to {most:.9g}."
        )


def reached(source: Source, volume: Array, limit: Array, name: str) -> Iterator[str]:
    """A sentence if a source's volume is at a non-zero limit in some cells."""
    cells = int((np.isclose(volume, limit, rtol=1e-7) & (limit > 0)).sum())
    if cells:
        yield AtLimit.of(source, name, f"in {cells} of {volume.size} cells")

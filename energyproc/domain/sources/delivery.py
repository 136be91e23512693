"""An agreement's cells of delivery, and the periods in which its one-off amounts fall."""

import logging

import numpy as np

from energyproc._arrays import BLOCK, Array, Mask
from energyproc.domain import checks
from energyproc.domain.sources.base import Source
from energyproc.domain.time.horizon import Horizon

log = logging.getLogger(__name__)


def first_period(cells: Mask) -> Array:
    """1 in the first period of delivery, in which a fee is paid, and 0 in the others."""
    return _only(_periods(cells)[0], len(cells))


def last_period(cells: Mask) -> Array:
    """1 in the last period of delivery, in which terms on the total are settled."""
    return _only(_periods(cells)[-1], len(cells))


def cells_from(offer: Source, period: int, horizon: Horizon, has_totals: bool) -> Array | None:
    """An offer's `delivery` without the periods before one; `None` if it has none before it."""
    cells = offer.delivery_cells(horizon)
    if not cells[:period].any():
        return None
    if has_totals:
        log.warning(
            "%s delivers from %s on, and its limits on the total apply to that part alone.",
            checks.owner(offer),
            horizon.periods[period],
        )
    later = cells.astype(float)
    later[:period] = 0
    return later


def _periods(cells: Mask) -> list[int]:
    """The places of the periods of delivery. An agreement without any is billed like one in all."""
    return np.flatnonzero(cells.any(axis=BLOCK)).tolist() or list(range(len(cells)))


def _only(place: int, count: int) -> Array:
    return np.asarray(np.arange(count) == place, dtype=float)

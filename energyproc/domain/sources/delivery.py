"""An agreement's cells of delivery, and the periods in which its one-off amounts fall."""

import logging
from collections.abc import Iterator

import numpy as np

from energyproc._arrays import BLOCK, Array, Mask
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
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


def empty_cells(scenarios: ScenarioSet) -> Mask:
    """The cells that have no hours, such as a winter block's in July, and so hold no energy.

    A cell counts all the same if the scenarios put some demand or output in it.
    """
    horizon, grid = scenarios.horizon, scenarios.grid
    is_empty = np.zeros(horizon.shape, dtype=bool) if horizon.hours is None else horizon.hours == 0
    if is_empty.any():
        for energy in (grid.demand, *grid.series.values()):
            is_empty &= ~energy.any(axis=(0, 1))
    return np.asarray(is_empty)


def outside_of_time(source: Source, decision: Decision, scenarios: ScenarioSet) -> Iterator[str]:
    """A sentence if a plan takes or sells energy in an empty cell."""
    moved = np.abs(decision.volume) + np.abs(decision.sold)
    if (wrong := empty_cells(scenarios) & checks.exceeds(moved, 0)).any():
        cell = scenarios.horizon.label(wrong.argmax())
        yield f"{checks.owner(source)} delivers in {cell}, which has no hours."


def _periods(cells: Mask) -> list[int]:
    """The places of the periods of delivery. An agreement without any is billed like one in all."""
    return np.flatnonzero(cells.any(axis=BLOCK)).tolist() or list(range(len(cells)))


def _only(place: int, count: int) -> Array:
    return np.asarray(np.arange(count) == place, dtype=float)

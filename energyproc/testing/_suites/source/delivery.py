"""A source must keep within its cells of delivery."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import attrs
import numpy as np

import energyproc as ep
from energyproc._arrays import BLOCK, Mask
from energyproc.domain.intervals.frames import PRICES
from energyproc.domain.site.meter import Batch
from energyproc.domain.sources.positions import agreement
from energyproc.domain.value import arguments_of
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import assert_same, close
from energyproc.testing._suites.source.trials import Figures, Trial, fullest

_MASK = "Multiply its energy and its cost by delivery_cells(horizon)."


def narrowed(source: ep.Source, horizon: ep.Horizon) -> Iterator[ep.Source]:
    """A source, and the same with shorter deliveries, so that some cells lie outside."""
    yield source
    if len(horizon.periods) > 1 and not source.is_held:
        later = None
        with suppress(ep.InputError):
            later = source.starting_at(1, horizon)
        if later is not None:
            yield later
    if arguments_of(source).get("delivery", "no such term") is None:
        for label in (horizon.periods[0], horizon.blocks[0]):
            # A subclass may refuse such a delivery, or have a constructor without one.
            with suppress(ep.InputError, TypeError):
                yield attrs.evolve(source, delivery=label)  # type: ignore[misc]


def check_nothing_outside(trial: Trial) -> None:
    _assert_nothing_in(trial, _outside(trial), "outside its delivery", _MASK)


def check_prices_outside(trial: Trial) -> None:
    outside, price = _outside(trial), arguments_of(agreement(trial.source)).get("price")
    if isinstance(price, ep.Indexed) and price.per == "period":  # all blocks make up its index
        outside = outside & outside.all(axis=BLOCK, keepdims=True)
    _assert_ignores(trial, PRICES, outside, "prices")


def check_volumes_outside(trial: Trial) -> None:
    _assert_ignores(trial, worlds.volumes_of(trial.scenarios), _outside(trial), "demand and series")


def check_later_start(trial: Trial) -> None:
    source, horizon = trial.source, trial.scenarios.horizon
    if source.is_held or not trial.is_fullest or len(horizon.periods) == 1:
        return
    cause = "starting_at must drop the periods before the given place, and keep all other terms."
    try:
        same, later = source.starting_at(0, horizon), source.starting_at(1, horizon)
    except ep.InputError:
        return
    if same is not None:
        again = Figures(same, trial.decision, trial.scenarios)
        trial.assert_like(again, "with starting_at(0)", cause)
    if later is None or (rest := fullest(later, trial.scenarios)) is None:
        return
    is_past = np.indices(horizon.shape)[0] == 0
    _assert_nothing_in(rest, is_past | _outside(trial), "where starting_at(1) must not", cause)
    assert close(trial.delivered[:, 1], 0) or not close(rest.delivered[:, 1:], 0), (
        f"After starting_at(1), it delivers nothing at all. {cause}"
    )


def _outside(trial: Trial) -> Mask:
    return ~np.asarray(trial.source.delivery_cells(trial.scenarios.horizon), dtype=bool)


def _assert_nothing_in(trial: Trial, cells: Mask, where: str, cause: str) -> None:
    assert_same(trial.delivered[:, cells], 0, f"It delivers {where}", cause)
    if (fixed := trial.fixed_price_volume) is not None:
        assert_same(fixed[cells], 0, f"fixed_price_volume counts MWh {where}", cause)
    if (bill := trial.charge_by_period) is not None and not cells.all():
        assert_same(bill[:, cells.all(axis=BLOCK)], 0, f"It bills a period {where}", cause)


def _assert_ignores(trial: Trial, names: Collection[str], cells: Mask, what: str) -> None:
    if cells.any():
        intervals = cells.ravel()[Batch(trial.scenarios).cell]
        other = trial.on(worlds.disturbed(trial.scenarios, names, intervals))
        trial.assert_like(other, f"with the {what} outside its delivery", _MASK)

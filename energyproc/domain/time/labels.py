"""Labelled input, put in order by its labels: those of xarray count just as those of pandas do."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, read_only
from energyproc.domain import checks
from energyproc.domain.value import Value, short_repr
from energyproc.errors import InputError, suggest

log = logging.getLogger(__name__)

Labels = tuple[str, ...]

DIMENSIONS = ("scenario", "period", "block")


@frozen(eq=False, repr=False)
class LabelledArray(Value):
    """The content of an xarray `DataArray`. A dimension without labels has an empty tuple."""

    dimensions: Labels
    labels: tuple[Labels, ...]
    values: Array = field(converter=read_only)

    @classmethod
    def of(cls, array: Any) -> "LabelledArray":
        labels = tuple(as_text(array.indexes.get(name)) for name in array.dims)
        return cls(tuple(map(str, array.dims)), labels, array.to_numpy())

    def in_order(self, periods: Labels, blocks: Labels, what: str) -> Array:
        """As (period, block) in a horizon's order, after any scenarios in their own order.

        Values hold for every period or block if there is no such dimension.
        """
        wanted = {"period": periods, "block": blocks}
        roles, values = self._roles(periods, blocks, what), self.values
        for axis, (role, given) in enumerate(zip(roles, self.labels, strict=True)):
            is_numbered = given == tuple(map(str, range(len(given))))
            if role in wanted and (set(given) == set(wanted[role]) or not is_numbered):
                values = values.take(places(given, wanted[role], role, what), axis)
        for role in wanted:
            if role not in roles:
                roles.append(role)
                values = np.repeat(values[..., None], len(wanted[role]), axis=-1)
        return values.transpose([roles.index(role) for role in DIMENSIONS if role in roles])

    def scenario_labels(self, periods: Labels, blocks: Labels, what: str) -> Labels:
        roles = self._roles(periods, blocks, what)
        return self.labels[roles.index("scenario")] if "scenario" in roles else ()

    def _roles(self, periods: Labels, blocks: Labels, what: str) -> list[str]:
        """Which of `DIMENSIONS` each of its own is: by name, or by labels, or else by place."""
        count = len(self.dimensions)
        if count > len(DIMENSIONS):
            raise InputError(f"{what} has the dimensions {self.dimensions}. Give {DIMENSIONS}.")
        own_labels = {"period": set(periods), "block": set(blocks)}
        known: list[str | None] = []
        for name, labels in zip(self.dimensions, self.labels, strict=True):
            by_name = [role for role in DIMENSIONS if name.lower() in (role, f"{role}s")]
            by_labels = [role for role, own in own_labels.items() if set(labels) == own]
            known.append(next((role for role in by_name + by_labels if role not in known), None))
        usual = ("period",) if count == len(blocks) == 1 else DIMENSIONS[-count:]
        free = (role for role in dict.fromkeys(usual + DIMENSIONS) if role not in known)
        return [role or next(free) for role in known]


def is_data_array(value: object) -> bool:
    """Known by its attributes, so that xarray is never imported."""
    return hasattr(value, "dims") and hasattr(value, "indexes")


def as_text(index: Any) -> Labels:
    """A pandas index, with the first days of months written like "2027-01"."""
    if index is None:
        return ()
    is_monthly = hasattr(index, "is_month_start") and index.is_month_start.all()
    return tuple(map(str, index.strftime("%Y-%m") if is_monthly and index.is_normalized else index))


def scenario_order(given: Labels, wanted: Labels, what: str) -> list[int] | slice:
    """The index that pairs scenarios by their labels. Other labels are paired by place."""
    if len(set(given)) == len(given) == len(wanted) and set(given) == set(wanted):
        return slice(None) if given == wanted else places(given, wanted, "scenario", what)
    misplaced = [own for own, other in zip(given, wanted, strict=False) if own != other]
    if shared := set(misplaced) & set(wanted):
        log.warning(
            "%s has the scenarios %s, and the others have %s. They are paired by place, although "
            "both have %r. To pair them by label, give all the same labels.",
            *(what, short_repr(given), short_repr(wanted), min(shared)),
        )
    return slice(None)


def by_scenario(values: Any, scenarios: Labels, what: str) -> Any:
    """A Series or a DataArray of one number for each scenario, in the order of some labels."""
    if labels := labels_along(values):
        return np.asarray(values)[scenario_order(labels, scenarios, what)]
    return values


def labels_along(values: Any) -> Labels:
    """The labels of a Series or of a DataArray of one dimension; none for anything else."""
    if is_data_array(values):
        return LabelledArray.of(values).labels[0] if values.ndim == 1 else ()
    is_series = hasattr(values, "to_frame") and hasattr(values, "index")
    return as_text(values.index) if is_series else ()


def places(given: Sequence[str], wanted: Sequence[str], kind: str, what: str) -> list[int]:
    """Where each wanted label stands among the given ones."""
    checks.distinct(given, what)
    place = {label: i for i, label in enumerate(given)}
    if unknown := sorted(place.keys() - set(wanted)):
        raise InputError(f"{what}: {unknown[0]!r} is no {kind}. {suggest(unknown[0], wanted)}")
    if missing := [label for label in wanted if label not in place]:
        raise InputError(f"{what} lacks the {kind} {missing[0]!r}. Give a value for every {kind}.")
    return [place[label] for label in wanted]

"""The forward curves of a scenario set: each cell's price as it will be quoted on some dates."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Axes
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import day
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError

Date = str | dt.date
"""A day, or a month or a period's label for its first day."""

_AFTER_EVERY_DAY = 10**7


def moment(date: Date, horizon: Horizon, what: str) -> int:
    """A number that puts dates in order. Periods without dates come after every day."""
    if date in horizon.periods and not all(map(deliveries.months, horizon.periods)):
        return _AFTER_EVERY_DAY + horizon.periods.index(date)
    months = deliveries.months(date)
    try:
        return int(day(months[0] if months else date, what).astype(int))
    except InputError:
        raise InputError(
            f"{what} must be a day like '2026-12-18', a month, or a period of the horizon, not "
            f"{date!r}."
        ) from None


class Curves(Value, ABC):
    """A curve for each of some `dates`, on the scenario axes, worked out when first read."""

    __slots__ = ()

    dates: tuple[str, ...]

    @abstractmethod
    def on(self, place: int) -> Array:
        """The curve of the date at some place."""

    @property
    def are_given(self) -> bool:
        """Whether the user gave them, so that they may say more than the prices do."""
        return False

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Curves):
            return NotImplemented
        if self is other or self.dates != other.dates:
            return self is other
        return all(np.array_equal(self.on(i), other.on(i)) for i in range(len(self.dates)))

    def __hash__(self) -> int:
        return hash(self.dates)


@frozen(eq=False, repr=False)
class GivenCurves(Curves):
    dates: tuple[str, ...]
    curves: tuple[Array, ...]

    @property
    def are_given(self) -> bool:
        return True

    def on(self, place: int) -> Array:
        return self.curves[place]


@frozen(eq=False, repr=False)
class ChangedCurves(Curves):
    """Other curves, with a function applied to those from the place `first` on."""

    original: Curves
    change: Callable[[Array], Array]
    first: int = 0
    _read: dict[int, Array] = field(factory=dict, init=False)

    @property
    def dates(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.original.dates

    @property
    def are_given(self) -> bool:
        return self.original.are_given

    def on(self, place: int) -> Array:
        if place < self.first:
            return self.original.on(place)
        if place not in self._read:
            self._read[place] = self.change(self.original.on(place))
        return self._read[place]


def changed(
    curves: Curves | None, change: Callable[[Array], Array], first: int = 0
) -> Curves | None:
    return None if curves is None else ChangedCurves(curves, change, first)


def check_order(dates: tuple[str, ...], horizon: Horizon) -> None:
    moments = [moment(date, horizon, "ScenarioSet: a date of forwards") for date in dates]
    for (earlier, one), (later, other) in pairwise(zip(dates, moments, strict=True)):
        if other <= one:
            raise InputError(
                f"ScenarioSet: the forwards of {later} come after those of {earlier}. Give each "
                "date once, in order of time, and today's first."
            )


@frozen(eq=False, repr=False)
class Forwards(Mapping[str, Array]):
    """A set's curves by date, each (scenario, period, block). A date may be written in any way."""

    curves: Curves | None
    horizon: Horizon
    axes: Axes

    @property
    def dates(self) -> tuple[str, ...]:
        return () if self.curves is None else self.curves.dates

    @cached_property
    def moments(self) -> list[int]:
        return [moment(date, self.horizon, "A date of forwards") for date in self.dates]

    def place_of(self, date: Date, who: str) -> int:
        """Where a date stands among `dates`. `who` asks for it."""
        if not self.dates:
            raise InputError(
                f"{who} needs forward curves, but the scenarios have none. Pass forwards= to "
                "ScenarioSet, or draw them with forecast and its own model of prices."
            )
        if (wanted := moment(date, self.horizon, f"{who}: the date")) in self.moments:
            return self.moments.index(wanted)
        if wanted < self.moments[0]:
            raise InputError(
                f"{who}: {date} is before the scenarios' first forwards, of {self.dates[0]}. Name "
                "a later date. If the price is fixed by now, hold the agreement at that price."
            )
        nearest = np.argsort(np.abs(np.subtract(self.moments, wanted)))[:2]
        choices = " or ".join(self.dates[place] for place in sorted(nearest))
        raise InputError(
            f"{who}: the scenarios have no forwards on {date}. Name one of their dates, such as "
            f"{choices}."
        )

    def on_axes(self, place: int) -> Array:
        assert self.curves is not None
        return self.curves.on(place)

    def __getitem__(self, date: Date) -> Array:
        try:
            place = self.place_of(date, "forwards")
        except InputError as error:
            raise KeyError(str(error)) from None
        return self.axes.expand(self.on_axes(place))

    def __iter__(self) -> Iterator[str]:
        return iter(self.dates)

    def __len__(self) -> int:
        return len(self.dates)

    def __repr__(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ""
        return f"Forwards({len(self)} dates{span})"

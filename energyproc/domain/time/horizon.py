"""The cells that a plan is made for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Mask, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time import cells, deliveries
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.cells import MW, Labelled, Selection, Volume
from energyproc.domain.time.labels import LabelledArray, places
from energyproc.domain.time.tariffs import Tariff
from energyproc.domain.value import Value, short_repr
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd


@public
@frozen(eq=False, repr=False)
class Horizon(Value):
    """The time that a plan is made for: periods by time-of-use blocks.

    Each pair of a period and a block is a cell, such as the peak hours of January. Most users make
    a horizon with `Horizon.monthly`, which knows the calendar.

    Args:
        periods: The labels of the periods, such as months.
        blocks: The labels of the blocks within a period.
        hours: The hours in each cell, needed only for quantities in MW. If they are left out, the
            attribute is `None`. Its type leaves that case out, so that `horizon.hours * 2` passes a
            type checker for `Horizon.monthly`, which always has them.
        calendar: The dates behind the labels. `Horizon.monthly` sets it; leave it out.

    Example:
        ```python
        horizon = ep.Horizon(["Jan", "Feb", "Mar"], ["peak", "offpeak"])
        assert horizon.shape == (3, 2)
        ```
    """

    periods: tuple[str, ...] = field(
        converter=checks.names, validator=checks.validator(checks.distinct)
    )
    blocks: tuple[str, ...] = field(
        converter=checks.names, validator=checks.validator(checks.distinct)
    )
    hours: Array = field(
        default=None,
        converter=optional(cells.freeze),
        validator=checks.validator(cells.check, optional=True, least=0),
    )
    _calendar: Calendar | None = field(default=None, kw_only=True, eq=False)

    def __attrs_post_init__(self) -> None:
        if self.hours is not None:
            object.__setattr__(self, "hours", self.cells(self.hours, "Horizon: hours"))

    @classmethod
    def monthly(
        cls,
        start: str,
        months: int = 12,
        tariff: str | Tariff = "flat",
        tz: str | None = None,
        peak_hours: str | None = None,
    ) -> "Horizon":
        """A horizon of calendar months, in the blocks of a tariff.

        Args:
            start: The first month, such as "2027-01".
            months: The number of months.
            tariff: A `Tariff` or its name. `"italy"`, `"peak"`, `"flat"` and `"hourly"` are built
                in.
            tz: The time zone, such as "Europe/Berlin". The default is the tariff's own, and it must
                be given if the tariff has none.
            peak_hours: The exchange's peak on Monday to Friday, for forwards, quotes and trades.
                The default is "08:00-20:00"; Great Britain's is "07:00-19:00". The tariff `"peak"`
                follows it.

        Returns:
            A horizon that knows its dates and the hours in each cell.

        Example:
            ```python
            horizon = ep.Horizon.monthly("2027-01", tariff="italy")
            assert horizon.blocks == ("F1", "F2", "F3")
            assert horizon.hours.sum() == 8_760
            ```
        """
        calendar = Calendar.monthly(start, months, tariff, tz, peak_hours)
        return cls(calendar.periods, calendar.tariff.blocks, calendar.hours(), calendar=calendar)

    @property
    def shape(self) -> tuple[int, int]:
        """(periods, blocks)."""
        return len(self.periods), len(self.blocks)

    def average(self, prices: "pd.Series[float]") -> Array:
        """The time-weighted mean of a series in each cell.

        Args:
            prices: Values stamped with the start of each interval and a time zone, as `read_prices`
                gives them.

        Returns:
            The means, (periods, blocks).

        Raises:
            InputError: The series has a gap inside the horizon.
        """
        return calendar_of(self).average(prices)

    def total(self, load: "pd.Series[float]") -> Array:
        """The sum of a series in each cell.

        Args:
            load: The MWh of each interval, stamped with its start and a time zone, as `read_load`
                gives them.

        Returns:
            MWh, (periods, blocks).

        Raises:
            InputError: The series has a gap inside the horizon.
        """
        return calendar_of(self).total(load)

    def label(self, cell: int | np.integer) -> str:
        """The name of a cell.

        Args:
            cell: Its index in a flattened (periods, blocks) array.

        Returns:
            Its period and its block, such as "Feb F2".
        """
        period, block = divmod(int(cell), len(self.blocks))
        return f"{self.periods[period]} {self.blocks[block]}"

    def frame(self, values: ArrayLike) -> "pd.DataFrame":
        """Put the horizon's labels on an array.

        Args:
            values: A (periods, blocks) array.

        Returns:
            A table with a row for each period and a column for each block.
        """
        import pandas as pd

        return pd.DataFrame(np.array(values), index=list(self.periods), columns=list(self.blocks))

    def cells(self, value: Volume, what: str = "The value") -> Array:
        """Write out a per-cell argument, such as a price or a volume.

        Args:
            value: One number for all cells, a (periods, blocks) array, a mapping by block, a
                labelled DataFrame or DataArray, or a power in `MW`. In a mapping, each block has a
                number or one for each period.
            what: How an error message names the value.

        Returns:
            A read-only (periods, blocks) array.

        Example:
            ```python
            horizon = ep.Horizon(["Jan", "Feb"], ["peak", "offpeak"])
            prices = horizon.cells({"peak": [120, 110], "offpeak": 80})
            assert prices.tolist() == [[120, 80], [110, 80]]
            ```
        """
        value = cells.freeze_volume(value)
        if isinstance(value, MW):
            if self.hours is None:
                raise InputError(
                    f"{what} is in MW, but the horizon does not know its hours. "
                    "Use Horizon.monthly, or pass hours= to Horizon."
                )
            return read_only(self.cells(value.power, what) * self.hours)
        if isinstance(value, Labelled):
            return self.cells(self._from_table(value, what), what)
        if isinstance(value, LabelledArray):
            return self.cells(value.in_order(self.periods, self.blocks, what), what)
        if isinstance(value, Mapping):
            given = list(value)
            in_order = [given[i] for i in places(given, self.blocks, "block", what)]
            columns = [self._column(value[block], f"{what}[{block!r}]") for block in in_order]
            return read_only(np.column_stack(columns))
        array = checks.numbers(value, what)
        if array.ndim == 1 and 1 in self.shape and array.size == np.prod(self.shape):
            return array.reshape(self.shape)
        if array.shape not in ((), self.shape):
            raise InputError(
                f"{what} has shape {array.shape}, but the horizon's (periods, blocks) shape is "
                f"{self.shape}. Give a number, an array of that shape, a mapping by block, "
                "or a labelled DataFrame."
            )
        return read_only(np.broadcast_to(array, self.shape))

    def select(self, choice: Selection | None, what: str = "The selection") -> Mask:
        """Choose some cells, as arguments such as `delivery` and `during` do.

        Args:
            choice: `None` for all cells, one or more labels, or a 1 or a 0 for each cell. A label
                is a period or a block. Among months it may also be a year, a season or a quarter,
                such as "2027", "Win-27" or "2027-Q1". Periods and blocks together choose those
                blocks of those periods.
            what: How an error message names the value.

        Returns:
            A flag for each cell, (periods, blocks).

        Example:
            ```python
            horizon = ep.Horizon.monthly("2027-01", tariff="italy")
            assert horizon.select("2027-Q1").sum() == 9
            assert horizon.select(["2027-Q1", "F1"]).sum() == 3
            ```
        """
        if choice is None:
            return np.ones(self.shape, dtype=bool)
        choice = cells.freeze_selection(choice)
        if not isinstance(choice, tuple):
            flags = self.cells(choice, what)
            if not np.isin(flags, (0, 1)).all():
                raise InputError(f"{what} must be labels, or true or false for each cell.")
            return flags > 0
        if not choice:
            raise InputError(f"{what} is empty. Name periods or blocks, or leave it out.")
        choice = [name for label in choice for name in self._expanded(label, what)]
        for label in choice:
            if label in self.periods and label in self.blocks:
                raise InputError(f"{what}: {label!r} is a period and a block. Give an array.")
            if label not in self.periods + self.blocks:
                raise InputError(
                    f"{what}: {label!r} is no period or block. "
                    + suggest(label, self.blocks + self.periods)
                )
        return np.outer(_named_or_all(self.periods, choice), _named_or_all(self.blocks, choice))

    def _from_table(self, table: Labelled, what: str) -> Array:
        rows, columns, values = table.rows, table.columns, table.values
        if set(rows) != set(self.periods) and set(columns) == set(self.periods):
            rows, columns, values = columns, rows, values.T
        periods = places(rows, self.periods, "period", what)
        return values[np.ix_(periods, places(columns, self.blocks, "block", what))]

    def _column(self, value: object, what: str) -> Array:
        if isinstance(value, Mapping):
            order = places(tuple(value), self.periods, "period", what)
            value = checks.numbers(list(value.values()), what)[order]
        array = checks.numbers(value, what)
        if array.shape not in ((), (len(self.periods),)):
            raise InputError(f"{what} must be a number, or {len(self.periods)} of them by period.")
        return np.broadcast_to(array, len(self.periods))

    def _expanded(self, label: str, what: str) -> list[str]:
        """A year or a quarter as those of its months that the horizon has."""
        if label in self.periods + self.blocks or not (months := deliveries.months(label)):
            return [label]
        if not (inside := [month for month in months if month in self.periods]):
            raise InputError(
                f"{what}: {label!r} lies outside the horizon, {self.periods[0]} to "
                f"{self.periods[-1]}. Change one of them."
            )
        return inside

    def __repr__(self) -> str:
        return f"Horizon(periods={short_repr(self.periods)}, blocks={short_repr(self.blocks)})"


def _named_or_all(labels: tuple[str, ...], chosen: list[str]) -> Mask:
    """Which labels are chosen. A choice that names none of them takes them all."""
    is_named = np.isin(labels, chosen)
    return is_named if is_named.any() else np.ones(len(labels), dtype=bool)


def dates_of(horizon: Horizon) -> Calendar | None:
    return horizon._calendar  # noqa: SLF001


def calendar_of(horizon: Horizon) -> Calendar:
    if (calendar := dates_of(horizon)) is None:
        raise InputError("This horizon has labels but no dates. Make it with Horizon.monthly.")
    return calendar


def check_same(planned: Horizon, other: Horizon, whose: str, what: str = "plan") -> None:
    """Refuse a plan for other cells, or for the same labels on another clock or tariff."""
    ours, theirs = dates_of(planned), dates_of(other)
    is_alike = (planned.periods, planned.blocks) == (other.periods, other.blocks)
    if is_alike and ours and theirs and ours != theirs:
        has_same_peak = ours.peak_rule == theirs.peak_rule
        is_alike = has_same_peak and np.array_equal(ours.edges, theirs.edges)
    if not is_alike:
        raise InputError(
            f"The {what} is for {described(planned)}, but {whose} for {described(other)}. "
            "Give both on the same horizon."
        )


def described(horizon: Horizon) -> str:
    dates = dates_of(horizon)
    clock = f" of the tariff {dates.tariff.name!r} in {dates.tz}" if dates else ""
    clock += f" with the peak {dates.peak_hours}" if dates and dates.peak_hours else ""
    span = f"{horizon.periods[0]} to {horizon.periods[-1]}"
    return f"{span} in the blocks {short_repr(horizon.blocks)}{clock}"


def place_of(horizon: Horizon, period: object, what: str) -> int:
    """Where a period stands. A quarter or a year stands where it starts."""
    label = period
    if period not in horizon.periods and (months := deliveries.months(period)):
        label = months[0]
    if label not in horizon.periods:
        raise InputError(
            f"{what} {period!r} is no period of the horizon, {horizon.periods[0]} to "
            f"{horizon.periods[-1]}. Name one of those."
        )
    return horizon.periods.index(label)


def some_periods(horizon: Horizon, periods: slice) -> Horizon:
    """Consecutive periods as a horizon of their own."""
    labels, calendar = horizon.periods[periods], dates_of(horizon)
    if calendar is not None:
        calendar = evolve(calendar, start=calendar.periods[periods][0], months=len(labels))
    hours = None if horizon.hours is None else horizon.hours[periods]
    return Horizon(labels, horizon.blocks, hours, calendar=calendar)

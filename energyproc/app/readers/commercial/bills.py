"""Monthly bills by band, for a site that has no finer readings."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from attrs import evolve
from numpy.typing import NDArray

from energyproc._files import PathLike
from energyproc.app.readers.series import columns
from energyproc.app.readers.tables import scaling, units
from energyproc.app.readers.tables.header_rows import read_headed
from energyproc.app.readers.tables.long_tables import place
from energyproc.app.readers.tables.named_columns import Named
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.app.readers.tables.table import key
from energyproc.app.readers.tables.vocabulary import bare, fields_of
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.steps import Steps
from energyproc.domain.time.tariffs import Tariff
from energyproc.errors import InputError, suggest

FLAT = "Use is known only by month and band, so its shape within each band is taken as flat."
_TOTALS = ("total", "totale", "gesamt", "summe", "sum")


class NoBillsError(InputError):
    """The file is some other table."""


def read_bills(
    path: PathLike,
    tariff: str | Tariff = "flat",
    tz: str | None = None,
    unit: str | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> "pd.Series[float]":
    r"""Read monthly bills as a load, for a site that has no finer readings.

    The table has a column `month`, and either a column for each block or the columns `block` and
    a total.

    Args:
        path: A CSV file or a workbook.
        tariff: The blocks that the bills are by, as a `Tariff` or its name. The default has one
            block for all hours.
        tz: The site's time zone. It may be left out only if the tariff has one.
        unit: Wh, kWh, MWh or GWh. By default it is the unit that the file names.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.

    Returns:
        MWh in each interval, indexed by its start. The power is constant within each block of a
        month, and NaN in a month that has no bill.

    Raises:
        InputError: If a month lacks a block or has one twice, or if the unit is unknown.

    Example:
        January has 744 hours, so 372,000 kWh are 0.5 MWh in each.

        ```python
        from pathlib import Path

        Path("bills.csv").write_text("month,use (kWh)\n2026-01,372000")
        load = ep.read_bills("bills.csv", tz="Europe/Berlin")
        assert np.allclose(load, 0.5)
        ```
    """
    return bills_in(path, tariff, tz, unit, decimal, sheet)[0]


def bills_in(
    path: PathLike,
    tariff: str | Tariff,
    tz: str | None,
    unit: str | None,
    decimal: str | None,
    sheet: str | None,
) -> tuple["pd.Series[float]", Provenance]:
    try:
        table = read_headed(
            path,
            sheet,
            lambda row: "period" in fields_of(row) and sum(map(bool, row)) > 1,
            "month, and the blocks",
        )
    except InputError as error:
        raise NoBillsError(str(error)) from None
    table = table.headed(table.headers)
    named = Named(table, fields_of(table.headers), decimal, None, [])
    table = table.only(~np.isin([key(text) for text in named.texts("period")], _TOTALS))
    named = evolve(named, table=table)
    months = _months(named)
    calendar = Calendar.monthly(str(months.min()), int(np.ptp(months.astype(int))) + 1, tariff, tz)
    steps, hours = Steps.of(calendar), calendar.hours()
    month = (months - months.min()).astype(int)  # each row's place in the calendar
    power = np.full(steps.count.shape, np.nan)  # MW by (period, block)

    for column, label in _use_columns(named, calendar.tariff.blocks):
        header, (values, beside) = table.headers[column], named.amounts(column)
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            said = [units.named(text) for text in (beside[row], named.texts("unit")[row], header)]
            own = scaling.load_unit(
                scaling.merged([*said, scaling.of_title(table.title, False)]),
                header,
                unit,
                partial(table.error, None),
            )
            with table.blamed(row):
                blocks = _blocks(label or named.texts("block")[row], calendar.tariff.blocks)
                if own.is_power or not np.isnan(power[month[row], blocks]).all():
                    raise InputError(
                        "this is a second value, or a power. Give one total of energy."
                    )
            energy = values[row] * (own.mega or 1)
            power[month[row], blocks] = energy / (hours[month[row], blocks].sum() or 1)
            named.note(header, own)
    is_billed = np.isin(np.arange(len(power)), month)
    if (lacking := np.isnan(power) & (hours > 0) & is_billed[:, None]).any():
        period, block = np.argwhere(lacking)[0]
        raise table.error(
            None,
            f"{calendar.periods[period]} lacks {calendar.tariff.blocks[block]}. Add it.",
        )
    series = pd.Series(
        steps.in_time(power.ravel()[steps.cell]) * steps.hours, steps.times, name="MWh"
    )
    span = f"{calendar.periods[0]} to {calendar.periods[-1]}"
    return series, evolve(named.provenance(FLAT), clock=calendar.tz, span=span, step="month")


def _months(named: Named) -> NDArray[np.datetime64]:
    found = []
    for row, text in enumerate(named.texts("period")):
        if len(months := deliveries.months(text)) != 1:
            error = named.table.error(row, f"{text!r} is no month. Write it like 2026-01.")
            raise error if row else NoBillsError(str(error))
        found += months
    return np.array(found or ["NaT"], "datetime64[M]")


def _use_columns(named: Named, blocks: tuple[str, ...]) -> list[tuple[int, str]]:
    """Each column of use, with its block if it is for one."""
    table = named.table

    def block_of(header: str) -> str:
        words = [bare(header).strip(" ()[]"), *header.split()]
        return next((word for word in words if place(word, blocks) >= 0), "")

    found = [
        (column, block_of(header))
        for column, header in enumerate(table.headers)
        if named.fields[column] not in ("period", "block", "unit", "note")
        and not columns.is_beside(header, True)
    ]
    energy = [
        (c, label)
        for c, label in found
        if not units.named(table.headers[c]).is_power
        and key(bare(table.headers[c]).strip(" ()[]")) not in _TOTALS
    ] or found
    if len(energy) > 1 and (strays := [table.headers[c] for c, label in energy if not label]):
        raise table.error(
            None,
            f"the column {strays[0]!r} is no block of the tariff. {suggest(strays[0], blocks)}",
        )
    return energy


def _blocks(label: str, known: tuple[str, ...]) -> list[int]:
    if label and place(label, known) < 0:
        raise InputError(f"{label!r} is no block of the tariff. {suggest(label, known)}")
    return [place(label, known)] if label else list(range(len(known)))

"""A tender's spreadsheet: each row's offer, and the cells that rows and columns are for."""

import re
from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np
from attrs import frozen

from energyproc._arrays import Mask
from energyproc._files import PathLike
from energyproc._text import original
from energyproc.app.readers.commercial import dates, offer_headers
from energyproc.app.readers.commercial.offer_headers import Header
from energyproc.app.readers.commercial.tender_tables import table_in
from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.long_tables import place
from energyproc.app.readers.tables.named_columns import Named
from energyproc.app.readers.tables.table import Cells, Table
from energyproc.app.readers.tables.vocabulary import FIELDS, band_of
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon, dates_of
from energyproc.errors import Faults, InputError, suggest

_USUAL = (
    "name type delivery start end duration price spread factor index_mean surcharge fixed_cost "
    "losses annual_volume tolerance tolerance_fee escalation valid_until"
)
_KNOWN = list(dict.fromkeys([*_USUAL.split(), *(f for f in FIELDS if f != "traded")]))
_SEVERAL = ("name", "note", "surcharge", "fixed_cost", "hours", *offer_headers.BY_CELL)
_SPANS = " Write a span like 2027-01-01 to 2027-12-31, or head a column of other text 'note'."
_ADVICE = (
    "If it does, head it 'price', 'price HT' or 'price NT' (for the day's or the night's band), "
    "'spread' (on the market's price), 'surcharge' (on each MWh), 'fixed cost per month' or "
    "another term of the manual's section on offers. Keep its unit, as in 'spread (ct/kWh)'. "
)


@frozen(eq=False)
class Scope:
    """What a row or a column is for.

    Attributes:
        cells: (period, block), whether it is for a cell.
        band: The supplier's band, if it names one that is no block of the horizon.
        months: The months that it names, within the horizon or not.
    """

    cells: Mask
    band: str = ""
    months: tuple[str, ...] = ()


@frozen(eq=False)
class Tender:
    """The offers of a table, not yet told apart by kind.

    Attributes:
        offers: The rows of each offer, by its name.
        rows: The scope of each row, or `None` if that is among the faults.
        columns: The scope of each column.
    """

    named: Named
    horizon: Horizon
    headers: list[Header]
    offers: dict[str, list[int]]
    rows: list[Scope | None]
    columns: list[Scope]

    @classmethod
    def read(
        cls,
        path: PathLike,
        horizon: Horizon | None,
        unit: str | None,
        decimal: str | None,
        sheet: str | None,
        faults: Faults,
    ) -> "Tender":
        table = offer_headers.with_subheaders(table_in(path, sheet, horizon), horizon)
        table = table.headed(table.headers)
        headers = [offer_headers.parsed(header, horizon) for header in table.headers]
        headers = offer_headers.in_context(table, headers, horizon)
        fields = _once_each(table, [header.field for header in headers], faults)
        named = Named.of(table, fields, _KNOWN, decimal, unit, faults, _ADVICE)
        names, periods = _filled_down(named, faults)
        cells = horizon or _own_horizon(named, periods)
        scope = cache(partial(_row_scope, cells, table.headers[named.column("duration") or 0]))
        keys = map(named.texts, ("block", "delivery", "start", "end", "duration"))
        rows: list[Scope | None] = [None] * len(table)
        for row, texts in enumerate(zip(periods, *keys, strict=True)):
            with faults.collecting(), table.blamed(row):
                rows[row] = scope(*texts)
        columns = [_scope([], cells)] * len(headers)
        for column, header in enumerate(headers):
            with faults.collecting(), table.blamed(None):
                columns[column] = _scope(header.labels, cells)
        return cls(named, cells, headers, _grouped(names, named.texts("type")), rows, columns)

    @cached_property
    def is_month_first(self) -> bool:
        """Whether 01/02/2027 is in January: by the dates that leave no doubt, or by the clock."""
        texts = {cell for cell in self.named.table.cells.ravel() if isinstance(cell, str)}
        for written in sorted(date for text in texts for date in dates.written_in(text)):
            first, *others = dates.days(written)
            if re.match(r"\d\d?/", written) and not others and first.day != first.month:
                return int(written.partition("/")[0]) == first.month
        calendar = dates_of(self.horizon)
        return calendar is not None and calendar.tz.startswith("America")

    @cached_property
    def titles_and_footnotes(self) -> list[str]:
        table = self.named.table
        lines = (*table.title.splitlines(), *table.remarks)
        return [re.sub(r"\s+", " ", line) for line in lines]

    def columns_of(self, field: str) -> list[int]:
        return [column for column, own in enumerate(self.named.fields) if own == field]


def _once_each(table: Table, fields: list[str | None], faults: Faults) -> list[str | None]:
    """With a second column for a term noted as a fault, and then set aside."""
    first: dict[str, str] = {}
    for column, field in enumerate(fields):
        header = table.headers[column]
        if field in first and field not in _SEVERAL:
            message = (
                f"there are two columns {first[field]!r} and {header!r} for {field}. Remove one, "
                "or head it 'note'."
            )
            faults.add(str(table.error(None, message)))
            fields[column] = "note"
        elif field:
            first[field] = header
    if not {"name", "type"} & set(first):
        faults.add(str(table.error(None, "no column names the offers. Head one 'offer'.")))
    return fields


def _filled_down(named: Named, faults: Faults) -> tuple[Cells, Cells]:
    """A blank name or month continues the one above, as merged cells do once they are CSV."""
    table, periods = named.table, named.texts("period").copy()
    naming = "name" if "name" in named.fields else "type"
    parts = [table.texts(c) for c, field in enumerate(named.fields) if field == naming]
    parts = parts or [np.array([f"row {line}" for line in table.lines])]
    names = np.array([" ".join(filter(None, row)) for row in zip(*parts, strict=True)], object)
    if not names[0]:
        faults.add(str(table.error(0, "contract is blank. Fill it in.")))
        names[0] = f"row {table.lines[0]}"
    for row in range(len(names)):
        names[row] = original(names[row]) or names[row - 1]
        if row and not periods[row] and names[row] == names[row - 1]:
            periods[row] = periods[row - 1]
    return names, periods


def _grouped(names: Cells, types: Cells) -> dict[str, list[int]]:
    """A supplier's offers of several types are told apart by them, as in "North Spot"."""
    by_name: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        by_name.setdefault(name, []).append(row)
    offers: dict[str, list[int]] = {}
    for name, rows in by_name.items():
        has_several = all(types[rows]) and len({text.casefold() for text in types[rows]}) > 1
        for row in rows:
            offers.setdefault(f"{name} {types[row]}" if has_several else name, []).append(row)
    return offers


def _own_horizon(named: Named, periods: Cells) -> Horizon:
    labels = []
    for field, texts in (("period", periods), ("block", named.texts("block"))):
        if named.column(field) is None or not all(texts):
            raise named.table.error(
                None, f"not every row has a {field!r}. Add that column, or pass horizon=."
            )
        labels.append(list(dict.fromkeys(map(original, texts))))
    return Horizon(periods=labels[0], blocks=labels[1])


def _row_scope(
    horizon: Horizon,
    duration_header: str,
    period: str,
    block: str,
    delivery: str,
    start: str,
    end: str,
    duration: str,
) -> Scope:
    start, end, duration = ("" if numbers.is_missing(t) else t for t in (start, end, duration))
    listed = [part.strip() for part in re.split(r"[,;+&]", delivery)]
    scopes = [
        _scope([period], horizon, "period"),
        _scope([block], horizon, "block"),
        _scope([delivery] if dates.months(delivery) else listed, horizon),
    ]
    stated = scopes[0].months or scopes[2].months
    spans = [dates.between(start, end)] if end else []
    if duration:
        spans.append(dates.lasting(start or "".join(stated[:1]), duration, duration_header))
    if start and not spans:
        raise InputError(f"the delivery from {start!r} has no end. Give one in a column 'end'.")
    if len(set(spans)) > 1 or (spans and not start and spans[0] != stated):
        raise InputError(f"the duration {duration!r} does not fit the dates. Correct one.")
    scopes += [Scope(_in_months(span, horizon), months=span) for span in spans]
    cells = np.logical_and.reduce([scope.cells for scope in scopes])
    return Scope(cells, scopes[1].band or scopes[2].band, spans[0] if spans else stated)


def _range(horizon: Horizon) -> str:
    return f"Its periods run from {horizon.periods[0]!r} to {horizon.periods[-1]!r}."


def _in_months(months: Sequence[str], horizon: Horizon) -> Mask:
    return np.broadcast_to(np.isin(horizon.periods, months)[:, None], horizon.shape)


def _scope(labels: Sequence[str], horizon: Horizon, kind: str = "period or block") -> Scope:
    """Labels of periods add up, and so do those of blocks."""
    periods: list[str] = []
    months: list[str] = []
    blocks: list[str] = []
    bands = set()
    for label in map(original, filter(None, labels)):
        if "period" in kind and (found := place(label, horizon.periods)) >= 0:
            periods.append(horizon.periods[found])
            months += deliveries.months(horizon.periods[found])
        elif "block" in kind and (found := place(label, horizon.blocks)) >= 0:
            blocks.append(horizon.blocks[found])
        elif "period" in kind and dates.months(label):
            periods += dates.months(label)
            months += dates.months(label)
        elif "block" in kind and (deliveries.profile(label) == "base" or band_of(label) == "all"):
            blocks += horizon.blocks
        elif "block" in kind and label.upper() == "F23" and {"F2", "F3"} <= set(horizon.blocks):
            blocks += ["F2", "F3"]
        elif "block" in kind and (band := band_of(label)):
            bands.add(band)
        else:
            spans = _SPANS if "period" in kind else ""
            choices = suggest(label, horizon.blocks) if "block" in kind else _range(horizon)
            raise InputError(f"{label!r} is no {kind} of the horizon.{spans} {choices}")
    if len(bands) > 1:
        raise InputError(f"{' and '.join(labels)} are several bands. Give each its own price.")
    in_blocks = np.isin(horizon.blocks, blocks or horizon.blocks)
    cells = _in_months(periods or horizon.periods, horizon) & in_blocks
    return Scope(cells, "".join(bands), tuple(sorted(set(months))))

"""A tender's spreadsheet: each row's offer, and the cells that rows and columns are for."""

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Mask
from energyproc._files import PathLike
from energyproc._text import original
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, suggest
from energyproc.files.tables import numbers, units
from energyproc.files.tables.header_rows import read_headed
from energyproc.files.tables.long_tables import place
from energyproc.files.tables.named_columns import Named
from energyproc.files.tables.table import Cells, Table
from energyproc.files.tables.vocabulary import FIELDS, bare, field_of, is_profile, kind_of

BY_CELL = ("price", "spread", "cap", "floor", "min_volume", "max_volume")
_MOST_WORDS = 10
_KNOWN = [field for field in FIELDS if field not in ("side", "traded", "note")]


@frozen(eq=False)
class Tender:
    """The offers of a table, not yet told apart by kind.

    Attributes:
        names: The offer of each row.
        rows: (row, period, block), whether a row is for a cell.
        columns: (column, period, block), likewise.
    """

    named: Named
    horizon: Horizon
    names: Cells
    rows: Mask
    columns: Mask

    @classmethod
    def read(
        cls,
        path: PathLike,
        horizon: Horizon | None,
        unit: str | None,
        decimal: str | None,
        sheet: str | None,
    ) -> "Tender":
        def is_header(row: list[str]) -> bool:
            fields = [_parsed(header, horizon)[0] for header in row]
            return "name" in fields and bool({"price", "spread"} & set(fields))

        table = _with_subheaders(
            read_headed(path, sheet, is_header, "contract, price, max_volume"), horizon
        )
        fields, labels = (
            list(part) for part in zip(*(_parsed(h, horizon) for h in table.headers), strict=True)
        )
        for column in [c for c, field in enumerate(fields) if field == "name"][1:]:
            fields[column] = "part of name"
        if (kinds := _product_as_type(table, fields)) is not None:
            fields[kinds] = "type"
        named = Named.of(table, fields, [*_KNOWN, "part of name"], decimal, unit)
        names, periods = _filled_down(named)
        cells = horizon or _own_horizon(named, periods)
        keys = zip(periods, named.texts("block"), named.texts("delivery"), strict=True)
        rows = np.ones((len(table), *cells.shape), dtype=bool)
        for row, (period, block, delivery) in enumerate(keys):
            with table.blamed(row):
                rows[row] = _cells([period], cells, "period") & _cells([block], cells, "block")
                rows[row] &= _cells(_listed(delivery), cells, "period or block")
        columns = np.array(
            [_cells(own, cells, "period or block") for own in labels[: len(named.fields)]]
        )
        return cls(named, cells, names, rows, columns)


def _parsed(header: str, horizon: Horizon | None, depth: int = 2) -> tuple[str | None, list[str]]:
    """A header's field, and the period or block that it is for, as in "Price F1"."""
    if field := field_of(bare(header)):
        is_power = field in ("volume", "min_volume", "max_volume") and units.named(header).is_power
        return ("max_mw" if is_power and field == "volume" else field), []
    parts = [part for part in re.split(r"[\s_:,()\[\]]+", header) if part]
    spans = ((a, a + size) for size in (2, 1) for a in range(len(parts) - size + 1))
    for first, stop in spans if horizon and depth and len(parts) <= _MOST_WORDS else ():
        if _is_label(label := " ".join(parts[first:stop]), horizon):
            rest = " ".join(parts[:first] + parts[stop:])
            field, labels = _parsed(rest, horizon, depth - 1)
            if not re.search(r"[^\W_]", bare(rest)):  # a bare month or block holds prices
                unit = units.named(rest)
                field = None if unit.mega and not unit.is_rate else "price"
            if field in BY_CELL:
                return field, [label, *labels]
    return None, []


def _product_as_type(table: Table, fields: list[str | None]) -> int | None:
    """A column "Product" mostly names a delivery, such as Cal-27, but may name the kind."""
    columns = [] if "type" in fields else [c for c, f in enumerate(fields) if f == "delivery"]
    for column in columns:
        said = set(table.texts(column)) - {""}
        is_told = len(columns) > 1 or any(map(kind_of, said))  # "Peak" alone may be a block
        if said and is_told and all(kind_of(text) or is_profile(text) for text in said):
            return column
    return None


def _is_label(text: str, horizon: Horizon | None) -> bool:
    is_month = deliveries.month_number(text) or deliveries.months(text)
    return bool(
        horizon
        and (is_month or max(place(text, horizon.periods), place(text, horizon.blocks)) >= 0)
    )


def _with_subheaders(table: Table, horizon: Horizon | None) -> Table:
    """A second row of headers names blocks, months or units, under a first that may span them."""
    second = [str(cell) for cell in table.cells[0]]
    own = [
        cell if cell != header else "" for cell, header in zip(second, table.headers, strict=True)
    ]
    name = next(c for c, header in enumerate(table.headers) if field_of(bare(header)) == "name")
    if own[name] or any(numbers.is_number(cell) and not _is_label(cell, horizon) for cell in own):
        return table
    headers, above = [], ""
    for header, below in zip(table.headers, own, strict=True):
        above = header or above
        headers.append(f"{above} {below}" if below else header)
    return evolve(table.only(slice(1, None)), headers=tuple(headers))


def _filled_down(named: Named) -> tuple[Cells, Cells]:
    """A blank name or month continues the one above, as merged cells do once they are CSV."""
    parts = [c for c, field in enumerate(named.fields) if field in ("name", "part of name")]
    names = np.array(
        [" ".join(filter(None, row)) for row in zip(*map(named.table.texts, parts), strict=True)],
        dtype=object,
    )
    periods = named.texts("period").copy()
    for row in range(len(names)):
        if not names[row] and not row:
            raise named.table.error(row, "contract is blank. Fill it in.")
        names[row] = original(names[row]) or names[row - 1]
        if row and not periods[row] and names[row] == names[row - 1]:
            periods[row] = periods[row - 1]
    return names, periods


def _own_horizon(named: Named, periods: Cells) -> Horizon:
    labels = []
    for field, texts in (("period", periods), ("block", named.texts("block"))):
        if named.column(field) is None or not all(texts):
            raise named.table.error(
                None, f"not every row has a {field!r}. Add that column, or pass horizon=."
            )
        labels.append(list(dict.fromkeys(map(original, texts))))
    return Horizon(periods=labels[0], blocks=labels[1])


def _listed(delivery: str) -> list[str]:
    """The labels in "2027-Q1, F1"."""
    return [part.strip() for part in re.split(r"[,;+&]", delivery)]


def _cells(labels: Sequence[str], horizon: Horizon, kind: str) -> Mask:
    found = [
        name for label in filter(None, labels) for name in _resolved(original(label), horizon, kind)
    ]
    periods, blocks = (
        np.isin(np.arange(size), [i for axis, i in found if axis == own])
        for own, size in enumerate(horizon.shape)
    )
    return np.outer(periods | ~periods.any(), blocks | ~blocks.any())


def _resolved(label: str, horizon: Horizon, kind: str) -> list[tuple[int, int]]:
    """(0, period) or (1, block) for all that a label stands for."""
    axes = [axis for axis, word in enumerate(("period", "block")) if word in kind]
    known = (horizon.periods, horizon.blocks)
    found = [(axis, i) for axis in axes if (i := place(label, known[axis])) >= 0][:1]
    if not found and 0 in axes:
        found = [
            (0, i) for i, period in enumerate(horizon.periods) if period in deliveries.months(label)
        ]
    if not found and 1 in axes and deliveries.profile(label) == "base":
        found = [(1, i) for i in range(len(horizon.blocks))]
    if not found:
        choices = suggest(label, (name for axis in axes[::-1] for name in known[axis]))
        raise InputError(f"{label!r} is no {kind} of the horizon. {choices}")
    return found

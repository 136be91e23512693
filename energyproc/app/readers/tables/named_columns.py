"""Tables whose columns are known by name, and whose amounts may carry their units."""

import logging
import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from functools import cached_property, partial

import numpy as np
from attrs import Factory, evolve, frozen

from energyproc._arrays import Array, Mask
from energyproc.app.readers.tables import numbers, scaling, units
from energyproc.app.readers.tables.header_rows import warn_of_cost
from energyproc.app.readers.tables.provenance import Provenance, check_currency
from energyproc.app.readers.tables.table import Cells, Table, each, key
from energyproc.app.readers.tables.units import Unit
from energyproc.app.readers.tables.vocabulary import is_percent, without_basis, without_vat
from energyproc.domain.time import deliveries
from energyproc.errors import Faults, InputError, suggest

log = logging.getLogger(__name__)

_AMOUNT = re.compile(
    r"([^\d+\-\u2212(]*?)\s*([+\-\u2212(]?[^\w]?\d[\d.,'\u2019\s]*(?:e[+-]?\d+)?\)?)\s*(\D*)",
    re.IGNORECASE,
)
_LOW = 20
"""Real prices per MWh are seldom below this, and cents per kWh often are."""
_MOST_CHOICES = 12
_COSTLY = re.compile(
    r"fee|cost|charge|price|index|spot|discount|rebate|tax|\bvat\b|penalt|surcharge|%"
)


@frozen(eq=False)
class Named:
    """A table with the field of each column; `None` for one that is passed over.

    With `faults`, a cell that cannot be read is noted there and in `spoilt`, and counts as blank.
    Without, it is refused at once. `refused` has the unknown columns that are among the faults.
    """

    table: Table
    fields: Sequence[str | None]
    decimal: str | None
    unit: str | None
    read: list[Provenance]
    faults: Faults | None = None
    spoilt: dict[tuple[int, int], InputError] = Factory(dict)
    refused: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        table: Table,
        fields: Sequence[str | None],
        known: Collection[str],
        decimal: str | None,
        unit: str | None,
        faults: Faults,
        advice: str = "",
    ) -> "Named":
        """A column that is not `known` is a fault, unless it can only be remarks."""
        table = table.headed(table.headers)
        terms = [k for k in known if k != "aside"]
        refused = []
        for column, (header, field) in enumerate(zip(table.headers, fields, strict=False)):
            cells = [cell for cell in dict.fromkeys(table.texts(column)) if cell]
            if field == "note" and field not in known:
                for cell in cells:
                    warn_of_cost(table, cell)
            elif field not in known and cells and not (not header and _counts_rows(cells)):
                if field or _COSTLY.search(key(header)) or any(map(_may_matter, cells)):
                    choices = _nearest(header, terms)
                    message = (
                        f"the column {header!r} is unknown, and could change a cost. If it does "
                        f"not, head it 'note'. {advice}{choices}"
                    ).rstrip()
                    faults.add(str(table.error(None, message)))
                    refused.append(column)
                else:
                    log.warning(
                        "%s: the column %r is passed over. If it changes a cost, put that into "
                        "the price. If not, head it 'note'.",
                        *(table.origin, header),
                    )
        return cls(
            table,
            [f if f in known else None for f in fields[: len(table.headers)]],
            decimal,
            unit,
            [],
            faults,
            refused=tuple(refused),
        )

    def refuse(self, row: int, column: int, message: str) -> None:
        """Note a cell as unreadable."""
        error = self.table.error(row, message)
        if self.faults is None:
            raise error
        self.faults.add(str(self.spoilt.setdefault((row, column), error)))

    def column(self, field: str) -> int | None:
        found = [column for column, name in enumerate(self.fields) if name == field]
        if len(found) > 1:
            one, other = (self.table.headers[column] for column in found[:2])
            raise self.table.error(
                None, f"there are two columns {one!r} and {other!r} for {field}. Remove one."
            )
        return found[0] if found else None

    def texts(self, field: str) -> Cells:
        column = self.column(field)
        return (
            np.full(len(self.table), "", dtype=object)
            if column is None
            else self.table.texts(column)
        )

    @cached_property
    def _parts(self) -> Cells:
        """(row, column, 2): each cell's number, and the text beside it."""
        return each(self.table.cells.ravel(), _split).reshape(*self.table.cells.shape, 2)

    def amounts(self, column: int, skip: Mask | None = None) -> tuple[Array, Cells]:
        """A column's numbers, NaN where blank or to `skip`, and the text that stands with each."""
        table, cells = self.table, self._parts[..., 0].copy()
        if skip is not None:
            cells[skip, column] = ""
        is_text = ~each(cells[:, column], _is_amount, bool)
        for row in np.flatnonzero(is_text).tolist():
            self.refuse(
                row,
                column,
                f"{table.cells[row, column]!r} under {table.headers[column]!r} is not a number. "
                "Give one number, or leave it blank.",
            )
        cells[is_text, column] = ""
        values = evolve(table, cells=cells).numbers([column], self.decimal)[:, 0]
        return values, self._parts[:, column, 1]

    def percentages(self, column: int) -> Mask:
        """The rows whose cell is in percent, by its own sign or else by that of its header."""
        beside = self._parts[:, column, 1]
        has_unit = each(beside, lambda words: units.named(words) != Unit(), bool)
        by_header = is_percent(self.table.headers[column]) & ~has_unit
        return np.asarray(each(beside, is_percent, bool) | by_header)

    def _absolute(self, column: int, remedy: str, skip: Mask | None = None) -> tuple[Array, Cells]:
        """As `amounts`, for a column that cannot hold a percentage."""
        values, beside = self.amounts(column, skip)
        for row in np.flatnonzero(self.percentages(column) & ~np.isnan(values)).tolist():
            said = f"{values[row]:g}% under {self.table.headers[column]!r}"
            self.refuse(row, column, f"{said} is a percentage, and no amount. {remedy}")
            values[row] = np.nan
        return values, beside

    def prices(self, column: int, is_price: bool = True, skip: Mask | None = None) -> Array:
        """Per MWh. A spread or a fee on energy takes the price's unit, unless it has one."""
        table = self.table
        values, beside = self._absolute(column, "Give it for each MWh.", skip)
        header, error = table.headers[column], partial(table.error, None)
        main = [h for h, f in zip(table.headers, self.fields, strict=True) if f == "price"]
        headed = scaling.merged(map(units.named, [header, *main[:1]]))
        title = scaling.of_title(table.title, True)
        said = beside + "\n" + self.texts("unit") + " " + self.texts("currency")
        for words in dict.fromkeys(said[~np.isnan(values)]):
            rows = said == words
            cell, row = (units.named(part) for part in words.split("\n"))
            if not self._only_units(rows & ~np.isnan(values), column, words.replace("\n", " ")):
                continue
            named = scaling.merged([cell, row, headed, title])
            asked = None if cell.mega or row.mega else self.unit
            prices = values[rows & ~np.isnan(values)] if is_price else values[:0]
            unit = scaling.price_unit(evolve(named, is_rate=True), header, prices, asked, error)
            if not (cell.mega or row.mega or headed.mega or asked):
                unit = scaling.confirmed(unit, table, header)
            usual = np.nanmedian(np.abs(values[rows]))
            if not (named.mega or asked) and 0 < usual < (_LOW if is_price else 1):
                log.warning(
                    "%s: %r names no unit, and is read as per MWh, though it is low.",
                    table.origin,
                    header,
                )
            values[rows] *= scaling.per_mwh(unit)
            self.note(header, unit)
        return values

    def quantities(self, column: int, is_power: bool | None) -> tuple[Array, bool]:
        """MWh or MW, and which. `is_power` is what they must be, or `None` for either."""
        table = self.table
        values, beside = self._absolute(column, "Give MWh or MW.")
        header = table.headers[column]
        kinds = set()
        title = scaling.of_title(table.title, False)
        for words in dict.fromkeys(beside[~np.isnan(values)]):
            if not self._only_units(beside == words, column, words):
                continue
            fitting = title if title.is_power == bool(is_power) else Unit()
            own = scaling.merged([units.named(words), units.named(header)])
            unit = scaling.merged([own, fitting])
            kinds.add(unit.is_power if unit.mega else bool(is_power))
            if unit.money or len(kinds) > 1 or (is_power is not None and kinds != {is_power}):
                raise table.error(
                    None, f"{header!r} cannot be in {unit}. Give {'MW' if is_power else 'MWh'}."
                )
            unit = Unit(unit.mega or 1, True in kinds)
            if not own.mega:
                scaling.confirmed(unit, table, header)
            values[beside == words] *= unit.mega or 1
            self.note(header, unit)
        return values, True in kinds

    def money(self, column: int) -> tuple[Array, Cells]:
        """Whole units of currency, and the text that stands with each."""
        remedy = "Put a fee on the energy into the price, or give the fee in money."
        table = self.table
        values, beside = self._absolute(column, remedy)
        header = table.headers[column]
        for words in dict.fromkeys(beside[~np.isnan(values)]):
            if not self._only_units(beside == words, column, without_basis(words)):
                continue
            unit = scaling.merged(units.named(without_basis(text)) for text in (words, header))
            if unit.mega:
                remedy = (
                    "Give it as money for your peak, or as a DemandCharge of the site."
                    if unit.is_power
                    else "Head it 'spread' if it is on the market's price, or else 'surcharge'."
                )
                raise table.error(None, f"{header!r} is {unit}, so it is no fixed cost. {remedy}")
            values[beside == words] *= unit.money or 1
            self.note(header, evolve(unit, is_rate=False))
        return values, beside

    def fractions(self, column: int, skip: Mask | None = None, least: float = 1) -> Array:
        """Shares of 1. A workbook holds 10% as 0.1, so its percentages to `least` are unclear."""
        values, beside = self.amounts(column, skip)
        header = self.table.headers[column]
        is_percentage = self.percentages(column)
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            cell = self.table.cells[row, column]
            if re.sub(r"[\s%]|per ?cent", "", without_basis(beside[row])):
                message = f"{cell!r} under {header!r} is no plain share. Write it like 3.5%."
                self.refuse(row, column, message)
            elif is_percentage[row] and not isinstance(cell, str) and 0 < cell <= least:
                self.refuse(
                    row,
                    column,
                    f"{cell:g} under {header!r} could be {cell:g}% or {100 * cell:g}%. Take the % "
                    "out of the header, and write it in each cell.",
                )
        return np.where(is_percentage, values / 100, values)

    def note(self, header: str, unit: Unit) -> None:
        self.read.append(
            Provenance(
                f"{self.table.origin}, under {header!r},",
                header,
                str(unit),
                currencies=unit.currencies,
            )
        )
        check_currency(self.read)

    def provenance(self, remark: str) -> Provenance:
        """For the file as a whole."""
        columns = ", ".join(dict.fromkeys(read.column for read in self.read if read.column))
        named = ", ".join(dict.fromkeys(read.unit for read in self.read if read.unit))
        currencies = min(
            (r.currencies for r in self.read if r.currencies), key=len, default=frozenset()
        )
        return Provenance(self.table.origin, columns, named, remark=remark, currencies=currencies)

    def _only_units(self, rows: Mask, column: int, words: str) -> bool:
        if not re.search(r"[^\W\d]|%", units.without_units(without_vat(words))):
            return True
        said = f"{words.strip()!r} under {self.table.headers[column]!r}"
        for row in np.flatnonzero(rows).tolist():
            self.refuse(row, column, f"{said} is no known unit. Give a plain number.")
        return False


def _nearest(header: str, terms: list[str]) -> str:
    """A long list of choices would bury the fault."""
    if len(terms) <= _MOST_CHOICES:
        return suggest(header, terms)
    return "".join(f"Did you mean {t!r}?" for t in get_close_matches(key(header), terms, 1, 0.75))


def _is_amount(cell: str | float) -> bool:
    return numbers.is_missing(cell) or numbers.is_number(cell)


def _split(cell: str | float) -> tuple[str | float, str]:
    match = _AMOUNT.fullmatch(cell) if isinstance(cell, str) else None
    if match is None or not numbers.is_number(match[2].strip()) or match[3] == "-":
        return cell, ""
    signs = "".join(re.findall("[€$£]", match[2]))
    return match[2].strip(), f"{match[1]}{signs} {match[3]}".replace("\u00b1", "").strip()


def _may_matter(cell: str) -> bool:
    """Whether a cell of an unknown column holds a number, a time, a unit or a word for a cost."""
    is_profile = deliveries.profile(cell) in ("base", "peak", "offpeak")
    is_time = is_profile or deliveries.month_number(cell)
    return bool(
        re.search(r"\d", cell)
        or is_time
        or units.named(cell) != Unit()
        or _COSTLY.search(key(cell))
    )


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))

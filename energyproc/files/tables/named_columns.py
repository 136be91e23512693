"""Tables whose columns are known by name, and whose amounts may carry their units."""

import logging
import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Array, Mask
from energyproc.domain.time import deliveries
from energyproc.errors import suggest
from energyproc.files.tables import numbers, scaling, units
from energyproc.files.tables.header_rows import warn_of_cost
from energyproc.files.tables.provenance import Provenance, check_currency
from energyproc.files.tables.table import Cells, Table, each, key
from energyproc.files.tables.units import Unit
from energyproc.files.tables.vocabulary import per_months, without_months

log = logging.getLogger(__name__)

_AMOUNT = re.compile(
    r"([^\d+\-\u2212(]*?)\s*([+\-\u2212(]?[^\w]?\d[\d.,'\u2019\s]*(?:e[+-]?\d+)?\)?)\s*(\D*)",
    re.IGNORECASE,
)
_LOW = 20
"""Real prices per MWh are seldom below this, and cents per kWh often are."""
_COSTLY = re.compile(
    r"fee|cost|charge|price|index|spot|discount|rebate|tax|\bvat\b|penalt|surcharge|%"
)


@frozen(eq=False)
class Named:
    """A table with the field of each column; `None` for one that is passed over."""

    table: Table
    fields: Sequence[str | None]
    decimal: str | None
    unit: str | None
    read: list[Provenance]

    @classmethod
    def of(
        cls,
        table: Table,
        fields: Sequence[str | None],
        known: Collection[str],
        decimal: str | None,
        unit: str | None,
    ) -> "Named":
        """Refuses a column that is not `known`, unless it can only be remarks."""
        table = table.headed(table.headers)
        for column, (header, field) in enumerate(zip(table.headers, fields, strict=False)):
            cells = [cell for cell in dict.fromkeys(table.texts(column)) if cell]
            if field == "note":
                for cell in cells:
                    warn_of_cost(table, cell)
            elif field not in known and cells and not (not header and _counts_rows(cells)):
                if field or _COSTLY.search(key(header)) or any(map(_may_matter, cells)):
                    raise table.error(
                        None,
                        f"the column {header!r} is unknown, and could change a cost. If it does "
                        f"not, head it 'note'. {suggest(header, known)}",
                    )
                log.warning("%s: the column %r is passed over.", table.origin, header)
        return cls(
            table,
            [f if f in known else None for f in fields[: len(table.headers)]],
            decimal,
            unit,
            [],
        )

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

    def amounts(self, column: int) -> tuple[Array, Cells]:
        """A column's numbers, NaN where blank, and the text that stands with each."""
        parts = each(self.table.cells.ravel(), _split).reshape(*self.table.cells.shape, 2)
        values = evolve(self.table, cells=parts[..., 0]).numbers([column], self.decimal)[:, 0]
        return values, parts[:, column, 1]

    def prices(self, column: int, is_price: bool = True) -> Array:
        """Per MWh. A spread or a fee on energy takes the price's unit, unless it has one."""
        table, (values, beside) = self.table, self.amounts(column)
        header, error = table.headers[column], partial(table.error, None)
        main = [h for h, f in zip(table.headers, self.fields, strict=True) if f == "price"]
        headed = scaling.merged(map(units.named, [header, *main[:1]]))
        title = scaling.of_title(table.title, True)
        said = beside + "\n" + self.texts("unit") + " " + self.texts("currency")
        for words in dict.fromkeys(said[~np.isnan(values)]):
            rows = said == words
            cell, row = (units.named(part) for part in words.split("\n"))
            self._only_units(rows, header, words.replace("\n", " "))
            named = scaling.merged([cell, row, headed, title])
            asked = None if cell.mega or row.mega else self.unit
            prices = values[rows & ~np.isnan(values)] if is_price else values[:0]
            unit = scaling.price_unit(evolve(named, is_rate=True), header, prices, asked, error)
            if not (cell.mega or row.mega or headed.mega or asked):
                unit = scaling.confirmed(unit, table, header)
            if is_price and not (named.mega or asked) and 0 < np.median(np.abs(prices)) < _LOW:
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
        table, (values, beside) = self.table, self.amounts(column)
        header, kinds = table.headers[column], set()
        title = scaling.of_title(table.title, False)
        for words in dict.fromkeys(beside[~np.isnan(values)]):
            self._only_units(beside == words, header, words)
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

    def money(self, column: int) -> tuple[Array, Array]:
        """Whole units of currency, and the months that each is for: NaN for once."""
        table, (values, beside) = self.table, self.amounts(column)
        header, months = table.headers[column], np.full(len(values), np.nan)
        for words in dict.fromkeys(beside[~np.isnan(values)]):
            self._only_units(beside == words, header, without_months(words))
            if (unit := scaling.merged([units.named(words), units.named(header)])).mega:
                raise table.error(
                    None, f"{header!r} is {unit}, so it is no fixed cost. Add it to the price."
                )
            values[beside == words] *= unit.money or 1
            months[beside == words] = per_months(words) or per_months(header) or np.nan
            self.note(header, evolve(unit, is_rate=False))
        return values, months

    def fractions(self, column: int) -> Array:
        values, beside = self.amounts(column)
        return np.where(
            each(beside + self.table.headers[column], lambda t: "%" in t, bool),
            values / 100,
            values,
        )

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
        columns, named = (
            ", ".join(dict.fromkeys(filter(None, (getattr(r, n) for r in self.read))))
            for n in ("column", "unit")
        )
        currencies = min(
            (r.currencies for r in self.read if r.currencies), key=len, default=frozenset()
        )
        return Provenance(self.table.origin, columns, named, remark=remark, currencies=currencies)

    def _only_units(self, rows: Mask, header: str, words: str) -> None:
        if re.search(r"[^\W\d]|%", units.without_units(words)):
            raise self.table.error(
                rows.argmax(),
                f"{words.strip()!r} under {header!r} is no known unit. Give a plain number.",
            )


def _split(cell: str | float) -> tuple[str | float, str]:
    match = _AMOUNT.fullmatch(cell) if isinstance(cell, str) else None
    if match is None or not numbers.is_number(match[2].strip()) or match[3] == "-":
        return cell, ""
    signs = "".join(re.findall("[€$£]", match[2]))
    return match[2].strip(), f"{match[1]}{signs} {match[3]}".replace("\u00b1", "").strip()


def _may_matter(cell: str) -> bool:
    is_time = deliveries.month_number(cell) or deliveries.profile(cell) in (
        "base",
        "peak",
        "offpeak",
    )
    return bool(
        re.search(r"\d", cell)
        or is_time
        or units.named(cell) != Unit()
        or _COSTLY.search(key(cell))
    )


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))

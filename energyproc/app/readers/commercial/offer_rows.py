"""The rows of one offer, and the amounts and words in them."""

import re
from collections.abc import Iterator

import numpy as np
from attrs import Factory, define

from energyproc._arrays import BLOCK, Array, Mask
from energyproc.app.readers.commercial import remarks
from energyproc.app.readers.commercial.tenders import Scope, Tender
from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.table import each
from energyproc.app.readers.tables.vocabulary import words_of
from energyproc.errors import Faults, InputError

_PER_MWH = ("price", "cap", "floor", "take_or_pay", "tolerance_fee", "curtail_below")
_MWH = ("min_total", "max_total", "volume", "annual_volume")
_WEIGHTS = ("base_weight", "peak_weight")
_SHARES = ("min_share", "max_share", "factor", "escalation", "pay_curtailed", *_WEIGHTS)
_MW = ("min_mw", "max_mw", "mw", "lot")


@define
class Amounts:
    """A tender's columns of amounts, in MWh, MW, currency and fractions.

    Attributes:
        values: By column.
        markups: By column of spreads, those that are a share of the market's price.
        beside: By column of fees, the words that stand with each.
        in_mw: The columns of volumes that are in MW.
        failed: By column, the fault that kept it from being read.
    """

    values: dict[int, Array] = Factory(dict)
    markups: dict[int, Array] = Factory(dict)
    beside: dict[int, list[str]] = Factory(dict)
    in_mw: set[int] = Factory(set)
    failed: dict[int, InputError] = Factory(dict)

    @classmethod
    def of(cls, tender: Tender, faults: Faults) -> "Amounts":
        amounts = cls()
        for column in range(len(tender.columns)):
            try:
                amounts._read(tender, column)
            except InputError as error:
                amounts.failed[column] = error
                faults.add(str(error))
        return amounts

    def _read(self, tender: Tender, column: int) -> None:
        named, field = tender.named, tender.named.fields[column]
        if field == "surcharge":
            is_included = each(named.table.texts(column), _says_included, bool)
            self.values[column] = np.where(is_included, 0, named.prices(column, False, is_included))
        elif field in _PER_MWH:
            self.values[column] = named.prices(column, field == "price")
        elif field == "spread":
            in_percent = named.percentages(column)
            self.markups[column] = named.fractions(column, ~in_percent, least=0.2)
            money = named.prices(column, False, skip=in_percent)
            self.values[column] = np.where(np.isnan(self.markups[column]), money, 0)
        elif field == "fixed_cost":
            self.values[column], beside = named.money(column)
            self.beside[column] = beside.tolist()
        elif field in _SHARES:
            least = {"escalation": 0.1, "factor": 2}.get(field, 1)
            self.values[column] = named.fractions(column, least=least)
        elif field == "losses":
            in_words = each(named.table.texts(column), _is_in_words, bool)
            self.values[column] = named.fractions(column, in_words, least=0.2)
        elif field in ("min_volume", "max_volume"):
            self.values[column], is_power = named.quantities(column, None)
            if is_power:
                self.in_mw.add(column)
        elif field in (*_MWH, *_MW):
            self.values[column] = named.quantities(column, field in _MW)[0]


def _says_included(cell: str) -> bool:
    is_plain = not remarks.reads_two_ways(cell) and not re.search(r"\d", cell)
    return is_plain and bool(remarks.is_included(cell))


def _is_in_words(losses: str) -> bool:
    return remarks.is_included(losses) is not None


@define
class OfferRows:
    """One offer. Asking for a term that could not be read raises that same fault again.

    Attributes:
        said: What has been understood that the offer's own fields do not tell, by topic.
        warnings: What the buyer should look at.
        used: The remarks that have been read as terms.
    """

    tender: Tender
    amounts: Amounts
    name: str
    rows: list[int]
    said: dict[str, str] = Factory(dict)
    warnings: list[str] = Factory(list)
    used: set[str] = Factory(set)

    def error(self, message: str, row: int | None = None) -> InputError:
        return self.tender.named.table.error(self.rows[0] if row is None else row, message)

    def warn(self, message: str) -> None:
        self.warnings.append(str(self.error(f"{self.name!r} {message}")))

    @property
    def scopes(self) -> list[Scope]:
        return [scope for row in self.rows if (scope := self.tender.rows[row])]

    @property
    def cells(self) -> Mask:
        """The cells of delivery. Without a column for that they are all, and each needs a price."""
        is_stated = {"delivery", "start"} & set(self.tender.named.fields)
        if not is_stated:
            return np.ones(self.tender.horizon.shape, dtype=bool)
        return np.asarray(np.logical_or.reduce([scope.cells for scope in self.scopes]))

    @property
    def periods(self) -> list[str]:
        """Those of the horizon in which it delivers."""
        delivers = np.asarray(self.cells.any(axis=BLOCK))
        return [p for p, own in zip(self.tender.horizon.periods, delivers, strict=True) if own]

    @property
    def months(self) -> list[str]:
        """The months that it names, within the horizon or not."""
        return sorted({month for scope in self.scopes for month in scope.months})

    def texts(self, column: int) -> list[str]:
        """The different things that its rows say in a column."""
        cells = self.tender.named.table.cells[self.rows, column]
        given = (cell for cell in cells if not numbers.is_missing(cell))
        return list(dict.fromkeys(c if isinstance(c, str) else f"{c:.15g}" for c in given))

    def filled(self, field: str) -> list[int]:
        """The columns of a term in which it has something."""
        return [column for column in self.tender.columns_of(field) if self.texts(column)]

    def has(self, *fields: str) -> bool:
        return any(self.filled(field) for field in fields)

    def text(self, field: str) -> str | None:
        texts = [text for column in self.filled(field) for text in self.texts(column)]
        if len({text.casefold() for text in texts}) > 1:
            raise self._differs(field, self.rows[-1])
        return texts[0] if texts else None

    def choice(self, field: str, *choices: str) -> str | None:
        """Which of some words it has for a term; `None` if that is blank."""
        if (said := self.text(field)) is not None and said.casefold() not in choices:
            column = field.replace("_", " ")
            raise self.error(
                f"{self.name!r} has {said!r} as its {column}. Write {' or '.join(choices)}."
            )
        return said and said.casefold()

    def number(self, field: str) -> float | None:
        """One value, given in any or all of its rows; `None` if in none."""
        columns = self.filled(field)
        return self.value(columns[0]) if columns else None

    def value(self, column: int) -> float | None:
        given = [(row, value) for row, value in self._values(column) if not np.isnan(value)]
        for row, value in given:
            if value != given[0][1]:
                raise self._differs(self.tender.named.fields[column] or "", row)
        return given[0][1] if given else None

    def bands(self, field: str) -> set[str]:
        """The supplier's own bands that a term is given for; "" among them if for none."""
        columns = [self.tender.columns[column] for column in self.filled(field)]
        return {column.band or row.band for column in columns for row in self.scopes}

    def by_cell(self, field: str, band: str = "") -> Array | None:
        """A term in the cells of delivery, and 0 in the others; `None` if it is blank."""
        tender, cells = self.tender, self.cells
        if not (columns := self.filled(field)):
            return None
        if not band and self.bands(field) != {""}:
            raise self.error(
                f"{self.name!r} has a {field} for a band that is no block of the horizon. Give one "
                f"for all hours, or one for each of {', '.join(tender.horizon.blocks)}."
            )
        found, faults = np.full(cells.shape, np.nan), Faults()
        for column, row, value in ((c, *pair) for c in columns for pair in self._values(c)):
            across, down = tender.columns[column], tender.rows[row]
            if down is None or (across.band or down.band) != band:
                continue
            own = down.cells & across.cells
            if not np.isnan(found[own]).all():
                message = (
                    f"this contract and cell has a row already, or a second column of {field}. "
                    "Remove one, or give each offer a name of its own."
                )
                faults.add(str(self.error(message, row)))
            elif np.isnan(value) and field != "min_volume" and own.any():
                faults.add(str(self.error(f"{field} is blank. Give a number.", row)))
            found[own] = np.nan_to_num(value)
        faults.raise_any()
        if (lacking := cells & np.isnan(found)).any():
            raise tender.named.table.error(
                None,
                f"contract {self.name!r} has no row for {tender.horizon.label(lacking.argmax())}, "
                f"or no column of {field}. Give every cell, or name the months that it is for in "
                "a column 'delivery'.",
            )
        return np.where(np.isnan(found), 0.0, found)

    def notes(self) -> list[str]:
        return [text for column in self.filled("note") for text in self.texts(column)]

    def remarks(self) -> Iterator[str]:
        """Its notes, and the titles and footnotes but for those that open with another's name."""
        yield from self.notes()
        for line in self.tender.titles_and_footnotes:
            opening, colon, rest = (part.strip(" *") for part in line.partition(":"))
            if not colon or opening not in self.tender.offers:
                yield line
            elif opening == self.name:
                yield rest

    def is_meant_by(self, remark: str) -> bool:
        """Whether a remark is for all offers, or opens with words of this one's name or type."""
        others = (name for name in self.tender.offers if name != self.name and len(name) > 1)
        opening = set(words_of(remarks.opening(remark)))
        if opening:
            return opening <= set(words_of(f"{self.name} {self.text('type') or ''}"))
        return not any(name.casefold() in remark.casefold() for name in others)

    def fees_on_energy(self) -> list[int]:
        """The columns of its supplier's fees on each MWh."""
        return [column for column in self.filled("surcharge") if self.tender.headers[column].is_fee]

    def _values(self, column: int) -> list[tuple[int, float]]:
        if column in self.amounts.failed:
            raise self.amounts.failed[column]
        for row in self.rows:
            if fault := self.tender.named.spoilt.get((row, column)):
                raise fault
        return list(zip(self.rows, self.amounts.values[column][self.rows].tolist(), strict=True))

    def _differs(self, field: str, row: int) -> InputError:
        return self.error(
            f"{field} differs from an earlier row of this contract. Give one, or give each offer "
            "a name of its own.",
            row,
        )

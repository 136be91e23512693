"""Finding a tender's table in a file, whether its offers run down the rows or across columns."""

import re
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from attrs import evolve

from energyproc._files import PathLike
from energyproc.app.readers.commercial import offer_headers
from energyproc.app.readers.tables.header_rows import body_below, check_width, is_unit, made_plain
from energyproc.app.readers.tables.sheets import only_one, read_sheets
from energyproc.app.readers.tables.table import Table, each, text
from energyproc.app.readers.tables.vocabulary import says
from energyproc.domain.time.horizon import Horizon

FieldOf = Callable[[str], str | None]

_PRICES = {"price", "spread", "factor"}
_FEWEST_TERMS = 3
_MOST_ROWS = 200
_WANTED = (
    "header row with the columns 'offer' and 'price'. Give a row for each offer, and a column for "
    "each term"
)


def table_in(path: PathLike, sheet: str | None, horizon: Horizon | None) -> Table:
    """A tender's table, with a row for each offer.

    Its headers are the row that has a name and a price. Failing that, a row with other terms will
    do, so that its faults can be listed.
    """
    field_of = cache(lambda header: offer_headers.parsed(header, horizon).field)
    sheets = [table for table in read_sheets(path, sheet) if len(table)]
    for table in sheets:
        check_width(table)
    found = [_transposed(own, field_of) or _headed(own, field_of, _has_offers) for own in sheets]
    if all(table is None for table in found):
        found = [_headed(own, field_of, _has_terms) for own in sheets]
    table = only_one(path, [table for table in found if table is not None], _WANTED)
    if not len(table):
        raise table.error(None, "there are no rows under the headers.")
    is_void = each(table.cells.ravel(), lambda cell: says(text(cell), "not_applicable"), bool)
    return evolve(table, cells=np.where(is_void.reshape(table.cells.shape), "n/a", table.cells))


def _terms(cells: Iterable[str | float], field_of: FieldOf) -> set[str]:
    return {field for cell in cells if (field := field_of(text(cell)))}


def _has_offers(terms: set[str]) -> bool:
    return "name" in terms and bool(_PRICES & terms)


def _has_terms(terms: set[str]) -> bool:
    return len(terms) >= _FEWEST_TERMS


def _headed(table: Table, field_of: FieldOf, is_header: Callable[[set[str]], bool]) -> Table | None:
    for row, cells in enumerate(table.at(slice(_MOST_ROWS))):
        if is_header(_terms(cells, field_of)):
            return made_plain(evolve(body_below(table, row), headers=tuple(map(text, cells))))
    return None


def _transposed(table: Table, field_of: FieldOf) -> Table | None:
    """With a row for each offer, if the first column names more terms than any row does."""
    if len(table) > _MOST_ROWS:
        return None
    columns = np.flatnonzero((table.cells != "").any(axis=0))
    cells = table.cells[:, columns]
    labels, values = [text(cell) for cell in cells[:, 0]], cells[:, 1:]
    is_term = ((values != "") & (values != cells[:, :1])).any(axis=1)
    terms = _terms(cells[is_term, 0], field_of)
    most_across = max(len(_terms(row, field_of)) for row in cells)
    if not (_has_terms(terms) and _PRICES & terms and len(terms) > most_across):
        return None
    first = next(row for row in np.flatnonzero(is_term).tolist() if field_of(labels[row]))
    if first and is_term[first - 1]:
        first -= 1
        labels[first] = labels[first] or ("note" if "name" in terms else "offer")
    is_term[:first] = False
    lines = [" ".join(dict.fromkeys(text(cell) for cell in row if cell != "")) for row in cells]
    notes = [line for line, own in zip(lines[first:], is_term[first:], strict=True) if not own]
    headers = [label for label, own in zip(labels, is_term, strict=True) if own]
    offers, numbers = values[is_term].T, columns[1:] + 1
    if _holds_units(offers[0]):
        beside = zip(headers[1:], offers[0, 1:], strict=True)
        headers[1:] = [f"{header} ({unit})" if unit else header for header, unit in beside]
        offers, numbers = offers[1:], numbers[1:]
    transposed = Table(
        f"{table.origin}, with its columns as rows",
        offers,
        numbers,
        tuple(headers),
        table.has_commas,
        title="\n".join(lines[:first]),
        remarks=tuple(notes),
    )
    return transposed.only(np.asarray((offers != "").any(axis=1)))


def _holds_units(column: Iterable[str | float]) -> bool:
    head, *cells = map(text, column)
    is_unnamed = not head or offer_headers.parsed(head, None).field == "unit"
    return is_unnamed and any(map(is_unit, cells)) and not re.search(r"\d", "".join(cells))

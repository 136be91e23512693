"""One file as the series that it holds, with all its faults."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from energyproc._files import PathLike
from energyproc.app.readers.series import quantities
from energyproc.app.readers.series.dated_rows import dated_rows, why_undated
from energyproc.app.readers.series.label_columns import series_in
from energyproc.app.readers.series.layouts.typical_year import TYPICAL
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.quantities import Quantity
from energyproc.app.readers.series.timings import Readings, read_timing
from energyproc.app.readers.tables.sheets import only_one, read_sheets
from energyproc.app.readers.tables.table import RowsError, Table, UnsettledError, key
from energyproc.errors import Faults, InputError

_MOST_TRIES = 8


@frozen(eq=False)
class Piece:
    """One meter's or market's values in one file.

    Attributes:
        name: The meter's ids, its column, or else its file's name, one in each line.
        label: What tells it from the others, for a person.
        said: What each of its texts says is measured: its rows' labels, its header and the title.
        asked: Those of the texts that the caller chose it by.
        is_assumed: Whether a missing argument was made up, only to find the further faults.
    """

    name: str
    label: str
    readings: Readings
    said: dict[str, Quantity]
    asked: frozenset[str]
    is_assumed: bool = False


def pieces_in(path: PathLike, options: Options, faults: Faults) -> list[Piece]:
    """Reading goes on past a faulty row or a missing argument, which is added to `faults`."""
    sheets = list(read_sheets(path, options.sheet, " ".join(options.column[:1])))
    found = [dated for table in sheets if (dated := dated_rows(table, faults))]
    table = only_one(path, [table for table, _ in found], "" if found else why_undated(sheets))
    if TYPICAL in table.title and (options.role == "demand" or not options.is_load):
        raise table.error(
            None, "the dates have no year, and use and prices depend on the weekday. Add the year."
        )
    is_assumed = False
    for _ in range(_MOST_TRIES):
        try:
            pieces = list(_pieces(path, table, found[0][1], options))
        except RowsError as error:
            _note(error, faults)
            table = table.without(np.isin(table.lines, error.lines))
            if len(table) < 2:
                break
        except UnsettledError as error:
            _note(error, faults)
            if not error.assumed:
                break
            options = evolve(options, **error.assumed)
            is_assumed = True
        except InputError:
            if is_assumed:  # it may come of the assumption
                break
            raise
        else:
            return [evolve(piece, is_assumed=is_assumed) for piece in pieces]
    return []


def _note(error: InputError, faults: Faults) -> None:
    with faults.collecting():
        raise error


def _pieces(path: PathLike, table: Table, dates: list[int], options: Options) -> Iterator[Piece]:
    titled = None if options.column else quantities.of_title(table.title)
    parts = list(series_in(table, dates, options))
    for part in parts:
        found = read_timing(part.table, dates, part.options)
        for readings in found:
            header = " ".join(readings.header.split())
            if len(found) > 1:
                name, label = f"{part.name}\n{readings.header}", f"{part.name} {header}"
            elif part.name or not options.meters:
                name, label = part.name, part.name if len(parts) > 1 else f"{header} {part.name}"
            else:
                name = f"{Path(path).stem}\n{readings.header}\n{path}"
                label = f"{header} in {Path(path).name}"
            said = part.said | {header: quantities.quantity_of(header)}
            if titled:
                title, quantity = titled
                said[title] = quantity
            wanted = [key(asked) for asked in (*options.column, *options.listed_meters)]
            asked = frozenset(text for text in said if any(w in key(text) for w in wanted))
            yield Piece(name, " ".join(label.split()), readings, said, asked)

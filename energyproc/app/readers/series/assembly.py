"""The steps from price or meter files to one series."""

import os
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
import pandas as pd
from attrs import evolve

from energyproc._arrays import Index
from energyproc._files import PathLike
from energyproc.app.readers.series import clocks, meters, registers
from energyproc.app.readers.series.joining import Run, added, joined
from energyproc.app.readers.series.layouts.typical_year import TYPICAL
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.pieces import Piece, pieces_in
from energyproc.app.readers.series.timings import Readings
from energyproc.app.readers.tables import scaling, units
from energyproc.app.readers.tables.provenance import Provenance, check_currency
from energyproc.app.readers.tables.table import Table
from energyproc.app.readers.tables.units import Unit
from energyproc.app.readers.tables.vocabulary import field_of
from energyproc.domain.time.spans import HOUR, MINUTE, Spans, instants
from energyproc.errors import Faults, InputError, blamed

Paths = PathLike | Iterable[PathLike]


def read_series(paths: Paths, options: Options) -> tuple["pd.Series[float]", list[Provenance]]:
    """MWh or prices per MWh, and what was read from each file."""
    listed = _listed(paths)
    if not listed:
        raise InputError("There are no files to read. Check the paths or the pattern.")
    faults = Faults()
    pieces: list[Piece] = []
    for path in listed:
        with faults.collecting():
            pieces += pieces_in(path, options, faults)
    if not pieces or options.meters:  # what is added depends on all of them
        faults.raise_any()
    runs: list[Run] = []
    with faults.collecting():
        pieces, summed = meters.chosen(pieces, options)
        runs, files = _runs(pieces, options)
    faults.raise_any()

    tz = options.tz or options.usual_tz or files[0].clock
    run = added(runs, tz, options.fill)
    values = run.value * (run.length / HOUR) if options.is_load else run.value
    series = pd.Series(values, instants(run.start, tz), name="MWh" if options.is_load else "price")
    series.attrs["filled_hours"] = float(run.filled)
    filled = f"{run.filled:g} hours filled in all" if run.filled else ""
    remarks = [[file.remark, filled] for file in files]
    remarks[-1].append(summed)
    return series, [
        evolve(file, remark="; ".join(filter(None, own)))
        for file, own in zip(files, remarks, strict=True)
    ]


def _listed(paths: Paths) -> list[PathLike]:
    if isinstance(paths, Iterable) and not isinstance(paths, str | os.PathLike):
        return list(paths)
    return [paths]


def _runs(pieces: list[Piece], options: Options) -> tuple[list[Run], list[Provenance]]:
    """Each meter's or market's values over all its files, and what was read from each piece."""
    faults = Faults()
    files, runs = [], []
    by_meter: dict[str, list[Readings]] = {}
    row_units = cache(_row_units)  # a table may hold thousands of meters
    for piece in pieces:
        readings = piece.readings
        with faults.collecting():
            readings, unit = _scaled(readings, row_units(readings.table), options)
            files.append(_provenance(piece.readings, unit))
        if not piece.is_assumed:
            by_meter.setdefault(piece.name, []).append(readings)
    with faults.collecting():
        check_currency(files)
    is_scaled = not faults
    for own in by_meter.values():
        if is_scaled or (len(own) == 1 and not options.cumulative):
            with faults.collecting():
                runs.append(_run(own, options))
    faults.raise_any()
    return runs, files


def _scaled(
    file: Readings, row_units: tuple[Index, list[Unit]], options: Options
) -> tuple[Readings, Unit]:
    """As MW or per MWh, or as MWh for a register. A column may give each row a unit of its own."""
    table, error = file.table, partial(file.table.error, None)
    header = units.named(file.header)
    title = scaling.of_title(table.title, not options.is_load)
    code_of_row, in_rows = row_units
    codes = code_of_row[file.row]
    values = file.value.copy()
    for code, own in enumerate(in_rows):
        differs = (header.mega, header.is_power) != (own.mega, own.is_power)
        if header.mega and own.mega and differs and not options.unit:
            raise error(f"{file.header!r} is in {header}, but its rows say {own}. Pass unit=.")
        rows = codes == code
        named = scaling.merged([header, evolve(own, money=None) if options.is_load else own, title])
        if options.is_load:
            unit = scaling.load_unit(named, file.header, options.unit, error)
            _check_register(file, unit, options)
            is_rate = unit.is_power or options.cumulative
            values[rows] *= (unit.mega or 1) * (1 if is_rate else HOUR / file.length[rows])
        else:
            unit = scaling.price_unit(named, file.header, file.value[rows], options.unit, error)
            if not (header.mega or own.mega or options.unit):
                unit = scaling.confirmed(unit, table, file.header)
            values[rows] *= scaling.per_mwh(unit)
    check_currency(
        Provenance(f"{table.origin}, in some rows,", currencies=u.currencies)
        for u in [header, *in_rows]
    )
    return evolve(file, value=values), unit


def _row_units(table: Table) -> tuple[Index, list[Unit]]:
    """The units that columns of text name, and which of them each row has."""
    said = []
    for column, header in enumerate(table.headers):
        sample = [c for c in table.at(slice(None, None, len(table) // 20 + 1), column) if c != ""]
        # A lone W is also the status of a true reading, in German exports.
        is_flag = {str(c).upper() for c in sample} == {"W"} and field_of(header) != "unit"
        holds_units = bool(sample) and all(map(_names_unit, sample))
        if holds_units and not is_flag and not table.is_numeric(column):
            said.append(table.texts(column) + " ")
    if not said:
        return np.zeros(len(table), dtype=np.intp), [Unit()]
    codes, texts = pd.factorize(np.sum(said, axis=0))
    found = [units.named(text) for text in texts]
    return codes, [
        unit if text.strip() else max(found, key=str)
        for unit, text in zip(found, texts, strict=True)
    ]


def _names_unit(cell: str | float) -> bool:
    return isinstance(cell, str) and not cell[0].isdigit() and units.named(cell) != Unit()


def _check_register(file: Readings, unit: Unit, options: Options) -> None:
    if options.cumulative and unit.is_power:
        raise file.table.error(
            None, f"a register counts energy, but {file.header!r} is in {unit}. Pass unit=."
        )
    in_order = file.value[np.argsort(file.start, kind="stable")]
    if options.cumulative is None and not unit.is_power and registers.is_register(in_order):
        raise file.table.error(
            None,
            f"{file.header!r} only rises, as the readings of a register do. Pass cumulative=True "
            "to take their differences, or cumulative=False if each is an interval's use.",
        )


def _run(files: list[Readings], options: Options) -> Run:
    if not options.cumulative:
        return joined(files, options)
    # A gap in a register's readings loses no energy, only its place in time.
    readings = joined(
        files, evolve(options, fill="interpolate" if options.fill == "zero" else options.fill)
    )
    with blamed(files[0].table.origin):
        return registers.use(readings, files[0].tz)


def _provenance(file: Readings, unit: Unit) -> Provenance:
    real = (file.start != clocks.NEVER) & ~np.isnan(file.value)
    if real.any():
        start, length = file.start[real], file.length[real]
    else:  # such a file is refused when it is joined
        start = length = np.zeros(1, int)
    span = " to ".join(
        Spans.label(time, file.tz)[:16] for time in (start.min(), (start + length).max())
    )
    step = " and ".join(str(minutes) for minutes in np.sort(pd.unique(length)) // MINUTE) + " min"
    return Provenance(
        file.table.origin,
        " ".join(file.header.split()),
        str(unit),
        file.tz,
        span,
        step,
        "a typical year" if TYPICAL in file.table.title else "",
        unit.currencies,
    )

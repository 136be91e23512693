"""The steps from price or meter files to one series."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import evolve

from energyproc._arrays import Index
from energyproc._files import PathLike
from energyproc.domain.time.spans import HOUR, MINUTE, Spans, instants
from energyproc.errors import InputError, blamed, suggest
from energyproc.files.series import clocks, columns, registers
from energyproc.files.series.dated_rows import dated_rows, why_undated
from energyproc.files.series.joining import Run, added, joined
from energyproc.files.series.label_columns import series_in
from energyproc.files.series.options import Options
from energyproc.files.series.timings import Readings, read_timing
from energyproc.files.tables import scaling, units
from energyproc.files.tables.provenance import Provenance, check_currency
from energyproc.files.tables.sheets import only_one, read_sheets
from energyproc.files.tables.table import key
from energyproc.files.tables.units import Unit
from energyproc.files.tables.vocabulary import field_of

Paths = PathLike | Iterable[PathLike]


def read_series(paths: Paths, options: Options) -> tuple["pd.Series[float]", list[Provenance]]:
    """MWh or prices per MWh, and what was read from each file."""
    listed = (
        list(paths)
        if isinstance(paths, Iterable) and not isinstance(paths, str | os.PathLike)
        else [paths]
    )
    if not listed:
        raise InputError("There are no files to read. Check the paths or the pattern.")
    meters: dict[str, list[Readings]] = {}
    files = []
    for name, readings in _chosen(
        [piece for path in listed for piece in _pieces(path, options)], options
    ):
        scaled, unit = _scaled(readings, options)
        meters.setdefault(name, []).append(scaled)
        files.append(_provenance(readings, unit))
    check_currency(files)
    tz = options.tz or options.usual_tz or files[0].clock
    run = added([_run(own, options) for own in meters.values()], tz, options.fill)
    values = run.value * (run.length / HOUR) if options.is_load else run.value
    series = pd.Series(values, instants(run.start, tz), name="MWh" if options.is_load else "price")
    series.attrs["filled_hours"] = float(run.filled)
    return series, [
        evolve(file, remark=f"{run.filled:g} hours filled in all" * bool(run.filled))
        for file in files
    ]


def _pieces(path: PathLike, options: Options) -> Iterator[tuple[str, Readings]]:
    """Each meter that a file holds, under its id, its column, or else the file's name."""
    sheets = list(read_sheets(path, options.sheet, " ".join(options.column[:1])))
    found = [dated for table in sheets if (dated := dated_rows(table))]
    table = only_one(path, [table for table, _ in found], "" if found else why_undated(sheets))
    for name, rows, own in series_in(table, dates := found[0][1], options):
        try:
            readings = read_timing(rows, dates, own)
            yield (
                name or (f"{Path(path).stem}\n{readings.header}\n{path}" if options.meters else ""),
                readings,
            )
        except columns.SeveralError as several:
            if not options.meters or (
                options.meters == ("sum",) and columns.mixes_directions(several.headers)
            ):
                raise InputError(str(several)) from None
            for header in several.headers:
                yield f"{name}\n{header}", read_timing(rows, dates, evolve(own, column=header))


def _chosen(pieces: list[tuple[str, Readings]], options: Options) -> list[tuple[str, Readings]]:
    if options.meters in ((), ("sum",)):
        return pieces
    ids = [
        [key(form) for part in name.split("\n") for form in (part, part.partition(" (")[0])]
        for name, _ in pieces
    ]
    for meter in options.meters:
        if not any(key(meter) in own for own in ids):
            known = (name.strip().partition("\n")[0] for name, _ in pieces)
            raise InputError(
                f"meters: there is no meter {meter!r}. {suggest(meter, dict.fromkeys(known))}"
            )
    return [
        piece
        for piece, own in zip(pieces, ids, strict=True)
        if set(own) & set(map(key, options.meters))
    ]


def _scaled(file: Readings, options: Options) -> tuple[Readings, Unit]:
    """As MW or per MWh, or as MWh for a register. A column may give each row a unit of its own."""
    table, error = file.table, partial(file.table.error, None)
    header, title = units.named(file.header), scaling.of_title(table.title, not options.is_load)
    codes, in_rows = _row_units(file)
    values = file.value.copy()
    for code, own in enumerate(in_rows):
        if (
            header.mega
            and own.mega
            and (header.mega, header.is_power) != (own.mega, own.is_power)
            and not options.unit
        ):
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


def _row_units(file: Readings) -> tuple[Index, list[Unit]]:
    """The units that columns of text name, and which of them each value has."""
    table, said = file.table, []
    for column, header in enumerate(table.headers):
        sample = [c for c in table.at(slice(None, None, len(table) // 20 + 1), column) if c != ""]
        # A lone W is also the status of a true reading, in German exports.
        is_flag = {str(c).upper() for c in sample} == {"W"} and field_of(header) != "unit"
        if (
            sample
            and not is_flag
            and all(
                isinstance(c, str) and not c[0].isdigit() and units.named(c) != Unit()
                for c in sample
            )
            and not table.is_numeric(column)
        ):
            said.append(table.texts(column) + " ")
    if not said:
        return np.zeros(len(file.row), dtype=np.intp), [Unit()]
    codes, texts = pd.factorize(np.sum(said, axis=0))
    found = [units.named(text) for text in texts]
    return codes[file.row], [
        unit if text.strip() else max(found, key=str)
        for unit, text in zip(found, texts, strict=True)
    ]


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
    start, length = (file.start[real], file.length[real]) if real.any() else (np.zeros(1, int),) * 2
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
        "",
        unit.currencies,
    )

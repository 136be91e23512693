"""Taking stock of what was read for a case."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import pandas as pd

from energyproc.casefile import site_checks
from energyproc.casefile.feeds import Histories, clock_doubts
from energyproc.casefile.sections import Section
from energyproc.casefile.starter import leftovers
from energyproc.domain.time.horizon import calendar_of
from energyproc.domain.time.spans import DAY, HOUR, Spans
from energyproc.files.commercial.offers import OffersRead
from energyproc.problem import Problem
from energyproc.report.inputs import Inputs, doubts


def inventory(file: Section, problem: Problem, histories: Histories | None) -> Inputs:
    files = [
        attrs.asdict(read, filter=attrs.filters.exclude("currencies", "understood", "warnings"))
        | {"table": table.rstrip("0123456789 "), "file": _short(read.file, file.path.parent)}
        for (table, _, _), read in file.log.files.items()
    ]
    priced = ((source.name, source.mean_prices(problem.scenarios)) for source in problem.sources)
    offers = [{"name": name, "price": both[0], "market": both[1]} for name, both in priced if both]
    known = (
        {}
        if histories is None
        else {"demand": histories.load, "prices": histories.prices}
        | {f"series.{n}": v for n, v in histories.series.items()}
    )
    figures = [
        {"table": table, "figure": _figure(values, table == "prices")}
        for table, values in known.items()
    ]
    figures += [
        {"table": "site", "figure": f} for f in site_checks.figures(file, problem, histories)
    ]
    is_running = problem.start is not None or "as_of" in file.section("scenarios")
    overlaps = (
        [] if is_running else [w for table, v in known.items() for w in _overlap(table, v, problem)]
    )
    tenders = [read for read in file.log.files.values() if isinstance(read, OffersRead)]
    terms = [{"name": name, "terms": said} for read in tenders for name, said in read.understood]
    warnings = (
        *(_short(warning, file.path.parent) for read in tenders for warning in read.warnings),
        *doubts(offers),
        *overlaps,
        *clock_doubts(histories, problem.scenarios.horizon),
        *site_checks.doubts(file, problem.site, histories),
        *_unquoted(file),
        *leftovers(file.path.parent / row["file"] for row in files),
    )
    return Inputs(tuple(files), tuple(figures), tuple(offers), warnings, tuple(terms))


def _unquoted(file: Section) -> Iterator[str]:
    if "model" in file.section("scenarios") and "quotes" not in file.section("prices"):
        yield (
            "There are no quotes, so the level of prices is a guess from history, and so is "
            'whether a fixed price is cheap. Add quotes = "quotes.csv" under [prices].'
        )


def _short(origin: str, folder: Path) -> str:
    return origin.removeprefix(str(folder / "x")[:-1])


def _figure(series: "pd.Series[float]", is_price: bool) -> str:
    """Of the last twelve months that have values."""
    spans = Spans.of(series)
    recent = spans.start >= spans.end[-1] - 365 * DAY
    hours, values = (spans.end - spans.start)[recent] / HOUR, spans.value[recent]
    if is_price:
        mean = values @ hours / hours.sum()
        return f"Last year: mean {mean:,.2f} a MWh, {values.min():,.2f} to {values.max():,.2f}"
    yearly, peak = values.sum() * 8760 / hours.sum(), (values / hours).max()
    return f"Last year: {yearly:,.{1 if yearly > 100 else 3}f} MWh a year, peak {peak:,.3f} MW"


def _overlap(table: str, series: "pd.Series[float]", problem: Problem) -> Iterator[str]:
    calendar, end = calendar_of(problem.scenarios.horizon), Spans.of(series).end[-1]
    if end > calendar.edges[0] + DAY:
        yield (
            f"The files under [{table}] run to {Spans.label(end, calendar.tz)[:10]}, into the "
            f"horizon from {calendar.start}. That part is not used, unless you set as_of or replan."
        )

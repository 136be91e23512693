"""Taking stock of what was read for a case."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from energyproc.app.casefile import policy, site_checks
from energyproc.app.casefile.feeds import Histories, clock_doubts
from energyproc.app.casefile.sections import Section
from energyproc.app.casefile.starter import leftovers
from energyproc.app.readers.commercial.offers import OffersRead
from energyproc.app.report.inputs import Inputs, MeanPrices, doubts
from energyproc.domain.site.charges import DemandCharge
from energyproc.domain.sources.positions import agreement
from energyproc.domain.time.horizon import calendar_of
from energyproc.domain.time.spans import DAY, HOUR, Spans
from energyproc.domain.value import arguments_of
from energyproc.problem import Problem

_STALE = 0.005
"""A forward that beats its quote by this share is more than rounding and sampling explain."""


def inventory(file: Section, problem: Problem, histories: Histories | None) -> Inputs:
    """What each file was read as, the figures to check it by, and what looks doubtful."""
    files = _files(file)
    offers = list(_mean_prices(problem))
    known = _by_table(histories)
    figures = [
        {"table": table, "figure": _figure(values, table == "prices")}
        for table, values in known.items()
    ]
    for figure in site_checks.figures(file, problem, histories):
        figures.append({"table": "site", "figure": figure})
    overlaps: list[str] = []
    is_running = problem.start is not None or "as_of" in file.section("scenarios")
    if not is_running:
        for table, values in known.items():
            overlaps += _overlap(table, values, problem)
    tenders = [read for read in file.log.files.values() if isinstance(read, OffersRead)]
    terms = [{"name": name, "terms": said} for read in tenders for name, said in read.understood]
    warnings = (
        *(_relative(warning, file.path.parent) for read in tenders for warning in read.warnings),
        *doubts(offers),
        *overlaps,
        *clock_doubts(histories, problem.scenarios.horizon),
        *site_checks.doubts(file, problem.site, histories),
        *_unquoted(file),
        *_better_than_quoted(file, problem),
        *_one_peak(file, problem),
        *leftovers(file.path.parent / row["file"] for row in files),
    )
    budget = policy.budget(file)
    return Inputs(
        tuple(files),
        tuple(figures),
        tuple(offers),
        warnings,
        tuple(terms),
        budget_price=None if budget is None else budget.price,
        budget_volume=None if budget is None else budget.volume,
        last_year=policy.last_year(file),
    )


def _files(file: Section) -> list[dict[str, Any]]:
    """A row for each file that was read, with the table that names it."""
    listed = attrs.filters.exclude("currencies", "understood", "warnings", "requirements")
    rows = []
    for (table, _, _), read in file.log.files.items():
        row = attrs.asdict(read, filter=listed)
        row["table"] = table.rstrip("0123456789 ")  # "offers 2" is the second [[offers]]
        row["file"] = _relative(read.file, file.path.parent)
        rows.append(row)
    return rows


def _mean_prices(problem: Problem) -> Iterator[MeanPrices]:
    """Each source's mean price beside the market's, which shows up a wrong unit."""
    for source in problem.sources:
        if means := source.mean_prices(problem.scenarios):
            price, market = means
            losses = arguments_of(agreement(source)).get("losses", 0)
            yield {"name": source.name, "price": price * (1 + losses), "market": market}


def _better_than_quoted(file: Section, problem: Problem) -> Iterator[str]:
    """Nobody offers a forward on better terms than the market's, so one of the two is stale."""
    for source in problem.sources if "quotes" in file.section("prices") else ():
        means = source.mean_prices(problem.scenarios)
        if source.is_held or not source.forward_side or means is None:
            continue
        price, quote = means
        gain = quote - price if source.forward_side == "buy" else price - quote
        if gain > _STALE * abs(quote):
            yield (
                f"{source.name!r} is offered at {price:,.2f}, but the quotes give {quote:,.2f}. "
                "The plan counts the difference as a gain. Check that both are of the same day."
            )


def _one_peak(file: Section, problem: Problem) -> Iterator[str]:
    charges = problem.site.charges if problem.site else ()
    is_summed = file.section("demand").table.get("meters") == "sum"
    if is_summed and any(isinstance(charge, DemandCharge) for charge in charges):
        yield (
            "The load is a sum of meters, so the demand charge is on their common peak. If each "
            "meter pays for its own, the real charge is higher."
        )


def _by_table(histories: Histories | None) -> dict[str, "pd.Series[float]"]:
    if histories is None:
        return {}
    plants = {f"series.{name}": values for name, values in histories.series.items()}
    return {"demand": histories.load, "prices": histories.prices, **plants}


def _unquoted(file: Section) -> Iterator[str]:
    if "model" in file.section("scenarios") and "quotes" not in file.section("prices"):
        yield (
            "There are no quotes, so the level of prices is a guess from history, and so is "
            'whether a fixed price is cheap. Add quotes = "quotes.csv" under [prices].'
        )


def _relative(message: str, folder: Path) -> str:
    """A text that starts with a path, without the case's folder."""
    with_separator = str(folder / "x").removesuffix("x")  # blank for the current folder
    return message.removeprefix(with_separator)


def _figure(series: "pd.Series[float]", is_price: bool) -> str:
    """A series in one line, from the last twelve months that have values."""
    spans = Spans.of(series)
    recent = spans.start >= spans.end[-1] - 365 * DAY
    hours = (spans.end - spans.start)[recent] / HOUR
    values = spans.value[recent]
    if is_price:
        mean = values @ hours / hours.sum()
        return f"Last year: mean {mean:,.2f} a MWh, {values.min():,.2f} to {values.max():,.2f}"
    yearly = values.sum() * 8760 / hours.sum()
    peak = (values / hours).max()
    return f"Last year: {yearly:,.{1 if yearly > 100 else 3}f} MWh a year, peak {peak:,.3f} MW"


def _overlap(table: str, series: "pd.Series[float]", problem: Problem) -> Iterator[str]:
    calendar = calendar_of(problem.scenarios.horizon)
    end = Spans.of(series).end[-1]
    if end > calendar.edges[0] + DAY:
        yield (
            f"The files under [{table}] run to {Spans.label(end, calendar.tz)[:10]}, into the "
            f"horizon from {calendar.start}. That part is not used, unless you set as_of or replan."
        )

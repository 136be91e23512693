"""The forecaster that a case file names, fed with its files."""

import datetime as dt
from typing import Any

import attrs

from energyproc._registry import registry
from energyproc.app.casefile.feeds import Histories
from energyproc.app.casefile.sections import Section
from energyproc.app.readers.commercial.quotes import quotes_in
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, PluginError, suggest
from energyproc.studies.settings import Sample

KNOWLEDGE = ("volume", "growth", "volume_spread", "capture")
"""The keys of [scenarios] by which a buyer says more than the history does."""
_BY_CELL = (
    ("scenarios", "bootstrap_months"),
    ("demand", "spread"),
    ("demand", "renewable"),
    ("prices", "forward"),
)


def sampler(
    case: Section, horizon: Horizon, histories: Histories, as_of: str | None
) -> tuple[Sample, list[str]]:
    """The model that a case describes, and its assumptions in words."""
    settings, known = case.section("scenarios"), registry.named("forecasters")
    if (name := settings.need("model", str)) not in known:
        raise settings.error(
            f"there is no model {name!r}. {suggest(name, known)}{registry.failures()}"
        )
    for table, key in _BY_CELL:
        if key in (section := case.section(table)):
            instead = ' Give quotes = "quotes.csv" instead.' if key == "forward" else ""
            raise section.error(f"{key} has no effect on the model {name!r}. Remove it.{instead}")
    if as_of is None:
        curve = quotes(case)
    else:
        curve = [_no_later(quote, as_of) for quote in quotes(case, dated=False)]
    arguments: dict[str, Any] = {
        "series": histories.series,
        "quotes": curve,
        "as_of": as_of or settings.table.get("as_of"),
        **settings.given({"sale_discount": float}),
        **{key: settings.table[key] for key in KNOWLEDGE if key in settings},
    }
    if "capture" in settings:
        # In an outlook, a series whose files do not reach the present is left out.
        left_out = case.section("series").table.keys() - histories.series.keys()
        rates = settings.section("capture").table
        arguments["capture"] = {plant: rates[plant] for plant in rates if plant not in left_out}
    with settings.blamed():
        sample = known[name](horizon, histories.load, histories.prices, **arguments)
    if not callable(sample):
        raise PluginError(f"The model {name!r} must return sample(n, rng), not {sample!r}.")
    return sample, list(getattr(sample, "notes", ()))


def quotes(case: Section, dated: bool = True) -> list[Quote]:
    """The quotes as of the case's own date; the latest if it has none, or if not `dated`."""
    section, as_of = case.section("prices"), case.section("scenarios").table.get("as_of")
    found, unit = [], section.get("quotes_unit", str, "") or None
    for path in section.files("quotes") if "quotes" in section else []:
        try:
            with section.blamed():
                listed, file = quotes_in(path, as_of if dated else None, unit)
        except InputError as error:
            error.args = (_in_case_terms(str(error)),)
            error.faults = tuple(map(_in_case_terms, error.faults))
            raise
        section.record(file)
        found += listed
    return found


def _in_case_terms(message: str) -> str:
    return message.replace("pass unit=", "set quotes_unit=")


def _no_later(quote: Quote, month: str) -> Quote:
    """A quote dated no later than a month's start, since it may be newer than the readings."""
    first = dt.date.fromisoformat(f"{month}-01")
    return attrs.evolve(quote, traded=quote.traded and min(quote.traded, first))

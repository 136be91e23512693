"""The forecaster that a case file names, fed with its files."""

from typing import Any

from energyproc._registry import registry
from energyproc.casefile.feeds import Feed
from energyproc.casefile.sections import Section
from energyproc.domain.horizon import Horizon, calendar_of
from energyproc.domain.quotes import Quote
from energyproc.errors import PluginError, suggest
from energyproc.files.quotes import read_quotes
from energyproc.studies.settings import Sample

_BY_CELL = {
    "scenarios": ["bootstrap_months"],
    "demand": ["spread", "renewable"],
    "prices": ["forward"],
}


def sampler(case: Section, horizon: Horizon) -> tuple[Sample, list[str]]:
    """The model that a case describes, and its assumptions in words."""
    settings, calendar, known = (
        case.section("scenarios"),
        calendar_of(horizon),
        registry.named("forecasters"),
    )
    if (name := settings.need("model", str)) not in known:
        raise settings.error(
            f"there is no model {name!r}. {suggest(name, known)}{registry.failures()}"
        )
    for section, key in (
        (case.section(table), key) for table, keys in _BY_CELL.items() for key in keys
    ):
        if key in section:
            instead = ' Give quotes = "quotes.csv" instead.' * (key == "forward")
            raise section.error(f"{key} has no effect on the model {name!r}. Remove it.{instead}")
    plants = case.section("series")
    arguments: dict[str, Any] = {
        "series": {
            name: Feed(plants.section(name), calendar, True).series() for name in plants.table
        },
        "quotes": quotes(case),
        "as_of": settings.table.get("as_of"),
        **settings.given({"sale_discount": float}),
    }
    load = Feed(case.section("demand"), calendar, True).series()
    prices = Feed(case.section("prices"), calendar, False).series("quotes")
    with settings.blamed():
        sample = known[name](horizon, load, prices, **arguments)
    if not callable(sample):
        raise PluginError(f"The model {name!r} must return sample(n, rng), not {sample!r}.")
    return sample, list(getattr(sample, "notes", ()))


def quotes(case: Section) -> list[Quote]:
    section, as_of = case.section("prices"), case.section("scenarios").table.get("as_of")
    with section.blamed():
        paths = section.files("quotes") if "quotes" in section else []
        return [quote for path in paths for quote in read_quotes(path, as_of)]

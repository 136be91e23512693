"""What a buyer has resolved: a budget, and orders that wait to be filled."""

import datetime as dt

from attrs import frozen

from energyproc.app.casefile import forecasts
from energyproc.app.casefile.opening import as_of
from energyproc.app.casefile.sections import Section
from energyproc.domain import checks
from energyproc.studies.ladder import Ladder, Order


@frozen
class Budget:
    """The `price` for each MWh used, with all charges, and the `volume` if one is stated."""

    price: float
    volume: float | None


def budget(file: Section) -> Budget | None:
    section = file.section("budget").allow("price", "volume", "last_year")
    if not section.table.keys() - {"last_year"}:
        return None
    with section.blamed():
        price = checks.positive(section.need("price", float), "price")
        stated = "volume" in section
        volume = checks.positive(section.need("volume", float), "volume") if stated else None
    return Budget(price, volume)


def last_year(file: Section) -> float | None:
    """What the same months cost a year before, if the case says so."""
    return file.section("budget").given({"last_year": float}).get("last_year")


def orders(file: Section) -> list[Ladder]:
    """Each table under `[[orders]]`, as a ladder of one order."""
    ladders = []
    for section in file.sections("orders"):
        order = section.call(Order, without=("delivery", "profile"))
        profile = section.get("profile", str, "base")
        with section.blamed():
            ladders.append(Ladder([order], section.table.get("delivery"), profile))
    return ladders


def today(file: Section) -> str:
    """The case's own day: `as_of`, or else that of its latest quote, or else the calendar's."""
    traded = [quote.traded for quote in forecasts.quotes(file) if quote.traded]
    return str(as_of(file) or max(traded, default=dt.date.today()))

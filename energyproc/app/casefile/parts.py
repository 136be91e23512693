"""The components that a case file lists."""

from functools import partial
from typing import Any

import attrs

from energyproc.app.casefile.opening import as_of
from energyproc.app.casefile.sections import Section
from energyproc.app.readers.commercial.offers import OffersRead, offers_in
from energyproc.app.readers.commercial.trades import trades_in
from energyproc.domain import checks
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.site.charges import Charge
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.site import Site
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.positions import Held
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import Faults

_SIZES = ("size", "mw", "share")


def sources(file: Section, horizon: Horizon) -> list[Source]:
    """The sources under `[[offers]]` and `[[sources]]`, but not those under `[[held]]`."""
    tables, reader = file.sections("offers"), partial(offers_in, today=as_of(file))
    offers = [offer for table in tables for offer in _read(table, reader, horizon, meters=int)]
    return offers + [section.component(Source) for section in file.sections("sources")]


def book(file: Section, horizon: Horizon) -> list[Held]:
    """The positions under `[[held]]`."""
    return [held for section in file.sections("held") for held in _held(section, horizon)]


def held_sources(file: Section) -> list[Held]:
    """The positions that stand among `[[sources]]`, as tables of the type `Held`."""
    tables = file.sections("sources")
    return [table.component(Held) for table in tables if table.table.get("type") == "Held"]


def imbalance(file: Section) -> Imbalance | None:
    return file.section("imbalance").call(Imbalance) if "imbalance" in file else None


def site(file: Section) -> Site | None:
    if "site" not in file:
        return None
    section = file.section("site").allow("plants", "offers", "charges", "export_price")
    with section.blamed():
        return Site(
            [plant.component(Plant) for plant in section.sections("plants")],
            [offer.component(Plant) for offer in section.sections("offers")],
            [charge.component(Charge) for charge in section.sections("charges")],
            section.value("export_price"),
        )


def conditions(file: Section) -> dict[str, Any]:
    """The arguments of `Problem` after its sources, with the rules of the offers read so far."""
    listed = [section.component(Constraint) for section in file.sections("constraints")]
    tenders = (read for read in file.log.files.values() if isinstance(read, OffersRead))
    rules = [section.component(ReliabilityRule) for section in file.sections("reliability")]
    return {
        "constraints": [*listed, *(rule for read in tenders for rule in read.requirements)],
        "reliability": rules if len(rules) > 1 else next(iter(rules), None),
        "risk": file.risk("risk") if "risk" in file else Expectation(),
        "imbalance": imbalance(file),
        "site": site(file),
    }


def options(file: Section) -> dict[str, Any]:
    kinds = {"backend": str, "gap": float, "time_limit": float}
    return file.section("solve").allow(*kinds).given(kinds)


def _read(section: Section, reader: Any, horizon: Horizon, **own: type) -> list[Any]:
    """What a reader finds in a table's files. `own` are the keys that only this reader takes."""
    kinds = {"unit": str, "decimal": str, "sheet": str, **own}
    found, files, faults = [], [], Faults()
    given = section.allow("files", *kinds).given(kinds)
    with section.blamed():
        for path in section.files("files"):
            with faults.collecting():
                items, file = reader(path, horizon, **given)
                found += items
                files.append(file)
        faults.raise_any()
    for file in files:
        section.record(file)
    return found


def _held(section: Section, horizon: Horizon) -> list[Held]:
    if "files" in section:
        return _read(section, trades_in, horizon)
    if len(sizes := section.given(dict.fromkeys(_SIZES, float))) > 1:
        raise section.error(f"{' and '.join(sizes)} say the same. Remove one.")
    size = next(iter(sizes.values()), None)
    if size is not None and section.table.get("type") == "Forward":
        section = attrs.evolve(section, table={"max_mw": abs(size), **section.table})
    source = section.component(Source, *_SIZES)
    for key in sizes.keys() - {"size"}:
        _check_unit(section, key, source)
    with section.blamed():
        return [Held(source, size)]


def _check_unit(section: Section, key: str, source: Source) -> None:
    """Half a MW is not half a park."""
    unit = source.size_name
    if unit not in (None, key):
        raise section.error(
            f"the size of {checks.owner(source)} is its {unit}, so {key} cannot give it. Give the "
            f"{unit} that was signed, under the key {unit if unit in _SIZES else 'size'!r}."
        )

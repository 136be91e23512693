"""Reading a case file."""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import field, frozen

from energyproc._files import PathLike, read_file
from energyproc.casefile import forecasts, history
from energyproc.casefile.feeds import Feed
from energyproc.casefile.sections import Section
from energyproc.domain import checks
from energyproc.domain.calendar import Calendar
from energyproc.domain.components import Constraint, ReliabilityRule, Source
from energyproc.domain.horizon import Horizon
from energyproc.domain.imbalance import Imbalance
from energyproc.domain.measures import Expectation
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.tariffs import Tariff, TariffRule
from energyproc.domain.value import FrozenMap
from energyproc.errors import InputError
from energyproc.files.formats import decode
from energyproc.files.offers import read_contracts
from energyproc.files.scenario_tables import read_scenarios
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.settings import Sample

FORMAT_VERSION = 1
_MOST_BYTES = 4 << 20
_MOST_NUMBERS = 50_000_000
_TOP = (
    "version title currency horizon scenarios demand prices series offers sources constraints "
    "reliability risk imbalance solve"
)


@frozen
class Case:
    """What a case file describes.

    Attributes:
        problem: Ready to solve.
        sample: The model that its scenarios were drawn from; `None` if they came from a file.
        options: Arguments for `Problem.solve`.
        title: For reports.
        currency: For reports.
        notes: The assumptions behind the scenarios, in words.
    """

    problem: Problem
    sample: Sample | None
    options: Mapping[str, Any]
    title: str
    currency: str
    notes: tuple[str, ...]
    _file: Section = field(repr=False)

    def solve(self, **options: Any) -> Solution:
        """`problem.solve`, with the case's options unless others are given."""
        return self.problem.solve(**{**self.options, **options})

    def actual(
        self,
        load: Iterable[PathLike],
        prices: Iterable[PathLike],
        series: Mapping[str, Iterable[PathLike]] | None = None,
    ) -> ScenarioSet:
        """What really happened, from files laid out like the case's own."""
        calendar, file = _calendar(self._file), self._file

        feeds = {
            "demand": (Feed(file.section("demand"), calendar, True), load),
            "buy_price": (Feed(file.section("prices"), calendar, False), prices),
            **{
                n: (Feed(file.section("series").section(n), calendar, True), p)
                for n, p in (series or {}).items()
            },
        }
        read: dict[str, Any] = {name: feed.read(paths) for name, (feed, paths) in feeds.items()}
        horizon = self.problem.scenarios.horizon
        make: Callable[..., ScenarioSet] = ScenarioSet.from_series
        if not self.problem.scenarios.intervals.is_dated:
            read = {name: feeds[name][0].cells(calendar, values) for name, values in read.items()}
            read["demand"] -= horizon.cells(file.section("demand").value("renewable") or 0.0)
            make = ScenarioSet
        demand, buy = read.pop("demand"), read.pop("buy_price")
        sell = buy - file.section("scenarios").get("sale_discount", float, 0.0) * np.abs(buy)
        return make(horizon, demand, buy, sell, series=read)


def load_case(path: PathLike) -> Case:
    """Read a case file, or a folder's `case.toml`, and its data files. No code in it is run."""
    file = _open(Path(path) / "case.toml" if Path(path).is_dir() else Path(path))
    scenarios, sample, notes = _scenarios(file)
    sources = [
        source
        for offers in file.sections("offers")
        for source in _offers(offers, scenarios.horizon)
    ]
    sources += [section.component(Source) for section in file.sections("sources")]
    with file.blamed():
        rules = [section.component(ReliabilityRule) for section in file.sections("reliability")]
        problem = Problem(
            scenarios,
            sources,
            [section.component(Constraint) for section in file.sections("constraints")],
            rules if len(rules) > 1 else next(iter(rules), None),
            file.risk("risk") if "risk" in file else Expectation(),
            file.section("imbalance").call(Imbalance) if "imbalance" in file else None,
        )
    kinds = {"backend": str, "gap": float, "time_limit": float}
    options = FrozenMap(file.section("solve").allow(*kinds).given(kinds))
    title, currency = file.get("title", str, "Procurement plan"), file.get("currency", str, "")
    return Case(problem, sample, options, title, currency, tuple(notes), file)


def _open(path: Path) -> Section:
    try:
        file = Section(path, "", tomllib.loads(decode(path, read_file(path, _MOST_BYTES))))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    if "version" not in file:
        raise file.error(
            f"the format version is missing. Start the file with version = {FORMAT_VERSION}."
        )
    if (version := file.need("version", int)) != FORMAT_VERSION:
        remedy = (
            "That is newer than this release: upgrade energyproc."
            if version > FORMAT_VERSION
            else "Correct it."
        )
        raise file.error(f"the format version is {version}, not {FORMAT_VERSION}. {remedy}")
    return file.allow(*_TOP.split())


def _calendar(file: Section) -> Calendar:
    section = file.section("horizon").allow("start", "months", "tariff", "tz", "holidays", "rules")
    if "tariff" in section and "rules" in section:
        raise section.error("tariff and rules both define the blocks. Remove one.")
    with section.blamed():
        rules = [rule.call(TariffRule) for rule in section.sections("rules")]
        tariff = Tariff("own", rules) if rules else Tariff.named(section.get("tariff", str, "flat"))
        holidays = section.table.get("holidays", [])
        return Calendar.monthly(
            section.need("start", str),
            section.get("months", int, 12),
            tariff.with_holidays(*(holidays if isinstance(holidays, list) else [holidays])),
            section.need("tz", str) if "tz" in section else None,
        )


def _scenarios(file: Section) -> tuple[ScenarioSet, Sample | None, list[str]]:
    section = file.section("scenarios")
    section.allow("file", "count", "seed", "sale_discount", "bootstrap_months", "model", "as_of")
    if "file" in section:
        if unused := {"count", "seed", "bootstrap_months", "model", "as_of"} & section.table.keys():
            raise section.error(
                f"{unused.pop()} has no effect on scenarios from a file. Remove it."
            )
        for name in ("demand", "prices"):
            if "files" in file.section(name):
                raise section.error(
                    f"scenarios come from file, so [{name}] files is unused. Remove one."
                )
        horizon, (path, *_) = _horizon(file) if "horizon" in file else None, section.files("file")
        return read_scenarios(path, horizon), None, [f"Scenarios are those in {path.name}."]
    horizon = _horizon(file)
    with section.blamed():
        count = checks.count(section.get("count", int, 2000), "count", least=1)
        if count > (most := _MOST_NUMBERS // int(np.prod(horizon.shape))):
            raise section.error(f"count must be at most {most:,} on this horizon.")
        rng = np.random.default_rng(checks.count(section.get("seed", int, 0), "seed"))
        if "model" in section:
            sample, notes = forecasts.sampler(file, horizon)
        else:
            sample, notes = history.sampler(file, horizon, _calendar(file))
        return sample(count, rng), sample, notes


def _horizon(file: Section) -> Horizon:
    calendar = _calendar(file)
    with file.section("horizon").blamed():
        return Horizon.monthly(calendar.start, calendar.months, calendar.tariff, calendar.tz)


def _offers(section: Section, horizon: Horizon) -> list[Any]:
    options = section.allow("files", "decimal", "sheet").given({"decimal": str, "sheet": str})
    with section.blamed():
        return [
            c for path in section.files("files") for c in read_contracts(path, horizon, **options)
        ]

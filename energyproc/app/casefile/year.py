"""A case's horizon while it runs: the months that are over, and scenarios for the rest."""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._files import PathLike
from energyproc.app.casefile import feeds
from energyproc.app.casefile.feeds import Histories, whole_months
from energyproc.app.casefile.opening import horizon_of
from energyproc.app.casefile.readings import EXPORT, IMPORT, Readings
from energyproc.app.casefile.scenarios import Drawn, drawn
from energyproc.app.casefile.sections import Section
from energyproc.domain.scenarios.excerpts import after
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.site import Site
from energyproc.domain.time.horizon import Horizon, calendar_of, some_periods
from energyproc.domain.time.spans import HOUR, instants
from energyproc.domain.value import FrozenMap
from energyproc.errors import InputError

Paths = Sequence[PathLike]


@frozen
class NewFiles:
    """Files that are newer than a case's own, as the command line's flags name them."""

    load: Paths = ()
    prices: Paths = ()
    series: Mapping[str, Paths] = FrozenMap({})
    imports: Paths = ()
    exports: Paths = ()


@frozen(eq=False)
class Year:
    """A case's horizon, with the readings and prices that are known so far.

    Attributes:
        months: How many of the horizon's first months all the files cover.
        last: The command line's flag for the files that end soonest.
    """

    file: Section
    horizon: Horizon
    histories: Histories
    months: int
    last: str

    @classmethod
    def of(cls, file: Section, new: NewFiles, needed: Iterable[str], site: Site | None) -> "Year":
        """From the case's files and further ones. A plant that is not `needed` may end sooner."""
        horizon, plants = horizon_of(file), file.section("series")
        if "file" in file.section("scenarios") and new == NewFiles():  # so there is no history
            nothing = pd.Series(0.0, pd.DatetimeIndex([], tz="UTC"))
            return cls(file, horizon, Histories(nothing, nothing, {}), 0, "--load and --prices")
        needed = [*new.series, *needed, *feeds.in_load(file)]
        readings = _readings(file, horizon, new)
        known = {}
        if readings is None or new.load:
            known["--load"] = _merged(file.section("demand"), horizon, new.load)
        if readings is not None:
            known["--import" if new.imports else "--load"] = readings.load
        if readings is not None and readings.export is not None:
            known["--export"] = readings.export
        known["--prices"] = _merged(file.section("prices"), horizon, new.prices)
        outputs = {
            name: _merged(plants.section(name), horizon, new.series.get(name, ()))
            for name in dict.fromkeys([*plants.table, *needed])
        }
        known |= {f"--series {name}=FILE": outputs[name] for name in needed}
        covered = {flag: _covered(values, horizon) for flag, values in known.items()}
        last = min(covered, key=lambda flag: covered[flag])
        outputs = {n: v for n, v in outputs.items() if _covered(v, horizon) >= covered[last]}

        if readings is None or (new.load and not feeds.is_metered(file)):
            use = known["--load"]
        else:
            use = _rebuilt_use(file, horizon, readings, outputs, site)
        histories = Histories(use, known["--prices"], outputs, readings)
        return cls(file, horizon, histories, covered[last], last)

    def facts(self) -> ScenarioSet:
        """What happened, and zeros for the months to come."""
        calendar = calendar_of(self.horizon)
        past = calendar_of(some_periods(self.horizon, slice(self.months)))
        zeros = pd.Series(
            0.0, instants(np.arange(past.edges[-1], calendar.edges[-1], HOUR), calendar.tz)
        )

        def padded(values: "pd.Series[float]") -> "pd.Series[float]":
            return (
                pd.concat([values[values.index < zeros.index[0]], zeros]) if len(zeros) else values
            )

        plants = {name: padded(values) for name, values in self.histories.series.items()}
        if (readings := self.histories.readings) is not None:
            export = None if readings.export is None else padded(readings.export)
            readings = Readings(padded(readings.load), export)
        load, prices = padded(self.histories.load), padded(self.histories.prices)
        return happened(self.file, self.horizon, Histories(load, prices, plants, readings))

    def outlook(self, months: int) -> Drawn:
        """Scenarios in which at most so many months hold what happened."""
        months = min(months, self.months)
        if "model" in self.file.section("scenarios"):
            # A new plant's readings have no history to forecast from. The site simulates it.
            tables = self.file.section("series")
            series = {name: v for name, v in self.histories.series.items() if name in tables}
            histories = attrs.evolve(self.histories, series=series)
            return drawn(self.file, histories, self.horizon.periods[months])
        found = drawn(self.file)
        scenarios = after(self.facts(), found.scenarios, months) if months else found.scenarios
        return attrs.evolve(found, scenarios=scenarios, sample=None)


def happened(file: Section, horizon: Horizon, histories: Histories) -> ScenarioSet:
    """One scenario: by the interval if the case has a forecaster, and else by cell."""
    outputs = {name: values.clip(lower=0) for name, values in histories.series.items()}
    if histories.readings is not None:
        outputs |= {IMPORT: histories.readings.imported, EXPORT: histories.readings.exported}
    settings = file.section("scenarios")
    discount = settings.get("sale_discount", float, 0.0)
    if "model" in settings:
        prices = histories.prices
        sale_prices = prices - discount * prices.abs()
        return ScenarioSet.from_series(horizon, histories.load, prices, sale_prices, series=outputs)
    renewable = horizon.cells(file.section("demand").value("renewable") or 0.0)
    demand = horizon.total(histories.load) - renewable
    buy = horizon.average(histories.prices)
    totals = {name: horizon.total(values) for name, values in outputs.items()}
    return ScenarioSet(horizon, demand, buy, buy - discount * np.abs(buy), series=totals)


def _readings(file: Section, horizon: Horizon, new: NewFiles) -> Readings | None:
    """The meter's readings, if the case or the flags say that there are any."""
    demand, export = file.section("demand"), file.section("export")
    if feeds.is_metered(file):
        if new.load and new.imports:
            raise file.error("its load is the meter's, so --load and --import are one. Pass one.")
        load = _merged(demand, horizon, new.load or new.imports)
    elif new.imports:
        load = feeds.read(demand, horizon, new.imports)
    elif new.exports:
        raise InputError("--export needs --import, the readings of the same meter. Pass it too.")
    else:
        return None
    if not new.exports and "files" not in export:
        return Readings(load, None)
    exported = _merged(export, horizon, new.exports)
    if "files" not in export:  # the case says that nothing was exported before
        exported = _continued(0 * load, exported)
    return Readings(load, exported)


def _rebuilt_use(
    file: Section,
    horizon: Horizon,
    readings: Readings,
    outputs: Mapping[str, "pd.Series[float]"],
    site: Site | None,
) -> "pd.Series[float]":
    """The readings with the plants' output. A plant that is new put out nothing before."""
    inside = feeds.behind_meter(file, site, outputs)
    stated = feeds.in_load(file)
    start = instants(calendar_of(horizon).edges[:1], "UTC")[0]
    for plant in site.every_plant if site else ():
        if plant.must_run and plant.name not in inside:
            inside += [name for name in plant.output_series if name not in inside]
    nothing = 0 * readings.load
    use = readings.use(
        outputs[name] if name in stated else _continued(nothing, outputs[name][start:])
        for name in inside
        if name in outputs
    )
    if feeds.is_metered(file) or "files" not in file.section("demand"):
        return use
    return _continued(feeds.read(file.section("demand"), horizon), use)


def _continued(old: "pd.Series[float]", new: "pd.Series[float]") -> "pd.Series[float]":
    """One series until another starts."""
    if new.empty:
        return old
    old = old.tz_convert(new.index.tz)  # type: ignore[attr-defined]
    joined: pd.Series[float] = pd.concat([old[old.index < new.index[0]], new])
    return joined


def _merged(section: Section, horizon: Horizon, paths: Paths) -> "pd.Series[float]":
    """Further files replace the case's own from their start on."""
    if not paths:
        if "files" not in section:
            raise InputError(f"{section.path} has no files under [{section.name}]. Pass some.")
        return feeds.read(section, horizon)
    new = feeds.read(section, horizon, paths)
    return _continued(feeds.read(section, horizon), new) if "files" in section else new


def _covered(values: "pd.Series[float]", horizon: Horizon) -> int:
    """How many of the horizon's months a series covers, before the first that it does not."""
    months = np.array(horizon.periods, "datetime64[M]")
    is_whole = whole_months(values, months, calendar_of(horizon).tz)
    return len(months) if is_whole.all() else int(is_whole.argmin())

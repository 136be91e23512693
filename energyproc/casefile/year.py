"""A case's horizon while it runs: the months that are over, and scenarios for the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._files import PathLike
from energyproc.casefile import feeds
from energyproc.casefile.feeds import Histories, whole_months
from energyproc.casefile.opening import horizon_of
from energyproc.casefile.scenarios import Drawn, drawn
from energyproc.casefile.sections import Section
from energyproc.domain.scenarios.excerpts import after
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon, calendar_of, some_periods
from energyproc.domain.time.spans import HOUR, instants
from energyproc.errors import InputError

Paths = Sequence[PathLike]


@frozen(eq=False)
class Year:
    """The files cover the horizon's first `months`, and those of the flag `last` end there."""

    file: Section
    horizon: Horizon
    histories: Histories
    months: int
    last: str

    @classmethod
    def of(
        cls,
        file: Section,
        load: Paths,
        prices: Paths,
        series: Mapping[str, Paths],
        needed: Iterable[str],
    ) -> "Year":
        """From the case's files and further ones. A plant that is not `needed` may end sooner."""
        horizon, plants = horizon_of(file), file.section("series")
        known = {
            "--load": _merged(file.section("demand"), horizon, load),
            "--prices": _merged(file.section("prices"), horizon, prices),
        }
        outputs = {
            name: _merged(plants.section(name), horizon, series.get(name, ()))
            for name in dict.fromkeys([*plants.table, *series, *needed])
        }
        known |= {f"--series {name}=FILE": outputs[name] for name in (*series, *needed)}
        covered = {flag: _covered(values, horizon) for flag, values in known.items()}
        last = min(covered, key=lambda flag: covered[flag])
        outputs = {n: v for n, v in outputs.items() if _covered(v, horizon) >= covered[last]}
        return cls(
            file,
            horizon,
            Histories(known["--load"], known["--prices"], outputs),
            covered[last],
            last,
        )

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
        return happened(
            self.file,
            self.horizon,
            Histories(padded(self.histories.load), padded(self.histories.prices), plants),
        )

    def outlook(self, months: int) -> Drawn:
        """Scenarios in which at most so many months hold what happened."""
        months = min(months, self.months)
        if "model" in self.file.section("scenarios"):
            return drawn(self.file, self.histories, self.horizon.periods[months])
        found = drawn(self.file)
        scenarios = after(self.facts(), found.scenarios, months) if months else found.scenarios
        return attrs.evolve(found, scenarios=scenarios, sample=None)


def happened(file: Section, horizon: Horizon, histories: Histories) -> ScenarioSet:
    """One scenario: by the interval if the case has a forecaster, and else by cell."""
    demand: Any = histories.load
    buy: Any = histories.prices
    make: Callable[..., ScenarioSet] = ScenarioSet.from_series
    series: dict[str, Any] = {
        name: values.clip(lower=0) for name, values in histories.series.items()
    }
    if "model" not in file.section("scenarios"):
        demand = horizon.total(demand) - horizon.cells(
            file.section("demand").value("renewable") or 0.0
        )
        make, buy = ScenarioSet, horizon.average(buy)
        series = {name: horizon.total(values) for name, values in series.items()}
    sell = buy - file.section("scenarios").get("sale_discount", float, 0.0) * np.abs(buy)
    return make(horizon, demand, buy, sell, series=series)


def _merged(section: Section, horizon: Horizon, paths: Paths) -> "pd.Series[float]":
    """Further files replace the case's own from their start on."""
    if not paths:
        if "files" not in section:
            raise InputError(f"{section.path} has no files under [{section.name}]. Pass some.")
        return feeds.read(section, horizon)
    new = feeds.read(section, horizon, paths)
    if "files" not in section:
        return new
    old = feeds.read(section, horizon).tz_convert(new.index.tz)  # type: ignore[attr-defined]
    joined: pd.Series[float] = pd.concat([old[old.index < new.index[0]], new])
    return joined


def _covered(values: "pd.Series[float]", horizon: Horizon) -> int:
    whole = whole_months(
        values, np.array(horizon.periods, "datetime64[M]"), calendar_of(horizon).tz
    )
    return int(np.append(whole, False).argmin())

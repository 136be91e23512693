"""The scenarios that a case file describes."""

import logging

import numpy as np
from attrs import frozen

from energyproc.app.casefile import forecasts, history
from energyproc.app.casefile.feeds import Histories
from energyproc.app.casefile.opening import horizon_of
from energyproc.app.casefile.sections import Section
from energyproc.app.readers.scenarios import read_scenarios
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.studies.settings import Sample

log = logging.getLogger(__name__)

_MOST_NUMBERS = 50_000_000
_DRAWING = ("count", "seed", "bootstrap_months", "model", "as_of", *forecasts.KNOWLEDGE)


@frozen(eq=False)
class Drawn:
    """A case's scenarios, with the model, the assumptions and the histories behind them."""

    scenarios: ScenarioSet
    sample: Sample | None
    notes: tuple[str, ...]
    histories: Histories | None = None


def drawn(file: Section, histories: Histories | None = None, as_of: str | None = None) -> Drawn:
    """Scenarios from the case's own files and as of its own date, unless others are given."""
    section = file.section("scenarios").allow("file", "sale_discount", *_DRAWING)
    if "file" in section:
        return _from_table(file, section)
    horizon = horizon_of(file)
    with section.blamed():
        count = checks.count(section.get("count", int, 2000), "count", least=1)
        if count > (most := _MOST_NUMBERS // int(np.prod(horizon.shape))):
            raise section.error(f"count must be at most {most:,} on this horizon.")
        rng = np.random.default_rng(checks.count(section.get("seed", int, 0), "seed"))
        histories = histories or Histories.of(file, horizon)
        if "model" in section:
            sample, notes = forecasts.sampler(file, horizon, histories, as_of)
        elif given := [key for key in forecasts.KNOWLEDGE if key in section]:
            raise section.error(f'{given[0]} needs model = "forecast" under [scenarios]. Add that.')
        else:
            sample, notes = history.sampler(file, horizon, histories)
        return Drawn(sample(count, rng), sample, tuple(notes), histories)


def _from_table(file: Section, section: Section) -> Drawn:
    for key in _DRAWING:
        if key in section:
            raise section.error(f"{key} has no effect on scenarios from a file. Remove it.")
    for name in ("demand", "prices"):
        if "files" in file.section(name):
            raise section.error(
                f"scenarios come from file, so [{name}] files is unused. Remove one."
            )
    horizon = horizon_of(file) if "horizon" in file else None
    if not (paths := section.files("file")):
        raise section.error("file is empty. Name a table of scenarios.")
    if len(paths) > 1:
        log.warning("%s", section.error(f"file names several tables. Only {paths[0]} is read."))
    path = paths[0]
    section.record(Provenance(str(path), remark="a table of scenarios"))
    return Drawn(read_scenarios(path, horizon), None, (f"Scenarios are those in {path.name}.",))

"""All the faults of a case at once, so that its owner need not mend them one run at a time."""

from collections.abc import Callable, Iterator
from functools import partial

from energyproc.app.casefile import feeds, forecasts, parts
from energyproc.app.casefile.opening import horizon_of
from energyproc.app.casefile.sections import Section
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import Faults, InputError


def with_other_faults(file: Section, first: InputError) -> InputError:
    """The fault that stopped the reading of a case, with those of its other tables and files."""
    faults = Faults()
    with faults.collecting():
        raise first
    known = len(faults)
    if "horizon" in file:
        with faults.collecting():
            for read in _readings(file, horizon_of(file)):
                with faults.collecting():
                    read()
    return faults.as_error() if len(faults) > known else first


def _readings(file: Section, horizon: Horizon) -> Iterator[Callable[[], object]]:
    """The parts of a case that can each be read without the others."""
    series = file.section("series")
    histories = [file.section(name) for name in ("demand", "prices", "export")]
    for section in [*histories, *map(series.section, series.table)]:
        if "files" in section:
            yield partial(feeds.read, section, horizon)
    yield partial(forecasts.quotes, file)
    for name, read in (("held", parts.book), ("offers", parts.sources), ("sources", parts.sources)):
        for alone in file.one_at_a_time(name):
            yield partial(read, alone, horizon)
    for name in ("constraints", "reliability", "risk", "imbalance", "site"):
        for alone in file.one_at_a_time(name):
            yield partial(parts.conditions, alone)
    yield partial(parts.options, file)

"""A site in the figures of its meter, and the traps in a meter's history."""

from collections.abc import Iterator

from energyproc._arrays import Array
from energyproc.app.casefile import feeds
from energyproc.app.casefile.feeds import Histories
from energyproc.app.casefile.readings import Readings, plus
from energyproc.app.casefile.sections import Section
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import Site, arrangements_of
from energyproc.domain.time.spans import DAY, HOUR, Spans
from energyproc.problem import Problem

_OFTEN = 0.005
"""A share of the intervals that is more than a few faults of the meter."""


def figures(file: Section, problem: Problem, histories: Histories | None) -> Iterator[str]:
    """Use, own output, import and export: as they were, and as they are expected to be."""
    if problem.site is None:
        return
    if histories is not None and (readings := histories.readings) is not None:
        yield "Last year: " + _last_year(histories, readings)

    scenarios = problem.scenarios
    as_it_stands = arrangements_of(problem.site, problem.roles, scenarios.horizon)[0]
    bill = Simulation(problem.site, scenarios).bill(as_it_stands)

    def expected(by_cell: Array) -> float:
        return float(scenarios.grid.axes.mean(by_cell).sum())

    use, output = expected(scenarios.grid.demand), sum(map(expected, bill.output.values()))
    flows = _flows(use, output, expected(bill.imported), expected(bill.exported))
    yield f"Expected in all, with no new plant: {flows}"


def doubts(file: Section, site: Site | None, histories: Histories | None) -> Iterator[str]:
    if site is None or histories is None:
        return
    tables, inside = file.section("series"), feeds.in_load(file)
    for plant in site.plants:
        names = [name for name in (plant.name, *plant.output_series) if name in tables]
        if names and not any("in_load" in tables.section(name) for name in names):
            yield (
                f"If the load is a meter's that was already net of {plant.name!r}, that plant is "
                f"counted twice. Say in_load = true or false under [series.{names[0]}]."
            )
    listed = {name for plant in site.every_plant for name in (plant.name, *plant.output_series)}
    for name in (name for name in inside if name not in listed):
        yield (
            f"The series {name!r} is added to the load, but no plant of the site has it as its "
            "name or its capacity. If that plant still runs, list it under [[site.plants]]."
        )
    if (readings := histories.readings) is None:
        return
    if lost := int(histories.load.isna().sum() - readings.load.isna().sum()):
        yield (
            f"{lost:,} of the load's readings are not used, as a series that is in_load, or "
            "[export], has none for their time. For the time before a plant was built, give zeros."
        )
    is_idle = (readings.load == 0) & (histories.load > 0)
    if readings.export is None and is_idle.mean() > _OFTEN and readings.load.min() >= 0:
        yield (
            "The meter often imports nothing while the plants run, so the site seems to export. "
            "Without those readings its use is overstated. Give them under [export]."
        )


def _last_year(histories: Histories, readings: Readings) -> str:
    use = Spans.of(histories.load)
    recent = use.start >= use.end[-1] - 365 * DAY
    years = (use.end - use.start)[recent].sum() / HOUR / 8760
    used, imported, exported = (
        float(Spans.of(plus(0 * histories.load, [values])).value[recent].sum() / years)
        for values in (histories.load, readings.imported, readings.exported)
    )
    return _flows(used, used - imported + exported, imported, exported)


def _flows(use: float, output: float, imported: float, exported: float) -> str:
    return (
        f"use {use:z,.0f}, own output {output:z,.0f}, import {imported:z,.0f}, "
        f"export {exported:z,.0f} MWh"
    )

"""A typical week of a plan, interval by interval."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.app.report import facts
from energyproc.domain.intervals.trace import Trace
from energyproc.solving.solution import Solution

if TYPE_CHECKING:
    import pandas as pd


@frozen(eq=False)
class Week:
    """Power in MW in each interval from a Monday to a Sunday.

    Attributes:
        times: The start of each interval.
        load: What is used.
        supply: What each plant of a site puts out, or without a site what each source delivers.
        imported: What a site's meter draws.
    """

    times: "pd.DatetimeIndex"
    load: Array
    supply: Mapping[str, Array]
    imported: Array | None


def typical_week(solution: Solution) -> Week | None:
    """In the scenario of median cost, the week whose energies are nearest to a mean week's.

    It is `None` if the scenarios have no intervals, or no whole week.
    """
    scenarios = solution.problem.scenarios
    if not scenarios.intervals.is_dated:
        return None
    times = scenarios.intervals.times
    weeks = _whole_weeks(times)
    if not weeks:
        return None

    median = np.argsort(solution.costs)[len(scenarios) // 2]
    one = scenarios.take([median], [1.0])
    outcome = solution.evaluation.on(one)
    hours = (times[1] - times[0]).total_seconds() / 3600

    def power(mwh: Trace) -> Array:
        return np.asarray(one.intervals.to_frame(mwh).to_numpy()[:, 0] / hours)

    if outcome.site is not None:
        names = [plant.name for plant in outcome.roles.plants if plant.name in outcome.in_force]
        imported = power(outcome.imported_by_interval)
    else:
        names, imported = facts.used([solution]), None
    load = power(one.intervals.demand)
    supply = {name: power(outcome.delivered(name)) for name in names}

    means = np.array([[flow[week].mean() for flow in (load, *supply.values())] for week in weeks])
    week = weeks[np.abs(means - means.mean(axis=0)).sum(axis=1).argmin()]
    return Week(
        times[week],
        load[week],
        {name: flow[week] for name, flow in supply.items()},
        None if imported is None else imported[week],
    )


def _whole_weeks(times: "pd.DatetimeIndex") -> list[slice]:
    is_monday = np.asarray(times.day_of_week == 0)
    starts = np.flatnonzero(is_monday & ~np.roll(is_monday, 1))
    return [slice(start, end) for start, end in pairwise(starts)]

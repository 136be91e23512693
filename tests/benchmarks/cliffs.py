"""A search for slow problems: `python -m tests.benchmarks.cliffs [COUNT [SECONDS [PLACE ...]]]`.

It draws tenders of 12 to 24 months and 50 to 300 scenarios, and solves each to a gap of 0.1% by
default and with `cuts=False`. A cliff is a problem on which either takes over a second, and the
default over three times as long. The written-out model is stopped once it cannot make a cliff.
"""

import logging
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from hypothesis import HealthCheck, given, seed, settings, strategies as st

import energyproc as ep
from energyproc.testing.strategies import tenders

GAP, CLIFF = 1e-3, 3


def tender(place):
    """Hypothesis starts with its simplest example, so this is the second of a seed."""
    drawn = []

    @seed(place)
    @settings(max_examples=2, database=None, deadline=None, suppress_health_check=list(HealthCheck))
    @given(st.data())
    def draw(data):
        drawn.append(data.draw(tenders(months=(12, 24), scenarios=(50, 300))))

    draw()
    return drawn[-1]


@cache
def warm_up():
    logging.disable(logging.WARNING)
    ep.cases.unical(20).solve(gap=0.01)


def timed(problem, limit, cuts):
    """The seconds that a solve took, and its gap; 0 for a proof that there is no plan."""
    start = time.perf_counter()
    try:
        gap = problem.solve(gap=GAP, time_limit=limit, cuts=cuts).gap
    except ep.InfeasibleError:
        gap = 0
    except ep.NoSolutionError:
        gap = float("inf")
    return time.perf_counter() - start, gap


def compared(place, limit):
    warm_up()
    problem = tender(place)
    seconds, gap = timed(problem, limit, cuts=True)
    other, is_cliff = None, False
    if seconds > 1:
        other, other_gap = timed(tender(place), seconds / CLIFF, cuts=False)
        is_cliff = other_gap <= GAP and other * CLIFF < seconds
    return place, seconds, gap, other, is_cliff, described(problem)


def described(problem):
    scenarios = problem.scenarios
    kind = "hourly" if scenarios.intervals.is_dated else "by cell"
    parts = [type(part).__name__ for part in (*problem.constraints, *problem.rules)]
    parts += ["Site"] * bool(problem.site) + [repr(problem.imbalance)] * bool(problem.imbalance)
    sources = [source.name for source in problem.sources]
    return f"{len(scenarios)} {kind} {scenarios.horizon.shape} {sources} {parts} {problem.risk}"


def main(count=200, limit=20, *places):
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(partial(compared, limit=limit), places or range(count)))
    for place, seconds, gap, other, is_cliff, words in sorted(rows, key=lambda row: -row[1]):
        if seconds > 1:
            verdict = f"CLIFF, against {other:.1f} s" if is_cliff else "no cliff"
            print(f"{place}: {seconds:.1f} s, gap {gap:.2%}, {verdict}: {words}")
    times = sorted(row[1] for row in rows)
    print(
        f"{len(rows)} tenders: median {times[len(times) // 2]:.2f} s, "
        f"{sum(row[2] > GAP for row in rows)} unproved in {limit} s, "
        f"{sum(row[4] for row in rows)} cliffs"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""The speed table: `python -m tests.benchmarks.speed [WORD ...]`, for the rows that have a word.

Each measurement is a fresh process, timed from arrays to a verified solution, for three seeds.
It needs the extra `benchmark`, and rows on real data need `ENERGYPROC_REFERENCE`.
"""

import multiprocessing
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from tests.benchmarks import by_cvxpy, generator, hourly, sampling, site, timing

SEEDS = (0, 1, 2)
PATIENCE = 60
"""Seconds after which a baseline is stopped. Its ratio is then a lower bound."""


class Run(NamedTuple):
    seconds: float
    gib: float
    finished: bool


def product(case):
    plain = generator.problem(case)
    arrays = (case[name] for name in ("demand", "buy_price", "sell_price"))
    both = ep.ScenarioSet.product(plain.scenarios.horizon, *arrays)
    return ep.Problem(both, plain.sources, plain.constraints, plain.reliability, plain.risk)


MAKERS = {
    "ppa": generator.with_ppa,
    "two-stage": generator.two_stage,
    "product": product,
    "scoped": lambda case: hourly.scoped(generator.problem(case)),
    "var": partial(generator.problem, risk=0.5 * ep.Expectation() + 0.5 * ep.VaR(0.95)),
}


def solving(seed, how, n, gap, kind="correlated", cells=36, level=0.95, limit=None):
    case = generator.arrays(kind, n, seed, cells)

    def work():
        problem = MAKERS[how](case) if how in MAKERS else generator.problem(case, level, how)
        return is_solved(problem, gap, limit)

    return work


def is_solved(problem, gap, limit):
    try:
        return problem.solve(gap=gap, time_limit=limit).status == "optimal"
    except ep.NoSolutionError:
        return False


def with_plants(seed, count, gap, scenarios=2000):
    reference = hourly.reference("generate.py")
    case = reference["case"]("correlated", scenarios, seed)
    series, price = reference["plants"](case, count, seed)

    def work():
        plain, drawn = generator.problem(case), generator.scenario_set(case, series)
        sources = [*plain.sources, *(ep.PPA(name, price, output=name) for name in series)]
        problem = ep.Problem(drawn, sources, (), plain.reliability, plain.risk)
        return is_solved(problem, gap, PATIENCE)

    return work


def paper(seed, level):
    problem = attrs.evolve(ep.cases.unical(500, seed), reliability=ep.JointChance(level))
    return partial(is_solved, problem, 1e-3, PATIENCE)


def many_months(seed, months, scenarios, cuts=True):
    problem = hourly.reference("many_months.py")["problem"](months, scenarios)
    return lambda: problem.solve(gap=1e-3, time_limit=PATIENCE, cuts=cuts).status == "optimal"


def topping_up(seed, scenarios):
    case = hourly.reference("top_ups.py")
    problem = attrs.evolve(case["problem"](1000), scenarios=case["sample"](scenarios, seed))
    return partial(is_solved, problem, 1e-3, PATIENCE)


def hedging(seed, scenarios, gap, quarters=False):
    problem = hourly.reference("hedge_book.py")["problem"](scenarios, quarters, seed)
    return partial(is_solved, problem, gap, PATIENCE)


def within_budget(seed, as_limit):
    """The budget is a little above the least VaR, so that about 5% of the scenarios pass it."""
    book = hourly.reference("hedge_book.py")["problem"](2000, seed=seed)
    chance = ep.PerMWh(ep.ShortfallProbability(1.003 * book.solve(gap=5e-3).objective))
    if not as_limit:
        return partial(is_solved, attrs.evolve(book, risk=chance), 1.01 / 2000, PATIENCE)
    limited = attrs.evolve(book, risk=ep.Expectation(), constraints=[ep.RiskLimit(chance, 0.05)])
    return partial(is_solved, limited, 1 / 2000, PATIENCE)


def long_curve(seed, months):
    horizon, curve = ep.Horizon.monthly("2027-01", months, "italy"), ep.forward_curve
    prices = dict(zip(horizon.periods, 80 + np.arange(months) % 12, strict=True))
    quotes = [ep.Quote(month, price) for month, price in prices.items()]
    quotes += [ep.Quote(month, price + 10, "peak") for month, price in prices.items()]
    return lambda: len(curve(horizon, quotes)) == months


def reducing(seed):
    both = product(generator.arrays("correlated", 500, seed)).scenarios
    return lambda: len(both.reduce(500)) == 500


def reading(seed, path, by_pandas):
    read = ep.read_load
    if by_pandas:
        return lambda: len(pd.read_csv(path, parse_dates=["time"])) > 0
    return lambda: len(read(path, "Europe/Rome")) > 0


def once(prepare, seed, arguments, options):
    ep.backends()  # imports are not timed
    work = prepare(seed, *arguments, **options)
    start = time.perf_counter()
    finished = work()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(seconds, peak / 2 ** (30 if sys.platform == "darwin" else 20), finished)


@cache
def measure(prepare, *arguments, **options):
    """The median time, the greatest memory, and whether most seeds finished."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(once, (prepare, seed, arguments, options)) for seed in SEEDS]
    seconds, gib, finished = zip(*runs, strict=True)
    return Run(statistics.median(seconds), max(gib), statistics.median(finished))


def worst(prepare, *arguments):
    """The slowest of five seeds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        runs = [pool.apply(once, (prepare, seed, arguments, {})) for seed in range(5)]
    return max(runs)._replace(finished=all(run.finished for run in runs))


def solve(*arguments, **options):
    return measure(solving, *arguments, **options)


def baseline(n, gap, limit=PATIENCE, **options):
    return solve("extended", n, gap, limit=limit, **options)


def faster(run, other, target, what="the baseline"):
    ratio = other.seconds / run.seconds
    text = (
        f"{'' if other.finished else 'over '}{ratio:.1f}x as fast as {what} ({other.seconds:.2f} s)"
    )
    return run, text, f"{target}x", ratio >= target


def within(run, other, target, what):
    ratio = run.seconds / other.seconds
    return (
        run,
        f"{ratio:.2f}x the time of {what} ({other.seconds:.2f} s)",
        f"at most {target}x",
        ratio <= target,
    )


def memory(run, most):
    return run, f"peak memory {run.gib:.2f} GiB", f"under {most} GiB", run.gib < most


def in_units(run, most):
    """Against B, the baseline's time for 5,000 correlated scenarios."""
    ratio = run.seconds / baseline(5000, 1e-3).seconds
    return run, f"{ratio:.3f} B", f"at most {most} B", ratio <= most


def million():
    return solve("auto", 1_000_000, 1e-3, limit=PATIENCE)


def long_horizon():
    return solve("auto", 100, 5e-3, cells=8760, limit=PATIENCE)


def command(seed, *arguments):
    def work():
        done = subprocess.run([sys.executable, "-m", "energyproc", *arguments], capture_output=True)
        return done.returncode == 0

    return work


def starter():
    with tempfile.TemporaryDirectory() as folder:
        write_starter(Path(folder))
        return within(
            measure(command, "solve", folder, "--out", folder), measure(command, "demo"), 4, "demo"
        )


def ten_years():
    times = pd.date_range("2015", "2025", freq="15min", tz="Europe/Rome")[:-1]
    load = np.random.default_rng(0).uniform(0, 500, len(times)).round(2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load.csv"
        pd.DataFrame({"time": times.tz_localize(None), "kWh": load}).to_csv(path, index=False)
        ours, theirs = (measure(reading, path, by_pandas) for by_pandas in (False, True))
    return within(ours, theirs, 10, "`pandas.read_csv`")


def paper_row(level):
    return in_units(worst(paper, level), 0.25)


ROWS = {
    "500 correlated, gap 1e-4, against CVXPY": lambda: faster(
        solve("auto", 500, 1e-4), measure(by_cvxpy.solving, 500, 1e-4, PATIENCE), 1, "CVXPY"
    ),
    "5,000 correlated, 1e-3": lambda: faster(solve("auto", 5000, 1e-3), baseline(5000, 1e-3), 25),
    "50,000 correlated, 1e-3": lambda: within(
        solve("auto", 50_000, 1e-3), solve("auto", 5000, 1e-3), 12, "5,000"
    ),
    "50,000 correlated, memory": lambda: memory(solve("auto", 50_000, 1e-3), 1),
    "1,000,000 correlated, 1e-3": lambda: in_units(million(), 1),
    "1,000,000 correlated, memory": lambda: memory(million(), 4),
    "50,000 independent, 1e-3": lambda: in_units(solve("auto", 50_000, 1e-3, "independent"), 1),
    "500 independent, level 0.85, 5e-3": lambda: faster(
        solve("auto", 500, 5e-3, "independent", level=0.85),
        baseline(500, 1e-4),
        1,
        "the baseline on 500 correlated",
    ),
    "12 x 24 cells, 2,000 correlated, 1e-3": lambda: faster(
        solve("auto", 2000, 1e-3, cells=288), baseline(2000, 1e-3, 20, cells=288), 10
    ),
    "8,760 cells, 100 correlated, 5e-3": lambda: in_units(long_horizon(), 0.2),
    "8,760 cells, memory": lambda: memory(long_horizon(), 4),
    "A small solar PPA, 500, 1e-3": lambda: in_units(solve("ppa", 500, 1e-3), 1),
    "One large PPA, 2,000, 1e-3": lambda: in_units(measure(with_plants, 1, 1e-3), 0.25),
    "Two large PPAs, 2,000, 2e-3, worst seed": lambda: in_units(worst(with_plants, 2, 2e-3), 0.5),
    "Two large PPAs, 200, 1e-2, worst seed": lambda: in_units(
        worst(with_plants, 2, 1e-2, 200), 0.5
    ),
    "Two large PPAs, 300, 1e-2, worst seed": lambda: in_units(
        worst(with_plants, 2, 1e-2, 300), 0.5
    ),
    **{
        f"The paper's case at {level}, 1e-3, worst seed": partial(paper_row, level)
        for level in (0.85, 0.9, 0.95, 0.99, 1)
    },
    "36 months by 40, 1e-3": lambda: within(
        measure(many_months, 36, 40), measure(many_months, 36, 40, False), 1, "`cuts=False`"
    ),
    "36 months by 500, 1e-3": lambda: in_units(measure(many_months, 36, 500), 0.1),
    "120 months by 200, 1e-3": lambda: in_units(measure(many_months, 120, 200), 0.25),
    "Quarterly top-ups, 1,000, 1e-3": lambda: in_units(measure(topping_up, 1000), 0.05),
    "Quarterly top-ups, 20,000, 1e-3, worst seed": lambda: in_units(
        worst(topping_up, 20_000), 0.25
    ),
    "`timing` on 5,000 draws": lambda: in_units(measure(timing.planning), 0.15),
    "A forward curve of 360 months": lambda: within(
        measure(long_curve, 360), measure(long_curve, 36), 15, "36 months"
    ),
    "Four hedges under VaR, 2,000, 1e-3, worst seed": lambda: in_units(
        worst(hedging, 2000, 1e-3), 0.05
    ),
    "Four hedges under VaR, 10,000, 1e-3, worst seed": lambda: in_units(
        worst(hedging, 10_000, 1e-3), 0.2
    ),
    "Four hedges, least chance over budget, 2,000, worst seed": lambda: in_units(
        worst(within_budget, False), 0.2
    ),
    "Four hedges, at most 5% over budget, 2,000, worst seed": lambda: in_units(
        worst(within_budget, True), 0.2
    ),
    "Eight hedges under VaR, 2,000, 5e-3, worst seed": lambda: in_units(
        worst(hedging, 2000, 5e-3, True), 1
    ),
    "Half VaR, 2,000, 1.5e-2": lambda: in_units(solve("var", 2000, 1.5e-2, limit=PATIENCE), 1),
    "Levelised and by half-year, 50,000": lambda: within(
        solve("scoped", 50_000, 1e-3), solve("auto", 50_000, 1e-3), 2, "the plain measure"
    ),
    "Two-stage, 2,000, 1e-3": lambda: in_units(solve("two-stage", 2000, 1e-3), 1),
    "500 x 500 product, 1e-4": lambda: within(
        solve("product", 500, 1e-4), solve("auto", 500, 1e-4), 2, "500 pairs"
    ),
    "500 x 500 product, reduced to 500": lambda: memory(measure(reducing), 1),
    "Hourly, 1,000, forwards and PPAs": lambda: faster(
        measure(hourly.solving, "PPAs"), measure(hourly.writing_out), 2, "HiGHS on 5 written out"
    ),
    "Hourly, 1,000, levelised and by half-year": lambda: within(
        measure(hourly.solving, "PPAs", True),
        measure(hourly.solving, "PPAs"),
        2,
        "the plain measure",
    ),
    "Hourly, 1,000, memory": lambda: memory(measure(hourly.solving, "PPAs"), 1.5),
    "Hourly, 1,000, full supply at 0.95": lambda: within(
        measure(hourly.solving, "supply"), measure(hourly.solving, "PPAs"), 1, "the PPAs"
    ),
    "A site, 1,000 hourly years": lambda: within(
        measure(site.solving), measure(site.billing_in_numpy), 0.5, "billing alone in numpy"
    ),
    "A site, memory": lambda: memory(measure(site.solving), 1.5),
    "A site, 10,000 forecasts": lambda: within(
        measure(site.on_forecasts, 10_000), measure(site.on_forecasts, 1000), 12, "1,000"
    ),
    "A site, 10,000 forecasts, memory": lambda: memory(measure(site.on_forecasts, 10_000), 1.5),
    "50,000 hourly forecasts, memory": lambda: memory(measure(sampling.drawing), 1),
    "`certify` on 50,000 of them": lambda: within(
        measure(sampling.certifying, False), measure(sampling.certifying, True), 10, "cells alone"
    ),
    "The starter case, with its report": starter,
    "Reading ten years of quarter-hours": ten_years,
}


def main(words):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Case | Seconds | Result | Target | Met |\n|---|---|---|---|---|")
    for name, row in ROWS.items():
        if not words or any(word in name for word in words):
            run, result, target, met = row()
            verdict = "yes" if met and run.finished else "no"
            print(f"| {name} | {run.seconds:.2f} | {result} | {target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

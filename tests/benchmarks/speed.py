"""The speed table: `python -m tests.benchmarks.speed [WORD ...]`, for the rows that have a word.

Each measurement is a fresh process, timed from arrays to a verified solution, for three seeds.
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
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.casefile.starter import write_starter
from tests.benchmarks import generator, hourly

SEEDS = (0, 1, 2)
PATIENCE = 60
"""Seconds after which a baseline is stopped. Its ratio is then a lower bound."""


class Run(NamedTuple):
    seconds: float
    gib: float
    finished: bool
    lowering: float


def product(case):
    plain = generator.problem(case)
    arrays = (case[name] for name in ("demand", "buy_price", "sell_price"))
    both = ep.ScenarioSet.product(plain.scenarios.horizon, *arrays)
    return ep.Problem(both, plain.sources, plain.constraints, plain.reliability, plain.risk)


MAKERS = {"ppa": generator.with_ppa, "two-stage": generator.two_stage, "product": product}


def solving(seed, how, n, gap, kind="correlated", cells=36, level=0.95, limit=None):
    case = generator.arrays(kind, n, seed, cells)

    def work():
        problem = MAKERS[how](case) if how in MAKERS else generator.problem(case, level, how)
        try:
            solution = problem.solve(gap=gap, time_limit=limit)
        except ep.NoSolutionError:
            return False, 0
        return solution.status == "optimal", solution.timings["lowering"]

    return work


def reducing(seed):
    both = product(generator.arrays("correlated", 500, seed)).scenarios
    return lambda: (len(both.reduce(500)) == 500, 0)


def reading(seed, years, folder):
    times = pd.date_range("2015", str(2015 + years), freq="15min", tz="Europe/Rome")[:-1]
    load = np.random.default_rng(seed).uniform(0, 500, len(times)).round(2)
    path = Path(folder) / "load.csv"
    pd.DataFrame({"time": times.tz_localize(None), "kWh": load}).to_csv(path, index=False)
    read = ep.read_load
    return lambda: (len(read(path, "Europe/Rome")) == len(times), 0)


def once(prepare, seed, arguments, options):
    ep.backends()  # imports are not timed
    work = prepare(seed, *arguments, **options)
    start = time.perf_counter()
    finished, lowering = work()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(seconds, peak / 2 ** (30 if sys.platform == "darwin" else 20), finished, lowering)


@cache
def measure(prepare, *arguments, **options):
    """The median time, the greatest memory, and whether most seeds finished."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(once, (prepare, seed, arguments, options)) for seed in SEEDS]
    seconds, gib, finished, lowering = zip(*runs, strict=True)
    return Run(
        statistics.median(seconds),
        max(gib),
        statistics.median(finished),
        statistics.median(lowering),
    )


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
        f"{ratio:.1f}x the time of {what} ({other.seconds:.2f} s)",
        f"at most {target}x",
        ratio <= target,
    )


def printed_form():
    auto = solve("auto", 500, 1e-4)
    run = solve("bigm", 500, 1e-4, limit=100 * auto.seconds)
    text = f"{'finished' if run.finished else 'unfinished'} in 100x the time of auto"
    return run._replace(finished=True), text, "unfinished", not run.finished


def memory(run, most):
    return run, f"peak memory {run.gib:.2f} GiB", f"under {most} GiB", run.gib < most


def long_horizon():
    run = solve("auto", 100, 5e-3, cells=8760, limit=5 * PATIENCE)
    share = run.lowering / run.seconds
    return run, f"lowering takes {share:.1%}", "under 20%", share < 0.2


def command(seed, *arguments):
    def work():
        done = subprocess.run([sys.executable, "-m", "energyproc", *arguments], capture_output=True)
        return done.returncode == 0, 0

    return work


def starter():
    with tempfile.TemporaryDirectory() as folder:
        write_starter(Path(folder))
        return within(
            measure(command, "solve", folder, "--out", folder), measure(command, "demo"), 10, "demo"
        )


def ten_years():
    with tempfile.TemporaryDirectory() as folder:
        return within(measure(reading, 10, folder), measure(reading, 1, folder), 12, "one year")


LARGE = "the baseline on 5,000 correlated"
ROWS = {
    "500 correlated, gap 1e-4": lambda: faster(solve("auto", 500, 1e-4), baseline(500, 1e-4), 2),
    "500 correlated, as printed": printed_form,
    "5,000 correlated, 1e-3": lambda: faster(solve("auto", 5000, 1e-3), baseline(5000, 1e-3), 25),
    "50,000 correlated, 1e-3": lambda: within(
        solve("auto", 50_000, 1e-3), solve("auto", 5000, 1e-3), 12, "5,000"
    ),
    "50,000 correlated, memory": lambda: memory(solve("auto", 50_000, 1e-3), 1),
    "50,000 independent, 1e-3": lambda: faster(
        solve("auto", 50_000, 1e-3, "independent"), baseline(5000, 1e-3), 1, LARGE
    ),
    "500 independent, level 0.85, 5e-3": lambda: faster(
        solve("auto", 500, 5e-3, "independent", level=0.85),
        baseline(500, 1e-4),
        1,
        "the baseline on 500 correlated",
    ),
    "12 x 24 cells, 2,000 correlated, 1e-3": lambda: faster(
        solve("auto", 2000, 1e-3, cells=288), baseline(2000, 1e-3, 20, cells=288), 10
    ),
    "8,760 cells, 100 correlated, 5e-3": long_horizon,
    "8,760 cells, memory": lambda: memory(
        solve("auto", 100, 5e-3, cells=8760, limit=5 * PATIENCE), 4
    ),
    "PPA, 500, 1e-3": lambda: faster(solve("ppa", 500, 1e-3), baseline(5000, 1e-3), 1, LARGE),
    "Two-stage, 2,000, 1e-3": lambda: faster(
        solve("two-stage", 2000, 1e-3), baseline(5000, 1e-3), 1, LARGE
    ),
    "500 x 500 product, 1e-4": lambda: within(
        solve("product", 500, 1e-4), solve("auto", 500, 1e-4), 2, "500 pairs"
    ),
    "500 x 500 product, reduced to 500": lambda: memory(measure(reducing), 1),
    "Hourly, 1,000, forwards and PPAs": lambda: faster(
        measure(hourly.solving, "PPAs"), measure(hourly.writing_out), 2, "HiGHS on 5 written out"
    ),
    "Hourly, 1,000, memory": lambda: memory(measure(hourly.solving, "PPAs"), 1.5),
    "Hourly, 1,000, full supply at 0.95": lambda: within(
        measure(hourly.solving, "supply"), measure(hourly.solving, "PPAs"), 1, "the PPAs"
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

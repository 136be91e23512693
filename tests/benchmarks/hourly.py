"""Hourly cases for the speed table, on real German weeks. They need `ENERGYPROC_REFERENCE`."""

import os
import runpy
from pathlib import Path

import attrs
import numpy as np

import energyproc as ep
from tests.benchmarks.generator import HALF_AND_HALF
from tests.solving import written_out

YEAR = ep.Horizon.monthly("2027-01", 12, "peak", "Europe/Berlin")


def folder():
    return Path(os.environ["ENERGYPROC_REFERENCE"])


def reference(name):
    """The names in one of the reference folder's programs."""
    return runpy.run_path(str(folder() / "cases" / name))


def problem(frames, kind):
    """Quarterly forwards at 2% above the expected price, with two PPAs or with a full supplier."""
    price, plants = frames["price"].mean(axis=1), {name: frames[name] for name in ("solar", "wind")}
    is_peak = (price.index.day_of_week < 5) & price.index.hour.isin(range(8, 20))
    sources = [
        ep.Forward(
            f"Q{q} {profile}",
            1.02 * price[(price.index.quarter == q) & hours].mean(),
            max_mw=15,
            delivery=f"2027-Q{q}",
            profile=profile,
        )
        for q in range(1, 5)
        for profile, hours in (("base", True), ("peak", is_peak))
    ]
    if kind == "PPAs":
        for name, output in plants.items():
            capture = (output * frames["price"]).sum().sum() / output.sum().sum()
            sources.append(ep.PPA(name, 1.02 * capture, output=name))
    else:
        sources.append(ep.FullSupply("supplier", 1.12 * price.mean(), min_share=0))
    scenarios = ep.ScenarioSet.from_series(YEAR, frames["demand"], frames["price"], series=plants)
    rule = None if kind == "PPAs" else ep.JointChance(0.95)
    return ep.Problem(scenarios, sources, (), rule, HALF_AND_HALF, ep.Imbalance(0.1, 0.1))


def scoped(plain):
    """The mean levelised cost, with the CVaR of the second half-year's cost for each MWh."""
    later = ep.During(plain.scenarios.horizon.periods[6:], ep.CVaR(0.95))
    risk = ep.PerMWh(ep.Discounted(0.5 * ep.Expectation() + 0.5 * later, 0.06))
    return attrs.evolve(plain, risk=risk)


def solving(seed, kind, is_scoped=False):
    frames = reference("hourly.py")["generate"](1000, seed)

    def work():
        plain = problem(frames, kind)
        return (scoped(plain) if is_scoped else plain).solve(gap=1e-3).status == "optimal"

    return work


def writing_out(seed):
    frames = reference("hourly.py")["generate"](5, seed)
    case, times = problem(frames, "PPAs"), frames["price"].index
    data = {name: frame.to_numpy().T for name, frame in frames.items()}
    cell = times.month.to_numpy() - 1
    return lambda: np.isfinite(written_out.optimum(case, times, cell, data, whole=False))

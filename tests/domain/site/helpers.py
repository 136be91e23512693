"""February 2027 by the hour, with one value by day, 08 to 20, and another by night."""

import numpy as np
import pandas as pd

import energyproc as ep

FEBRUARY = ep.Horizon.monthly("2027-02", 1, "flat", "UTC")
HOURS = pd.date_range("2027-02", periods=672, freq="h", tz="UTC")


def by_day(day, night=None, times=HOURS):
    is_day = (times.hour >= 8) & (times.hour < 20)
    return pd.Series(np.where(is_day, day, day if night is None else night), times, dtype=float)


def february(mw, day, night=None):
    """Its series "sun" is 3 MW by day."""
    demand = mw if isinstance(mw, pd.Series) else by_day(mw)
    return ep.ScenarioSet.from_series(
        FEBRUARY, demand, by_day(day, night), series={"sun": by_day(3, 0)}
    )


def two_years(price=90):
    times = pd.date_range("2027", "2029", freq="h", tz="UTC", inclusive="left")
    horizon = ep.Horizon.monthly("2027-01", 24, "flat", "UTC")
    return ep.ScenarioSet.from_series(horizon, by_day(1, times=times), by_day(price, times=times))


def spot(spread=0, name="spot", **terms):
    return ep.FullSupply(name, ep.Indexed(spread, per="interval"), **terms)


def panels(fixed_cost=0):
    return ep.SelfProducer("panels", "sun", 0, must_run=True, fixed_cost=fixed_cost)


def site_problem(scenarios, sources, *constraints, risk=None, imbalance=None, **site):
    risk = risk or ep.Expectation()
    return ep.Problem(scenarios, sources, constraints, None, risk, imbalance, site=ep.Site(**site))

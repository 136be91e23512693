"""A plan must be fit to follow in the real year, which is one scenario, told in order."""

import numpy as np

from energyproc.domain.intervals.frames import PRICES
from energyproc.domain.site.meter import Batch
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import assert_same
from energyproc.testing._suites.source.trials import Trial


def check_future(trial: Trial) -> None:
    scenarios = trial.scenarios
    quantities = (*PRICES, *worlds.volumes_of(scenarios))
    for period in range(1, len(scenarios.horizon.periods)):
        other = trial.on(worlds.disturbed(scenarios, quantities, Batch(scenarios).period >= period))
        assert_same(
            trial.delivered[:, :period],
            other.delivered[:, :period],
            f"What it delivers before {scenarios.horizon.periods[period]} depends on what follows",
            "Decide only on earlier periods, as Later does.",
        )


def check_order(trial: Trial) -> None:
    scenarios = trial.scenarios
    order = np.roll(np.arange(len(scenarios)), 1)
    other = trial.on(scenarios.take(order, scenarios.probability[order]))
    cause = "Work it out from each scenario's own data, and keep no array by scenario."
    for name in ("delivered", "charge"):
        fault = f"A scenario's {name} depends on its place among the scenarios"
        assert_same(getattr(trial, name)[order], getattr(other, name), fault, cause)

"""From the histories to each quantity's library of shapes."""

from collections.abc import Mapping

import numpy as np

from energyproc._arrays import Array
from energyproc.domain.time.steps import Steps
from energyproc.forecasting import curve as curves
from energyproc.forecasting.drawing import Pattern
from energyproc.forecasting.history import History
from energyproc.forecasting.plant_levels import VARIANCE
from energyproc.forecasting.shapes import capture as captures, library, link as links
from energyproc.forecasting.swings import FLOOR


def patterns_for(
    histories: Mapping[str, History],
    curve: curves.Curve,
    steps: Steps,
    model: library.ShapeModel,
    use_scale: Array,
    link: links.Link,
    rates: captures.Rates,
) -> dict[str, Pattern]:
    """Each quantity's shapes for the months to come.

    `use_scale` is the factor on the use in each interval, for the buyer's figures and for closures.
    """
    rng = np.random.default_rng(0)  # the library is part of the model, and the same for every seed
    drawn = library.stretches(histories, steps, model, rng)
    relative_prices = drawn.pop("buy_price")
    power = drawn.pop("demand") * use_scale
    outputs = {name: mw.clip(0) for name, mw in drawn.items()}

    last_known = np.datetime64(histories["buy_price"].steps.calendar.periods[-1])
    months_ahead = (np.array(steps.calendar.periods, "datetime64[M]") - last_known).astype(int)
    shape_age = (months_ahead + 6) / 12  # in years, from the middle of the history's last year
    swings = library.price_swings(relative_prices, curve, steps, shape_age, rng)
    swings = links.tied(link, swings, library.price_sizes(curve), outputs, steps)
    from_levels = {name: np.exp(each * VARIANCE) for name, each in link.elasticity.items()}
    swings = captures.held_to(rates, swings, outputs, curve, steps, from_levels)
    return {
        "buy_price": _price_pattern(swings, curve, steps),
        "demand": _demand_pattern(power, steps),
        **{name: Pattern(steps, mw * steps.hours, None) for name, mw in outputs.items()},
    }


def _price_pattern(swings: Array, curve: curves.Curve, steps: Steps) -> Pattern:
    is_steady = curve.cells >= FLOOR * np.abs(curve.cells).mean()
    return Pattern.of(steps, swings, curve.cells.ravel()[steps.cell], is_steady)


def _demand_pattern(power: Array, steps: Steps) -> Pattern:
    swings, usual = library.demand_swings(power * steps.hours, steps)
    is_steady = steps.by_cell(power).min(axis=0) >= steps.by_cell(np.abs(power)).mean(axis=0) / 2
    never_exports = power.min() >= 0
    return Pattern.of(steps, swings, usual, is_steady | never_exports)

"""From the histories to each quantity's library of shapes."""

from collections.abc import Mapping

import numpy as np

from energyproc._arrays import Array
from energyproc.domain.time.steps import Steps
from energyproc.forecasting import capture as captures, curve as curves, library, link as links
from energyproc.forecasting.drawing import Pattern
from energyproc.forecasting.history import History
from energyproc.forecasting.plant_levels import VARIANCE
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
    """For the months to come. `use_scale` is the buyer's factor on the use, by period."""
    rng = np.random.default_rng(0)  # the library is part of the model, and the same for every seed
    drawn = library.stretches(histories, steps, model, rng)
    last = np.datetime64(histories["buy_price"].steps.calendar.periods[-1])
    years = ((np.array(steps.calendar.periods, "datetime64[M]") - last).astype(int) + 6) / 12
    swings = library.price_swings(drawn.pop("buy_price"), curve, steps, years, rng)
    power = drawn.pop("demand") * use_scale[steps.cell // steps.count.shape[1]]
    outputs = {name: mw.clip(0) for name, mw in drawn.items()}
    swings = links.tied(link, swings, library.price_sizes(curve), outputs, steps)
    from_levels = {name: np.exp(e * VARIANCE) for name, e in link.elasticity.items()}
    swings = captures.held_to(rates, swings, outputs, curve, steps, from_levels)
    is_steady = curve.cells >= FLOOR * np.abs(curve.cells).mean()
    patterns = {"buy_price": Pattern.of(steps, swings, curve.cells.ravel()[steps.cell], is_steady)}

    swings, usual = library.demand_swings(power * steps.hours, steps)
    is_steady = steps.by_cell(power).min(axis=0) >= steps.by_cell(np.abs(power)).mean(axis=0) / 2
    patterns["demand"] = Pattern.of(steps, swings, usual, is_steady | (power.min() >= 0))
    return patterns | {name: Pattern(steps, mw * steps.hours, None) for name, mw in outputs.items()}

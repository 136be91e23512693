"""Running a site's plants, one after another in their merit order."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.site.meter import Meter, with_net
from energyproc.domain.site.plants import Plant
from energyproc.errors import PluginError


@frozen(eq=False)
class Flows:
    """Each plant's output, (scenario, interval), and the meter after them all."""

    output: Mapping[str, Array]
    meter: Meter


def dispatch(plants: Sequence[Plant], meter: Meter) -> Flows:
    """Let each plant in turn see the load that the earlier ones left.

    The order may differ from interval to interval, as costs do. A plant then runs in several turns,
    each time for the intervals in which that turn is its own.
    """
    output: dict[str, Array] = {}
    if not plants:
        return Flows(output, meter)
    merit = np.broadcast_arrays(*(np.asarray(plant.merit_by_interval(meter)) for plant in plants))
    for whose_turn in np.argsort(merit, axis=0, kind="stable"):
        for place, plant in enumerate(plants):
            if not (is_its_turn := whose_turn == place).any():
                continue
            own = by_interval(plant.output(meter), meter, f"{checks.owner(plant)}: output")
            if not is_its_turn.all():
                own = own * is_its_turn
            output[plant.name] = output[plant.name] + own if plant.name in output else own
            meter = with_net(meter, meter.net - own)
    return Flows(output, meter)


def by_interval(answer: ArrayLike, meter: Meter, what: str) -> Array:
    """What a plant or a charge gave for each interval, checked."""
    return _checked(answer, meter.net.shape, what, "interval")


def by_period(answer: ArrayLike, meter: Meter, what: str) -> Array:
    """What a charge gave for each period, checked. A bare number might be meant for all at once."""
    shape = len(meter.net), len(meter.horizon.periods)
    if np.ndim(answer) == 0 and answer is not None and shape[1] > 1:
        raise PluginError(f"{what} gave one number. It must give one for each period.")
    return _checked(answer, shape, what, "period")


def _checked(answer: ArrayLike, shape: tuple[int, ...], what: str, axis: str) -> Array:
    wanted = f"It must give finite numbers of the shape (scenario, {axis}), here {shape}."
    values = np.asarray(answer)
    if values.dtype.kind not in "iuf":
        raise PluginError(f"{what} gave {type(answer).__name__}. {wanted}")
    if values.shape not in ((), shape[1:], (1, shape[1]), shape):
        raise PluginError(f"{what} gave the shape {values.shape}. {wanted}")
    if not np.isfinite(values.sum()):
        raise PluginError(f"{what} gave NaN or an infinite number. {wanted}")
    return np.broadcast_to(values.astype(float, copy=False), shape)

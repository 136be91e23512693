"""How a month's price answers to the output of plants, as the user's own series show it."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.time.steps import Steps
from energyproc.forecasting.history import History
from energyproc.forecasting.seasonal import LEAST_MONTHS, months_of
from energyproc.forecasting.swings import FLOOR, monthly_sizes

_USUAL_ELASTICITY = 0.5
"""The spread of elasticities before any evidence. Weak evidence shrinks one toward 0."""
_MEMORY = 60
_SEASONAL_TERMS = 5


@frozen
class Link:
    """The price is multiplied by each plant's relative output to the power of its `elasticity`.

    `explained` is the share of the variance of the price's monthly changes that is due to that.
    """

    elasticity: Mapping[str, float]
    explained: float = 0.0


def learnt(prices: History, plants: Mapping[str, History]) -> Link:
    """A ridge regression of the monthly changes in logarithms, with the seasons taken out."""
    price = _logs(prices)
    outputs = {}
    for name, history in plants.items():
        own = _logs(history)
        if len(shared := price.keys() & own.keys()) >= LEAST_MONTHS:
            price = {month: price[month] for month in shared}
            outputs[name] = own
    months = np.array(sorted(price))[-_MEMORY:]
    follows = np.diff(months) == 1
    freedom = follows.sum() - _SEASONAL_TERMS - len(outputs)
    if not outputs or freedom < 2:
        return Link({})

    logs = np.array([[values[month] for values in (price, *outputs.values())] for month in months])
    changes = np.diff(logs, axis=0)[follows]
    angle = months[1:][follows] * np.pi / 6
    harmonics = [wave(order * angle) for order in (1, 2) for wave in (np.cos, np.sin)]
    seasons = np.column_stack([np.ones(len(angle)), *harmonics])
    surprises = changes - seasons @ np.linalg.lstsq(seasons, changes)[0]
    of_price, of_output = surprises[:, 0], surprises[:, 1:]

    unexplained = of_price - of_output @ np.linalg.lstsq(of_output, of_price)[0]
    noise = unexplained @ unexplained / freedom + 1e-6
    penalty = noise / _USUAL_ELASTICITY**2 * np.eye(len(outputs))
    slopes = np.linalg.solve(of_output.T @ of_output + penalty, of_output.T @ of_price)
    explained = 1 - noise / (of_price @ of_price / (freedom + len(outputs)) + 1e-6)
    return Link(dict(zip(outputs, slopes.tolist(), strict=True)), max(0.0, float(explained)))


def tied(
    link: Link, swings: Array, level: Array, outputs: Mapping[str, Array], steps: Steps
) -> Array:
    """A library's price swings, with each month moved until the library shows the link.

    `swings` and `outputs` are (shape, interval), and `level` is the price's size by month. Weeks
    from the same hours show part of the link already, so only the rest is added.
    """
    if not link.elasticity:
        return swings
    count = steps.count.sum(axis=1)

    def monthly(values: Array) -> Array:
        return np.asarray(steps.by_cell(values).sum(axis=2) / count)

    means = np.stack([monthly(outputs[name]) for name in link.elasticity], axis=2)
    usual = means.mean(axis=0)
    surplus = np.divide(means - usual, usual, out=np.zeros_like(means), where=usual > 0)
    surplus = surplus.clip(-1, 1) - surplus.clip(-1, 1).mean(axis=0)
    flat = surplus.reshape(-1, len(link.elasticity))
    shown = np.linalg.lstsq(flat, (monthly(swings) / level).ravel())[0]
    shift = level * (surplus @ (np.array([*link.elasticity.values()]) - shown))
    return np.asarray(swings + shift[:, steps.cell // steps.count.shape[1]])


def _logs(history: History) -> dict[int, float]:
    """The logarithm of each month's mean, kept clear of zero."""
    past, values = history.cells
    monthly, _ = monthly_sizes(values, past.hours)
    sizes = np.maximum(monthly, FLOOR / 2 * np.abs(monthly[-12:]).mean() or 1)
    months = months_of(past, "forecast", gaps=True)
    return dict(zip(months.tolist(), np.log(sizes).tolist(), strict=True))

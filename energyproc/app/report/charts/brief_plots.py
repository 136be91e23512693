"""Plots of a briefing's answers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from energyproc._arrays import Array
from energyproc.app.report.charts import style
from energyproc.app.report.periods import cell_weights, mean_and_band
from energyproc.app.report.week import Week
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.spans import ONE_MONTH

_HISTORY = 36 * ONE_MONTH
"""The months of history that are drawn before a forecast."""


def hedge_ratio(ratios: Mapping[str, float | None], ax: Axes) -> None:
    style.prepare(ax, "", "Hedge ratio")
    ax.bar(range(len(ratios)), [ratio or 0 for ratio in ratios.values()], 0.72, color=style.ACCENT)
    ax.axhline(1, color=style.INK, lw=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.categories(ax, list(ratios))


def week(shown: Week, colours: Mapping[str, str], ax: Axes) -> None:
    """What covers the load, stacked. What a store draws is stacked below zero."""
    style.prepare(ax, "", "Power (MW)")
    layers = [(name, power, colours[name]) for name, power in shown.supply.items()]
    if shown.imported is not None:
        layers.append(("Import", shown.imported, style.GREY))
    days = np.linspace(0, 7, len(shown.times), endpoint=False)
    top, bottom = np.zeros(len(days)), np.zeros(len(days))
    entries: list[tuple[Any, str]] = []
    for name, power, colour in layers:
        given, drawn = np.maximum(power, 0), np.minimum(power, 0)
        entries.append((ax.fill_between(days, top, top + given, color=colour, lw=0), name))
        if drawn.any():
            ax.fill_between(days, bottom, bottom + drawn, color=colour, lw=0)
        top, bottom = top + given, bottom + drawn
    entries.append((ax.plot(days, shown.load, color=style.INK, lw=0.8)[0], "Load"))
    ax.set_xticks(np.arange(7) + 0.5, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    ax.margins(x=0)
    style.legend(ax, entries)


def outlook(
    scenarios: ScenarioSet,
    history: tuple[Horizon, Array] | None,
    is_price: bool,
    currency: str,
    ax: Axes,
) -> None:
    """A forecast with its band, drawn after the months that it was made from."""
    style.prepare(ax, "", style.money("Price", currency, "/MWh") if is_price else "Demand (MWh)")
    labels, entries = list(scenarios.horizon.periods), []
    if history is not None:
        past, cells = history
        by_period = (cells * cell_weights(past, is_price)).sum(axis=1)
        known = dict(zip(past.periods, by_period, strict=True))
        first = max(np.datetime64(min(known)), np.datetime64(labels[0]) - _HISTORY)
        before = [str(month) for month in np.arange(first, np.datetime64(labels[0]), ONE_MONTH)]
        line = ax.plot([known.get(month, np.nan) for month in before], color=style.INK)[0]
        labels, entries = before + labels, [(line, "History")]
    mean, low, high = mean_and_band(scenarios, is_price)
    x = np.arange(len(labels) - len(mean), len(labels))
    line = ax.plot(x, mean, "o-", color=style.ACCENT, ms=3)[0]
    band = ax.fill_between(x, low, high, color=style.ACCENT, alpha=0.2, lw=0)
    style.categories(ax, labels)
    style.legend(
        ax, [*entries, (line, "Forward curve" if is_price else "Expected"), (band, "5 to 95%")]
    )

"""Plots of a briefing's answers."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from energyproc._arrays import Array
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.report.charts import style
from energyproc.report.periods import cell_weights, mean_and_band

_HISTORY = 36
_COLOURS = (style.ACCENT, style.WARM, style.INK, "#15803d", "#7e22ce")


def cost_and_risk(costs: Mapping[str, Mapping[str, Any]], currency: str, ax: Axes) -> None:
    """The alternatives, per MWh where there is any use."""
    per = "_per_mwh" * all(cost["bad_per_mwh"] is not None for cost in costs.values())
    unit = "/MWh" if per else ""
    style.prepare(
        ax, style.money("If it goes badly", currency, unit), style.money("Expected", currency, unit)
    )
    entries = []
    for (name, cost), mark, colour in zip(costs.items(), cycle("osD^vPX"), cycle(_COLOURS)):
        x, y = cost[f"bad{per}"], cost[f"expected{per}"]
        entries.append((ax.plot(x, y, mark, color=colour, ms=8, alpha=0.9)[0], name))
    ax.margins(0.12, 0.25)
    style.legend(ax, entries, most=40)


def hedge_ratio(ratios: Mapping[str, float | None], ax: Axes) -> None:
    style.prepare(ax, "", "Use at a fixed price")
    ax.bar(range(len(ratios)), [ratio or 0 for ratio in ratios.values()], 0.72, color=style.ACCENT)
    ax.axhline(1, color=style.INK, lw=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.categories(ax, list(ratios))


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
        before = [str(month) for month in np.arange(first, np.datetime64(labels[0]))]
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

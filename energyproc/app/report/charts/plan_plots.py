"""Plots of scenarios and of one solution."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from energyproc.app.report import facts
from energyproc.app.report.charts import style
from energyproc.app.report.periods import cell_weights, quantiles
from energyproc.domain import checks
from energyproc.domain.risk.measures import CVaR, VaR
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.cells import Volume
from energyproc.errors import InputError, suggest
from energyproc.solving.solution import Solution


def fan(
    scenarios: ScenarioSet,
    quantity: Literal["buy_price", "sell_price", "demand"] | str = "buy_price",
    actual: Volume | None = None,
    *,
    block: str | None = None,
    currency: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot the range of a price, of demand or of a named series by period.

    Args:
        scenarios: The scenarios to draw the median and the 50% and 90% ranges of.
        quantity: `"buy_price"`, `"sell_price"`, `"demand"`, or the name of a series.
        actual: What came in the end, per cell and in the quantity's unit. It is drawn as a line.
        block: The one block to show. By default energy is summed over the blocks, and prices are
            averaged by their hours.
        currency: The unit of money on the axis, such as `"EUR"`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Raises:
        InputError: If there is no such quantity or block.
    """
    checks.instance(scenarios, "plots.fan: scenarios", ScenarioSet, "problem.scenarios")
    grid, horizon = scenarios.grid, scenarios.horizon
    known = {
        "buy_price": grid.buy_price,
        "sell_price": grid.sell_price,
        "demand": grid.demand,
        **grid.series,
    }
    if quantity not in known:
        raise InputError(f"There is no quantity {quantity!r} to plot. {suggest(quantity, known)}")
    is_price = quantity in ("buy_price", "sell_price")
    weights = cell_weights(horizon, is_price, block)
    name = style.plain(
        quantity if quantity in grid.series else quantity.replace("_", " ").capitalize()
    )
    name += f", {style.plain(block)}" if block else ""
    ax = style.prepare(
        ax, "Period", style.money(name, currency, "/MWh") if is_price else f"{name} (MWh)"
    )

    low, lower, middle, upper, high = quantiles(
        scenarios, known[quantity], weights, (0.05, 0.25, 0.5, 0.75, 0.95)
    )
    x = np.arange(len(middle)) if len(middle) > 1 else np.array([-0.3, 0.3])
    low, lower, middle, upper, high = (
        np.broadcast_to(y, x.shape) for y in (low, lower, middle, upper, high)
    )
    entries: list[tuple[Any, str]] = [
        (ax.plot(x, middle, color=style.ACCENT)[0], "Median"),
        (ax.fill_between(x, lower, upper, color=style.ACCENT, alpha=0.3, lw=0), "25 to 75%"),
        (ax.fill_between(x, low, high, color=style.ACCENT, alpha=0.15, lw=0), "5 to 95%"),
    ]
    if actual is not None:
        came = (horizon.cells(actual, "fan: actual") * weights).sum(axis=1)
        entries.append((ax.plot(came, "o-", color=style.WARM, markersize=4)[0], "Actual"))
    style.categories(ax, horizon.periods)
    style.legend(ax, entries)
    return ax


def plan(solution: Solution, *, block: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the MWh from each source by period, with sales below zero, against the range of demand.

    Args:
        solution: From `Problem.solve`.
        block: The one block to show. By default the blocks are summed.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    checks.instance(solution, "plots.plan: solution", Solution, "problem.solve()")
    scenarios, chosen = solution.problem.scenarios, solution.plan
    weights = cell_weights(scenarios.horizon, False, block)
    label = f"Energy, {style.plain(block)} (MWh)" if block else "Energy (MWh)"
    ax = style.prepare(ax, "Period", label)
    hedges = solution.problem.roles.hedge_names
    delivering = (name for name in facts.used([solution]) if name not in hedges)
    volumes = {name: (chosen[name] * weights).sum(axis=1) for name in delivering}
    entries = style.stack(ax, volumes, style.colours(solution.problem))
    x = np.arange(len(weights))
    if (sold := (chosen.sold * weights).sum(axis=1)).any():
        below = sum(np.minimum(volume, 0) for volume in volumes.values())
        bars = ax.bar(x, -sold, 0.72, below, color="white", edgecolor=style.GREY, hatch="////")
        net = ax.hlines((chosen.supply * weights).sum(axis=1), x - 0.36, x + 0.36, style.INK)
        entries += [(bars, "Sold"), (net, "Net supply")]
    low, middle, high = quantiles(scenarios, scenarios.grid.demand, weights, (0.05, 0.5, 0.95))
    band = ax.errorbar(
        x,
        middle,
        (middle - low, high - middle),
        fmt="o",
        color=style.INK,
        mfc="white",
        ms=4,
        capsize=3,
    )
    style.categories(ax, scenarios.horizon.periods)
    style.legend(ax, [*entries, (band, "Demand, 5 to 95%")])
    return ax


def cost_distribution(
    solution: Solution,
    confidence: float | None = None,
    *,
    currency: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot a histogram of the cost, with its mean, VaR and CVaR.

    Args:
        solution: From `Problem.solve`.
        confidence: Of the VaR and CVaR, between 0 and 1. By default it is that of the problem's own
            CVaR or VaR, or else 0.95.
        currency: The unit of money on the axis, such as `"EUR"`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    checks.instance(solution, "plots.cost_distribution: solution", Solution, "problem.solve()")
    confidence = confidence or facts.tail_confidence(solution.problem)
    outcome = solution.evaluation
    costs, probability = outcome.distribution()
    ax = style.prepare(ax, style.money("Cost", currency), "Probability")
    is_certain = np.ptp(costs) <= 1e-9 * abs(costs).max()
    margin = max(1e-3 * abs(costs).max(), 0.01) if is_certain else 0  # a bar needs some width
    possible = costs[probability > 0]
    ax.hist(
        costs,
        bins=40,
        range=(possible.min() - margin, possible.max() + margin),
        weights=probability,
        color=style.ACCENT,
        alpha=0.45,
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    marks = (
        ("Mean", outcome.expected_cost, style.INK, "-"),
        (f"VaR {100 * confidence:g}%", outcome.risk(VaR(confidence)), style.WARM, ":"),
        (f"CVaR {100 * confidence:g}%", outcome.risk(CVaR(confidence)), style.WARM, "--"),
    )
    style.legend(
        ax,
        [
            (ax.axvline(x, color=c, ls=line), f"{name}: {facts.amount(x)}")
            for name, x, c, line in marks
        ],
    )
    return ax

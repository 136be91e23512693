"""The plot of a ladder of orders."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from energyproc.app.report.charts import style
from energyproc.domain import checks
from energyproc.domain.risk.measures import VaR
from energyproc.domain.scenarios.scenario_set import ScenarioSet, forwards_of
from energyproc.studies.ladder import Ladder


def ladder(
    orders: Ladder, scenarios: ScenarioSet, *, currency: str = "", ax: Axes | None = None
) -> Axes:
    """Plot a ladder's dates and triggers, over the range in which the quote is likely to move.

    Args:
        orders: From `ep.timing`, or your own.
        scenarios: Scenarios with `forwards`.
        currency: The unit of money on the axes, such as `"EUR"`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    checks.instance(scenarios, "plots.ladder: scenarios", ScenarioSet, "sample(5000)")
    checks.instance(orders, "plots.ladder: orders", Ladder, "timing(scenarios, mw, budget)")
    quotes, forwards = orders.quotes(scenarios), forwards_of(scenarios)
    ax = style.prepare(ax, "Date", style.money("Quote", currency, "/MWh"))
    places = np.arange(quotes.shape[1])
    low, high = (
        [VaR(level).value(on_a_date, scenarios.probability) for on_a_date in quotes.T]
        for level in (0.1, 0.9)
    )
    band = ax.fill_between(places, low, high, color=style.ACCENT, alpha=0.12, linewidth=0)
    entries: list[tuple[Any, str]] = [(band, "80% of quotes")]
    if orders.budget is not None:
        entries.append((ax.axhline(orders.budget, color=style.INK, ls=":"), "Budget"))

    mean = scenarios.probability @ quotes
    for number, order in enumerate(orders.orders):
        last = forwards.place_of(order.by, "plots.ladder: an order")
        label, colour = f"{order.mw:.3g} MW by {order.by}", style.nth_colour(number)
        if order.above is None:
            (mark,) = ax.plot([last], [mean[last]], "o", color=colour, clip_on=False)
        else:
            level = [order.above, order.above]
            (mark,) = ax.plot([0, last], level, "o-", color=colour, markevery=[1], clip_on=False)
            label += f", or at {order.above:,g}"
        entries.append((mark, label))
    style.categories(ax, forwards.dates[: len(places)])
    style.legend(ax, entries, most=44)
    return ax

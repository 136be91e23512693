"""Plots of frontiers and sweeps."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from energyproc.app.report import facts, wording
from energyproc.app.report.charts import style
from energyproc.domain import checks
from energyproc.domain.risk.measures import CVaR, ShortfallProbability
from energyproc.domain.risk.scopes import parts_of
from energyproc.errors import InputError
from energyproc.studies.frontier import Frontier
from energyproc.studies.sweep import Sweep


def frontier(points: Frontier, *, currency: str = "", ax: Axes | None = None) -> Axes:
    """Plot expected cost against risk. Points are numbered from the cheapest, as in `mix`.

    Args:
        points: From `ep.frontier`.
        currency: The unit of money on the axes, such as `"EUR"`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    checks.instance(points, "plots.frontier: points", Frontier, "frontier(problem)")
    words = wording.measure(points.measure).removeprefix("the ")
    name = style.plain(words[0].upper() + words[1:], 40)
    parts = list(parts_of(points.measure, points[0].plan.horizon))
    is_probability = all(isinstance(part.measure, ShortfallProbability) for part in parts)
    per = "/MWh" if all(part.basis.is_per_mwh for part in parts) else ""
    label = f"{name} (probability)" if is_probability else style.money(name, currency, per)
    ax = style.prepare(ax, label, style.money("Expected cost", currency))
    places = [(s.evaluation.risk(points.measure), s.expected_cost) for s in points]
    ax.plot(*zip(*places, strict=True), "o-", color=style.ACCENT)
    for place in dict.fromkeys(places):
        number = str(places.index(place) + 1)
        ax.annotate(number, place, (5, 5), textcoords="offset points", fontsize=9, color=style.INK)
    ax.margins(0.08)
    return ax


def mix(points: Frontier, *, ax: Axes | None = None) -> Axes:
    """Plot the MWh from each source at each point of a frontier.

    Args:
        points: From `ep.frontier`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not isinstance(points, list | tuple):  # such as a slice of a frontier
        checks.instance(points, "plots.mix: points", Frontier, "frontier(problem)")
    ax = style.prepare(ax, "Point, from cheapest to safest", "Energy procured (MWh)")
    volumes = {name: [s.plan[name].sum() for s in points] for name in facts.used(points)}
    entries = style.stack(ax, volumes, style.colours(points[0].problem))
    ax.set_ylim(bottom=0)
    style.categories(ax, [str(number + 1) for number in range(len(points))])
    style.legend(ax, entries)
    return ax


def reliability_price(levels: Sweep, *, currency: str = "", ax: Axes | None = None) -> Axes:
    """Plot the expected cost and the CVaR by reliability level, and mark any level out of reach.

    Args:
        levels: From `ep.sweep`, over the reliability level.
        currency: The unit of money on the axes, such as `"EUR"`.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Raises:
        InputError: If no level has a solution.
    """
    if not isinstance(levels, list | tuple):  # such as a slice of a sweep
        checks.instance(levels, "plots.reliability_price: levels", Sweep, "sweep(problem, levels)")
    solved = sorted(((p.value, p.solution) for p in levels if p.solution), key=lambda pair: pair[0])
    if not solved:
        raise InputError("No point of the sweep has a solution to plot. See its to_frame().")
    ax = style.prepare(ax, "Reliability level", style.money("Cost", currency))
    confidence = facts.tail_confidence(solved[0][1].problem)
    x = [level for level, _ in solved]
    tail = [solution.evaluation.risk(CVaR(confidence)) for _, solution in solved]
    entries: list[tuple[Any, str]] = [
        (ax.plot(x, [s.expected_cost for _, s in solved], "o-", color=style.ACCENT)[0], "Expected"),
        (ax.plot(x, tail, "s--", color=style.WARM)[0], f"CVaR {100 * confidence:g}%"),
    ]
    missing = [ax.axvline(p.value, color=style.GREY, ls=":") for p in levels if not p.solution]
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, entries + [(line, "No plan") for line in missing[:1]])
    return ax

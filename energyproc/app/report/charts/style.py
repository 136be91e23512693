"""The look that all plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import FuncFormatter, MaxNLocator

from energyproc._text import printable
from energyproc.domain.plans.statement import named_sources
from energyproc.domain.sources.decision import MARKET
from energyproc.problem import Problem

INK, ACCENT, WARM, GREY = "#1d2733", "#1f6fb2", "#c2410c", "#a9b2bc"
_PAIRED = [to_hex(colormaps["tab20"](i)) for i in range(20) if i not in (14, 15)]  # less the greys
_PALETTE = _PAIRED[::2] + _PAIRED[1::2]


def colours(problem: Problem) -> dict[str, str]:
    names = [source.name for source in named_sources(problem) if source.name != MARKET]
    return {name: nth_colour(number) for number, name in enumerate(names)} | {MARKET: GREY}


def nth_colour(number: int) -> str:
    return _PALETTE[number % len(_PALETTE)]


def plain(text: str, most: int = 28) -> str:
    """A user's text, kept short, with its dollar signs no longer marking mathematics."""
    text = printable(text)
    return (text if len(text) <= most else text[: most - 1] + "\u2026").replace("$", r"\$")


def money(what: str, currency: str, per: str = "") -> str:
    return f"{what} ({plain(currency) or 'currency'}{per})"


def prepare(ax: Axes | None, x: str, y: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 4.2), layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e3e7eb")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.10g}"))
    ax.xaxis.set_major_locator(MaxNLocator(max(2, int(width(ax) * 0.7))))
    return ax


def width(ax: Axes) -> float:
    """In inches."""
    return float(ax.bbox.width / ax.figure.dpi)


def categories(ax: Axes, labels: Sequence[str]) -> None:
    """Label positions 0, 1, ... with as many labels as fit."""
    shown = [plain(label, 14) for label in labels]
    room = width(ax) / (0.1 * max(map(len, shown)) + 0.15)
    step = int(np.ceil(len(shown) / max(1, room)))
    ax.set_xticks(range(0, len(shown), step), shown[::step])


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], most: int = 28) -> None:
    """Above the axes, where it hides nothing."""
    labels = [plain(label, most) for _, label in entries]
    columns = max(1, int(width(ax) / (0.075 * max(map(len, labels), default=0) + 0.45)))
    made = ax.legend(
        [handle for handle, _ in entries],
        ["."] * len(entries),  # matplotlib would drop a label that starts with an underscore
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        borderaxespad=0,
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=1.4,
        columnspacing=1.2,
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def stack(ax: Axes, volumes: dict[str, Any], colour: dict[str, str]) -> list[tuple[Any, str]]:
    """Bars stacked up from zero, or down if negative, and their entries for the legend."""
    entries, top, bottom = [], 0.0, 0.0
    for name, values in volumes.items():
        base = np.where(np.less(values, 0), bottom, top)
        bars = ax.bar(range(len(values)), values, 0.72, base, color=colour[name], linewidth=0)
        entries.append((bars, name))
        top, bottom = top + np.maximum(values, 0), bottom + np.minimum(values, 0)
    ax.use_sticky_edges = False
    return entries

"""The report: one HTML file that needs no network."""

import base64
import io
from collections.abc import Callable
from functools import partial
from warnings import catch_warnings, filterwarnings

import jinja2
from matplotlib import rc_context
from matplotlib.figure import Figure

from energyproc._text import printable
from energyproc.report import facts, remarks, tables
from energyproc.report.charts import brief_plots, plan_plots, study_plots
from energyproc.report.dossier import Dossier
from energyproc.report.inputs import described
from energyproc.solving.solution import Solution
from energyproc.studies.alternatives import PLAN
from energyproc.studies.frontier import Frontier
from energyproc.studies.sweep import Sweep

_COLUMNS = 5
"""Sources in one table of volumes: as many as fit a phone."""
_MOST_CELLS = 400


def render(dossier: Dossier, frontier: Frontier | None = None, sweep: Sweep | None = None) -> str:
    solution, currency, shown = dossier.solution, dossier.currency, dossier.answers
    outcome = dossier.briefing.outcomes[PLAN]
    history = getattr(dossier.briefing.sample, "history", {})
    figures: dict[str, Callable[..., object]] = {
        "The plan by source, against demand": partial(plan_plots.plan, solution),
        "The range of the cost, in the scenarios planned for": partial(
            plan_plots.cost_distribution, solution, currency=currency
        ),
    }
    if frontier:
        figures["Expected cost against risk"] = partial(
            study_plots.frontier, frontier, currency=currency
        )
        figures["Sources along that frontier"] = partial(study_plots.mix, frontier)
    if sweep:
        figures["The price of reliability"] = partial(
            study_plots.reliability_price, sweep, currency=currency
        )

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["amount"] = facts.amount
    placed: dict[str, tuple[Callable[..., object], float]] = {
        "alternatives": (partial(brief_plots.cost_and_risk, shown["alternatives"], currency), 2.1),
        "hedge": (partial(brief_plots.hedge_ratio, shown["hedge_ratio"]), 2),
        "prices": (
            partial(
                brief_plots.outlook, outcome.scenarios, history.get("buy_price"), True, currency
            ),
            2.8,
        ),
        "demand": (
            partial(brief_plots.outlook, outcome.scenarios, history.get("demand"), False, currency),
            2.8,
        ),
    }
    return environment.get_template("report.html").render(
        dossier=dossier,
        solution=solution,
        currency=currency,
        shown=shown,
        facts=facts,
        tables=tables,
        described=described,
        figures=facts.headline(solution),
        surplus=remarks.surplus(solution, currency),
        placed={name: _both(draw, height) for name, (draw, height) in placed.items()},
        pictures={caption: _both(draw, 3.4) for caption, draw in figures.items()},
        **_volumes(solution),
    )


def _both(draw: Callable[..., object], height: float) -> tuple[str, str]:
    """For a wide screen or paper, and for a phone."""
    return _svg(draw, 8, height), _svg(draw, 4, height + 0.4)


def _svg(draw: Callable[..., object], width: float, height: float) -> str:
    """As an image, in which names can only be seen, and never run.

    Its text stays text, so that the browser's fonts draw the scripts that matplotlib's font lacks.
    """
    figure, file = Figure((width, height), layout="constrained"), io.BytesIO()
    ax = figure.subplots()
    draw(ax=ax)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "energyproc"}), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if (legend := ax.get_legend()) is not None:
            figure.set_figheight(height + legend.get_window_extent().height / figure.dpi - 0.25)
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def _volumes(solution: Solution) -> dict[str, object]:
    plan, horizon = solution.plan, solution.plan.horizon
    columns = [(name, plan[name]) for name in facts.used([solution])]
    columns += [("Sold", plan.sold)] * bool(plan.sold.any()) + [("Supply", plan.supply)]
    if by_period := plan.supply.size > _MOST_CELLS:
        labels, columns = list(horizon.periods), [(name, v.sum(axis=1)) for name, v in columns]
    else:
        labels = [horizon.label(cell) for cell in range(plan.supply.size)]
    tables = -(-len(columns) // _COLUMNS)
    size = -(-len(columns) // tables)
    groups = [
        [(name, v.ravel()) for name, v in columns[i : i + size]]
        for i in range(0, len(columns), size)
    ]
    return {"labels": labels, "volumes": groups, "by_period": by_period}

"""The report: one HTML file that needs no network."""

import base64
import io
import math
from collections.abc import Callable
from functools import partial
from warnings import catch_warnings, filterwarnings

import jinja2
from matplotlib import rc_context
from matplotlib.figure import Figure

from energyproc._text import printable
from energyproc.app.report import book, facts, remarks, rounding, sentences, tables, wording
from energyproc.app.report.charts import brief_plots, plan_plots, study_plots, style
from energyproc.app.report.dossier import Dossier
from energyproc.app.report.week import typical_week
from energyproc.solving.solution import Solution
from energyproc.studies.alternatives import PLAN
from energyproc.studies.frontier import Frontier
from energyproc.studies.sweep import Sweep

_COLUMNS = 5
"""Sources in one table of volumes: as many as fit a phone."""
_MOST_CELLS = 400
"""Beyond this many cells, volumes are shown by period."""
_CHART_INCHES = (4.4, 2.5)
"""A chart fills a phone's width, and half that of a wide screen or paper. So it is drawn once."""

Draw = Callable[..., object]


def render(dossier: Dossier, frontier: Frontier | None = None, sweep: Sweep | None = None) -> str:
    charts = {
        "cover": _cover_charts(dossier),
        "forecast": _forecast_charts(dossier),
        "detail": _detail_charts(dossier, frontier, sweep),
    }
    return (
        _environment()
        .get_template("report.html")
        .render(
            dossier=dossier,
            solution=dossier.solution,
            currency=dossier.currency,
            shown=dossier.answers,
            figures=facts.headline(dossier.solution),
            charts={
                section: {caption: _svg(draw) for caption, draw in own.items()}
                for section, own in charts.items()
            },
            facts=facts,
            remarks=remarks,
            rounding=rounding,
            sentences=sentences,
            tables=tables,
            wording=wording,
            **_volumes(dossier.solution),
        )
    )


def position(shown: book.Book, title: str, currency: str) -> str:
    template = _environment().get_template("position.html")
    return template.render(shown=shown, title=title, currency=currency, book=book)


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["amount"] = facts.amount
    return environment


def _cover_charts(dossier: Dossier) -> dict[str, Draw]:
    charts: dict[str, Draw] = {}
    if sentences.hedge(dossier.answers):
        ratios = dossier.answers.hedge_ratio
        charts["The hedge ratio by month"] = partial(brief_plots.hedge_ratio, ratios)
    if (week := typical_week(dossier.solution)) is not None:
        colours = style.colours(dossier.solution.problem)
        caption = f"A typical week, from {week.times[0]:%Y-%m-%d}"
        charts[caption] = partial(brief_plots.week, week, colours)
    return charts


def _forecast_charts(dossier: Dossier) -> dict[str, Draw]:
    scenarios = dossier.briefing.outcomes[PLAN].scenarios
    history = getattr(dossier.briefing.sample, "history", {})
    outlook = partial(brief_plots.outlook, scenarios, currency=dossier.currency)
    return {
        "Market prices": partial(outlook, history.get("buy_price"), is_price=True),
        "Demand": partial(outlook, history.get("demand"), is_price=False),
    }


def _detail_charts(
    dossier: Dossier, frontier: Frontier | None, sweep: Sweep | None
) -> dict[str, Draw]:
    solution, currency = dossier.solution, dossier.currency
    charts: dict[str, Draw] = {
        "The plan by source, against demand": partial(plan_plots.plan, solution),
        "The distribution of the cost": partial(
            plan_plots.cost_distribution, solution, currency=currency
        ),
    }
    if frontier:
        charts["Expected cost against risk"] = partial(
            study_plots.frontier, frontier, currency=currency
        )
        charts["Sources along that frontier"] = partial(study_plots.mix, frontier)
    if sweep:
        charts["The price of reliability"] = partial(
            study_plots.reliability_price, sweep, currency=currency
        )
    return charts


def _svg(draw: Draw) -> str:
    """As an image, in which names can only be seen, and never run.

    Its text stays text, so that the browser's fonts draw the scripts that matplotlib's font lacks.
    """
    figure = Figure(_CHART_INCHES, layout="constrained")
    file = io.BytesIO()
    ax = figure.subplots()
    draw(ax=ax)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "energyproc"}), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if (legend := ax.get_legend()) is not None:
            legend_inches = legend.get_window_extent().height / figure.dpi
            figure.set_figheight(figure.get_figheight() + legend_inches - 0.25)
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def _volumes(solution: Solution) -> dict[str, object]:
    """The plan's MWh, split evenly into tables that are narrow enough for a phone."""
    plan, horizon = solution.plan, solution.plan.horizon
    columns = [(name, plan[name]) for name in facts.used([solution])]
    if plan.sold.any():
        columns.append(("Sold", plan.sold))
    columns.append(("Supply", plan.supply))

    by_period = plan.supply.size > _MOST_CELLS
    if by_period:
        labels = list(horizon.periods)
        columns = [(name, mwh.sum(axis=1)) for name, mwh in columns]
    else:
        labels = [horizon.label(cell) for cell in range(plan.supply.size)]
        columns = [(name, mwh.ravel()) for name, mwh in columns]

    table_count = math.ceil(len(columns) / _COLUMNS)
    width = math.ceil(len(columns) / table_count)
    groups = [columns[first : first + width] for first in range(0, len(columns), width)]
    return {"labels": labels, "volumes": groups, "by_period": by_period}

"""The commands that follow a saved plan through its year."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
import typer

import energyproc as ep
from energyproc._text import printable
from energyproc.app.cli.shared import (
    AsJson,
    Backend,
    CasePath,
    Gap,
    Out,
    Quick,
    Seconds,
    app,
    given,
    show,
    solved,
)
from energyproc.app.report import facts, settlement, text
from energyproc.app.report.records import plain
from energyproc.domain.plans.terms import terms_of
from energyproc.studies.running import progress_bar

if TYPE_CHECKING:
    from energyproc.app.casefile.position import Position

log = logging.getLogger(__name__)

PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json from solve --out.")]
Load = Annotated[list[Path] | None, typer.Option(help="A newer meter file. May be repeated.")]
Prices = Annotated[list[Path] | None, typer.Option(help="A newer price file. May be repeated.")]
Series = Annotated[list[str] | None, typer.Option(metavar="NAME=FILE", help="A plant's output.")]
Imports = Annotated[
    list[Path] | None, typer.Option("--import", help="What a site's meter drew. May be repeated.")
]
Exports = Annotated[
    list[Path] | None, typer.Option("--export", help="What a site's meter fed in. May be repeated.")
]


@app.command()
def evaluate(
    case: CasePath,
    plan: PlanPath,
    load: Load = None,
    prices: Prices = None,
    series: Series = None,
    imports: Imports = None,
    exports: Exports = None,
    premium: Annotated[
        float | None, typer.Option(help="The premium on a shortfall. Defaults to the plan's, or 0.")
    ] = None,
    discount: Annotated[
        float | None, typer.Option(help="The discount on a surplus. Defaults to the plan's, or 0.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Settle a saved plan for the whole months that the files cover."""
    position = _position(case, plan, load, prices, series, imports, exports)
    year = position.year
    notes = list(position.notes)
    if not year.months:
        first = year.horizon.periods[0]
        raise ep.InputError(
            f"The files do not cover all of {first}, the plan's first month. Pass {year.last}."
        )
    imbalance: ep.Imbalance | None = attrs.evolve(
        position.imbalance() or ep.Imbalance(0, 0), **given(premium=premium, discount=discount)
    )
    if position.has_supplier:
        if premium is not None or discount is not None:
            raise ep.InputError("The supplier bears the imbalance. Drop --premium and --discount.")
        imbalance = None
    elif position.imbalance() is None:
        notes.append("The plan expected no settlement, but this bill counts it at market prices.")
    outlook = None
    if year.months < len(year.horizon.periods):
        try:
            outlook = position.evaluate(year.outlook(year.months).scenarios, imbalance)
        except ep.InputError as error:
            notes.append(f"There is no outlook for the rest. {error}")
    expected = terms_of(position.plan).stored.get("expected")
    settled, omissions = position.settled(imbalance)
    figures = settlement.figures(settled, year.months, expected, outlook)
    notes += [*omissions, *figures.notes]
    if as_json:
        typer.echo(json.dumps(plain(attrs.evolve(figures, notes=notes))))
        return
    if imbalance is not None:
        shortfall = f"Shortfall by cell: {figures.shortfall:,.1f} MWh."
        notes.insert(0, f"{shortfall} Settled with {imbalance}.")
    typer.echo(settlement.summary(figures, year.file.get("currency", str, "")))
    typer.echo("\n".join(map(printable, ["", *notes])))


@app.command()
def replan(
    case: CasePath,
    plan: PlanPath,
    start: Annotated[str, typer.Option("--from", metavar="MONTH", help="Such as 2027-07.")],
    load: Load = None,
    prices: Prices = None,
    series: Series = None,
    imports: Imports = None,
    exports: Exports = None,
    as_json: AsJson = False,
    out: Out = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
    quick: Quick = False,
) -> None:
    """Say what to buy now, on the case's current quotes and offers."""
    position = _position(case, plan, load, prices, series, imports, exports)
    current = position.replanned(start)
    problem, periods = current.problem, position.year.horizon.periods
    known = position.year.months
    if known < periods.index(problem.start or periods[0]):
        log.warning(
            "The files end before %s, so from then on the past is forecast too. Pass %s.",
            periods[known],
            position.year.last,
        )
    options = {**current.options, **given(backend=backend, gap=gap, time_limit=time_limit)}
    solution = solved(problem, options)
    before = attrs.evolve(
        position.evaluate(problem.scenarios, problem.imbalance), start=solution.evaluation.start
    )
    old, new = (facts.standing(each, problem) for each in (before, solution.evaluation))
    change = {"before": old, "after": new}
    afterword = ["", text.change(old, new, bool(problem.rules)), *map(printable, position.notes)]
    show(solution, current, None if quick else options, as_json, out, change, "\n".join(afterword))


def _position(
    case: Path,
    plan: Path,
    load: list[Path] | None,
    prices: list[Path] | None,
    series: list[str] | None,
    imports: list[Path] | None,
    exports: list[Path] | None,
) -> "Position":
    from energyproc.app.casefile.position import Position
    from energyproc.app.casefile.year import NewFiles

    plants: dict[str, list[Path]] = {}
    for name, _, path in (item.partition("=") for item in series or ()):
        if not path:
            raise ep.InputError(f"--series takes NAME=FILE, not {name!r}.")
        plants.setdefault(name, []).append(Path(path))
    with progress_bar("Reading the case", None):
        new = NewFiles(load or (), prices or (), plants, imports or (), exports or ())
        return Position.of(case, ep.Plan.load(plan), new)

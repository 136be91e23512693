"""The commands that follow a saved plan through its year."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
import typer

import energyproc as ep
from energyproc._files import write_files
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
    folder_for,
    given,
    read_case,
    show,
    solved,
)
from energyproc.app.report import book, facts, orders, settlement, text
from energyproc.app.report.records import plain
from energyproc.domain import checks
from energyproc.domain.plans.terms import terms_of
from energyproc.studies.running import progress_bar

if TYPE_CHECKING:
    from energyproc.app.casefile.position import Position

log = logging.getLogger(__name__)

BREACH = 6
"""The exit code of a position that breaks the policy."""

PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json from solve --out.")]
OptionalPlan = Annotated[
    Path | None, typer.Argument(metavar="[PLAN]", help="A plan.json that counts as signed.")
]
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
    out: Annotated[Path | None, folder_for("ledger.csv and settlement.json")] = None,
) -> None:
    """Settle a saved plan for the whole months that the files cover."""
    from energyproc.app.casefile import policy

    found = _position(case, plan, load, prices, series, imports, exports)
    year = found.year
    notes = list(found.notes)
    if not year.months:
        first = year.horizon.periods[0]
        raise ep.InputError(
            f"The files do not cover all of {first}, the plan's first month. Pass {year.last}."
        )
    imbalance: ep.Imbalance | None = attrs.evolve(
        found.imbalance() or ep.Imbalance(0, 0), **given(premium=premium, discount=discount)
    )
    if found.has_supplier:
        if premium is not None or discount is not None:
            raise ep.InputError("The supplier bears the imbalance. Drop --premium and --discount.")
        imbalance = None
    elif found.imbalance() is None:
        notes.append("The plan expected no settlement, but this bill counts it at market prices.")
    outlook = None
    if year.months < len(year.horizon.periods):
        try:
            outlook = found.evaluate(year.outlook(year.months).scenarios, imbalance)
        except ep.InputError as error:
            notes.append(f"There is no outlook for the rest. {error}")
    expected = terms_of(found.plan).stored.get("expected")
    settled, omissions = found.settled(imbalance)
    budget = policy.budget(year.file)
    stated = () if budget is None else (budget.price, budget.volume)
    figures = settlement.figures(settled, year.months, expected, outlook, *stated)
    notes += [*omissions, *figures.notes]
    document = json.dumps(plain(attrs.evolve(figures, notes=notes)))
    _write(out, {"ledger.csv": settlement.as_csv(figures), "settlement.json": document})
    if as_json:
        typer.echo(document)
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
    found = _position(case, plan, load, prices, series, imports, exports)
    current = found.replanned(start)
    problem, periods = current.problem, found.year.horizon.periods
    known = found.year.months
    if known < periods.index(problem.start or periods[0]):
        log.warning(
            "The files end before %s, so from then on the past is forecast too. Pass %s.",
            periods[known],
            found.year.last,
        )
    options = {**current.options, **given(backend=backend, gap=gap, time_limit=time_limit)}
    solution = solved(problem, options)
    before = attrs.evolve(
        found.evaluate(problem.scenarios, problem.imbalance), start=solution.evaluation.start
    )
    old, new = (facts.standing(each, problem) for each in (before, solution.evaluation))
    change = {"before": old, "after": new}
    afterword = ["", text.change(old, new, bool(problem.rules)), *map(printable, found.notes)]
    show(solution, current, None if quick else options, as_json, out, change, "\n".join(afterword))


@app.command()
def position(
    case: CasePath,
    plan: OptionalPlan = None,
    load: Load = None,
    prices: Prices = None,
    series: Series = None,
    imports: Imports = None,
    exports: Exports = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, folder_for("position.html and position.json")] = None,
) -> None:
    """Show what is hedged and open, against the policy. A breach exits with 6."""
    from energyproc.app.casefile import desk

    signed = desk.held_plan(case) if plan is None else plan
    found = _position(case, signed, load, prices, series, imports, exports)
    shown, file = desk.book(found), found.year.file
    currency, document = file.get("currency", str, ""), json.dumps(plain(shown))
    if out is not None:
        from energyproc.app.report import page

        title = file.get("title", str, "Procurement plan")
        _write(
            out, {"position.html": page.position(shown, title, currency), "position.json": document}
        )
    typer.echo(document if as_json else book.summary(shown, currency))
    if shown.breaches:
        raise typer.Exit(BREACH)


@app.command()
def timing(
    case: CasePath,
    plan: OptionalPlan = None,
    most: Annotated[int, typer.Option("--orders", help="The most orders for each product.")] = 4,
    rise: Annotated[
        float | None,
        typer.Option(help="Instead of the budget, the share that a price may rise by, as 0.1."),
    ] = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, folder_for("orders.txt and orders.toml")] = None,
) -> None:
    """Say when to fix what the plan wants fixed. Without a plan, the case is solved first."""
    from energyproc.app.casefile.ladders import ladders

    if rise is not None:
        checks.fraction(rise, "--rise")
    wanted: Path | ep.Plan | None = plan
    if wanted is None:
        loaded, options = read_case(case, None, None, None)
        wanted = ep.Plan.from_json(solved(loaded.problem, options).plan.to_json())
    found = _position(case, wanted, None, None, None, None, None)
    with progress_bar("Finding the orders", None):
        shown = ladders(found, most, rise)
    sentences = orders.sentences(shown, found.year.file.get("currency", str, ""))
    _write(out, {"orders.txt": f"{sentences}\n", "orders.toml": orders.as_tables(shown)})
    words = "\n\n".join(filter(None, [sentences, orders.comparison(shown)]))
    typer.echo(json.dumps(plain(shown)) if as_json else words)


def _write(folder: Path | None, texts: Mapping[str, str]) -> None:
    if folder is not None:
        write_files({folder / name: text.encode() for name, text in texts.items()}, folder)


def _position(
    case: Path,
    plan: "Path | ep.Plan",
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
        return Position.of(case, ep.Plan.load(plan) if isinstance(plan, Path) else plan, new)

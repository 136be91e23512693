"""The options and steps that commands share."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

import energyproc as ep
from energyproc._files import check_folder
from energyproc._text import printable
from energyproc.report import facts, text
from energyproc.studies.running import progress_bar

if TYPE_CHECKING:
    from energyproc.report.dossier import Dossier

app = typer.Typer(
    help="Plan electricity procurement under uncertain demand and prices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"energyproc {ep.__version__}")
        raise typer.Exit


@app.callback()
def _options_before_a_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def writable(folder: Path | None) -> Path | None:
    """Refuse a folder for results before the work, not after it."""
    if folder is not None:
        check_folder(folder)
    return folder


CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A case file, or its folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Write plan.json, plan.xlsx and report.html here.", callback=writable
    ),
]
Quick = Annotated[bool, typer.Option("--quick", help="No extra solves for break-evens and ties.")]
Backend = Annotated[str | None, typer.Option(help="The solver, instead of the case's.")]
Gap = Annotated[float | None, typer.Option(help="The relative gap, instead of the case's.")]
Seconds = Annotated[
    float | None, typer.Option(help="Seconds for all solves, instead of the case's.")
]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def read_case(
    path: Path, backend: str | None, gap: float | None, time_limit: float | None
) -> tuple["ep.Case", dict[str, Any]]:
    from energyproc.casefile.history import NARROW

    with progress_bar("Reading the case", None):
        case = ep.load_case(path)
    if NARROW in case.notes:
        typer.echo(f"note: {NARROW}", err=True)
    return case, {**case.options, **given(backend=backend, gap=gap, time_limit=time_limit)}


def solved(problem: ep.Problem, options: Mapping[str, Any]) -> ep.Solution:
    with progress_bar("Solving", None) as advance:
        return problem.solve(**options, progress=lambda now: advance(f"Solving, gap {now.gap:.3%}"))


def show(
    solution: ep.Solution,
    case: "ep.Case",
    options: Mapping[str, Any] | None,
    as_json: bool,
    out: Path | None,
    more: Mapping[str, Any] | None = None,
) -> None:
    """Print a solution with its reasons, and write the report if `out` is given.

    If there are `options`, the extra solves use them, in what is left of their time limit.
    """
    from energyproc.report.dossier import Dossier

    extra = dict(options or {})
    if (limit := extra.get("time_limit")) is not None:
        extra["time_limit"] = max(0.0, limit - sum(solution.timings.values()))
    briefing = ep.brief(solution, case.sample, extra_solves=options is not None, **extra)
    dossier = Dossier(briefing, case.title, case.currency, case.notes, case.inputs)
    if out is not None:
        write(dossier, out)
    if as_json:
        added = {"report": dossier.answers, "inputs": attrs.asdict(case.inputs), **(more or {})}
        typer.echo(json.dumps(facts.headline(solution) | added))
    else:
        typer.echo(text.briefing(dossier.answers, solution, case.currency))
        if out is not None:
            typer.echo(f"\nThe report is {printable(str(out / 'report.html'))}.")


def write(dossier: "Dossier", out: Path) -> None:
    with progress_bar("Writing the report", None):
        from energyproc.report.output import write_folder

        write_folder(dossier, out)

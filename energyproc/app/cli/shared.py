"""The options and steps that commands share."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

import energyproc as ep
from energyproc._files import check_folder
from energyproc._text import printable
from energyproc.app.report import facts, text
from energyproc.app.report.records import plain
from energyproc.errors import NEXT_FAULT
from energyproc.studies.running import progress_bar

if TYPE_CHECKING:
    from energyproc.app.report.dossier import Dossier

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


def folder_for(files: str) -> Any:
    return typer.Option(metavar="DIR", help=f"Write {files} here.", callback=writable)


CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A case file, or its folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Out = Annotated[Path | None, folder_for("plan.json, plan.xlsx and report.html")]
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
    from energyproc.app.casefile.history import NARROW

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
    afterword: str = "",
) -> None:
    """Print a solution with its reasons, and write the report if `out` is given.

    If there are `options`, the extra solves use them, in what is left of their time limit. The
    JSON gets the keys of `more`, and the text ends with `afterword`.
    """
    from energyproc.app.report.dossier import Dossier

    extra = dict(options or {})
    if (limit := extra.get("time_limit")) is not None:
        extra["time_limit"] = max(0.0, limit - sum(solution.timings.values()))
    briefing = ep.brief(solution, case.sample, extra_solves=options is not None, **extra)
    dossier = Dossier(briefing, case.title, case.currency, case.notes, case.inputs)
    failures = {} if out is None else write(dossier, out)
    with failing_afterwards(failures, out):
        if as_json:
            added = {"report": dossier.answers, "inputs": attrs.asdict(case.inputs), **(more or {})}
            typer.echo(json.dumps(plain(facts.headline(solution)) | plain(added)))
            return
        typer.echo(text.briefing(dossier.answers, solution, case.currency))
        if dossier.against_stated_amounts:
            typer.echo(f"\n{dossier.against_stated_amounts}")
        if out is not None and "report.html" not in failures:
            typer.echo(f"\nThe report is {printable(str(out / 'report.html'))}.")
        if afterword:
            typer.echo(afterword)


def write(dossier: "Dossier", out: Path) -> dict[str, ep.InputError]:
    """Write the results, and return the error of each file that could not be written."""
    with progress_bar("Writing the report", None):
        from energyproc.app.report.output import write_folder

        return write_folder(dossier, out)


@contextmanager
def failing_afterwards(failures: Mapping[str, ep.InputError], out: Path | None) -> Iterator[None]:
    """Let the answer be printed, and only then name the files in `out` that were not written.

    The files are written before the answer is printed, since printing can fail too.
    """
    faults = []
    for name, error in failures.items():
        is_stale = out is not None and os.path.isfile(out / name)
        faults.append(f"{error} It still holds the earlier results." if is_stale else str(error))
    try:
        yield
    finally:
        if faults:
            heading = "The answer stands, but not every file was written:"
            raise ep.InputError(NEXT_FAULT.join([heading, *faults]))

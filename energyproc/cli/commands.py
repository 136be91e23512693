"""The commands. Each imports what it needs, so that `--help` starts quickly."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import energyproc as ep
from energyproc._files import check_folder, write_files
from energyproc._text import inert, printable
from energyproc.report import facts, text
from energyproc.studies.running import progress_bar

app = typer.Typer(
    help="Plan electricity procurement under uncertain demand and prices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _writable(folder: Path | None) -> Path | None:
    """Refuse a folder for results before the work, not after it."""
    if folder is not None:
        check_folder(folder)
    return folder


CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A case file, or its folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Write plan.json, plan.xlsx and report.html here.", callback=_writable
    ),
]
Backend = Annotated[str | None, typer.Option(help="The solver, instead of the case's.")]
Gap = Annotated[float | None, typer.Option(help="The relative gap, instead of the case's.")]
Seconds = Annotated[float | None, typer.Option(help="Seconds for a solve, instead of the case's.")]


@app.command()
def demo(as_json: AsJson = False, out: Out = None) -> None:
    """Solve the paper's case: a university with ten contracts on offer."""
    note = "Contracts are from Beraldi et al. (2017). Demand, prices and plant cost are assumed."
    _show(_solved(ep.cases.unical(), {}), as_json, out, "The paper's case", "EUR", [note])


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented case.toml with sample files."""
    from energyproc.casefile.starter import write_starter

    written = write_starter(folder)
    typer.echo(f"Wrote {', '.join(path.name for path in written)}. Next:")
    typer.echo(printable(f"  energyproc solve {written[0]} --out {folder / 'results'}"))


@app.command()
def solve(
    case: CasePath,
    as_json: AsJson = False,
    out: Out = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
) -> None:
    """Find the plan for a case."""
    loaded, options = _load(case, backend, gap, time_limit)
    _show(
        _solved(loaded.problem, options), as_json, out, loaded.title, loaded.currency, loaded.notes
    )


@app.command()
def certify(
    case: CasePath,
    confidence: Annotated[float, typer.Option(help="Of the certificate.")] = 0.99,
    seed: Annotated[int, typer.Option(help="For the draws.")] = 0,
    scenarios: Annotated[int | None, typer.Option(help="How many to solve on.")] = None,
    as_json: AsJson = False,
    out: Out = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
) -> None:
    """Find a plan whose reliability is proved on fresh draws."""
    loaded, options = _load(case, backend, gap, time_limit)
    if loaded.sample is None:
        raise ep.InputError(f"{case}: certify needs fresh draws. Give [demand] and [prices] files.")
    solution = ep.certify(
        loaded.problem, loaded.sample, confidence, seed, scenarios=scenarios, **options
    )
    _show(solution, as_json, out, loaded.title, loaded.currency, loaded.notes)


@app.command()
def frontier(
    case: CasePath,
    points: Annotated[int, typer.Option(help="How many plans.")] = 11,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write frontier.csv here.", callback=_writable),
    ] = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
) -> None:
    """Trade expected cost against risk."""
    loaded, options = _load(case, backend, gap, time_limit)
    try:
        found = ep.frontier(loaded.problem, points, **options)
    except ep.Interrupted as stopped:
        _show_frontier(stopped.partial, as_json)
        raise
    if out is not None:
        frame = found.to_frame()
        frame["contracts"] = frame["contracts"].map(inert)
        write_files({out / "frontier.csv": frame.to_csv(index=False).encode("utf-8-sig")}, out)
    _show_frontier(found, as_json)


@app.command()
def evaluate(
    case: CasePath,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json from solve --out.")],
    load: Annotated[list[Path], typer.Option(help="A meter file. May be repeated.")],
    prices: Annotated[list[Path], typer.Option(help="A price file. May be repeated.")],
    series: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="A plant's output.")
    ] = None,
    premium: Annotated[
        float | None, typer.Option(help="On a shortfall. Defaults to the case's, or 0.")
    ] = None,
    discount: Annotated[float | None, typer.Option(help="On a surplus. Likewise.")] = None,
    as_json: AsJson = False,
) -> None:
    """Settle a saved plan against what really happened."""
    saved, loaded = ep.Plan.load(plan), ep.load_case(case)
    plants: dict[str, list[Path]] = {}
    for name, _, path in (item.partition("=") for item in series or ()):
        plants.setdefault(name, []).append(Path(path))
    terms = _given(premium=premium, discount=discount)
    imbalance = attrs.evolve(loaded.problem.imbalance or ep.Imbalance(0, 0), **terms)
    outcome = loaded.problem.evaluate(saved, loaded.actual(load, prices, plants), imbalance)
    figures = {
        "cost": outcome.expected_cost,
        "covered": outcome.reliability == 1,
        "shortfall": outcome.expected_shortfall,
        "cost_by_source": dict(outcome.cost_by_source),
    }
    rows = [(name, facts.amount(cost)) for name, cost in outcome.cost_by_source.items() if cost]
    rows.append((f"Total {loaded.currency}", facts.amount(outcome.expected_cost)))
    ending = f"Shortfall: {outcome.expected_shortfall:,.1f} MWh. Settled with {imbalance}."
    typer.echo(json.dumps(figures) if as_json else f"{text.table(rows)}\n\n{ending}")


@app.command()
def plugins(as_json: AsJson = False) -> None:
    """List the plugins and the usable backends."""
    known = ep.plugins.installed()
    if as_json:
        typer.echo(json.dumps([attrs.asdict(plugin) for plugin in known]))
        return
    typer.echo(text.table(((p.name, p.origin, p.state, p.error or "") for p in known), left=4))
    typer.echo(f"\nBackends: {', '.join(ep.backends())}")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _load(
    path: Path, backend: str | None, gap: float | None, time_limit: float | None
) -> tuple["ep.Case", dict[str, Any]]:
    from energyproc.casefile.history import NARROW

    with progress_bar("Reading the case", None):
        case = ep.load_case(path)
    if NARROW in case.notes:
        typer.echo(f"note: {NARROW}", err=True)
    return case, {**case.options, **_given(backend=backend, gap=gap, time_limit=time_limit)}


def _solved(problem: ep.Problem, options: Mapping[str, Any]) -> ep.Solution:
    with progress_bar("Solving", None) as advance:
        return problem.solve(**options, progress=lambda now: advance(f"Solving, gap {now.gap:.3%}"))


def _show(
    solution: ep.Solution,
    as_json: bool,
    out: Path | None,
    title: str,
    currency: str,
    notes: Sequence[str],
) -> None:
    if out is not None:
        with progress_bar("Writing the report", None):
            from energyproc.report.output import write_folder

            write_folder(solution, out, title, currency, notes)
    typer.echo(
        json.dumps(facts.headline(solution)) if as_json else text.solution(solution, currency)
    )


def _show_frontier(found: "ep.Frontier", as_json: bool) -> None:
    risks = [solution.evaluation.risk(found.measure) for solution in found]
    if as_json:
        typer.echo(
            json.dumps([facts.headline(s) | {"risk": r} for s, r in zip(found, risks, strict=True)])
        )
        return
    rows = [
        (", ".join(s.plan.contracts), s.status, facts.amount(s.expected_cost), facts.amount(risk))
        for s, risk in zip(found, risks, strict=True)
    ]
    typer.echo(
        text.table([("Sign", "Status", "Expected cost", repr(found.measure)), *rows], left=2)
    )

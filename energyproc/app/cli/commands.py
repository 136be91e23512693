"""The commands. Each imports what it needs, so that `--help` starts quickly."""

import json
from pathlib import Path
from typing import Annotated

import attrs
import typer

import energyproc as ep
from energyproc._files import write_files
from energyproc._text import inert, printable
from energyproc.app.cli.shared import (
    AsJson,
    Backend,
    CasePath,
    Gap,
    Out,
    Quick,
    Seconds,
    app,
    failing_afterwards,
    read_case,
    show,
    solved,
    writable,
    write,
)
from energyproc.app.report import facts, text
from energyproc.app.report.records import plain


@app.command()
def demo(as_json: AsJson = False, out: Out = None) -> None:
    """Solve the paper's case: a university with ten contracts on offer."""
    note = "Contracts are from Beraldi et al. (2017). Demand, prices and plant cost are assumed."
    solution = solved(ep.cases.unical(), {})
    answer = (
        json.dumps(plain(facts.headline(solution))) if as_json else text.solution(solution, "EUR")
    )
    failures = {}
    if out is not None:
        from energyproc.app.report.dossier import Dossier

        dossier = Dossier.of(solution, None, title="The paper's case", currency="EUR", notes=[note])
        failures = write(dossier, out)
    with failing_afterwards(failures, out):
        typer.echo(answer)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    paper: Annotated[
        bool, typer.Option("--paper", help="In the paper's form: volumes by band.")
    ] = False,
) -> None:
    """Write a commented case.toml with sample files."""
    from energyproc.app.casefile.starter import write_starter

    written = write_starter(folder, paper)
    typer.echo(f"Wrote {', '.join(path.name for path in written)}. Next:")
    case, results = _quoted(written[0]), _quoted(folder / "results")
    typer.echo(printable(f"  energyproc solve {case} --out {results}"))


@app.command()
def check(case: CasePath, as_json: AsJson = False) -> None:
    """Show what each of a case's files was read as, without solving."""
    inputs = read_case(case, None, None, None)[0].inputs
    typer.echo(json.dumps(attrs.asdict(inputs)) if as_json else inputs.summary())


@app.command()
def solve(
    case: CasePath,
    as_json: AsJson = False,
    out: Out = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
    quick: Quick = False,
) -> None:
    """Find the plan for a case, and say why."""
    loaded, options = read_case(case, backend, gap, time_limit)
    show(solved(loaded.problem, options), loaded, None if quick else options, as_json, out)


@app.command("break-even")
def break_even(
    case: CasePath,
    names: Annotated[list[str] | None, typer.Argument(help="Offers. Defaults to all.")] = None,
    as_json: AsJson = False,
    backend: Backend = None,
    gap: Annotated[float, typer.Option(help="The relative gap of each solve.")] = 1e-5,
    time_limit: Seconds = None,
) -> None:
    """Find each offer's break-even price, at which the decision changes."""
    loaded, options = read_case(case, backend, gap, time_limit)
    try:
        found = ep.break_even(loaded.problem, names or None, **options)
    except ep.Interrupted as stopped:
        _show_break_even(stopped.partial, loaded, as_json)
        raise
    _show_break_even(found, loaded, as_json)


@app.command()
def certify(
    case: CasePath,
    confidence: Annotated[float, typer.Option(help="The confidence of the proof.")] = 0.99,
    seed: Annotated[int, typer.Option(help="The seed of the random draws.")] = 0,
    scenarios: Annotated[int | None, typer.Option(help="How many scenarios to solve on.")] = None,
    as_json: AsJson = False,
    out: Out = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
) -> None:
    """Find a plan whose reliability is proved on fresh draws."""
    loaded, options = read_case(case, backend, gap, time_limit)
    if loaded.sample is None:
        raise ep.InputError(f"{case}: certify needs fresh draws. Give [demand] and [prices] files.")
    solution = ep.certify(
        loaded.problem, loaded.sample, confidence, seed, scenarios=scenarios, **options
    )
    show(solution, loaded, None, as_json, out)


@app.command()
def frontier(
    case: CasePath,
    points: Annotated[int, typer.Option(help="How many plans.")] = 11,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write frontier.csv here.", callback=writable),
    ] = None,
    backend: Backend = None,
    gap: Gap = None,
    time_limit: Seconds = None,
) -> None:
    """Trade expected cost against risk."""
    loaded, options = read_case(case, backend, gap, time_limit)
    try:
        found = ep.frontier(loaded.problem, points, **options)
    except ep.Interrupted as stopped:
        _show_frontier(stopped.partial, as_json)
        raise
    failures = {}
    if out is not None:
        frame = found.to_frame()
        frame["contracts"] = frame["contracts"].map(inert)
        try:
            write_files({out / "frontier.csv": frame.to_csv(index=False).encode("utf-8-sig")}, out)
        except ep.InputError as error:
            failures["frontier.csv"] = error
    with failing_afterwards(failures, out):
        _show_frontier(found, as_json)


@app.command()
def plugins(as_json: AsJson = False) -> None:
    """List the plugins and the usable backends."""
    known = ep.plugins.installed()
    if as_json:
        typer.echo(json.dumps([attrs.asdict(plugin) for plugin in known]))
        return
    typer.echo(text.table(((p.name, p.origin, p.state, p.error or "") for p in known), left=4))
    typer.echo(f"\nBackends: {', '.join(ep.backends())}")


def _quoted(path: Path) -> str:
    """A path as one word of a command. Every shell, on Windows too, knows double quotes."""
    return f'"{path}"' if " " in str(path) else str(path)


def _show_break_even(found: "ep.BreakEven", case: "ep.Case", as_json: bool) -> None:
    from energyproc.app.report import offers

    problem, signed = case.problem, found.contracts
    sources = {source.name: source for source in problem.sources}
    rows = [
        offers.offer(sources[name], signed, sources[name].mean_prices(problem.scenarios), change)
        for name, change in found.items()
    ]
    fees = [offers.fee_offer(problem, name, signed, change) for name, change in found.fees.items()]
    if as_json:
        typer.echo(json.dumps(plain([*rows, *fees])))
    else:
        typer.echo("\n\n".join(text.offers(rows, fees)))


def _show_frontier(found: "ep.Frontier", as_json: bool) -> None:
    risks = [solution.evaluation.risk(found.measure) for solution in found]
    if as_json:
        typer.echo(
            json.dumps(
                [plain(facts.headline(s)) | {"risk": r} for s, r in zip(found, risks, strict=True)]
            )
        )
        return
    rows = [
        (", ".join(s.plan.contracts), s.status, facts.amount(s.expected_cost), facts.amount(risk))
        for s, risk in zip(found, risks, strict=True)
    ]
    typer.echo(
        text.table([("Sign", "Status", "Expected cost", repr(found.measure)), *rows], left=2)
    )

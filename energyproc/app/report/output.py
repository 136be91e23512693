"""Writing reports."""

from collections.abc import Sequence
from pathlib import Path

from energyproc._files import PathLike, write_file, write_files
from energyproc.app.report import page, workbook
from energyproc.app.report.dossier import Dossier
from energyproc.app.report.inputs import Inputs
from energyproc.app.report.sheets import sheets_of
from energyproc.domain import checks
from energyproc.errors import InputError
from energyproc.solving.solution import Solution
from energyproc.storage.plans import plan_files
from energyproc.studies.briefing import Briefing
from energyproc.studies.frontier import Frontier
from energyproc.studies.sweep import Sweep


def write_report(
    solution: Solution,
    path: PathLike,
    *,
    title: str = "Procurement plan",
    currency: str = "",
    notes: Sequence[str] = (),
    frontier: Frontier | None = None,
    sweep: Sweep | None = None,
    briefing: Briefing | None = None,
    inputs: Inputs | None = None,
) -> None:
    """Write one HTML file that opens with a recommendation, needs no network, and prints well.

    Args:
        solution: The plan to report on, from `Problem.solve`.
        path: The file to write. An existing one is replaced.
        title: The page's heading.
        currency: A label for amounts, such as `"EUR"`. Nothing is converted. By default amounts
            have no label.
        notes: Sentences that are listed with the assumptions.
        frontier: From `frontier`. It adds charts of cost against risk, and of the mix of sources.
        sweep: From `sweep`, over the reliability level. It adds a chart of cost by level.
        briefing: From `brief`. It adds fresh draws, break-even prices and the next best choice. By
            default, figures are on the problem's own scenarios, and nothing more is solved.
        inputs: A case's `inputs`, to show what its files were read as. By default that is left out.

    Raises:
        InputError: If the briefing is of another plan.

    Example:
        ```python
        from pathlib import Path

        scenarios = ep.ScenarioSet(ep.Horizon.monthly("2027-01", 1, "flat", "UTC"), [[[100]]], 80)
        problem = ep.Problem(scenarios, [ep.FullSupply("North", 70)], reliability=ep.JointChance(1))
        ep.write_report(problem.solve(), "report.html", currency="EUR")
        assert "Sign North." in Path("report.html").read_text("utf-8")
        ```
    """
    checks.instance(solution, "write_report: solution", Solution, "problem.solve()")
    if frontier is not None:
        checks.instance(frontier, "write_report: frontier", Frontier, "frontier(problem)")
    if sweep is not None:
        checks.instance(sweep, "write_report: sweep", Sweep, "sweep(problem, levels)")
    dossier = Dossier.of(
        solution, briefing, title=title, currency=currency, notes=notes, inputs=inputs
    )
    write_file(path, page.render(dossier, frontier, sweep))


def write_workbook(
    solution: Solution,
    path: PathLike,
    *,
    currency: str = "",
    notes: Sequence[str] = (),
    briefing: Briefing | None = None,
    inputs: Inputs | None = None,
) -> None:
    """Write the report's figures to an xlsx workbook, whose totals are formulas over the months.

    Args:
        solution: The plan to report on, from `Problem.solve`.
        path: The file to write. An existing one is replaced.
        currency: The unit of money in the headers, such as `"EUR"`. Nothing is converted.
        notes: Sentences that are listed with the assumptions.
        briefing: From `brief`. It adds fresh draws, break-even prices and the next best choice. By
            default, figures are on the problem's own scenarios, and nothing more is solved.
        inputs: A case's `inputs`, to show what its files were read as. By default that is left out.

    Raises:
        InputError: If the briefing is of another plan.

    Example:
        ```python
        from pathlib import Path

        scenarios = ep.ScenarioSet(ep.Horizon.monthly("2027-01", 1, "flat", "UTC"), [[[100]]], 80)
        problem = ep.Problem(scenarios, [ep.FullSupply("North", 70)], reliability=ep.JointChance(1))
        ep.write_workbook(problem.solve(), "plan.xlsx", currency="EUR")
        assert Path("plan.xlsx").exists()
        ```
    """
    checks.instance(solution, "write_workbook: solution", Solution, "problem.solve()")
    dossier = Dossier.of(solution, briefing, currency=currency, notes=notes, inputs=inputs)
    write_file(path, workbook.render(sheets_of(dossier)))


def write_folder(dossier: Dossier, folder: Path) -> dict[str, InputError]:
    """Write each of the three files that can be written, and return the others' errors by name.

    The workbook and the page are made first, so that a failure to make one replaces nothing.
    """
    made = {
        "plan.xlsx": workbook.render(sheets_of(dossier)),
        "report.html": page.render(dossier).encode(),
    }
    plan, failures = dossier.solution.plan, {}
    for name in ("plan.json", *made):
        path = folder / name
        try:
            files = {path: made[name]} if name in made else plan_files(plan, path, dossier.currency)
            write_files(files, folder)
        except InputError as error:
            failures[name] = error
    return failures

"""Writing reports."""

from collections.abc import Sequence
from pathlib import Path

from energyproc._files import PathLike, write_file, write_files
from energyproc.files.plans import plan_files
from energyproc.report import page, workbook
from energyproc.solving.solution import Solution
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
) -> None:
    """Write one HTML file that opens with the decision, needs no network, and prints well.

    `notes` join the assumptions. A `frontier`, or a `sweep` over the level, adds its plots.
    """
    write_file(path, page.render(solution, title, currency, notes, frontier, sweep))


def write_workbook(
    solution: Solution, path: PathLike, *, currency: str = "", notes: Sequence[str] = ()
) -> None:
    """Write the report's figures to an xlsx file, as numbers."""
    write_file(path, workbook.render(solution, currency, notes))


def write_folder(
    solution: Solution, folder: Path, title: str, currency: str, notes: Sequence[str]
) -> None:
    """All three files are made before any is replaced."""
    contents = {
        **plan_files(solution.plan, folder / "plan.json", currency),
        folder / "plan.xlsx": workbook.render(solution, currency, notes),
        folder / "report.html": page.render(solution, title, currency, notes).encode(),
    }
    write_files(contents, folder)

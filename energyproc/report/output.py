"""Writing reports."""

from collections.abc import Sequence
from pathlib import Path

from energyproc._files import PathLike, write_file, write_files
from energyproc.files.saved.plans import plan_files
from energyproc.report import page, workbook
from energyproc.report.dossier import Dossier
from energyproc.report.inputs import Inputs
from energyproc.solving.solution import Solution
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
    """Write one HTML file that opens with the decision, needs no network, and prints well.

    `notes` join the assumptions. A `frontier`, or a `sweep` over the level, adds its plots.
    A `briefing` from `brief` adds fresh draws, break-evens and near ties, and a case's `inputs`
    what its files were read as.
    """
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
    """Write the report's figures to an xlsx file, as numbers."""
    write_file(
        path,
        workbook.render(
            Dossier.of(solution, briefing, currency=currency, notes=notes, inputs=inputs)
        ),
    )


def write_folder(dossier: Dossier, folder: Path) -> None:
    """All three files are made before any is replaced."""
    contents = {
        folder / "plan.xlsx": workbook.render(dossier),
        folder / "report.html": page.render(dossier).encode(),
        **plan_files(dossier.solution.plan, folder / "plan.json", dossier.currency),
    }
    write_files(contents, folder)

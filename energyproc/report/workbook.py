"""The report's figures as numbers in a workbook."""

import io

import numpy as np
import xlsxwriter

from energyproc.report import facts
from energyproc.report.dossier import Dossier
from energyproc.report.sheets import LEFT_OUT, MOST_ROWS, Sheet, sheets_of


def render(dossier: Dossier) -> bytes:
    solution, currency, notes = dossier.solution, dossier.currency, dossier.notes
    figures = facts.headline(solution) | {"currency": currency or None}
    figures["date"] = dossier.answers["date"]
    figures["contracts"] = ", ".join(solution.plan.contracts)
    volumes = solution.plan.to_frame()
    costs, probability = solution.evaluation.distribution()
    sheets: dict[str, Sheet] = {
        "Summary": (("figure", "value"), [item for item in figures.items() if item[1] is not None]),
        "Sources": (
            ("source", "kind", "signed", "net MWh", "expected cost"),
            [(r.name, r.kind, r.signed, r.volume, r.cost) for r in facts.sources(solution)],
        ),
        "Volumes": (
            ("period", "block", *volumes.columns),
            [
                (*cell, *row)
                for cell, row in zip(volumes.index, volumes.to_numpy().tolist(), strict=True)
            ],
        ),
        "Costs": (("cost", "probability"), np.column_stack([costs, probability]).tolist()),
        "Limits": (("limits that bind",), [(sentence,) for sentence in solution.binding()]),
        "Assumptions": (
            ("assumption", "value"),
            [*facts.assumptions(solution.problem), *(("Note", n) for n in notes)],
        ),
    }
    sheets |= sheets_of(dossier)
    if len(costs) > MOST_ROWS:
        sheets["Costs"] = (("cost",), LEFT_OUT)

    return _book(sheets)


def _book(sheets: dict[str, Sheet]) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        figure = book.add_format({"num_format": "#,##0.00##"})
        for name, (headers, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for r, row in enumerate([headers, *rows]):
                for c, value in enumerate(row):
                    if isinstance(value, str):  # never as a formula or a link
                        sheet.write_string(r, c, value, None if r else bold)
                    else:
                        is_amount = isinstance(value, float) and abs(value) >= 1
                        sheet.write(r, c, value, figure if is_amount else None)
            sheet.autofit()
    return file.getvalue()

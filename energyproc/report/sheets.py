"""A briefing's answers as sheets of numbers, with the draws that they come from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from energyproc.domain.billing import monthly_bill
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.evaluation import Evaluation
from energyproc.report import answers, brief_plots, tables
from energyproc.report.dossier import Dossier
from energyproc.studies.alternatives import PLAN

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]

MOST_ROWS = 100_000
_COSTS = ("expected", "bad", "mwh", "expected_per_mwh", "bad_per_mwh")


def sheets_of(dossier: Dossier) -> dict[str, Sheet]:
    shown, outcome = dossier.answers, dossier.briefing.outcomes[PLAN]
    others = {
        "Without the guarantee": shown["without_guarantee"],
        "The runner-up": shown["runner_up"],
    }
    costs = {**shown["years"], **shown["alternatives"], **{k: v for k, v in others.items() if v}}
    agreements = [
        row
        | {"size": next(iter(row["size"].values()), None), "unit": next(iter(row["size"]), None)}
        for row in shown["agreements"]
    ]
    bill = monthly_bill(outcome)
    sheets = {
        "Agreements": _records(agreements),
        "Cost": (
            ("of", *_COSTS),
            [(name, *(cost[key] for key in _COSTS)) for name, cost in costs.items()],
        ),
        "Offers": _records(shown["offers"]),
        "Stresses": _records(
            [
                {"shock": shock, **{f"cost: {k}": v for k, v in row.items()}}
                for shock, row in shown["stresses"].items()
            ]
        ),
        "Bill by month": (
            (
                "period",
                *(
                    name if side == "bill" else f"cost: {name}"
                    for side, name in zip(*map(bill.columns.get_level_values, (0, 1)), strict=True)
                ),
                "hedge ratio",
            ),
            [
                (p, *row, shown["hedge_ratio"][p])
                for p, row in zip(bill.index, bill.to_numpy().tolist(), strict=True)
            ],
        ),
        "Demand": _by_period(outcome, is_price=False),
        "Prices": _by_period(outcome, is_price=True),
        "Draws": _draws(dossier),
        "Checks": _records(shown["checks"]),
        "Files": _records(dossier.inputs.files),
        "Remarks": (
            ("remark",),
            [
                (s,)
                for s in (
                    *tables.ties(shown),
                    *tables.capture(shown),
                    *shown["warnings"],
                    *dossier.inputs.warnings,
                    *shown["gaps"],
                )
            ],
        ),
    }
    return {name: sheet for name, sheet in sheets.items() if sheet[0]}


def _records(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    return [*rows[0]] if rows else [], [[*row.values()] for row in rows]


def _by_period(outcome: Evaluation, is_price: bool) -> Sheet:
    scenarios, horizon = outcome.scenarios, outcome.scenarios.horizon
    cells = scenarios.grid.axes.mean(
        scenarios.grid.buy_price if is_price else scenarios.grid.demand
    )
    table = np.column_stack([*brief_plots.bands(scenarios, is_price), cells]).tolist()
    headers = ("period", "mean", "5%", "95%", *(f"mean: {block}" for block in horizon.blocks))
    return headers, [(period, *row) for period, row in zip(horizon.periods, table, strict=True)]


def _draws(dossier: Dossier) -> Sheet:
    outcomes = dossier.briefing.outcomes
    own = outcomes[PLAN]
    if len(own.scenarios) > MOST_ROWS:
        return ("draws",), [(f"Left out: there are more than {MOST_ROWS:,}.",)]
    columns = {
        "probability": own.scenarios.probability,
        **{f"cost: {n}": o.costs for n, o in outcomes.items()},
    }
    costs, used = answers.costs_by_period(own), answers.demand(own)
    for year, months in answers.years(own.plan.horizon).items():
        columns |= {
            f"cost in {year}": costs[:, months].sum(axis=1),
            f"MWh in {year}": used[:, months].sum(axis=1),
        }
    if dossier.solution.problem.rules:
        columns["covered"] = np.asarray(
            (own.gap[:, own.start :] <= COVER_TOLERANCE).all(axis=(1, 2)), float
        )
    return list(columns), np.column_stack(list(columns.values())).tolist()

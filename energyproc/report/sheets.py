"""A briefing's answers as sheets of numbers, with the draws that they come from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.plans.billing import Ledger, bill_table
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.report import answers, tables
from energyproc.report.dossier import Dossier
from energyproc.report.periods import mean_and_band
from energyproc.studies.alternatives import PLAN

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]

MOST_ROWS = 100_000
LEFT_OUT = [(f"Left out: there are more than {MOST_ROWS:,}.",)]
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
    stresses = [
        {"shock": shock, **{f"cost: {name}": cost for name, cost in row.items()}}
        for shock, row in shown["stresses"].items()
    ]
    remarks = [*tables.ties(shown), *tables.capture(shown), *shown["warnings"]]
    remarks += filter(None, [tables.unquoted(shown)])
    remarks += [*dossier.inputs.warnings, *shown["gaps"]]
    sheets = {
        "Agreements": _records(agreements),
        "Cost": (
            ("of", *_COSTS),
            [(name, *(cost[key] for key in _COSTS)) for name, cost in costs.items()],
        ),
        "Offers": _records(shown["offers"]),
        "Offers for a fee": _records(shown["fee_offers"]),
        "Stresses": _records(stresses),
        "Bill by month": _bill(outcome, shown["hedge_ratio"]),
        "Demand": _by_period(outcome, is_price=False),
        "Prices": _by_period(outcome, is_price=True),
        "Draws": _draws(dossier),
        "Checks": _records(shown["checks"]),
        "Files": _records(dossier.inputs.files),
        "Remarks": (("remark",), [(remark,) for remark in remarks]),
    }
    return {name: sheet for name, sheet in sheets.items() if sheet[0]}


def _records(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    return [*rows[0]] if rows else [], [[*row.values()] for row in rows]


def _bill(outcome: Evaluation, hedge_ratio: Mapping[str, float | None]) -> Sheet:
    bill = bill_table(outcome, Ledger.of(outcome))
    headers = [*(f"cost: {name}" for name in outcome.cost_by_source), *bill["bill"].columns]
    rows = zip(
        bill.index, bill.astype(object).where(bill.notna(), None).to_numpy().tolist(), strict=True
    )
    return ("period", *headers, "hedge ratio"), [(p, *row, hedge_ratio[p]) for p, row in rows]


def _by_period(outcome: Evaluation, is_price: bool) -> Sheet:
    scenarios, horizon = outcome.scenarios, outcome.scenarios.horizon
    cells = scenarios.grid.axes.mean(
        scenarios.grid.buy_price if is_price else scenarios.grid.demand
    )
    table = np.column_stack([*mean_and_band(scenarios, is_price), cells]).tolist()
    headers = ("period", "mean", "5%", "95%", *(f"mean: {block}" for block in horizon.blocks))
    return headers, [(period, *row) for period, row in zip(horizon.periods, table, strict=True)]


def _draws(dossier: Dossier) -> Sheet:
    outcomes = dossier.briefing.outcomes
    own = outcomes[PLAN]
    if len(own.scenarios) > MOST_ROWS:
        return ("draws",), LEFT_OUT
    columns = {
        "probability": own.scenarios.probability,
        **{f"cost: {n}": o.costs for n, o in outcomes.items()},
    }
    for year, costs, used in answers.by_year(own, Ledger.of(own)):
        columns |= {f"cost in {year}": costs, f"MWh in {year}": used}
    if dossier.solution.problem.rules:
        columns["covered"] = np.asarray(
            (own.gap[:, own.start :] <= COVER_TOLERANCE).all(axis=(1, 2)), float
        )
    return list(columns), np.column_stack(list(columns.values())).tolist()

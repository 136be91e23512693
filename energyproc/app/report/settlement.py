"""The bill so far, beside what was expected."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from energyproc.app.report import facts, text
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.plans.billing import BAND, Ledger, bill_table
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.risk.measures import VaR


def figures(
    settled: Evaluation,
    months: int,
    expected: Mapping[str, Sequence[float]] | None,
    outlook: Evaluation | None,
) -> dict[str, Any]:
    """Plain values, fit for JSON. `settled` holds what happened in its first `months`."""
    ledger = Ledger.of(settled)
    table = bill_table(settled, ledger.without_omissions())[:months]
    gap = settled.expected_open_position[:months]
    cost, used = table["bill"]["cost"].to_numpy(), table["bill"]["MWh"].to_numpy()
    by_source = table["source"] if "source" in table else table[[]]
    rows = [
        {
            "month": month,
            "cost": float(cost[place]),
            "mwh": float(used[place]),
            "cost_by_source": by_source.iloc[place].to_dict(),
            "expected": expected["cost"][place] if expected else None,
            "low": expected["low"][place] if expected else None,
            "high": expected["high"][place] if expected else None,
        }
        for place, month in enumerate(table.index)
    ]
    return {
        "cost": float(cost.sum()),
        "covered": bool((gap <= COVER_TOLERANCE).all()),
        "shortfall": float(gap.clip(0).sum()),
        "cost_by_source": by_source.sum().to_dict(),
        "mwh": float(used.sum()),
        "cost_per_mwh": float(cost.sum() / used.sum()) if used.sum() > 0 else None,
        "months": rows,
        "planned_cost": float(np.sum(expected["cost"])) if expected else None,
        "outlook": outlook and _outlook(outlook, months, float(cost.sum())),
        "notes": [f"This bill lacks a source. {reason}" for reason in ledger.omissions.values()],
    }


def _outlook(outcome: Evaluation, months: int, so_far: float) -> dict[str, float]:
    dated = outcome.scenarios.grid.axes.mean(Ledger.of(outcome).without_omissions().total)
    # A site's past is simulated in these scenarios, but its meter may have been read.
    correction = 0.0 if outcome.site is None else so_far - float(dated[:months].sum())
    low, high = (outcome.risk(VaR(level)) + correction for level in BAND)
    whole = outcome.expected_cost + correction
    return {"rest": float(dated[months:].sum()), "cost": whole, "low": low, "high": high}


def summary(shown: Mapping[str, Any], currency: str) -> str:
    amount, months = facts.amount, shown["months"]

    def line(
        label: str, cost: float, used: float, expected: float | None, band: str
    ) -> tuple[str, ...]:
        return (
            label,
            f"{used:,.1f}",
            amount(cost),
            facts.per_mwh(cost, used),
            "" if expected is None else amount(expected),
            band,
        )

    by_month = [
        line(
            m["month"],
            m["cost"],
            m["mwh"],
            m["expected"],
            "" if m["low"] is None else f"{amount(m['low'])} to {amount(m['high'])}",
        )
        for m in months
    ]
    expected = None if shown["planned_cost"] is None else sum(m["expected"] for m in months)
    total = line("So far", shown["cost"], shown["mwh"], expected, "")
    header = ("Month", "MWh", f"Bill {currency}", "Per MWh", "Expected", "Its 90% band")
    parts = [text.table([header, *by_month, total]), *_by_source(shown)]
    if ahead := shown["outlook"]:
        planned = ""
        if shown["planned_cost"] is not None:
            planned = f" The plan expected {amount(shown['planned_cost'])}."
        parts.append(
            f"Outlook: {amount(ahead['rest'])} more, and {amount(ahead['cost'])} in all, with a "
            f"90% band of {amount(ahead['low'])} to {amount(ahead['high'])}.{planned}"
        )
    return "\n\n".join(parts)


def _by_source(shown: Mapping[str, Any], width: int = 6) -> list[str]:
    """Tables of a few months each, the last with the totals."""
    names = [
        name
        for name in shown["cost_by_source"]
        if any(m["cost_by_source"][name] for m in shown["months"])
    ]
    columns = [
        [m["month"], *(facts.amount(m["cost_by_source"][n]) for n in names)]
        for m in shown["months"]
    ]
    groups = [columns[first : first + width] for first in range(0, len(columns), width)]
    groups[-1].append(["So far", *(facts.amount(shown["cost_by_source"][name]) for name in names)])
    return [text.table(zip(["Source", *names], *group, strict=True)) for group in groups]

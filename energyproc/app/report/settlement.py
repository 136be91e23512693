"""The bill so far, beside what was expected."""

import csv
import io
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import astuple, fields, frozen

from energyproc._arrays import BLOCK
from energyproc._text import inert
from energyproc.app.report import facts, text
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.plans.billing import BAND
from energyproc.domain.plans.evaluation import Evaluation, ledger_of
from energyproc.domain.risk.measures import VaR


@frozen
class Month:
    """A month's bill. What the plan expected, with its 90% band, is `None` if its file lacks it."""

    month: str
    cost: float
    mwh: float
    cost_by_source: dict[str, float]
    expected: float | None
    low: float | None
    high: float | None


@frozen
class Outlook:
    """The cost of the `rest` of the horizon, and that of all of it with its 90% band."""

    rest: float
    cost: float
    low: float
    high: float


@frozen
class LedgerLine:
    period: str
    part: str
    name: str
    line: str
    quantity: float | None
    unit: str
    price: float | None
    amount: float


@frozen
class Variance:
    """The bill less the `budget`, in three parts that add up to it.

    `volume` is the further MWh at the budget's price, and `hedges` is their net cost. The rest is
    down to `price`.
    """

    budget: float
    volume: float
    price: float
    hedges: float

    @classmethod
    def of(
        cls, budget: float, budgeted_mwh: float, cost: float, mwh: float, hedges: float
    ) -> "Variance":
        volume = (mwh - budgeted_mwh) * budget / budgeted_mwh
        return cls(budget, volume, cost - budget - volume - hedges, hedges)


@frozen
class Settlement:
    """The months so far. `--json` prints it under these names."""

    cost: float
    covered: bool
    shortfall: float
    cost_by_source: dict[str, float]
    mwh: float
    cost_per_mwh: float | None
    months: list[Month]
    planned_cost: float | None
    outlook: Outlook | None
    notes: list[str]
    ledger: list[LedgerLine]
    variance: Variance | None


def figures(
    settled: Evaluation,
    months: int,
    expected: Mapping[str, Sequence[float]] | None,
    outlook: Evaluation | None,
    price: float | None = None,
    volume: float | None = None,
) -> Settlement:
    """`settled` holds what happened in its first `months`.

    A budget's `price` and `volume` replace those that the plan expected.
    """
    ledger, mean = ledger_of(settled), settled.scenarios.grid.axes.mean
    by_source = {name: mean(cost)[:months] for name, cost in ledger.dated.items()}
    cost = mean(ledger.dated_total)[:months]
    used = mean(settled.scenarios.grid.demand).sum(axis=BLOCK)[:months]
    open_position = settled.expected_open_position[:months]
    rows = [
        Month(
            month,
            float(cost[place]),
            float(used[place]),
            {name: float(own[place]) for name, own in by_source.items()},
            *(expected[key][place] if expected else None for key in ("cost", "low", "high")),
        )
        for place, month in enumerate(settled.plan.horizon.periods[:months])
    ]
    lines = _lines(settled, months)
    variance = None
    if expected and (planned_mwh := sum(expected["MWh"][:months])) > 0:
        budgeted = planned_mwh * (1 if volume is None else volume / sum(expected["MWh"]))
        budget = sum(expected["cost"][:months]) if price is None else price * budgeted
        hedges = sum(line.amount for line in lines if line.name in settled.roles.hedge_names)
        variance = Variance.of(budget, budgeted, float(cost.sum()), float(used.sum()), hedges)
    return Settlement(
        cost=float(cost.sum()),
        covered=bool((open_position <= COVER_TOLERANCE).all()),
        shortfall=float(open_position.clip(0).sum()),
        cost_by_source={name: float(own.sum()) for name, own in by_source.items()},
        mwh=float(used.sum()),
        cost_per_mwh=float(cost.sum() / used.sum()) if used.sum() > 0 else None,
        months=rows,
        planned_cost=float(np.sum(expected["cost"])) if expected else None,
        outlook=_outlook(outlook, months, float(cost.sum())) if outlook else None,
        notes=[f"This bill lacks a source. {reason}" for reason in ledger.omissions.values()],
        ledger=lines,
        variance=variance,
    )


def _lines(settled: Evaluation, months: int) -> list[LedgerLine]:
    frame = settled.ledger()
    frame = frame[frame["period"].isin(settled.plan.horizon.periods[:months])]
    known = frame.astype(object).where(frame.notna(), None)
    return [LedgerLine(*row) for row in known.itertuples(index=False)]


def _outlook(outcome: Evaluation, months: int, so_far: float) -> Outlook:
    dated = outcome.scenarios.grid.axes.mean(ledger_of(outcome).dated_total)
    # A site's past is simulated in these scenarios, but its meter may have been read.
    correction = 0.0 if outcome.site is None else so_far - float(dated[:months].sum())
    low, high = (outcome.risk(VaR(level)) + correction for level in BAND)
    return Outlook(float(dated[months:].sum()), outcome.expected_cost + correction, low, high)


def summary(shown: Settlement, currency: str) -> str:
    amount, months = facts.amount, shown.months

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
            m.month,
            m.cost,
            m.mwh,
            m.expected,
            "" if m.low is None or m.high is None else f"{amount(m.low)} to {amount(m.high)}",
        )
        for m in months
    ]
    expected = None if shown.planned_cost is None else sum(m.expected or 0 for m in months)
    total = line("So far", shown.cost, shown.mwh, expected, "")
    header = ("Month", "MWh", f"Bill {currency}", "Per MWh", "Expected", "Its 90% band")
    parts = [text.table(_invoices(shown), left=3), text.table([header, *by_month, total])]
    parts += _by_source(shown)
    if variance := shown.variance:
        parts.append(
            f"Against a budget of {amount(variance.budget)} so far, the bill differs by "
            f"{shown.cost - variance.budget:+z,.0f}: {variance.volume:+z,.0f} from volume, "
            f"{variance.price:+z,.0f} from price and {variance.hedges:+z,.0f} from hedges."
        )
    if ahead := shown.outlook:
        planned = ""
        if shown.planned_cost is not None:
            planned = f" The plan expected {amount(shown.planned_cost)}."
        parts.append(
            f"Outlook: {amount(ahead.rest)} more, and {amount(ahead.cost)} in all, with a "
            f"90% band of {amount(ahead.low)} to {amount(ahead.high)}.{planned}"
        )
    return "\n\n".join(parts)


def _invoices(shown: Settlement) -> list[tuple[str, ...]]:
    rows = [
        (
            each.period,
            each.name,
            each.line,
            "" if each.quantity is None else f"{each.quantity:z,.3f} {each.unit}",
            "" if each.price is None else f"{each.price:z,.2f}",
            f"{each.amount:z,.2f}",
        )
        for each in shown.ledger
    ]
    return [("Month", "Name", "Line", "Quantity", "Price", "Amount"), *rows]


def as_csv(shown: Settlement) -> str:
    """The ledger, in which no name is taken for a formula."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(field.name for field in fields(LedgerLine))
    for line in shown.ledger:
        writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in astuple(line))
    return file.getvalue()


def _by_source(shown: Settlement, width: int = 6) -> list[str]:
    """Tables of a few months each, the last with the totals."""
    names = [
        name for name in shown.cost_by_source if any(m.cost_by_source[name] for m in shown.months)
    ]
    columns = [[m.month, *(facts.amount(m.cost_by_source[n]) for n in names)] for m in shown.months]
    groups = [columns[first : first + width] for first in range(0, len(columns), width)]
    groups[-1].append(["So far", *(facts.amount(shown.cost_by_source[name]) for name in names)])
    return [text.table(zip(["Source", *names], *group, strict=True)) for group in groups]

"""What the workbook holds: seven sheets, whose totals are formulas over the months."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen
from xlsxwriter.utility import xl_col_to_name

from energyproc._arrays import BLOCK, Array
from energyproc.app.report import answers, facts, sentences, tables, wording
from energyproc.app.report.dossier import Dossier
from energyproc.app.report.periods import mean_and_band
from energyproc.app.report.records import Agreement, Answers, Cost, FeeOffer, Offer
from energyproc.app.report.workbook import (
    COUNT,
    MONEY,
    MWH,
    PERCENT,
    PRICE,
    QUANTITY,
    TEXT,
    WHOLE,
    Cell,
    Column,
    Formula,
    Sheet,
)
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.plans.billing import dated_bill
from energyproc.domain.plans.evaluation import Evaluation, account_of, ledger_of
from energyproc.domain.site.site import EXPORT
from energyproc.studies.alternatives import PLAN

if TYPE_CHECKING:
    import pandas as pd

MOST_SCENARIOS = 100_000
_FIRST_ROW = 2
"""Of the figures in a table that starts its sheet, as a formula counts."""
_YEAR, _USE, _TOTAL = "B", "C", "D"
"""The columns of the sheet Months that the summary adds up."""
_FIRST_LINE = 6
"""The place, from 0, of the first line of the bill in that sheet."""


def sheets_of(dossier: Dossier) -> list[Sheet]:
    units = _Units(dossier.currency)
    outcome = dossier.briefing.outcomes[PLAN]
    sheets = [
        _summary(dossier, units, is_dated=not ledger_of(outcome).omissions),
        _months(outcome, dossier.answers, units),
        ledger_sheet(outcome.ledger(), dossier.currency),
        _offers(dossier.answers, units),
        _volumes(dossier, units),
        _scenarios(dossier, units),
        _assumptions(dossier),
    ]
    return [sheet for sheet in sheets if sheet is not None]


@frozen
class _Units:
    """Makes columns whose headers name their unit."""

    currency: str

    def money(self, header: str, cells: Iterable[Cell], total: Cell = None) -> Column:
        return Column(f"{header} ({self.currency or 'currency'})", MONEY, list(cells), total)

    def price(self, header: str, cells: Iterable[Cell], total: Cell = None) -> Column:
        return Column(f"{header} ({self.currency or 'currency'}/MWh)", PRICE, list(cells), total)

    def energy(self, header: str, cells: Iterable[Cell], total: Cell = None) -> Column:
        return Column(f"{header} (MWh)", MWH, list(cells), total)


def _text(header: str, cells: Iterable[Cell], total: Cell = None) -> Column:
    return Column(header, TEXT, list(cells), total)


def _sum(letter: str, values: Array) -> Formula:
    """The total of a column in a table that starts its sheet."""
    last = _FIRST_ROW + len(values) - 1
    return Formula(f"=SUM({letter}{_FIRST_ROW}:{letter}{last})", float(values.sum()))


def _quotient(cost_cell: str, use_cell: str, cost: float, used: float) -> Formula | None:
    return Formula(f"={cost_cell}/{use_cell}", cost / used) if used > 0 else None


def _summary(dossier: Dossier, units: _Units, is_dated: bool) -> Sheet:
    shown, solution = dossier.answers, dossier.solution
    reliability = sentences.reliability(shown, solution)
    warnings = [*dossier.inputs.warnings, *shown.warnings]
    paragraphs = [
        dossier.title,
        sentences.recommendation(shown),
        *(f"Warning: {warning}" for warning in warnings),
        sentences.next_best(shown),
        *(f"{label}: {words}" for label, words in sentences.risks(shown)),
        f"Reliability: {reliability}" if reliability else "",
        f"{sentences.basis(shown)} Made on {shown.date}.",
        sentences.unquoted(shown),
    ]
    opening = [*filter(None, paragraphs), ""]
    first_year_row = len(opening) + _FIRST_ROW
    parts: list[Sequence[Column] | str] = [*opening, _years(shown, units, first_year_row, is_dated)]
    if shown.agreements:
        parts.append(_agreements(shown.agreements, units))
    parts += [_alternatives(shown, units), _stresses(shown, units)]
    return Sheet("Summary", parts, (34, 18))


def _years(shown: Answers, units: _Units, first_row: int, is_dated: bool) -> list[Column]:
    """Each year and, if there are several, the whole. Use and cost are sums over Months."""
    costs = dict(shown.years)
    labels = [sentences.starred(year, shown) for year in costs]
    years: list[str | None] = list(costs)
    rows: list[Cost] = list(costs.values())
    if len(rows) > 1:
        labels, years, rows = [*labels, "In all"], [*years, None], [*rows, shown.cost]
    last = _FIRST_ROW + len(shown.hedge_ratio) - 1

    def months(letter: str) -> str:
        return f"Months!{letter}{_FIRST_ROW}:{letter}{last}"

    def summed(letter: str, year: str | None, value: float) -> Cell:
        if not is_dated:
            return value
        if year is None or len(rows) == 1:
            return Formula(f"=SUM({months(letter)})", value)
        return Formula(f'=SUMIF({months(_YEAR)},"{year}",{months(letter)})', value)

    by_year = list(zip(years, rows, strict=True))
    prices = [
        _quotient(f"C{place}", f"B{place}", row.expected, row.mwh)
        for place, row in enumerate(rows, first_row)
    ]
    return [
        _text("Year", labels),
        units.energy("Expected use", (summed(_USE, year, row.mwh) for year, row in by_year)),
        units.money("Expected cost", (summed(_TOTAL, y, row.expected) for y, row in by_year)),
        units.price("Expected price", prices),
        units.money("Cost, 5% quantile", [row.low for row in rows]),
        units.money("Cost, 95% quantile", [row.high for row in rows]),
        units.money(tables.tail_header(shown.tail_confidence), [row.bad for row in rows]),
    ]


def _agreements(rows: Sequence[Agreement], units: _Units) -> list[Column]:
    return [
        _text("Agreement", [row.name for row in rows]),
        _text("Kind", map(tables.agreement_kind, rows)),
        _text("Size", (facts.size(row.size) for row in rows)),
        _text("Follows the market", ("yes" if row.indexed else "no" for row in rows)),
        units.energy("Volume", [row.mwh for row in rows]),
        units.price("Price", [row.contract_price for row in rows]),
        units.money("Fee", [row.fee for row in rows]),
    ]


def _alternatives(shown: Answers, units: _Units) -> list[Column]:
    others = {
        "Without the guarantee": shown.without_guarantee,
        "The next best choice": shown.runner_up,
    }
    costs = shown.alternatives | {name: cost for name, cost in others.items() if cost}
    return [
        _text("Choice", costs),
        units.money("Expected cost", [row.expected for row in costs.values()]),
        units.price("Expected price", [row.expected_per_mwh for row in costs.values()]),
        units.money(tables.tail_header(shown.tail_confidence), [row.bad for row in costs.values()]),
        units.price(
            tables.tail_header(shown.tail_confidence), [row.bad_per_mwh for row in costs.values()]
        ),
    ]


def _stresses(shown: Answers, units: _Units) -> list[Column]:
    names = list(shown.alternatives)
    return [
        _text("Expected cost under stress", names),
        *(
            units.money(shock, (costs[name] for name in names))
            for shock, costs in shown.stresses.items()
        ),
    ]


def _months(outcome: Evaluation, shown: Answers, units: _Units) -> Sheet:
    """The expected bill. A month's total is the sum of its lines, and the last row sums months."""
    scenarios, periods = outcome.scenarios, outcome.plan.horizon.periods
    bill, ledger = dated_bill(outcome), ledger_of(outcome)
    used, total = bill["bill", "MWh"].to_numpy(), bill["bill", "cost"].to_numpy()
    lines = {name: bill["source", name].to_numpy() for name in ledger.entries}
    lines = {name: costs for name, costs in lines.items() if costs.any()}
    lines |= {name: np.full(len(periods), np.nan) for name in ledger.omissions}
    letters = [xl_col_to_name(_FIRST_LINE + place) for place in range(len(lines))]
    rows = range(_FIRST_ROW, _FIRST_ROW + len(periods))

    def month_total(row: int, cost: float) -> Cell:
        return Formula(f"=SUM({letters[0]}{row}:{letters[-1]}{row})", cost) if lines else cost

    def price(row: int, cost: float, mwh: float) -> Cell:
        return _quotient(f"{_TOTAL}{row}", f"{_USE}{row}", cost, mwh)

    if ledger.omissions:  # a sum of the other lines would pass for the whole bill
        unknown = [None] * len(periods)
        totals, prices = units.money("Total cost", unknown), units.price("Price", unknown)
    else:
        totals = units.money("Total cost", map(month_total, rows, total), _sum(_TOTAL, total))
        mean_price = price(rows.stop, total.sum(), used.sum())
        prices = units.price("Price", map(price, rows, total, used), mean_price)

    years = [int(year) if year.isdigit() else str(year) for year in answers.year_labels(periods)]
    columns = [
        _text("Month", periods, "Total"),
        Column("Year", WHOLE, years),
        units.energy("Use", used, _sum(_USE, used)),
        totals,
        prices,
        Column("Hedge ratio (%)", PERCENT, list(shown.hedge_ratio.values())),
    ]
    for letter, (name, costs) in zip(letters, lines.items(), strict=True):
        header = "Exports" if outcome.site is not None and name == EXPORT else name
        line_total = (
            outcome.cost_by_source[name] if name in ledger.omissions else _sum(letter, costs)
        )
        columns.append(units.money(header, costs, line_total))
    if outcome.site is not None:
        for header, by_cell in (
            ("Import", outcome.expected_import),
            ("Export", outcome.expected_export),
        ):
            mwh = by_cell.sum(axis=BLOCK)
            columns.append(units.energy(header, mwh, _sum(xl_col_to_name(len(columns)), mwh)))

    _, low_use, high_use = mean_and_band(scenarios, is_price=False)
    market, low_market, high_market = mean_and_band(scenarios, is_price=True)
    known = np.nan if ledger.omissions else 1
    columns += [
        units.money("Cost, 5% quantile", known * bill["bill", "low"]),
        units.money("Cost, 95% quantile", known * bill["bill", "high"]),
        units.energy("Use, 5% quantile", low_use),
        units.energy("Use, 95% quantile", high_use),
        units.price("Market price", market),
        units.price("Market price, 5% quantile", low_market),
        units.price("Market price, 95% quantile", high_market),
    ]
    return Sheet("Months", [columns], (11, 7, 13))


def _offers(shown: Answers, units: _Units) -> Sheet | None:
    per_mwh, for_a_fee = shown.offers, shown.fee_offers
    rows: list[Offer | FeeOffer] = [*per_mwh, *for_a_fee]
    if not rows:
        return None

    def level(offer: Offer | FeeOffer, today: float | None, change: float | None) -> Cell:
        if offer.at_any_price:
            return "at no price"
        return None if today is None or change is None else today + change

    def of_prices(header: str, cells: Iterable[Cell]) -> Column:
        return units.price(header, [*cells, *[None] * len(for_a_fee)])

    def of_fees(header: str, cells: Iterable[Cell]) -> Column:
        return units.money(header, [*[None] * len(per_mwh), *cells])

    columns = [
        _text("Offer", (row.name for row in rows)),
        _text("Decision", ("sign" if row.signed else "decline" for row in rows)),
        of_prices("Price", (row.price for row in per_mwh)),
        units.money("Fee", (row.fixed_cost for row in rows)),
        units.price("All-in price", (row.all_in for row in rows)),
        of_prices("Market price", (row.market for row in per_mwh)),
        of_prices("Break-even price", (level(row, row.price, row.break_even) for row in per_mwh)),
        of_prices("Change to break even", (row.break_even for row in per_mwh)),
        of_fees("Break-even fee", (level(r, r.fixed_cost, r.break_even_fee) for r in for_a_fee)),
        of_fees("Change of fee to break even", (row.break_even_fee for row in for_a_fee)),
    ]
    return Sheet("Offers", [columns, sentences.offers(shown)], (28, 10, 14))


def ledger_sheet(ledger: "pd.DataFrame", currency: str) -> Sheet:
    """`Evaluation.ledger`. An amount is a formula wherever its quantity and price are known."""
    quantities, prices, amounts = (
        ledger[key].to_numpy() for key in ("quantity", "price", "amount")
    )
    products = [
        amount if np.isnan(quantity) else Formula(f"=E{row}*G{row}", amount)
        for row, (quantity, amount) in enumerate(zip(quantities, amounts, strict=True), _FIRST_ROW)
    ]
    columns = [
        _text("Month", ledger["period"].fillna(""), "Total"),
        *(_text(key.capitalize(), ledger[key]) for key in ("part", "name", "line")),
        Column("Quantity", QUANTITY, quantities.tolist()),
        _text("Unit", ledger["unit"]),
        Column(f"Price ({currency or 'currency'}/unit)", PRICE, prices.tolist()),
        _Units(currency).money("Amount", products, _sum("H", amounts) if products else 0),
    ]
    return Sheet("Ledger", [columns], (11, 16, 26, 14, 13, 11, 16))


def _volumes(dossier: Dossier, units: _Units) -> Sheet:
    """The plan in each block of each period, on the draws that the bill is on."""
    outcome = dossier.briefing.outcomes[PLAN]
    plan, scenarios, account = outcome.plan, outcome.scenarios, account_of(outcome)
    horizon, mean = plan.horizon, scenarios.grid.axes.mean
    energies = [
        (name, mean(account.delivered_by_cell(name)) + plan.decisions[name].sold)
        for name in facts.used([dossier.solution])
    ]
    if plan.sold.any():
        energies.append(("Sold", plan.sold))
    energies.append(("Expected use", mean(scenarios.grid.demand)))
    columns = [
        _text("Month", (period for period in horizon.periods for _ in horizon.blocks), "Total"),
        _text("Block", (block for _ in horizon.periods for block in horizon.blocks)),
    ]
    for name, by_cell in energies:
        mwh = by_cell.ravel()
        columns.append(units.energy(name, mwh, _sum(xl_col_to_name(len(columns)), mwh)))
    columns.append(units.price("Market price", mean(scenarios.grid.buy_price).ravel()))
    note = f"These figures are means over the same {len(scenarios):,} draws as the bill."
    return Sheet("Volumes", [columns, note], (11, 10, 14))


def _scenarios(dossier: Dossier, units: _Units) -> Sheet | None:
    """The draws from which the summary's ranges and tails follow."""
    outcomes = dossier.briefing.outcomes
    own = outcomes[PLAN]
    if len(own.scenarios) > MOST_SCENARIOS:
        return None
    columns = [
        Column("Scenario", WHOLE, range(1, len(own.scenarios) + 1)),
        Column("Probability (%)", "0.000%", own.scenarios.probability.tolist()),
        *(units.money(name, outcome.costs) for name, outcome in outcomes.items()),
    ]
    for year, costs, used in answers.by_year(own):
        when = "in all" if year == answers.WHOLE else f"in {year}"
        columns += [units.money(f"Cost {when}", costs), units.energy(f"Use {when}", used)]
    if dossier.solution.problem.rules:
        is_covered = (own.gap[:, own.start :] <= COVER_TOLERANCE).all(axis=(1, 2))
        columns.append(_text("All use covered", np.where(is_covered, "yes", "no").tolist()))
    return Sheet("Scenarios", [columns], (10, 12, 16))


def _assumptions(dossier: Dossier) -> Sheet:
    shown, solution = dossier.answers, dossier.solution
    notes = [
        *dossier.notes,
        *sentences.capture(shown),
        sentences.other_seeds(shown),
        *shown.gaps,
    ]
    if len(dossier.briefing.outcomes[PLAN].scenarios) > MOST_SCENARIOS:
        notes.append(f"The scenarios are not listed, as there are more than {MOST_SCENARIOS:,}.")
    rows = [
        *wording.assumptions(solution.problem),
        *(("Note", note) for note in notes if note),
        *dossier.inputs.subjects(),
        *(("Limit that binds", sentence) for sentence in wording.limits(solution)),
        ("Solver", facts.proof(solution)),
    ]
    subjects, values = zip(*rows, strict=True)
    parts = [[_text("Subject", subjects), _text("What was assumed or read", values)]]
    if checks := shown.checks:
        parts.append(
            [
                _text(
                    "Forecast band",
                    (f"{row.quantity.capitalize()}, {row.band}" for row in checks),
                ),
                _text("Remark", [row.note for row in checks]),
                Column("Stated (%)", PERCENT, [row.stated for row in checks]),
                Column("Held (%)", PERCENT, [row.held for row in checks]),
                Column("Trials", COUNT, [row.trials for row in checks]),
            ]
        )
    return Sheet("Assumptions", parts, (28, 100, 11))

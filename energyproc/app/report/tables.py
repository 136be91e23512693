"""The answers as tables of text, for the terminal and the page. The first row is the header."""

from collections.abc import Sequence

from energyproc.app.report import facts, rounding, wording
from energyproc.app.report.records import Agreement, Answers, FeeOffer, Offer
from energyproc.app.report.rounding import cost_range, price_range, to_step
from energyproc.app.report.sentences import starred
from energyproc.domain.site.site import EXPORT

Rows = list[tuple[str, ...]]


def agreements(shown: Answers) -> Rows:
    rows = [
        (
            row.name,
            agreement_kind(row),
            facts.size(row.size),
            f"{row.mwh:z,.0f}",
            _agreed_price(row),
            _fee(row.fee),
            facts.amount(row.mwh * (row.price or 0) + row.fee) if row.price or row.fee else "",
        )
        for row in shown.agreements
    ]
    return _filled(("Agreement", "Kind", "Size", "MWh", "Per MWh", "Fee", "Commits to"), rows)


def agreement_kind(row: Agreement) -> str:
    return wording.agreement_kind(row.kind, row.held, row.decided_in)


def _agreed_price(row: Agreement) -> str:
    price = _price(row.contract_price)
    return f"about {price}" if price and row.indexed else price


def years(shown: Answers) -> Rows:
    rows = [
        (
            starred(year, shown),
            rounding.expected(cost),
            cost_range(cost),
            rounding.expected_per_mwh(cost),
            price_range(cost),
            rounding.bad(cost),
        )
        for year, cost in shown.years.items()
    ]
    return [
        ("Year", "Expected", "Range", "Per MWh", "Range", tail_header(shown.tail_confidence)),
        *rows,
    ]


def tail_header(confidence: float) -> str:
    return "M" + wording.tail(confidence).removeprefix("m")


def invoice(shown: Answers) -> Rows:
    """A part below half a cent for each MWh used is left out. The workbook has it."""
    step, used = shown.cost.expected_step, shown.cost.mwh

    def row(part: str, lines: str, cost: float) -> tuple[str, ...]:
        # A part that is smaller than the total's rounding keeps two digits, so as not to read as 0.
        amount = to_step(cost, step) if abs(cost) >= step else f"{float(f'{cost:.2g}'):z,.10g}"
        return part, lines, amount, facts.per_mwh(cost, used)

    rows = [
        row(part.part, ", ".join(name for name in part.lines if name != EXPORT), part.cost)
        for part in shown.invoice or ()
        if abs(part.cost) >= 0.005 * used
    ]
    total = row("In all", "", shown.cost.expected)
    return [("Part of the bill", "For", "Expected", "Per MWh used"), *rows, total]


def alternatives(shown: Answers) -> Rows:
    rows = [
        (
            name,
            rounding.expected(cost),
            rounding.expected_per_mwh(cost),
            rounding.bad(cost),
            rounding.bad_per_mwh(cost),
        )
        for name, cost in shown.alternatives.items()
    ]
    return [("", "Expected", "Per MWh", tail_header(shown.tail_confidence), "Per MWh"), *rows]


def offers(per_mwh: Sequence[Offer], for_a_fee: Sequence[FeeOffer]) -> Rows:
    """All offers side by side. A column that no offer fills is left out."""

    def row(offer: Offer | FeeOffer, price: str, market: str, turn: str) -> tuple[str, ...]:
        wanted = f"decide in {offer.decided_in}" if offer.decided_in else "sign"
        decision = wanted if offer.signed else "decline"
        turn = "at no price" if offer.at_any_price else turn
        return (
            offer.name,
            decision,
            price,
            _fee(offer.fixed_cost),
            _price(offer.all_in),
            market,
            turn,
        )

    rows = [row(each, _price(each.price), _price(each.market), _turn(each)) for each in per_mwh]
    rows += [row(each, "", "", _turn_of_fee(each)) for each in for_a_fee]
    header = (
        "Offer",
        "Decision",
        "Price",
        "Fee",
        "All-in price",
        "Market price",
        "Break-even price",
    )
    return _filled(header, rows)


def _turn(offer: Offer) -> str:
    """Such as "above 50.0 (+5.0)": where the decision turns, and how far off that is."""
    if (change := offer.break_even) is None:
        return ""
    level = "" if offer.price is None else f"{_side(offer)} {offer.price + change:z,.1f} "
    return f"{level}({change:+z,.1f})"


def _turn_of_fee(offer: FeeOffer) -> str:
    if (change := offer.break_even_fee) is None:
        return ""
    level = f"{_side(offer)} {offer.fixed_cost + change:z,.0f} " if offer.fixed_cost else ""
    return f"fee {level}({change:+z,.0f})"


def _side(offer: Offer | FeeOffer) -> str:
    return "above" if offer.signed else "below"


def stresses(shown: Answers) -> Rows:
    steps = {name: cost.expected_step for name, cost in shown.alternatives.items()}
    forecast = {name: cost.expected for name, cost in shown.alternatives.items()}
    rows = [
        (shock, *(to_step(cost, steps[name]) for name, cost in row.items()))
        for shock, row in {"As forecast": forecast, **shown.stresses}.items()
    ]
    return [("Expected cost", *forecast), *rows]


def checks(shown: Answers) -> Rows:
    rows = [
        (
            f"{row.quantity.capitalize()}, {row.band}",
            f"{row.stated:.0%}",
            "" if row.held is None else f"{row.held:.0%}",
            str(row.trials),
            row.note,
        )
        for row in shown.checks
    ]
    return [("Band", "Stated", "Held", "Trials", ""), *rows]


def _price(value: float | None) -> str:
    return "" if value is None else f"{value:z,.2f}"


def _fee(amount: float | None) -> str:
    return facts.amount(amount).removesuffix(".00") if amount else ""


def _filled(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Rows:
    """A table without its empty columns."""
    kept = [place for place in range(len(header)) if any(row[place] for row in rows)]
    return [tuple(row[place] for place in kept) for row in (header, *rows)]

"""Plain text for a terminal."""

from collections.abc import Iterable, Sequence
from textwrap import fill, indent

from energyproc._text import printable
from energyproc.app.report import facts, invoice, remarks, sentences, tables, wording
from energyproc.app.report.records import Answers, FeeOffer, Offer, Standing
from energyproc.solving.solution import Solution


def table(rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """Columns in line: the first `left` of them to the left, and the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(widths[i]) if i < left else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        )
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def decision(solved: Solution, currency: str = "") -> list[tuple[str, str]]:
    figures = facts.headline(solved)
    suppliers = [row.name for row in invoice.suppliers(solved.evaluation)]

    def money(amount: float) -> str:
        return f"{facts.amount(amount)} {currency}".strip()

    rows = [("Supplier", ", ".join(suppliers))] if suppliers else []
    later = facts.branches(solved)
    today = [name for name in solved.plan.contracts if name not in later]
    rows += [
        ("Sign", ", ".join(today) or "no contract"),
        *(("Decide later", words) for words in later.values()),
        ("Expected cost", money(solved.expected_cost)),
        (tables.tail_header(figures.tail_confidence), money(figures.cvar)),
    ]
    if not suppliers:
        rows += _cover(solved, currency)
    objective = f"{facts.amount(solved.objective)}: {wording.measure(solved.problem.risk)}"
    return [*rows, ("Objective", objective), ("Status", facts.proof(solved))]


def _cover(solved: Solution, currency: str) -> list[tuple[str, str]]:
    if solved.problem.rules:
        rows = [("Reliability", " ".join(facts.reliability(solved)))]
    else:
        rows = [("Left open", facts.left_open(solved))]
    rows += [("Guaranteed", words) for words in facts.partial_guarantees(solved)]
    return [*rows, ("Surplus", remarks.surplus(solved, currency))]


def sources(solved: Solution) -> list[tuple[str, ...]]:
    rows = [row for row in facts.sources(solved) if row.signed or row.volume or row.cost]
    body = [(row.name, row.kind, f"{row.volume:z,.1f}", facts.amount(row.cost)) for row in rows]
    return [("Source", "Kind", "Net MWh", "Expected cost"), *body]


def solution(solved: Solution, currency: str = "") -> str:
    both = [table(rows, left=2) for rows in (decision(solved, currency), sources(solved))]
    warnings = [fill(f"Warning: {warning}", 100) for warning in remarks.warnings(solved)]
    return "\n\n".join([*both, *warnings])


def briefing(shown: Answers, solved: Solution, currency: str) -> str:
    """The answers in brief. The page has them in full."""
    sections = []
    for question, paragraphs in _questions(shown, solved, currency).items():
        # A table has several lines, and is not wrapped.
        lines = [each if "\n" in each else _wrapped(each) for each in paragraphs if each]
        if lines:
            sections.append("\n".join([question, *(indent(each, "  ") for each in lines)]))
    warnings = [_wrapped(f"Warning: {warning}") for warning in shown.warnings]
    return "\n\n".join([*sections, *warnings])


def _questions(shown: Answers, solved: Solution, currency: str) -> dict[str, list[str]]:
    """Each question with its paragraphs. Those that do not apply are empty."""
    problem, has_supplier = solved.problem, bool(shown.suppliers)
    asks_cover = bool(problem.rules) and not has_supplier
    reliability = sentences.reliability(shown, solved)
    return {
        "What do I sign?": [
            sentences.recommendation(shown),
            table(tables.agreements(shown), left=2) if shown.agreements else "",
            sentences.next_best(shown),
        ],
        f"What will it cost, in {currency}?" if currency else "What will it cost?": [
            table(tables.years(shown)),
            sentences.unquoted(shown),
            sentences.basis(shown),
            table(tables.invoice(shown), left=2) if shown.meter else "",
            sentences.meter(shown.meter) if shown.meter else "",
            "" if has_supplier else f"Surplus: {remarks.surplus(solved, currency)}.",
        ],
        "What is the risk?": [
            *(f"{label}: {words}" for label, words in sentences.risks(shown)),
            f"Reliability: {reliability}" if reliability else "",
        ],
        "How do the offers compare, per MWh?": offers(shown.offers, shown.fee_offers),
        "Against what?": [table(tables.alternatives(shown)), sentences.spot(problem.imbalance)],
        "What does the guarantee cost?": [
            sentences.guarantee(shown, problem.imbalance is not None) if asks_cover else ""
        ],
        "What if we are wrong?": [table(tables.stresses(shown))],
        "Is it a near tie?": [sentences.other_seeds(shown)],
        "On what assumptions?": [
            *sentences.capture(shown),
            f"Status: {facts.proof(solved)}.",
            *shown.gaps,
        ],
    }


def offers(per_mwh: Sequence[Offer], for_a_fee: Sequence[FeeOffer]) -> list[str]:
    """The table of all offers, if there are any."""
    return [table(tables.offers(per_mwh, for_a_fee), left=2)] if per_mwh or for_a_fee else []


def _wrapped(sentence: str) -> str:
    return fill(printable(sentence), 96)


def change(before: Standing, after: Standing, has_rule: bool) -> str:
    """An old plan beside a new one."""
    plans = before, after
    rows = [
        ("", "As it stands", "With this plan"),
        ("Expected cost", *(facts.amount(plan.expected_cost) for plan in plans)),
        ("Mean of the worst outcomes (CVaR)", *(facts.amount(plan.cvar) for plan in plans)),
    ]
    if has_rule:
        rows.append(("Reliability", *(facts.percent(plan.reliability) for plan in plans)))
    return table(rows)

"""Plain text for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill, indent

from energyproc._text import printable
from energyproc.report import facts, invoice, remarks, tables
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
    worst = f"mean of the worst {100 * (1 - figures['tail_confidence']):g}%"
    suppliers = [row["name"] for row in invoice.suppliers(solved.evaluation)]
    cover = [
        ("Reliability", " ".join(facts.reliability(solved)))
        if solved.problem.rules
        else ("Left open", facts.left_open(solved)),
        *(("Guaranteed", words) for words in facts.partial_guarantees(solved)),
        ("Surplus", remarks.surplus(solved, currency)),
    ]
    return [
        *([("Supplier", ", ".join(suppliers))] if suppliers else []),
        ("Sign", ", ".join(solved.plan.contracts) or "no contract"),
        ("Expected cost", f"{facts.amount(solved.expected_cost)} {currency}".strip()),
        ("A bad year", f"{facts.amount(figures['cvar'])} {currency}".strip() + f" ({worst})"),
        *([] if suppliers else cover),
        ("Objective", f"{facts.amount(solved.objective)} = {solved.problem.risk}"),
        ("Status", facts.proof(solved)),
    ]


def sources(solved: Solution) -> list[tuple[str, ...]]:
    rows = [row for row in facts.sources(solved) if row.signed or row.volume or row.cost]
    body = [(row.name, row.kind, f"{row.volume:z,.1f}", facts.amount(row.cost)) for row in rows]
    return [("Source", "Kind", "Net MWh", "Expected cost"), *body]


def solution(solved: Solution, currency: str = "") -> str:
    both = [table(rows, left=2) for rows in (decision(solved, currency), sources(solved))]
    warnings = [fill(f"Warning: {warning}", 100) for warning in remarks.warnings(solved)]
    return "\n\n".join([*both, *warnings])


def briefing(shown: tables.Answers, solved: Solution, currency: str) -> str:
    """The answers in brief. The page has them in full."""
    problem, money = solved.problem, f", in {currency}" * bool(currency)
    unsigned = [] if solved.plan.contracts else ["Nothing."]
    agreed = [table(tables.agreements(shown), left=2)] if shown["agreements"] else []
    bill = [table(tables.invoice(shown), left=2), tables.meter(shown)] if shown["meter"] else []
    surplus = [] if shown["suppliers"] else [f"Surplus: {remarks.surplus(solved, currency)}."]
    cover, guarantee = [], []
    if problem.rules and not shown["suppliers"]:
        guarantee.append(tables.guarantee(shown, bool(problem.imbalance)))
        cover.append(f"Reliability: {' '.join(facts.reliability(solved))}.")
        cover += [f"Guaranteed: {words}." for words in facts.partial_guarantees(solved)]
        if shown["fresh"]:
            cover.append(f"On fresh draws: {facts.percent(shown['reliability'])}.")
    sections: dict[str, list[str]] = {
        "What do I sign?": [tables.supplier(shown), *unsigned, *agreed, tables.hedge(shown)],
        f"What will it cost{money}?": [
            table(tables.years(shown)),
            tables.unquoted(shown),
            tables.basis(shown, facts.tail_confidence(problem)),
            *bill,
            *surplus,
            *cover,
        ],
        "Against what?": [
            table(tables.costs(shown["alternatives"], "")),
            *tables.spot(problem.imbalance),
        ],
        "What does the guarantee cost?": guarantee,
        "Why not the others?": offers(shown["offers"], shown["fee_offers"]),
        "What if we are wrong?": [table(tables.stresses(shown))],
        "Is it a near tie?": tables.ties(shown),
        "On what assumptions?": [
            *tables.capture(shown),
            f"Status: {facts.proof(solved)}.",
            *shown["gaps"],
        ],
    }
    parts = [
        "\n".join([question, *(indent(x if "\n" in x else _wrapped(x), "  ") for x in lines if x)])
        for question, lines in sections.items()
        if lines
    ]
    return "\n\n".join([*parts, *(_wrapped(f"Warning: {w}") for w in shown["warnings"])])


def offers(per_mwh: Sequence[tables.Answers], for_a_fee: Sequence[tables.Answers]) -> list[str]:
    """The offers with a price per MWh, and apart from them those without."""
    both = ((tables.offers, per_mwh), (tables.fee_offers, for_a_fee))
    return [table(rows_of(shown), left=2) for rows_of, shown in both if shown]


def _wrapped(sentence: str) -> str:
    return fill(printable(sentence), 96)


def change(figures: Mapping[str, Mapping[str, float]], has_rule: bool) -> str:
    rows = [
        (label, *(shown(plan[key]) for plan in figures.values()))
        for label, key, shown in (
            ("Expected cost", "expected_cost", facts.amount),
            ("A bad year", "cvar", facts.amount),
            ("Reliability", "reliability", facts.percent),
        )
    ]
    return table([("", "As it stands", "With this plan"), *rows[: 2 + has_rule]])

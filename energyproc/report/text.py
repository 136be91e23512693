"""Plain text for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill

from energyproc._text import printable
from energyproc.report import facts, remarks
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
    return [
        ("Sign", ", ".join(solved.plan.contracts) or "no contract"),
        ("Expected cost", f"{facts.amount(solved.expected_cost)} {currency}".strip()),
        ("A bad year", f"{facts.amount(figures['cvar'])} {currency}".strip() + f" ({worst})"),
        ("Reliability", " ".join(facts.reliability(solved)))
        if solved.problem.rules
        else ("Left open", facts.left_open(solved)),
        ("Surplus", remarks.surplus(solved, currency)),
        ("Objective", f"{facts.amount(solved.objective)} = {solved.problem.risk}"),
        ("Status", facts.proof(solved)),
    ]


def sources(solved: Solution) -> list[tuple[str, ...]]:
    rows = [row for row in facts.sources(solved) if row.signed or row.volume or row.cost]
    body = [(row.name, row.kind, f"{row.volume:z,.1f}", facts.amount(row.cost)) for row in rows]
    return [("Source", "Kind", "Net MWh", "Expected cost"), *body]


def solution(solved: Solution, currency: str = "") -> str:
    tables = [table(rows, left=2) for rows in (decision(solved, currency), sources(solved))]
    warnings = [fill(f"Warning: {warning}", 100) for warning in remarks.warnings(solved)]
    return "\n\n".join([*tables, *warnings])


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

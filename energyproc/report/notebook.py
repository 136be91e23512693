"""Compact tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from energyproc.problem import Problem
from energyproc.report import facts, remarks, text
from energyproc.solving.solution import Solution


def problem(shown: Problem) -> str:
    names = ", ".join(source.name for source in shown.sources)
    return _table([("Sources", names), *facts.assumptions(shown)])


def solution(shown: Solution) -> str:
    return _table(
        [*text.decision(shown), *(("Warning", w) for w in remarks.warnings(shown))]
    ) + _table(text.sources(shown))


def _table(rows: Iterable[Sequence[str]]) -> str:
    # The classes keep a notebook from reading dollar signs as mathematics.
    body = "".join(
        f"<tr><th>{escape(first)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in rest)}</tr>"
        for first, *rest in rows
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

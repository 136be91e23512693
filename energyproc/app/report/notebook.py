"""Compact tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from energyproc.app.report import remarks, text, wording
from energyproc.problem import Problem
from energyproc.solving.solution import Solution


def problem(shown: Problem) -> str:
    names = ", ".join(source.name for source in shown.sources)
    return _table([("Sources", names), *wording.assumptions(shown)])


def solution(shown: Solution) -> str:
    warnings = [("Warning", warning) for warning in remarks.warnings(shown)]
    return _table([*text.decision(shown), *warnings]) + _table(text.sources(shown))


def _table(rows: Iterable[Sequence[str]]) -> str:
    # The classes keep a notebook from reading dollar signs as mathematics.
    body = "".join(
        f"<tr><th>{escape(first)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in rest)}</tr>"
        for first, *rest in rows
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

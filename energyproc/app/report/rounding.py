"""Amounts as text, to the digits that their sample supports."""

from collections.abc import Mapping
from typing import Any

from energyproc.app.report import facts

Answers = Mapping[str, Any]
"""What `answers.answers` gives, or one of its rows."""


def to_step(amount: float, step: float) -> str:
    multiple = round(amount / step) * step
    return f"{multiple:z,.0f}" if step >= 1 else facts.amount(multiple)


def rounded(cost: Answers, key: str) -> str:
    """The amount `key` of a cost, which is "expected" or "bad"."""
    return to_step(cost[key], cost[f"{key}_step"])


def per_mwh(cost: Answers, key: str) -> str:
    """The same for each MWh used, or nothing if there is no use."""
    if cost[f"{key}_per_mwh"] is None:
        return ""
    step = cost[f"{key}_step"] / cost["mwh"]
    decimals = 2 if step < 0.05 else 1 if step < 0.5 else 0
    return f"{cost[f'{key}_per_mwh']:z,.{decimals}f}"


def cost_range(cost: Answers) -> str:
    return _span(*(to_step(cost[end], cost["bad_step"]) for end in ("low", "high")))


def price_range(cost: Answers) -> str:
    if cost["low_per_mwh"] is None:
        return ""
    low, high = cost["low_per_mwh"], cost["high_per_mwh"]
    decimals = 1 if high - low >= 0.1 else 2
    return _span(f"{low:z,.{decimals}f}", f"{high:z,.{decimals}f}")


def _span(low: str, high: str) -> str:
    return "fixed" if low == high else f"{low} to {high}"

"""Amounts as text, to the digits that their sample supports."""

from energyproc.app.report import facts
from energyproc.app.report.records import Cost


def to_step(amount: float, step: float) -> str:
    multiple = round(amount / step) * step
    return f"{multiple:z,.0f}" if step >= 1 else facts.amount(multiple)


def expected(cost: Cost) -> str:
    return to_step(cost.expected, cost.expected_step)


def bad(cost: Cost) -> str:
    return to_step(cost.bad, cost.bad_step)


def expected_per_mwh(cost: Cost) -> str:
    return _per_mwh(cost.expected_per_mwh, cost.expected_step, cost.mwh)


def bad_per_mwh(cost: Cost) -> str:
    return _per_mwh(cost.bad_per_mwh, cost.bad_step, cost.mwh)


def cost_range(cost: Cost) -> str:
    return _span(to_step(cost.low, cost.bad_step), to_step(cost.high, cost.bad_step))


def price_range(cost: Cost) -> str:
    low, high = cost.low_per_mwh, cost.high_per_mwh
    if low is None or high is None:
        return ""
    decimals = 1 if high - low >= 0.1 else 2
    return _span(f"{low:z,.{decimals}f}", f"{high:z,.{decimals}f}")


def _per_mwh(price: float | None, amount_step: float, mwh: float) -> str:
    """Nothing if there is no use."""
    if price is None:
        return ""
    step = amount_step / mwh
    decimals = 2 if step < 0.05 else 1 if step < 0.5 else 0
    return f"{price:z,.{decimals}f}"


def _span(low: str, high: str) -> str:
    return "fixed" if low == high else f"{low} to {high}"

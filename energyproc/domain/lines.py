"""A line of an invoice: an amount of money in each period, and the quantity that it pays for."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Axes

MWH = "MWh"


@frozen(eq=False)
class Line:
    """One line of an invoice, in every period. Its price is its amount over its quantity.

    Args:
        label: What it is for, such as `"energy"` or `"fee"`.
        amount: Money, (periods,) or (scenario, periods). It is negative if it is received.
        quantity: What is paid for, in the same forms. By default that is not known.
        unit: The unit of the quantity, such as `"MWh"`.
    """

    label: str
    amount: ArrayLike
    quantity: ArrayLike | None = None
    unit: str = ""


def fee_line(fee: float, when: Array) -> Line:
    """A fee, which is paid in the period in which `when` is 1."""
    return Line("fee", fee * when, when * bool(fee), "fee")


def on_axes(line: Line, axes: Axes) -> Line:
    quantity = None if line.quantity is None else axes.lift(line.quantity, 1)
    return evolve(line, amount=axes.lift(line.amount, 1), quantity=quantity)


def total_of(lines: Iterable[Line], axes: Axes) -> Array:
    """The amounts of some lines together, on the scenario axes by period."""
    return sum((axes.lift(line.amount, 1) for line in lines), np.zeros((1, 1, 1)))


def adds_up(parts: Array, whole: Array) -> bool:
    """Whether amounts along a last axis add up to a total in every scenario, but for rounding."""
    difference = np.abs(parts.sum(axis=-1) - whole)
    return bool((difference <= 1e-6 + 1e-10 * np.abs(parts).sum(axis=-1)).all())

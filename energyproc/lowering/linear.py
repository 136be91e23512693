"""A `Linear`: its function is called with expressions, and then checked against numbers."""

import numpy as np

from energyproc.algebra.expr import Expr, stacked
from energyproc.domain.checks import owner
from energyproc.domain.rules.linear import Linear, applied, limits_of
from energyproc.errors import InputError
from energyproc.lowering.context import Context

_ALLOWED = (
    "It may add, subtract, index, sum, multiply or divide by numbers, and use numpy's linear "
    "functions, such as cumsum, diff and dot. It may not multiply two of the plan's figures, "
    "compare them, branch on them, or use max, min or abs."
)
_TRIAL_SIZES = (0, 1, 1e3, 1e7, -1e3)
"""Of the made-up plans at which the two are compared."""


def lower(constraint: Linear, context: Context) -> None:
    deliveries = {name: context.delivery(name) for name in context.sources}
    volumes = {name: delivery.volume for name, delivery in deliveries.items()}
    signed = {name: Expr.of(1) for name, source in context.sources.items() if source.is_held}
    signed |= {name: d.signed.reshape() for name, d in deliveries.items() if d.signed is not None}
    who = owner(constraint)
    try:
        expr = _as_expr(applied(constraint, volumes, signed, context.horizon))
    except InputError:
        raise
    except IndexError as error:
        raise InputError(
            f"{who}: an index is wrong ({error}). Volumes have the shape {context.horizon.shape}, "
            'and take numbers or a mask, such as plan.horizon.select("2027-Q1").'
        ) from error
    except (TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{who} is not linear, or fails ({error}). {_ALLOWED}") from error
    _check_against_numbers(constraint, expr, volumes, signed, context)

    at_least, at_most = limits_of(constraint, context.horizon, expr.shape)
    if at_least is not None:
        context.model.require(expr >= at_least, name=who)
    if at_most is not None:
        context.model.require(expr <= at_most, name=who)


def _as_expr(result: object) -> Expr:
    """An expression, or any list or array of them."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        result = result.tolist()
    if not isinstance(result, list | tuple):
        if result is None:
            raise TypeError("it returned None")
        return Expr.of(result)  # type: ignore[arg-type]
    return stacked([_as_expr(part) for part in result], axis=0)


def _check_against_numbers(
    constraint: Linear,
    expr: Expr,
    volumes: dict[str, Expr],
    signed: dict[str, Expr],
    context: Context,
) -> None:
    rng, count = np.random.default_rng(0), context.model.size[1]
    is_whole = context.model.program().integer
    for size in _TRIAL_SIZES:
        values = np.where(
            is_whole, (rng.random(count) < 0.5) & bool(size), size * rng.random(count)
        )
        if size == 1:
            values[is_whole] = 1
        mwh = {name: volume.at(values) for name, volume in volumes.items()}
        flags = {name: flag.at(values)[()] for name, flag in signed.items()}
        numbers = np.asarray(applied(constraint, mwh, flags, context.horizon), dtype=float)
        expected = expr.at(values)
        rounding = 1e-9 * (
            1 + (abs(expr.matrix) @ np.abs(values[: expr.matrix.shape[1]])).max(initial=0)
        )
        if numbers.shape != expr.shape or not np.allclose(numbers, expected, 1e-9, rounding):
            raise InputError(
                f"{owner(constraint)} gives one thing for numbers and another for expressions, so "
                f"it is not linear. {_ALLOWED}"
            )

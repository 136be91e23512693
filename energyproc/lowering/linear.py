"""A `Linear`: its function is called with expressions, and then checked against numbers."""

from functools import partial

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, stacked
from energyproc.domain.checks import owner
from energyproc.domain.rules.linear import Figures, Linear, applied, limits_of, only_size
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
    figures = _figures(context)
    who = owner(constraint)
    try:
        expr = _as_expr(applied(constraint, figures, context.horizon))
    except InputError:
        raise
    except IndexError as error:
        raise InputError(
            f"{who}: an index is wrong ({error}). Volumes have the shape {context.horizon.shape}, "
            'and take numbers or a mask, such as plan.horizon.select("2027-Q1").'
        ) from error
    except (TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{who} is not linear, or fails ({error}). {_ALLOWED}") from error
    _check_against_numbers(constraint, expr, figures, context)

    at_least, at_most = limits_of(constraint, context.horizon, expr.shape)
    if at_least is not None:
        context.model.require(expr >= at_least, name=who)
    if at_most is not None:
        context.model.require(expr <= at_most, name=who)


def _figures(context: Context) -> Figures:
    deliveries = {name: context.delivery(name) for name in context.sources}
    signed = {name: Expr.of(1) for name, source in context.sources.items() if source.is_held}
    signed |= {name: d.signed.reshape() for name, d in deliveries.items() if d.signed is not None}
    sizes = {name: only_size(delivery.values) for name, delivery in deliveries.items()}
    return Figures(
        {name: delivery.volume for name, delivery in deliveries.items()},
        signed,
        {name: size for name, size in sizes.items() if size is not None},
        {name: each.sold.broadcast_to(context.horizon.shape) for name, each in deliveries.items()},
    )


def _at(values: Array, figure: Expr) -> object:
    return figure.at(values)[()]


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
    figures: Figures,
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
        solved = figures.each(partial(_at, values))
        numbers = np.asarray(applied(constraint, solved, context.horizon), dtype=float)
        expected = expr.at(values)
        rounding = 1e-9 * (
            1 + (abs(expr.matrix) @ np.abs(values[: expr.matrix.shape[1]])).max(initial=0)
        )
        if numbers.shape != expr.shape or not np.allclose(numbers, expected, 1e-9, rounding):
            raise InputError(
                f"{owner(constraint)} gives one thing for numbers and another for expressions, so "
                f"it is not linear. {_ALLOWED}"
            )

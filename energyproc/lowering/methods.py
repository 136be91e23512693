"""Components that lower themselves, with a method `lower(context)` in place of a hook.

This plugin is asked after all outside ones, and before the other built-in ones.
"""

import reprlib
from typing import Any

from energyproc.domain.checks import owner
from energyproc.domain.component import Component, lowers_itself
from energyproc.errors import PluginError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context, wrong_answer


@hookimpl
def energyproc_lower_source(source: Component, context: Context) -> Any:
    return _by_method("source", source, context)


@hookimpl
def energyproc_lower_constraint(constraint: Component, context: Context) -> Any:
    return _by_method("constraint", constraint, context)


@hookimpl
def energyproc_lower_reliability(rule: Component, context: Context) -> Any:
    return _by_method("reliability", rule, context)


@hookimpl
def energyproc_lower_risk(measure: Component, context: Context) -> Any:
    return _by_method("risk", measure, context)


@hookimpl
def energyproc_lower_imbalance(imbalance: Component, context: Context) -> Any:
    return _by_method("imbalance", imbalance, context)


def _by_method(kind: str, component: Component, context: Context) -> Any:
    if not lowers_itself(component):
        return None
    size = context.model.size
    answer = component.lower(context)  # type: ignore[attr-defined]
    if answer is None and context.model.size == size:
        return None  # as with a hook, it leaves this problem to the built-in lowering
    if wanted := wrong_answer(kind, context.horizon.shape, answer):
        raise PluginError(
            f"{owner(component)}: lower gave {reprlib.repr(answer)}. It must return {wanted}."
        )
    return answer

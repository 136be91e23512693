"""The MWh whose price a plan fixes, in the model. `domain/plans/hedge_ratio.py` is its twin."""

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.domain.checks import owner
from energyproc.domain.plans.hedge_ratio import fixed_by, unknown_share
from energyproc.domain.rules.linear import only_size
from energyproc.domain.rules.policies import HedgeRatio, expected_use, spans_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.later import later_in, started
from energyproc.errors import InputError
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery


def lower(rule: HedgeRatio, context: Context) -> None:
    fixed, use = context.fixed_at_the_meter, expected_use(context.scenarios)
    for source in (*context.roles.hedges, *context.roles.deliveries):
        fixed = fixed + _fixed_by(source, context.delivery(source.name), context.scenarios)
    for span in spans_of(rule, context.scenarios, context.first_period).values():
        if rule.at_least:
            least = rule.at_least * use[span].sum()
            context.model.require(fixed[span].sum() >= least, name="at least")
        if rule.at_most is not None:
            most = rule.at_most * use[span].sum()
            context.model.require(fixed[span].sum() <= most, name="at most")


def _fixed_by(source: Source, delivery: Delivery, scenarios: ScenarioSet) -> Expr:
    """A source says what one decision fixes. That must grow in step with what is taken."""
    later = later_in(source)
    offer = started(later, scenarios.horizon) if later else source
    parts = delivery.branches or [delivery]
    once, twice = (_taking(amount, offer, parts[0], scenarios) for amount in (1, 2))
    fixed = _asked(offer, once, scenarios)
    if not np.allclose(_asked(offer, twice, scenarios), 2 * fixed):
        raise InputError(
            f"HedgeRatio: what {owner(source)} fixes is not in proportion to what is taken. Limit "
            "it with a Linear instead."
        )
    if once.volume.any():
        return fixed / np.where(once.volume != 0, once.volume, np.inf) * delivery.volume

    # It delivers only money, so its size counts.
    axes = scenarios.grid.axes
    chances = (float(axes.mean(1.0 * (delivery.branch_of == n))) for n in range(len(parts)))
    sizes = (only_size(part.values) for part in parts)
    terms = (chance * size for chance, size in zip(chances, sizes, strict=True) if size is not None)
    return fixed * Expr.total(terms)


def _taking(amount: float, source: Source, delivery: Delivery, scenarios: ScenarioSet) -> Decision:
    """Some size, or else so many MWh in each cell in which it can deliver."""
    if (decision := source.decision_at(amount, scenarios)) is not None:
        return decision
    horizon = scenarios.horizon
    values = {name: np.full(value.shape, amount) for name, value in delivery.values.items()}
    return Decision(float(amount) * source.delivery_cells(horizon), signed=True, values=values)


def _asked(source: Source, decision: Decision, scenarios: ScenarioSet) -> Array:
    if (fixed := fixed_by(source, decision, scenarios)) is None:
        raise InputError(f"HedgeRatio: {unknown_share(source)}")
    return fixed

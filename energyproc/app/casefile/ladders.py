"""When to fix what a plan wants fixed, within the case's budget."""

from collections.abc import Iterator

import attrs
import numpy as np

from energyproc.app.casefile import policy
from energyproc.app.casefile.desk import quote_of
from energyproc.app.casefile.position import Position
from energyproc.app.casefile.scenarios import drawn
from energyproc.app.report import facts
from energyproc.app.report.orders import Timing, Wanted
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.rules.policies import expected_use
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.positions import agreement
from energyproc.domain.sources.tranches import Tranches
from energyproc.domain.value import arguments_of
from energyproc.errors import InputError, blamed
from energyproc.studies.ladder import Ladder, Order
from energyproc.studies.timing import timing

_DRAWS = 5000


@attrs.frozen
class _ToFix:
    """Some power, as a ladder with one order for all of it."""

    name: str
    terms: Ladder
    mwh: float
    lot: float | None
    share: float | None
    """Of the load, if it is a supplier's tranches."""


def ladders(position: Position, orders: int, rise: float | None) -> Timing:
    """Every MWh that is still to be fixed may rise alike, until the budget is used up."""
    file = position.year.file
    found = drawn(file)
    if found.sample is None and not found.scenarios.forwards:
        raise file.error('timing needs forward curves. Set model = "forecast" under [scenarios].')
    outcome = position.evaluate(found.scenarios, position.imbalance())
    to_fix = [each for source in outcome.sources for each in _to_fix(source, outcome, position)]
    if not to_fix:
        return Timing(policy.today(file), [])
    room = None if rise is not None else _room(position, outcome) / sum(e.mwh for e in to_fix)

    scenarios = found.sample(_DRAWS, np.random.default_rng(0)) if found.sample else found.scenarios
    fresh = found.sample(_DRAWS, np.random.default_rng(1)) if found.sample else scenarios
    wanted = []
    for each in to_fix:
        terms = each.terms
        today = quote_of(terms, scenarios) + terms.spread
        budget = today + (today * (rise or 0) if room is None else room)
        with blamed(each.name):
            ladder = timing(
                scenarios,
                terms.mw,
                budget,
                terms.delivery,
                terms.profile,
                orders,
                each.lot,
                terms.spread,
            )
        wanted.append(Wanted.of(each.name, today, each.share, ladder, fresh))
    return Timing(policy.today(file), wanted)


def _room(position: Position, outcome: Evaluation) -> float:
    """What the budget leaves, if all were fixed today."""
    if (budget := policy.budget(position.year.file)) is None:
        raise position.year.file.error(
            "timing needs a budget. Give a price under [budget], or pass --rise 0.1 for 10%."
        )
    use = budget.volume or float(expected_use(outcome.scenarios).sum())
    if (room := budget.price * use - outcome.expected_cost) < 0:
        least = np.ceil(100 * outcome.expected_cost / use) / 100
        raise InputError(
            f"Even if all is fixed today, the cost is {facts.amount(-room)} over the budget. The "
            f"least budget that can be kept is {least} a MWh."
        )
    return room


def _to_fix(source: Source, outcome: Evaluation, position: Position) -> Iterator[_ToFix]:
    """A forward that the plan buys and the case does not hold yet, or a supplier's open share."""
    if source.name not in outcome.in_force:
        return
    terms, scenarios = arguments_of(agreement(source)), outcome.scenarios
    cells, volume = source.delivery_cells(scenarios.horizon), outcome.plan[source.name]
    price, is_bought = terms.get("price"), source.name in [held.name for held in position.book]
    if isinstance(price, Tranches) and price.open_share:
        mwh = price.open_share * float(volume.sum())
        order = Order(mwh / float(scenarios.horizon.hours[cells].sum()), "today")
        yield _ToFix(source.name, Ladder([order], cells), mwh, None, price.open_share)
    elif source.forward_side == "buy" and not (source.is_held or is_bought) and volume.any():
        size = source.size_signed(outcome.plan.decisions[source.name]) or 0
        offered, market = source.mean_prices(scenarios) or (0, 0)
        ladder = Ladder([Order(size, "today")], cells, terms["profile"], max(0, offered - market))
        yield _ToFix(source.name, ladder, float(volume.sum()), terms["lot"], None)

"""When to buy: the ladder of orders with the least regret within a budget.

It is an ordinary problem. Each order that might be given is a forward at a `Quoted` price, in a
world of one hour in which 1 MWh is bought, so that its cost is the mean price paid.
"""

from collections.abc import Sequence
from contextlib import suppress

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.plan import Plan
from energyproc.domain.risk.measures import CVaR
from energyproc.domain.risk.scopes import Regret
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import MaxContracts, RiskLimit, Share
from energyproc.domain.rules.trials import Forced
from energyproc.domain.scenarios.placement import Placed
from energyproc.domain.scenarios.scenario_set import ScenarioSet, weights_of
from energyproc.domain.sources import quoted
from energyproc.domain.sources.hedges import Forward
from energyproc.domain.sources.quoted import Quoted
from energyproc.domain.time.cells import Selection
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InfeasibleError, InputError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.ladder import Ladder, Order, delivery_hours
from energyproc.studies.settings import Settings

_MOST_DATES = 24
"""Of more dates than this, only some are tried as an order's last."""
_TRIGGERS = 18
_GAP = 0.02
"""Of the regret. That is less than it differs by from one set of 5,000 draws to the next."""


def timing(
    scenarios: ScenarioSet,
    mw: float,
    budget: float,
    delivery: Selection | None = None,
    profile: str = "base",
    orders: int = 4,
    lot: float | None = None,
    spread: float = 0,
    confidence: float = 0.95,
    *,
    backend: str = "scip",
    time_limit: float | None = None,
) -> Ladder:
    """Find when to buy some power: the orders with the least regret that keep a budget.

    Regret is the price paid less the mean quote of the dates up to delivery. The orders have the
    least CVaR of regret, while the CVaR of the price paid is at most the budget. They do not lower
    the expected price. About 80 orders are tried: each date, and 18 triggers with three dates. The
    regret is within 2% of the least that those allow.

    Args:
        scenarios: Scenarios with `forwards`. Take about 5,000: on fewer, the budget is kept less
            well in the years that come.
        mw: The power to buy in all.
        budget: The most that the CVaR of the price paid may be, in currency per MWh.
        delivery: The cells to buy for, named as for `Horizon.select`. The default is all cells.
        profile: `"base"` or `"peak"`, as for a `Forward`.
        orders: The most orders.
        lot: The MW of one lot, if only whole lots are traded. By default any power can be bought.
        spread: Currency per MWh, paid on top of each quote.
        confidence: That of both CVaRs.
        backend: The name of the solver, as for `Problem.solve`.
        time_limit: Seconds after which to return the best ladder so far. By default there is none.

    Returns:
        The orders, the earliest first.

    Raises:
        InputError: No ladder keeps the budget. The message says which budget can be kept.

    Example:
        ```python
        forwards = {"2026-10": 100, "2026-11": [[[120]], [[80]]]}
        year = ep.Horizon(["2027"], ["base"], hours=8760)
        ladder = ep.timing(ep.ScenarioSet(year, 0, 90, forwards=forwards), mw=4, budget=105)
        today, later = ladder.orders
        assert (round(today.mw, 1), today.by, later.by) == (3, "2026-10", "2026-11")
        ```
    """
    checks.instance(scenarios, "timing: scenarios", ScenarioSet, "sample(5000)")
    mw, budget = checks.positive(mw, "timing: mw"), checks.number(budget, "timing: budget")
    most_orders = checks.count(orders, "timing: orders", least=1)
    share_of_lot = None if lot is None else 1 / _whole_lots(mw, checks.positive(lot, "timing: lot"))
    settings = Settings.starting_now(backend, _GAP, time_limit)
    terms = Ladder([Order(mw, "today")], delivery, profile, spread, confidence, budget)

    hours = delivery_hours(scenarios, delivery, profile, "timing")
    dates = quoted.dates_before_delivery(hours, scenarios)
    quotes = quoted.quotes_of(hours, scenarios)
    world, days = _one_hour(quotes, scenarios)
    candidates = _candidates(world.grid.axes.expand(quotes), budget - spread)
    offers = [
        Forward(str(number), Quoted(days[last], above, spread=spread), max_mw=1, lot=share_of_lot)
        for number, (last, above) in enumerate(candidates)
    ]
    search = _Search(world, CVaR(confidence), budget, settings)
    try:
        plan = search.best(offers, most_orders)
    except InfeasibleError:
        today = float(world.grid.axes.mean(quotes[..., 0])) + spread
        least = np.ceil(100 * search.least_budget(offers, most_orders) - 1e-6) / 100
        raise InputError(
            f"timing: no orders keep a budget of {budget:g}, as today's price is {today:.6g}. The "
            f"least budget that can be kept is {least:.10g}."
        ) from None

    shares = {int(name): float(plan.decisions[name].values["mw"]) for name in plan.contracts}
    chosen = [
        Order(round(mw * share, 12), dates[candidates[number][0]], candidates[number][1])
        for number, share in sorted(shares.items())
        if share > 1e-9
    ]
    return attrs.evolve(terms, orders=chosen)


@attrs.frozen
class _Search:
    world: ScenarioSet
    tail: CVaR
    budget: float
    settings: Settings

    def best(self, offers: Sequence[Forward], most_orders: int) -> Plan:
        """To choose a few of all offers is slow, and a few of those in the best mix is quick.

        No ladder beats the best mix of any number of orders, so one that comes near it is proved.
        """
        any_size = [attrs.evolve(offer, lot=None) for offer in offers]
        mix = self._solve(
            any_size, Forced([offer.name for offer in offers]), _GAP / 4, solves_left=2
        )
        today, *later = offers
        shortlist = [today, *(offer for offer in later if mix.plan[offer.name].any())]
        with suppress(InfeasibleError):
            few = self._solve(shortlist, MaxContracts(most_orders), _GAP / 2)
            is_proved = few.objective - mix.bound <= _GAP * abs(few.objective) + 1e-9 * self.budget
            if is_proved or self.settings.is_out_of_time:
                return few.plan
        return self._solve(offers, MaxContracts(most_orders), _GAP).plan

    def least_budget(self, offers: Sequence[Forward], most_orders: int) -> float:
        rules = [_all_is_bought(offers), MaxContracts(most_orders)]
        exactly = attrs.evolve(self.settings, gap=1e-6)
        return exactly.solve(Problem(self.world, offers, rules, [], self.tail)).objective

    def _solve(
        self, offers: Sequence[Forward], count: Constraint, gap: float, solves_left: int = 1
    ) -> Solution:
        rules = [_all_is_bought(offers), count, RiskLimit(self.tail, self.budget)]
        problem = Problem(self.world, offers, rules, [], Regret(self.tail, _mean_quote))
        return attrs.evolve(self.settings, gap=gap, solves_left=solves_left).solve(problem)


def _all_is_bought(offers: Sequence[Forward]) -> Share:
    return Share([offer.name for offer in offers], at_least=1, of="demand")


def _whole_lots(mw: float, lot: float) -> int:
    if not np.isclose(mw / lot, lots := round(mw / lot), rtol=1e-9):
        raise InputError(f"timing: {mw:g} MW are no whole number of lots of {lot:g}. Change one.")
    return lots


def _one_hour(quotes: Array, scenarios: ScenarioSet) -> tuple[ScenarioSet, list[str]]:
    """A set of one cell whose forwards are some quotes, and the made-up days that those have."""
    days = [
        str(np.datetime64("2000-01-01") + np.timedelta64(n, "D")) for n in range(quotes.shape[-1])
    ]
    forwards = {day: Placed(quotes[..., n, None, None].copy()) for n, day in enumerate(days)}
    hour = Horizon(["delivery"], ["all"], hours=1)
    return ScenarioSet(
        hour, 1, forwards[days[0]], None, weights_of(scenarios), forwards=forwards
    ), days


def _mean_quote(world: ScenarioSet) -> Array:
    return np.asarray(np.mean([curve.ravel() for curve in world.forwards.values()], axis=0))


def _candidates(quotes: Array, budget: float) -> Sequence[tuple[int, float | None]]:
    """The orders that are tried, each as the place of its last date and its trigger."""
    last, today = quotes.shape[1] - 1, quotes[:, 0].max()
    dated = np.unique(np.linspace(0, last, min(last + 1, _MOST_DATES)).round().astype(int))
    orders: list[tuple[int, float | None]] = [(int(place), None) for place in dated]

    # Triggers lie within the budget's room, and where the quotes of most rising years get to.
    within_budget = np.linspace(today, budget, _TRIGGERS // 3 + 1)[1:]
    highest = quotes[:, :-1].max(axis=1, initial=today)
    risen = highest[highest > today]
    if not len(risen):
        return orders
    reached = np.quantile(risen, np.linspace(0.1, 0.9, _TRIGGERS - len(within_budget)))
    levels = sorted({float(f"{level:.4g}") for level in (*within_budget, *reached)})
    # On its last date an order is filled anyway, so a trigger needs a date before that.
    ends = sorted({max(2, round(part * last)) for part in (1 / 3, 2 / 3, 1)})
    orders += [(end, level) for end in ends for level in levels if level > today]
    return sorted(orders, key=lambda order: (order[0], order[1] or np.inf))

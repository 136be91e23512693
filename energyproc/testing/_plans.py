"""Setting a model against numpy, at plans on both sides of what the model allows."""

from collections.abc import Iterator

import attrs
import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.solving.exact import solve_exactly
from energyproc.solving.runner import Runner, find_backend
from energyproc.solving.state import MOST_STEPS, Search

_HALVINGS = 12
_SIZE_WEIGHT = 1e4
_INSIDE = 0.004
"""How far back from the edge that numpy draws a plan is put, to be clear of any tolerance."""


class Space:
    """The plans that the lowering of a problem allows."""

    def __init__(self, problem: ep.Problem, cuts: bool = False) -> None:
        self._runner = Runner(find_backend("scip"), None)
        self._search = Search(problem, self._runner, 0, cuts)
        self.context, self.plan = self._search.lowered.context, self._search.lowered.plan
        self._has_conditions = bool(problem.constraints or problem.rules)
        self.cost = self.context.cost.linear.mean()

    def best(self, objective: Expr, rows: list[Relation] | None = None) -> Array | None:
        """The variables at the least of an objective; `None` if there is no plan."""
        search = self._search
        for _ in range(MOST_STEPS):
            program = search.model.program().requiring(rows or []).minimising(objective)
            result = solve_exactly(program, self._runner, 0)
            assert result.status != "unbounded", "The volumes have no bound. Give them a limit."
            if result.values is None:
                return None
            point = attrs.evolve(search.point(program, result.values, None), tolerance=1e-8)
            if not (self._has_conditions and search.separate(point)) and not search.tighten(point):
                break
        return result.values

    def corner(self, rng: np.random.Generator) -> Array | None:
        """The cheapest way to take randomly valued volumes, so that random limits bind."""
        worth, shape = Expr.of(0), self.context.horizon.shape
        lean = rng.choice([-1.0, 0.0, 1.0])
        for delivery in map(self.context.delivery, self.context.sources):
            each = rng.normal(lean + rng.normal(0, 1), rng.choice([0.1, 1]), shape)
            worth = worth + (each * delivery.volume).sum() + (rng.normal() * delivery.sold).sum()
            for value in (*delivery.values.values(), delivery.signed):
                worth = worth + (0 if value is None else rng.normal(0, 10) * value.sum())
        return self.best(self.cost - rng.choice([1.0, 30.0, 1e3]) * worth)

    def extent(self, name: str) -> Expr:
        """How much is taken of a source. Its signature and sizes count before its volume."""
        delivery = self.context.delivery(name)
        sizes = [size for size in (*delivery.values.values(), delivery.signed) if size is not None]
        return delivery.volume.sum() + _SIZE_WEIGHT * Expr.total(size.sum() for size in sizes)

    def holding(self, plan: ep.Plan) -> Array | None:
        """The variables of the cheapest way to state a plan; `None` if the rows forbid it."""
        differences = []
        for name, decision in plan.decisions.items():
            delivery = self.context.delivery(name)
            pairs = [(delivery.volume, decision.volume), (delivery.sold, decision.sold)]
            pairs += [(delivery.values[key], value) for key, value in decision.values.items()]
            if delivery.signed is not None:
                pairs.append((delivery.signed, np.array(float(decision.signed))))
            differences += [expr - value for expr, value in pairs]
        # Any slack is spent on the cost, and a little of a size can be worth much money.
        for slack in (0, 1e-8):
            values = self.best(self.cost, [Relation(each, -slack, slack) for each in differences])
            if values is not None:
                break
        return values


def compare(outcome: ep.Evaluation, space: Space, values: Array) -> None:
    """Fail unless numpy and the model give a plan the same cost and supply."""
    context, scenarios = space.context, outcome.scenarios
    expand, is_possible = context.scenarios.grid.axes.expand, scenarios.probability > 0
    cost = expand(context.cost.at(values).reshape(context.cost.extent))
    supply = expand(context.supply.on_axes(values))
    for what, real, modelled in (
        ("cost", outcome.costs[is_possible], cost),
        ("supply", (scenarios.demand - outcome.open_position)[is_possible], supply),
    ):
        assert np.allclose(real, modelled, rtol=1e-8, atol=1e-4), (
            f"The {what} is {real} in numpy, but {modelled} in the model, on {outcome.scenarios}."
        )


def nothing_of(decision: ep.Decision) -> ep.Decision:
    """The decision not to sign, and to take nothing."""
    values = {key: 0 * value for key, value in decision.values.items()}
    return ep.Decision(0 * decision.volume, False, 0 * decision.sold, values)


def blend(first: ep.Decision, second: ep.Decision, part: float) -> ep.Decision:
    """A decision `part` of the way from one to another, or beyond it."""

    def mix(one: Array, other: Array) -> Array:
        return one + part * (other - one)

    values = {key: mix(value, second.values[key]) for key, value in first.values.items()}
    signed = first.signed or second.signed
    return ep.Decision(
        mix(first.volume, second.volume), signed, mix(first.sold, second.sold), values
    )


def accepted(problem: ep.Problem, inside: ep.Plan, towards: ep.Plan) -> Iterator[ep.Plan]:
    """Plans that numpy accepts: `towards`, or else one just short of where it stops doing so."""

    def at(part: float) -> ep.Plan:
        mixed = {n: blend(d, towards.decisions[n], part) for n, d in inside.decisions.items()}
        return ep.Plan(inside.horizon, mixed)

    if not problem.violations(towards):
        yield towards
        return
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if problem.violations(at(middle)) else (middle, high)
    if low > 2 * _INSIDE and not problem.violations(plan := at(low - _INSIDE)):
        yield plan


def patterns(space: Space) -> Iterator[tuple[ep.Plan, ep.Plan]]:
    """Pairs of a level plan and one with a pattern in time, which random corners never have.

    The patterns rise, fall, and take only the first or the last period. They lie between the least
    and the most that the sources allow in each cell.
    """
    count = len(space.context.horizon.periods)
    if count < 3:
        return
    total = Expr.total(space.extent(name) for name in space.context.sources)
    most, least = space.best(-total), space.best(total)
    if most is None or least is None:
        return
    full, empty, rising = space.plan(most), space.plan(least), np.linspace(0, 1, count)

    def shaped(weights: Array) -> ep.Plan:
        decisions = dict(full.decisions)
        for name, decision in decisions.items():
            if not decision.values:  # otherwise the volumes follow from them
                low = empty[name]
                volume = low + weights[:, None] * (decision.volume - low)
                decisions[name] = attrs.evolve(decision, volume=volume, sold=0 * decision.sold)
        return ep.Plan(full.horizon, decisions)

    for weights in (rising, 1 - rising, 1.0 * (rising == 0), 1.0 * (rising == 1)):
        for level in (0.0, 1.0):
            yield shaped(np.full(count, level)), shaped(weights)


def shown(plan: ep.Plan) -> str:
    """A plan in a line, for the message of a failed test."""
    sources = []
    for name, decision in plan.decisions.items():
        label = f"{name} (signed)" if decision.signed else name
        values = [f"{key} {value.round(4).tolist()}" for key, value in decision.values.items()]
        sources.append(", ".join([f"{label}: {decision.volume.round(4).tolist()}", *values]))
    return "; ".join(sources)


def restated(scenarios: ep.ScenarioSet) -> ep.ScenarioSet:
    """The same distribution in other scenarios: reversed, and the first split into four."""
    order = np.array([*range(len(scenarios) - 1, 0, -1), 0, 0, 0, 0])
    probability = scenarios.probability[order] * np.where(order == 0, 0.25, 1)
    return scenarios.take(order, probability)

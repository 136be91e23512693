"""VaR and the probability of passing a budget: the cost may pass a threshold only so often.

Where few sizes decide the cost, `sizes.py` proves the optimum. Else each scenario gets a binary.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Model
from energyproc.domain.checks import exceeds
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import ShortfallProbability, VaR
from energyproc.domain.risk.quantiles import quantile, tail_weights
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.budget import budget_for, require_within
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import CaseSolver, Point, Probe, Refiner
from energyproc.lowering.risk import groups, sizes

_MOST_PROBES = 200


@hookimpl
def energyproc_lower_risk(measure: RiskMeasure, context: Context) -> Expr | None:
    model = context.model
    if isinstance(measure, VaR):
        result = threshold = model.continuous(name="value at risk", lower=-np.inf)
        mass = Expr.of(budget_for(measure.confidence, context.cost.probability))
    elif isinstance(measure, ShortfallProbability):
        threshold = Expr.of(measure.budget)
        result = mass = model.continuous(name="probability over budget")
    else:
        return None
    exceedance = _Exceedance(measure, context, threshold, mass)
    if context.cuts or not exceedance.write(_Static(model)):
        context.refine_with(exceedance)
    return result


@frozen
class _Static:
    """A probe that knows only the variables' own bounds."""

    model: Model
    has_plan: bool = False

    def most(self, expr: Expr, assuming: Sequence[Relation] = ()) -> Array:
        return self.model.range(expr)[1]


class _Exceedance(Refiner):
    """The cost passes `threshold` with probability at most `mass`.

    The binaries need to know how far a cost can pass. An open market has no limit of its own, so
    they wait until a first plan bounds what is worth buying.
    """

    def __init__(self, measure: RiskMeasure, context: Context, threshold: Expr, mass: Expr) -> None:
        self._measure, self._model, self._cost = measure, context.model, context.cost
        self._threshold, self._mass = threshold, mass
        self._rows = context.cost.rows()
        self._is_probability = bool(len(mass.variables))
        """Whether the measure is the probability, and not the threshold."""
        ramps = self._rows.size if self._is_probability else 0
        self._ramps = self._model.continuous(ramps, name="ramp")
        self._written = False
        floor = None if self._is_probability else self._floor(1 - float(mass.constant))
        if floor is not None:
            self._model.require(threshold >= floor, name="cheapest scenarios")

    def restrict(self, point: Point) -> Iterable[Relation]:
        if self._written:
            return []
        costs, probability = self._cost.at(point.values), self._cost.probability
        if not self._is_probability:
            over = costs > quantile(costs, probability, 1 - float(self._mass.constant) + 1e-9)
        elif point.restricted or np.ptp(costs) <= 1e-6 * np.abs(costs).max():
            over = exceeds(costs, self._threshold.constant)
        else:  # a first guess: each step from 0 to 1 becomes a ramp, which is convex
            ramp = 1 + (self._rows - self._threshold) / (np.std(costs) / 4)
            return [self._ramps >= ramp, self._mass >= probability @ self._ramps]
        return [self._rows[~over] <= self._threshold, self._mass >= probability @ over]

    def case_bounds(self, best: Array, solve: CaseSolver) -> Iterator[float]:
        # With kinks the model has variables for every scenario, and so many solves would not pay.
        if not self._cost.is_linear:
            return
        probability = self._cost.probability
        tail = sizes.Tail.of(self._model, self._rows, probability, self._threshold, self._mass)
        yield from sizes.bounds(tail, solve)
        if not self._is_probability and solve.best[0] < np.inf:
            excess, budget = self._rows - self._threshold, float(self._mass.constant)
            yield from groups.bounds(excess, probability, budget, solve.best[1], solve)

    def tighten(self, point: Point, probe: Probe) -> None:
        if not self._written and not self.write(probe):
            raise InputError(
                f"{self._measure} needs a bound on how high a cost can be, and this problem "
                "implies none. Give the Market a buy_limit."
            )

    def write(self, probe: Probe) -> bool:
        """Add the binaries, unless the costs have no bound."""
        model, probability = self._model, self._cost.probability
        kept = 1 - float(np.clip(probe.most(self._mass), 0, 1))
        floor = self._floor(max(kept, probability.min()))
        # If nothing else is minimised, plans that always pass the budget are no improvement.
        alone = probe.has_plan and np.isin(model.objective.variables, self._mass.variables).all()
        assuming = []
        if floor is None:
            floor = probability @ self._rows
        elif kept > 1e-9 or alone:
            assuming = [floor <= self._threshold]

        spread = self._rows - floor
        lower, upper = (bound.copy() for bound in model.bounds())
        moving = spread.variables
        if len(moving) > _MOST_PROBES:
            moving = moving[np.isinf(upper[moving])]
        found = probe.most(model.pick(moving), assuming)
        upper[moving] = np.clip(found, lower[moving], upper[moving])
        headroom = float(probe.most(floor - self._threshold, assuming))
        reach = spread.range(lower, upper)[1] + (min(headroom, 0) if kept > 1e-9 else headroom)
        if not (reach < np.inf).all():
            return False

        over = model.binary(len(probability), name="over threshold")
        model.require(self._rows - self._threshold <= np.maximum(reach, 0) * over, name="threshold")
        if self._is_probability:
            model.require((probability @ over - self._mass) / probability.max() <= 0, name="mass")
        if kept > 0:
            require_within(model, over, probability, 1 - kept)
        self._written = True
        return True

    def _floor(self, kept: float) -> Expr | None:
        """A lower bound on the mean cost of any scenarios whose probability is at least `kept`."""
        rows, probability = self._cost.linear_rows(), self._cost.probability
        places = rows.variables
        factors = rows.matrix[:, places].toarray()
        origin = self._model.bounds()[0][places]
        varies = np.ptp(factors, axis=0) > 0
        if np.isinf(origin[varies]).any():
            return None
        origin = np.where(varies, origin, 0)
        table = np.column_stack([factors, rows.constant + factors @ origin])
        least = (tail_weights(-table, probability, kept) * table).sum(axis=0)
        slopes = np.where(varies, least[:-1], factors[0])
        floor: Expr = slopes @ (self._model.pick(places) - origin) + least[-1]
        return floor

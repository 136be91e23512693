"""Bounds on a quantile by branching on the few sizes that it depends on, not on the scenarios.

The question is always whether some plan has an objective of at most a target. Such a plan needs a
point of sizes at which little enough probability passes the threshold. The rest of the model says
how much room the threshold leaves there. That room is concave in the sizes, so planes bound it.
Boxes of sizes are halved until too much probability passes that bound in each. The target is then a
lower bound. Good points that turn up on the way are tried as plans.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, evolve, frozen

from energyproc._arrays import Array, Index
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Model
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.risk.quantiles import quantile
from energyproc.lowering.refiner import CaseSolver
from energyproc.lowering.risk.tail_mass import Boxes, Costs

MOST_AXES = 9
"""With more independent sizes than this, there are too many boxes."""
_MOST_SIZES = 100
_HOPELESS_AXES = 3 * MOST_AXES
"""Rows and cases fix some sizes, but seldom this many, and to find out takes two solves each."""
_BOXES_FOR_A_SCENARIO = 1000
_CASES_FOR_A_SCENARIO = 0.5
"""The effort that is spent before binaries are tried, which are quick on few scenarios."""
_FIRST_GAP, _LAST_GAP = 0.02, 5e-6
"""Wider gaps are proved first, so that a time limit finds a bound. A finer one needs binaries."""
_BATCH = 20_000
_LOOKED_AT, _STEPS = 30, 6
_PLANES_A_ROUND = 3
_NOISE = 1e-7
"""The relative error of a linear solve."""

Rows = Sequence[Relation]


class _TooHard(Exception):
    """This method does not suit the problem."""


@frozen(eq=False)
class Tail:
    """The probability with which `level + slopes @ sizes` passes `room` is at most `mass`."""

    model: Model
    sizes: Index
    level: Array
    slopes: Array
    probability: Array
    room: Expr
    mass: Expr

    @classmethod
    def of(cls, model: Model, costs: Expr, probability: Array, limit: Expr, mass: Expr) -> "Tail":
        """From each scenario's cost, and the `limit` that it passes."""
        costs = _without_definitions(costs, model)
        places = costs.variables
        factors = costs.matrix[:, places].toarray()
        varies = np.ptp(factors, axis=0) > 0
        common = factors[0, ~varies] @ model.pick(places[~varies])
        slopes, room = factors[:, varies], limit - common
        return cls(model, places[varies], costs.constant, slopes, probability, room, mass)

    def without_common_slope(self, values: Array, mass: float) -> "Tail":
        """The same condition, with the slope of the scenarios near the threshold in the room."""
        falling = np.argsort(-self.at(values))
        near = falling[: max(1, np.searchsorted(np.cumsum(self.probability[falling]), 2.5 * mass))]
        common = np.average(self.slopes[near], axis=0, weights=self.probability[near])
        room = self.room - common @ self.model.pick(self.sizes)
        return evolve(self, slopes=self.slopes - common, room=room)

    def free_axes(self) -> int:
        """How many independent directions the sizes have, as far as their own bounds tell."""
        lower, upper = self.model.bounds()
        slopes = self.slopes[:, (lower < upper)[self.sizes]]
        return int(np.linalg.matrix_rank(slopes)) if slopes.size else 0

    def at(self, values: Array) -> Array:
        return np.asarray(self.level + self.slopes @ values[self.sizes])


def _without_definitions(costs: Expr, model: Model) -> Expr:
    """A variable that only stands for a sum of sizes would be an axis too many."""
    for definition in reversed(model.definitions):
        is_used = np.isin(definition.variables, costs.variables).all()
        if is_used and len(definition.value.variables) <= _MOST_SIZES:
            factors = costs.matrix[:, definition.variables].toarray()
            costs = costs + factors @ (definition.value.ravel() - model.pick(definition.variables))
    return costs


def bounds(tail: Tail, solve: CaseSolver) -> Iterator[float]:
    """Rising bounds. They end early if the method does not suit."""
    if len(tail.sizes) > _MOST_SIZES or tail.free_axes() > _HOPELESS_AXES:
        return
    count = len(tail.probability)
    effort = _Effort(_BOXES_FOR_A_SCENARIO * count, 20 + _CASES_FOR_A_SCENARIO * count)
    distance, gap = tail.model.continuous(MOST_AXES, name="distance"), _FIRST_GAP
    try:
        while gap >= _LAST_GAP:
            proof = _Proof(tail, solve, distance, effort, gap)
            cases: list[Rows] = [[]]
            while cases:
                cases += proof.narrow(cases.pop())
            if proof.target == np.inf:  # there is no plan, which the binaries go on to explain
                return
            yield proof.target
            gap /= 8
    except _TooHard:
        return


@define
class _Effort:
    boxes: float
    cases: float

    def spend(self, boxes: int = 0, cases: int = 0) -> None:
        self.boxes, self.cases = self.boxes - boxes, self.cases - cases
        if self.boxes < 0 or self.cases < 0:
            raise _TooHard


@frozen(eq=False)
class _Proof:
    """That no plan beats the best one by some gap."""

    tail: Tail
    solve: CaseSolver
    distance: Expr
    effort: _Effort
    gap: float

    @property
    def target(self) -> float:
        """It falls as better plans are found, so what was ruled out before stays so."""
        best, _ = self.solve.best
        if best == np.inf:
            return best
        wide = best - self.gap * max(1, abs(best))
        is_near = best - wide < 5 * (best - self.solve.enough)
        return self.solve.enough if is_near else wide

    @property
    def on_target(self) -> Rows:
        return [self.tail.model.objective <= self.target] if self.target < np.inf else []

    def most(self, expr: Expr, rows: Rows) -> float:
        found, _ = self.solve.maximise(expr, [*rows, *self.on_target])
        if found == np.inf:
            raise _TooHard
        return found

    def narrow(self, case: Rows) -> list[Rows]:
        """Rule out a case, which is some bounds on integers, or else give its two parts."""
        self.effort.spend(cases=1)
        tail, model = self.tail, self.tail.model
        if self.most(tail.mass, case) == -np.inf:
            return []
        low, high = self._ranges(model.pick(tail.sizes), case)
        is_whole = model.program().integer[tail.sizes]
        low = np.where(is_whole, np.ceil(low - 1e-6), low)
        high = np.where(is_whole, np.floor(high + 1e-6), high)
        if (is_whole & (low > high)).any():
            return []
        # A yes or no, such as a site's arrangement, is better tried both ways than made an axis.
        for place in np.flatnonzero(is_whole & (high - low == 1)):
            return _split(case, model.pick(tail.sizes[place]), low[place] + 0.5)

        unsettled = _Region(self, case, low, np.maximum(high, low)).search()
        if unsettled is None:
            return []
        fraction = np.abs(unsettled - np.round(unsettled)) * model.program().integer
        if fraction.max() < 1e-6:
            raise _TooHard  # rows that the model still lacks must rule this point out
        return _split(case, model.pick(fraction.argmax()), unsettled[fraction.argmax()])

    def _ranges(self, entries: Expr, case: Rows) -> tuple[Array, Array]:
        places = range(entries.size)
        low = [-self.most(-entries[place], case) for place in places]
        return np.array(low), np.array([self.most(entries[place], case) for place in places])


def _split(case: Rows, integer: Expr, value: float) -> list[Rows]:
    """The part nearer to the value comes last, and is so tried first."""
    parts: list[Rows] = [[*case, integer <= np.floor(value)], [*case, integer >= np.ceil(value)]]
    return parts if value % 1 >= 0.5 else parts[::-1]


class _Region:
    """The sizes of one case, as points `z` on axes along which the costs vary independently."""

    def __init__(self, proof: _Proof, case: Rows, low: Array, high: Array) -> None:
        self._proof, self._case, self._model = proof, case, proof.tail.model
        self._mass = self._most_mass()
        _, best = proof.solve.best
        self._tail = tail = proof.tail.without_common_slope(best, self._mass)

        middle, half = (low + high) / 2, (high - low) / 2
        level, slopes = tail.level + tail.slopes @ middle, tail.slopes * half
        weighted = np.sqrt(tail.probability)[:, None] * slopes
        _, spreads, axes = np.linalg.svd(weighted, full_matrices=False)
        self._noise = COVER_TOLERANCE + _NOISE * (np.abs(level).max() + np.abs(slopes).sum(1).max())
        axes, spreads = axes[spreads > self._noise], spreads[spreads > self._noise]
        if len(axes) > MOST_AXES:
            raise _TooHard

        # What the axes leave out, such as a year against its four quarters, lowers the level.
        along_axes = slopes @ axes.T
        level = level - np.abs(slopes - along_axes @ axes).sum(axis=1)
        unit = spreads.max(initial=0)
        self._costs = Costs(level, along_axes * unit / spreads, tail.probability)
        from_middle = (self._model.pick(tail.sizes) - middle) / np.where(half > 0, half, np.inf)
        self._z = (axes * (spreads / unit)[:, None]) @ from_middle
        self._reach = np.abs(axes).sum(axis=1) * spreads / unit

        self._intercepts, self._gradients = np.zeros(0), np.zeros((0, len(axes)))
        self._add_plane(np.zeros(len(axes)))
        self._best_slack, self._rng = -np.inf, np.random.default_rng(0)

    def search(self) -> Array | None:
        """`None` once all is ruled out. Else a point of the relaxation that gave no such plan."""
        waiting = [Boxes(np.zeros((1, len(self._reach))), self._reach[None])]
        while waiting and np.isfinite(self._intercepts).all():
            boxes = waiting.pop()
            self._proof.effort.spend(boxes=len(boxes) + 100)
            passing = self._costs.passing(boxes, self._ceiling(boxes) + self._noise)
            if not (is_open := passing <= self._mass).any():
                continue
            boxes, most_promising = boxes[is_open], np.argsort(passing[is_open])[:_LOOKED_AT]
            planes = len(self._intercepts)
            if (unsettled := self._look_at(boxes[most_promising])) is not None:
                return unsettled
            can_be_halved = len(self._reach) > 0
            if not can_be_halved and len(self._intercepts) == planes:
                raise _TooHard
            halves = boxes.halved() if can_be_halved else boxes
            waiting += [halves[first : first + _BATCH] for first in range(0, len(halves), _BATCH)]
        return None

    def _ceiling(self, boxes: Boxes) -> Array:
        """The most room anywhere in each box."""
        rise = boxes.centre @ self._gradients.T + boxes.half @ np.abs(self._gradients).T
        return np.asarray((self._intercepts + rise).min(axis=1))

    def _slack(self, points: Array, costs: Costs) -> Array:
        """By how much the planes leave more room than the quantile needs."""
        needed = quantile(costs.at(points).T, costs.probability, 1 - self._mass)
        return self._ceiling(Boxes(points, 0 * points)) - needed

    def _best_near(self, boxes: Boxes) -> Array:
        """A good point, by random steps from the best centre. Only the dear scenarios are asked."""
        dear = self._costs.dearest(boxes.centre, 2 * self._mass)
        best = boxes.centre[self._slack(boxes.centre, dear).argmax()]
        reach = boxes.half[0]
        for _ in range(_STEPS):
            points = best + np.vstack(
                [0 * best, reach * self._rng.normal(size=(_LOOKED_AT, len(best)))]
            )
            dear = self._costs.dearest(best[None], 3 * self._mass)
            best, reach = points[self._slack(points, dear).argmax()], 0.7 * reach
        return np.asarray(best)

    def _look_at(self, boxes: Boxes) -> Array | None:
        """Make the planes exact at a good point, and try it as a plan if it is the best yet."""
        for _ in range(_PLANES_A_ROUND):
            centre = self._best_near(boxes)
            (slack,) = self._slack(centre[None], self._costs)
            if slack <= min(self._best_slack, 0):
                return None
            if (values := self._touch(centre)) is None:
                continue
            target = self._proof.target
            if self._try(values):
                self._mass = self._most_mass()
                self._add_plane(np.zeros(len(centre)))
                self._touch(centre)
            elif slack > -self._noise and self._proof.target == target:
                return values
            self._best_slack = float(self._slack(centre[None], self._costs)[0])
            return None
        return None

    def _touch(self, centre: Array) -> Array | None:
        """Add the plane at a point. If that is no lower, give the variables that have its room.

        The model may have no plan there. So it takes the nearest, at a price for the distance that
        no scenario's cost can make up.
        """
        proof, count = self._proof, len(centre)
        distance, price = proof.distance[:count], np.abs(self._costs.slopes).max(axis=0)
        near = [self._z - distance <= centre, self._z + distance >= centre]
        rows = [*near, *self._case, *proof.on_target]
        room, point = proof.solve.maximise(self._tail.room - price @ distance, rows)
        if point is None:
            return None
        is_lower = room < self._ceiling(Boxes(centre[None], 0 * centre[None]))[0] - 10 * self._noise
        if not is_lower:
            return point.values
        if point.duals is None:
            raise _TooHard
        self._add_plane(point.duals[:count] + point.duals[count : 2 * count])
        return None

    def _add_plane(self, gradient: Array) -> None:
        """Its intercept is a maximum of its own, so it is valid whatever the gradient."""
        intercept = self._proof.most(self._tail.room - gradient @ self._z, self._case)
        self._intercepts = np.append(self._intercepts, intercept)
        self._gradients = np.vstack([self._gradients, gradient])

    def _try(self, values: Array) -> bool:
        tail, is_whole = self._tail, self._model.program().integer
        values = np.clip(np.where(is_whole, np.round(values), values), *self._model.bounds())
        rows = [self._model.pick(tail.sizes) == values[tail.sizes]]
        needed = quantile(tail.at(values), tail.probability, 1 - self._mass)
        try_plan = self._proof.solve.try_plan
        # If the probability is minimised, a point that misses the target may still be progress.
        is_measured = len(tail.mass.variables) > 0
        return try_plan([*rows, tail.room >= needed]) or (is_measured and try_plan(rows))

    def _most_mass(self) -> float:
        """Of equally likely scenarios, only a whole number can pass."""
        probability = self._proof.tail.probability
        mass = float(np.clip(self._proof.most(self._proof.tail.mass, self._case), 0, 1))
        if not np.ptp(probability):
            mass = np.floor(mass / probability[0] + 1e-6) * probability[0]
        return mass + 1e-9

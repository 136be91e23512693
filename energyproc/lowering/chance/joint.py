"""The joint chance constraint, by cuts on the price of cover."""

from collections.abc import Iterable

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc.algebra.expr import Expr, Relation
from energyproc.domain.checks import COVER_TOLERANCE
from energyproc.domain.rules.reliability import JointChance
from energyproc.lowering.budget import budget_for
from energyproc.lowering.chance import closure, envelope, rounding, single
from energyproc.lowering.chance.boxes import Boxes
from energyproc.lowering.chance.branches import Split, split_cells
from energyproc.lowering.chance.chains import Chains
from energyproc.lowering.chance.need import Cover, Need, is_binary
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point, Probe, Refiner

ALWAYS = Expr.of(1)
_NO_SHARE = 1e-9


def lower(rule: JointChance, context: Context) -> None:
    require_cover(rule, rule.asked_cells(context.horizon), split_cells(context), context)


def require_cover(rule: JointChance, cells: Mask, split: Split | None, context: Context) -> None:
    need = Need(context, may_scale=rule.formulation != "bigm", cells=cells, split=split)
    active = ALWAYS if need.scale is None else need.scale
    budget = budget_for(rule.level, need.probability)
    if rule.formulation == "bigm" and need.is_firm:
        return single.printed(need, budget)
    if need.is_firm:
        need.merge_cells()
    chains = Chains.of(need.least, need.probability, budget)
    cover = Cover(need, chains.floor)
    if not context.cuts:
        if rule.formulation != "bigm":
            single.extended(cover, chains, active)
        if not need.is_firm:
            single.big_m(cover, budget)
    elif need.is_firm:
        context.refine_with(Selection(cover, chains, active))
    else:

        def select(least: Array, active: Expr) -> Selection:
            return Selection(cover, Chains.of(least, need.probability, budget), active, least)

        if len(need.drivers) <= envelope.MOST_DRIVERS:
            context.refine_with(envelope.Envelope(cover, budget))
        context.refine_with(Boxes(cover, budget, select))


class Selection(Refiner):
    """The choice of scenarios to give up, kept out of the model for as long as possible.

    At any prices on the cells, no feasible cover is cheaper than the relaxed cheapest one. The
    duals of the balance rows are the prices for which that row says most.
    """

    def __init__(
        self, cover: Cover, chains: Chains, active: Expr, demand: Array | None = None
    ) -> None:
        self._cover, self._active, self._demand = cover, active, demand
        self._scale = ALWAYS if cover.need.scale is None else cover.need.scale
        if demand is None and cover.need.scale is None:
            # What the sources cannot reach is given up in any case.
            reach = cover.model.range(cover.need.supply)[1] + COVER_TOLERANCE
            rest = chains.without(chains.scenarios(chains.height > reach[chains.cell]))
            chains = rest.shortened() if rest.budget >= 0 else chains
        self._chains, self._top = chains, chains.highest(chains.cell >= 0)
        self._prices, self._has_plans_prices = np.ones(len(chains.floor)), False
        self._relaxations: list[closure.Relaxation] = []
        self._covers: list[Array] = []
        self._rounded_at = np.zeros(0)
        self._written = False
        if (chains.floor > cover.floor).any():
            cover.model.require(cover.level >= cover.when(active, chains.floor), name="floor")

    def separate(self, point: Point) -> None:
        if (prices := self._cover.prices(point)) is None:
            return
        if point.restricted:  # a feasible plan's prices are the nearest to the optimum's
            self._prices, self._has_plans_prices = prices, True
            return
        if self._written:
            return
        level, tolerance = self._level(point), point.tolerance / self._share(point)
        if not self._has_plans_prices:
            self._prices = prices
        elif self._cut(self._prices, level, tolerance):
            return
        self._cut(prices, level, tolerance)

    def _prices_at(self, point: Point) -> Array:
        prices = self._cover.prices(point)
        return self._prices if prices is None else prices

    def _share(self, point: Point) -> float:
        """The share of demand that is to be covered."""
        return max(float(self._scale.at(point.values)), _NO_SHARE)

    def _level(self, point: Point) -> Array:
        """The demand that the point covers."""
        share = self._share(point)
        return self._cover.level.at(point.values) / share if share > _NO_SHARE else self._top

    def _cut(self, prices: Array, level: Array, tolerance: float) -> bool:
        """Add the row for these prices if the cover `level` violates it."""
        chains, paid = self._chains, prices @ level + tolerance
        if any(prices @ relaxation.cover <= paid for relaxation in self._relaxations):
            return False
        relaxation = closure.relax(chains, prices, tolerance)
        self._relaxations.append(relaxation)
        self._rounded_at = np.zeros(0)
        if relaxation.bound <= paid:
            return False
        base, scale = prices @ self._cover.floor, prices.max()
        least = base + (relaxation.bound - base) * self._active
        self._cover.model.require(
            (prices @ self._cover.level - least) / scale >= 0, name="cover cut"
        )
        return True

    def restrict(self, point: Point) -> Iterable[Relation]:
        return [] if self._written else [self._cover.level >= self.choose(point) * self._scale]

    def choose(self, point: Point) -> Array:
        """A feasible cover that is cheap at the point's prices."""
        chains, prices = self._chains, self._prices_at(point)
        level = self._level(point) + COVER_TOLERANCE
        short = chains.scenarios(chains.height > level[chains.cell])
        if chains.weight(short) <= chains.budget:
            return chains.cover(short)
        if self._relaxations and not np.array_equal(prices, self._rounded_at):
            latest = self._relaxations[-1]
            self._covers.append(rounding.rounded(chains, prices, latest, point.tolerance / 4))
            self._rounded_at = prices
        elif not self._covers:
            self._covers.append(chains.cover(rounding.peel(chains, prices, short)))
        return min(self._covers, key=lambda cover: float(prices @ cover))

    def meet(self, point: Point, need: Array) -> Array:
        """The cheaper cover of `need`: in the scenarios that `choose` keeps, or chosen afresh."""
        assert self._demand is not None
        prices = self._prices_at(point)
        kept = need[(self._demand <= self.choose(point)).all(axis=1)].max(axis=0)
        chains = Chains.of(need, self._cover.need.probability, self._chains.budget)
        relaxation = closure.relax(chains, prices, point.tolerance / 4)
        afresh = rounding.rounded(chains, prices, relaxation, point.tolerance / 4)
        return np.asarray(min(kept, afresh, key=prices.dot))

    def tighten(self, point: Point, probe: Probe) -> None:
        if self._written:
            return
        chains, prices = self._chains, self._prices
        if probe.has_plan:
            most = self._most(prices, probe)
            multiplier = closure.relax(chains, prices, point.tolerance).multiplier
            if np.isfinite(most):
                narrow = closure.narrowed(chains, prices, multiplier, most)
                chains = narrow if narrow.budget >= 0 else chains
        single.extended(self._cover, chains, self._active)
        self._written = True

    def _most(self, prices: Array, probe: Probe) -> float:
        """The costliest cover, at these prices, that a better plan could have."""
        paid = prices @ self._cover.level
        if self._cover.need.scale is None or is_binary(self._cover.model, self._scale):
            return float(probe.most(paid, [self._active >= 1]))
        share = -float(probe.most(-self._scale))
        return float(probe.most(paid)) / share if share > _NO_SHARE else np.inf

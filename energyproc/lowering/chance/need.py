"""What expected supply must reach in each scenario and cell."""

import numpy as np
from scipy.sparse import csr_array, hstack

from energyproc._arrays import Array, Mask
from energyproc.algebra.expr import Expr
from energyproc.algebra.model import Model
from energyproc.domain.sources.decision import MARKET
from energyproc.errors import InputError
from energyproc.lowering.chance.branches import Split
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point


class Need:
    """Demand, plus the amount by which uncertain supply falls short of its expectation.

    A scenario is covered when the expected supply reaches its need in every cell. With firm supply
    the need is the demand. Cells are flattened, so arrays are (scenario, cell).

    Where full suppliers are all that is uncertain, they are left out: the firm supply must then
    reach `scale` times the demand, which is the share that they leave. That stays linear.
    With later decisions, the cells are those of a `Split`.
    """

    def __init__(
        self,
        context: Context,
        may_scale: bool = True,
        cells: Mask | None = None,
        split: Split | None = None,
    ) -> None:
        self.model = context.model
        self.scale = _left_over(context) if may_scale and split is None else None
        cell = np.arange(np.prod(context.horizon.shape))
        if split is not None:
            self._need, self.supply, cell = split.need, split.supply, split.cell
        elif self.scale is None:
            self._need = context.demand - context.supply.deviation()
            self.supply = context.supply.mean().reshape(-1)
        else:
            self._need = context.uncertain(np.maximum(context.scenarios.grid.demand, 0))
            self.supply = context.supply.firm.reshape(-1)
        if cells is not None and not cells.all():  # only these count
            places = np.flatnonzero(cells.ravel()[cell])
            self._need, self.supply = self._need.reshape(len(cell))[places], self.supply[places]
        self.probability = self._need.probability
        self.drivers = self._need.drivers()
        self.least, self.most = self.range(*self.model.bounds())
        if not (np.isfinite(self.least).all() and np.isfinite(self.most).all()):
            raise InputError(
                "A chance constraint needs a bound on supply that differs by scenario. "
                "Give each such source an upper limit."
            )

    def merge_cells(self) -> None:
        """Make one cell of those whose supplies are multiples of each other, as a forward's are.

        That is exact for a firm need that must be met in all cells at once, and it gives each
        cell that is left a price of its own.
        """
        rows = hstack([self.supply.matrix, csr_array(self.supply.constant[:, None])], format="csr")
        probes = np.random.default_rng(0).uniform(1, 2, (3, rows.shape[1]))
        size = abs(rows) @ probes[0]
        size = np.where(size > 0, size, 1)
        keys = np.round((rows @ probes[1:].T) / size[:, None], 12)
        group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        order = np.lexsort((-size, group))
        starts = np.flatnonzero(np.diff(group[order], prepend=-1))
        largest = order[starts]
        ratio = size / size[largest][group]
        misfit = abs(rows - rows[largest[group]].multiply(ratio[:, None])) @ probes[0]
        if len(largest) < len(group) and (misfit <= 1e-13 * size).all():
            self.supply = self.supply[largest]
            self.least = self.most = np.maximum.reduceat((self.least / ratio)[:, order], starts, 1)

    @property
    def is_firm(self) -> bool:
        """Whether the need is the same for every plan."""
        return not len(self.drivers)

    def range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and the greatest need, given bounds on the variables."""
        if self.is_firm:
            need = self.at(np.zeros_like(lower))
            return need, need
        least, most = self._need.range(lower, upper)
        return least.reshape(len(least), -1), most.reshape(len(most), -1)

    def at(self, values: Array) -> Array:
        return self._need.at(values).reshape(len(self.probability), -1)

    def affine(self) -> tuple[Array, Array]:
        """The need with no drivers, and its slope in each of them along a first axis."""
        places = np.arange(self.model.size[1])
        base = self.at(np.zeros(len(places)))
        return base, np.stack([self.at(1.0 * (places == i)) - base for i in self.drivers])

    def rows(self) -> Expr:
        return self._need.rows().reshape(len(self.probability), -1)


def _left_over(context: Context) -> Expr | None:
    """1 less the full suppliers' shares, if cover scales by just that."""
    terms, demand = context.supply.terms, context.scenarios.grid.demand
    following = [context.delivery(s.name) for s in context.sources.values() if s.follows_demand]
    load = context.scenarios.intervals.load.total()
    if not terms or len(terms) != sum(len(getattr(d.supply, "terms", ())) for d in following):
        return None
    if not all(_equal(term.data[..., 0], load) for term in terms):
        return None
    shares = Expr.total(term.factor.reshape(-1)[0] for term in terms)
    # A site that exports is covered in those cells by any supply that is not negative.
    is_proportional = is_binary(context.model, shares) or _equal(load, np.maximum(demand, 0))
    never_exports = _equal(load, demand)
    return 1 - shares if never_exports or (is_proportional and _never_draws(context)) else None


def is_binary(model: Model, share: Expr) -> bool:
    """Whether a share, which lies between 0 and 1, is whole in every plan."""
    numbers = np.append(share.matrix.data, share.constant)
    return bool(model.program().integer[share.variables].all() and (numbers % 1 == 0).all())


def _equal(one: Array, other: Array) -> bool:
    return bool(np.allclose(one, other, rtol=1e-12, atol=1e-9))


def _never_draws(context: Context) -> bool:
    """Whether supply is sure not to be negative. The market sells no more than is produced."""
    return all(
        context.model.range(delivery.volume)[0].min() >= 0
        and (name == MARKET or not delivery.sold.matrix.nnz + delivery.sold.constant.any())
        for name, delivery in zip(
            context.sources, map(context.delivery, context.sources), strict=True
        )
    )


class Cover:
    """A variable for each cell that lies between the needs that are kept and the supply."""

    def __init__(self, need: Need, floor: Array) -> None:
        least = floor
        if need.scale is not None:  # a full supplier may leave nothing to cover
            floor = np.zeros_like(least)
        self.need, self.model, self.floor = need, need.model, floor
        top = np.maximum(need.most.max(axis=0), floor)
        self.level = self.model.continuous(len(floor), name="cover", lower=floor, upper=top)
        self.balance = self.model.require(need.supply >= self.level, name="balance")
        if need.scale is not None:
            self.model.require(self.level >= least * need.scale, name="floor")

    def when(self, active: Expr, level: Array) -> Expr:
        """`level` where `active` is 1, the floor where it is 0, and in proportion between."""
        return self.floor + (level - self.floor) * active

    def prices(self, point: Point) -> Array | None:
        """What a further MWh of cover costs in each cell, if the point tells."""
        duals = point.dual(self.balance)
        return None if duals is None or duals.max() <= 0 else np.maximum(duals, 0)

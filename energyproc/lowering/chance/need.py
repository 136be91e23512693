"""What expected supply must reach in each scenario and cell."""

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.errors import InputError
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point


class Need:
    """Demand, plus the amount by which uncertain supply falls short of its expectation.

    A scenario is covered when the expected supply reaches its need in every cell. With firm supply
    the need is the demand. Cells are flattened, so arrays are (scenario, cell).
    """

    def __init__(self, context: Context) -> None:
        self.model = context.model
        self._need = context.demand - context.supply.deviation()
        self.supply = context.supply.mean().reshape(-1)
        self.probability = self._need.probability
        self.drivers = self._need.drivers()
        self.least, self.most = self.range(*self.model.bounds())
        if not (np.isfinite(self.least).all() and np.isfinite(self.most).all()):
            raise InputError(
                "A chance constraint needs a bound on supply that differs by scenario. "
                "Give each such source an upper limit."
            )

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

    def rows(self) -> Expr:
        return self._need.rows().reshape(len(self.probability), -1)


class Cover:
    """A variable for each cell that lies between the needs that are kept and the supply."""

    def __init__(self, need: Need, floor: Array) -> None:
        self.need, self.model, self.floor = need, need.model, floor
        top = np.maximum(need.most.max(axis=0), floor)
        self.level = self.model.continuous(len(floor), name="cover", lower=floor, upper=top)
        self.balance = self.model.require(need.supply >= self.level, name="balance")

    def when(self, active: Expr, level: Array) -> Expr:
        """`level` where the binary `active` is 1, and the floor where it is 0."""
        return self.floor + (level - self.floor) * active

    def prices(self, point: Point) -> Array | None:
        """What a further MWh of cover costs in each cell, if the point tells."""
        duals = point.dual(self.balance)
        return None if duals is None or duals.max() <= 0 else np.maximum(duals, 0)

"""A plan's bill: an entry for each name on it, in all, by period and line by line."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.lines import Line, on_axes
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

ENERGY, OWN_PLANT, EXPORTS, HEDGES = "Energy", "Own plant", "Exports", "Hedges"
"""The parts of a bill. Each charge names its own."""

COLUMNS = ("period", "part", "name", "line", "quantity", "unit", "price", "amount")
_DUST = 1e-9
"""A quantity or an amount this small is rounding."""


@frozen(eq=False)
class Entry:
    """What a source, a plant, a charge or the imbalance costs. Arrays lie on the scenario axes.

    A solve asks for `total` many times, and seldom for more, so the rest is worked out on demand.

    Attributes:
        by_period: Gives `None` if the cost cannot be dated.
        lines: They add up to `by_period`.
        why_undated: What to say if it cannot.
    """

    part: str
    total: Array
    by_period: Callable[[], Array | None]
    lines: Callable[[], Sequence[Line]]
    why_undated: str = ""


@frozen(eq=False)
class Ledger:
    """The entries of a bill by name. Every figure of cost is read from here."""

    scenarios: ScenarioSet
    entries: Mapping[str, Entry]

    @cached_property
    def total(self) -> Array:
        return sum((entry.total for entry in self.entries.values()), np.zeros((1, 1)))

    @cached_property
    def dated(self) -> Mapping[str, Array]:
        """The entries that can be dated, by period."""
        costs = {name: entry.by_period() for name, entry in self.entries.items()}
        return {name: cost for name, cost in costs.items() if cost is not None}

    @property
    def omissions(self) -> Mapping[str, str]:
        """The reason for each entry that cannot."""
        return {n: entry.why_undated for n, entry in self.entries.items() if n not in self.dated}

    @cached_property
    def dated_total(self) -> Array:
        """The sum of `dated`, which is the whole bill unless there are omissions."""
        return sum(self.dated.values(), np.zeros((1, 1, len(self.scenarios.horizon.periods))))

    def total_by_period(self) -> Array:
        """The whole bill, or an error if it cannot be dated."""
        for reason in self.omissions.values():
            raise InputError(reason)
        return self.dated_total

    def frame(self, scenario: int | None) -> "pd.DataFrame":
        import pandas as pd

        places = {period: place for place, period in enumerate(self.scenarios.horizon.periods)}
        rows = sorted(self._rows(scenario), key=lambda row: places.get(row[0] or "", len(places)))
        frame = pd.DataFrame(rows, columns=COLUMNS)
        return frame.astype(dict.fromkeys(("quantity", "price", "amount"), float))

    @cached_property
    def _lines(self) -> Mapping[str, Sequence[Line]]:
        axes = self.scenarios.grid.axes
        return {n: [on_axes(line, axes) for line in self.entries[n].lines()] for n in self.dated}

    def _rows(
        self, scenario: int | None
    ) -> Iterator[tuple[str | None, str, str, str, float, str, float, float]]:
        periods = self.scenarios.horizon.periods
        for name, entry in self.entries.items():
            if name not in self.dated:
                amount = float(self._picked(entry.total, scenario))
                yield None, entry.part, name, "cost", np.nan, "", np.nan, amount
                continue
            for line in self._lines[name]:
                amounts, quantities = self._figures(line, scenario)
                for period, amount, quantity in zip(periods, amounts, quantities, strict=True):
                    if abs(quantity) > _DUST:
                        priced = quantity, line.unit, amount / quantity + 0.0
                        yield period, entry.part, name, line.label, *priced, amount + 0.0
                    elif abs(amount) > _DUST:
                        yield period, entry.part, name, line.label, np.nan, "", np.nan, amount

    def _figures(self, line: Line, scenario: int | None) -> tuple[Array, Array]:
        """A line's amount and quantity in each period. A quantity that is not known is NaN."""
        shape = len(self.scenarios.horizon.periods)
        amount = self._picked(np.asarray(line.amount), scenario)
        is_known = line.quantity is not None
        quantity = self._picked(np.asarray(line.quantity), scenario) if is_known else np.nan
        return np.broadcast_to(amount, shape), np.broadcast_to(quantity, shape)

    def _picked(self, values: Array, scenario: int | None) -> Array:
        """One scenario's values, or else the expected ones."""
        axes = self.scenarios.grid.axes
        if scenario is None:
            return axes.mean(values)
        row, column = np.unravel_index(scenario, axes.shape)
        return np.asarray(values[row % values.shape[0], column % values.shape[1]])

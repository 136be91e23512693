"""What to sign, produce and trade."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, read_only
from energyproc._files import PathLike, write_files
from energyproc._pickles import public
from energyproc._text import ShownAsTable
from energyproc.domain import checks
from energyproc.domain.sources.decision import MARKET, Decision
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import FrozenMap, Value, short_repr
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd


class Record(Protocol):
    """What a plan itself reads of its `Terms`."""

    @property
    def hedges(self) -> Collection[str]: ...

    def once_decided(self, name: str, horizon: Horizon) -> "Record": ...


def _decisions(decisions: Mapping[str, Decision]) -> Mapping[str, Decision]:
    return FrozenMap(decisions)


@public
@frozen(eq=False, repr=False)
class Plan(Value, ShownAsTable):
    """What to sign, produce and trade: a decision for each source. `Solution.plan` is one.

    `plan[name]` is a source's volume. Volumes are (periods, blocks) arrays of MWh.

    Args:
        horizon: The periods and blocks.
        decisions: The `Decision` for each source, by its name.
        record: The terms that it was made on. Solving and loading set it; leave it out.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
        sources = [ep.Contract("A", price=80, max_volume=60), ep.Market()]
        plan = ep.Problem(scenarios, sources, reliability=ep.ExpectedDemand()).solve().plan
        assert np.allclose(plan["A"], 60)
        plan.save("plan.json")
        assert ep.Plan.load("plan.json").contracts == ("A",)
        ```
    """

    horizon: Horizon
    decisions: Mapping[str, Decision] = field(converter=_decisions)
    _record: Record | None = field(default=None, kw_only=True, eq=False)

    def __attrs_post_init__(self) -> None:
        shape = self.horizon.shape
        for name, decision in self.decisions.items():
            parts = (decision, *decision.branches)
            if any(d.volume.shape != shape or d.sold.shape not in ((), shape) for d in parts):
                raise InputError(f"Plan: the volumes of {name!r} must have the shape {shape}.")

    def __getitem__(self, name: str) -> Array:
        """The volumes of one source."""
        if name not in self.decisions:
            raise KeyError(f"The plan has no source {name!r}. {suggest(name, self.decisions)}")
        return self.decisions[name].volume

    def __contains__(self, name: object) -> bool:
        return name in self.decisions

    @property
    def contracts(self) -> tuple[str, ...]:
        """The names of the agreements to sign."""
        return tuple(name for name, decision in self.decisions.items() if decision.signed)

    @property
    def bought(self) -> Array:
        """Market purchases."""
        return self._sum([self[MARKET]] if MARKET in self else [])

    @property
    def sold(self) -> Array:
        """Market sales."""
        return self._sum([decision.sold for decision in self.decisions.values()])

    @property
    def supply(self) -> Array:
        """All volumes less sales; the expectation, if some delivery is uncertain.

        Hedges beside a site's supplier are left out, as their energy is settled in money.
        """
        hedges = self._record.hedges if self._record else ()
        volumes = [self[name] for name in self.decisions if name not in hedges]
        return self._sum([*volumes, -self.sold])

    def in_branch(self, name: str, number: int) -> "Plan":
        """The plan once it is known which branch of a `Later` came.

        Args:
            name: The name of the `Later`.
            number: The branch.

        Returns:
            A plan that does in every scenario what this one does in that branch.
        """
        waiting = [name for name, decision in self.decisions.items() if decision.branches]
        if name not in waiting:
            raise InputError(f"in_branch: {name!r} has no branches. {suggest(name, waiting)}")
        branches = self.decisions[name].branches
        if checks.count(number, "in_branch: number") >= len(branches):
            raise InputError(f"in_branch: {name!r} has the branches 0 to {len(branches) - 1}.")
        record = self._record and self._record.once_decided(name, self.horizon)
        return Plan(self.horizon, {**self.decisions, name: branches[number]}, record=record)

    def _sum(self, arrays: list[Array]) -> Array:
        return read_only(sum(arrays, np.zeros(self.horizon.shape)))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell, and a column for each source, for sales and for the supply."""
        import pandas as pd

        cells = pd.MultiIndex.from_product(
            [self.horizon.periods, self.horizon.blocks], names=["period", "block"]
        )
        columns = {name: self[name].ravel() for name in self.decisions}
        for name, values in (("sold", self.sold), ("supply", self.supply)):
            while name in columns:
                name = f"total {name}"
            columns[name] = values.ravel()
        return pd.DataFrame(columns, index=cells)

    def to_json(self, *, currency: str = "") -> str:
        """The plan as JSON.

        Args:
            currency: The currency of its amounts, such as "EUR". By default none is recorded.

        Returns:
            The text that `save` writes.
        """
        from energyproc.storage.plans import plan_text

        return plan_text(self, currency)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Plan":
        """Read a plan from JSON. That runs no code.

        Args:
            text: What `to_json` gave.

        Returns:
            The plan, with the terms of what it signed.
        """
        from energyproc.storage.plans import plan_from

        plan = plan_from(text)
        return cls(plan.horizon, plan.decisions, record=record_of(plan))

    def save(self, path: PathLike, *, currency: str = "") -> None:
        """Write the plan as JSON, with the terms of what it signed and the bill that is expected.

        A different plan at that path is kept beside it, as `plan.1.json` for `plan.json`.

        Args:
            path: The file to write.
            currency: The currency of its amounts, such as "EUR". By default none is recorded.
        """
        from energyproc.storage.plans import plan_files

        write_files(plan_files(self, Path(path), currency))

    @classmethod
    def load(cls, path: PathLike) -> "Plan":
        """Read a plan that `save` wrote, in any release so far.

        Args:
            path: The JSON file.

        Returns:
            The plan, with the terms of what it signed.
        """
        from energyproc.storage.plans import read_plan

        plan = read_plan(path)
        return cls(plan.horizon, plan.decisions, record=record_of(plan))

    def __repr__(self) -> str:
        return f"Plan(contracts={short_repr(self.contracts)}, supply={self.supply.sum():,.1f} MWh)"


def record_of(plan: Plan) -> Record | None:
    """The `Terms` of a plan that was solved or loaded; `None` for one that was put together."""
    return plan._record  # noqa: SLF001

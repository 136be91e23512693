"""Every extension point. The built-in components use these exactly as a third party's do.

A lowering hook returns `None` for a component that it does not know. The plugin registered last is
asked first, so a plugin can replace the lowering of a built-in component.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from energyproc.algebra.expr import Expr
    from energyproc.domain.risk.base import RiskMeasure
    from energyproc.domain.rules.base import Constraint, ReliabilityRule
    from energyproc.domain.rules.imbalance import Imbalance
    from energyproc.domain.sources.base import Source
    from energyproc.domain.time.tariffs import Tariff
    from energyproc.lowering.context import Context
    from energyproc.lowering.cost import Cost
    from energyproc.lowering.delivery import Delivery
    from energyproc.solvers.base import Backend

Rows = Sequence[Sequence[str | float]]

hookspec = pluggy.HookspecMarker("energyproc")
hookimpl = pluggy.HookimplMarker("energyproc")


@hookspec(firstresult=True)
def energyproc_lower_source(source: "Source", context: "Context") -> "Delivery | None":
    """Add a source's variables and terms to `context.model`, and return its supply and cost."""


@hookspec(firstresult=True)
def energyproc_lower_constraint(constraint: "Constraint", context: "Context") -> bool | None:
    """Add the rows of a constraint, and return `True`."""


@hookspec(firstresult=True)
def energyproc_lower_reliability(rule: "ReliabilityRule", context: "Context") -> bool | None:
    """Add rows that make `context.supply` meet a reliability rule, and return `True`."""


@hookspec(firstresult=True)
def energyproc_lower_risk(measure: "RiskMeasure", context: "Context") -> "Expr | None":
    """Return an expression whose least value for a plan is the measure of `context.cost`."""


@hookspec(firstresult=True)
def energyproc_lower_imbalance(imbalance: "Imbalance", context: "Context") -> "Cost | None":
    """Return the cost of settling the open position, `context.demand - context.supply`."""


@hookspec
def energyproc_backends() -> "Iterable[Backend]":
    """Return solver backends. Import the solver itself only when it is used."""
    raise NotImplementedError


@hookspec
def energyproc_components() -> "Mapping[str, type]":
    """Return attrs component classes by the name that a case file gives as `type`."""
    raise NotImplementedError


@hookspec
def energyproc_tariffs() -> "Iterable[Tariff]":
    """Return time-of-use tariffs, which `Horizon.monthly` then knows by name."""
    raise NotImplementedError


@hookspec
def energyproc_forecasters() -> "Mapping[str, Callable[..., object]]":
    """Return functions like `forecast`, by the name that a case file gives as `model`."""
    raise NotImplementedError


@hookspec(firstresult=True)
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    """Return a file of your format as sheets by name, each a list of rows, headers included."""


@hookspec(firstresult=True)
def energyproc_read_layout(rows: Rows) -> Rows | None:
    """Return a sheet in your publisher's layout as a plain table, with a row for each time."""

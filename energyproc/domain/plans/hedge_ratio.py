"""The part of the use whose price a plan fixes."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import BLOCK, Array
from energyproc.domain import checks
from energyproc.domain.plans.account import Account
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site.billing import whole_load
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, takes_something
from energyproc.domain.time.cells import Volume


@frozen(eq=False)
class Hedged:
    """The expected MWh at a fixed price, and the expected use, by period and on the same draws.

    Attributes:
        omissions: A sentence for each source that does not say what it fixes.
    """

    fixed: Array
    use: Array
    fixed_by_cell: Array
    omissions: tuple[str, ...]

    @classmethod
    def of(cls, account: Account) -> "Hedged":
        scenarios, meter, roles = account.scenarios, account.meter, account.roles
        fixed = own_use(scenarios, roles.plants, meter.output, meter.imported)
        omissions = []
        for source in account.sources:
            decision = account.decisions[source.name]
            if not (decision.signed or takes_something(decision)):
                continue
            if source.name in roles.supplier_names:
                mwh = fixed_by_supplier(source, scenarios, meter.imported)
            else:
                mwh = fixed_by(source, decision, scenarios)
            if mwh is None:
                omissions.append(f"The hedge ratio is left out, as {unknown_share(source)}")
            else:
                fixed = fixed + mwh
        use = scenarios.grid.axes.mean(scenarios.grid.demand)
        return cls(fixed.sum(axis=BLOCK), use.sum(axis=BLOCK), fixed, tuple(omissions))

    @property
    def ratio(self) -> Array:
        """NaN in a period without use, and in all if there are omissions."""
        is_known = (self.use > 0) & (not self.omissions)
        return self.fixed / np.where(is_known, self.use, np.nan)


def unknown_share(source: Source) -> str:
    return (
        f"{checks.owner(source)} does not say how much of the price it fixes. Give its class a "
        "fixed_price_volume."
    )


def fixed_by(source: Source, decision: Decision, scenarios: ScenarioSet) -> Array | None:
    """The expected MWh by cell whose price a decision fixes; `None` if they are not known."""
    axes = scenarios.grid.axes
    # The plan's own volume is the mean of the scenarios that it was made on.
    volume = axes.mean(axes.lift(source.delivered(decision, scenarios), 2))
    volume = np.broadcast_to(volume, scenarios.horizon.shape)
    mwh = source.fixed_price_volume(evolve(decision, volume=volume), scenarios)
    if mwh is None:
        return None
    return scenarios.horizon.cells(cast(Volume, mwh), f"{source.name}: fixed_price_volume")


def fixed_by_supplier(supplier: Source, scenarios: ScenarioSet, imported: Array) -> Array | None:
    """The same for a site's supplier, who delivers the import."""
    as_imported = with_demand(scenarios, scenarios.intervals.even(imported))
    return fixed_by(supplier, whole_load(supplier, as_imported), as_imported)


def own_use(
    scenarios: ScenarioSet, plants: Sequence[Plant], output: Mapping[str, Array], imported: Array
) -> Array:
    """The expected MWh by cell that the plants take off the import at a fixed price."""
    mean = scenarios.grid.axes.mean
    saved = mean(scenarios.grid.demand) - mean(imported)
    made = {name: np.maximum(mean(mwh), 0) for name, mwh in output.items()}
    nothing = np.zeros(scenarios.horizon.shape)
    floating = sum((made.get(p.name, nothing) for p in plants if not p.has_fixed_price), nothing)
    whole = sum(made.values(), nothing)
    return saved * (1 - floating / np.where(whole > 0, whole, 1)) if output else nothing

"""A site's bill in the parts that an invoice has, and the energy at its meter."""

from collections.abc import Iterator
from typing import Any

from energyproc._arrays import Array
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.site.arrangements import periods_of, signed_suppliers
from energyproc.domain.site.site import EXPORT

ENERGY, OWN_PLANT, EXPORTS, HEDGES = "Energy", "Own plant", "Exports", "Hedges"


def headings(outcome: Evaluation) -> dict[str, str]:
    """For each line of `cost_by_source`, the part of the invoice that it is in, in their order."""
    site, hedges = outcome.site, outcome._account.hedges
    others = {}
    if site is not None:
        others = {charge.name: charge.heading for charge in site.charges}
        others |= {plant.name: OWN_PLANT for plant in site.every_plant} | {EXPORT: EXPORTS}
    others |= dict.fromkeys(hedges, HEDGES)
    return {name: ENERGY for name in outcome.cost_by_source if name not in others} | others


def parts(outcome: Evaluation) -> list[dict[str, Any]]:
    """Each part's expected cost, and that of its lines. Lines that cost nothing are left out."""
    costs, heading_of = outcome.cost_by_source, headings(outcome)
    found = []
    for heading in dict.fromkeys(heading_of.values()):
        lines = {
            name: costs[name] for name, own in heading_of.items() if own == heading and costs[name]
        }
        if lines:
            found.append({"part": heading, "cost": sum(lines.values()), "lines": lines})
    return found


def meter(outcome: Evaluation) -> dict[str, float]:
    """The expected MWh at each link of the chain."""

    def expected(by_cell: Array) -> float:
        return float(outcome.scenarios.grid.axes.mean(by_cell).sum())

    use = expected(outcome.scenarios.grid.demand)
    imported, exported = expected(outcome._account.imported), expected(outcome._account.exported)
    return {"use": use, "output": use - imported + exported, "import": imported, "export": exported}


def suppliers(outcome: Evaluation) -> Iterator[dict[str, Any]]:
    """Those who bill a site's meter, in order of time."""
    if outcome.site is None:
        return
    horizon = outcome.plan.horizon
    signed = signed_suppliers(outcome.sources, outcome.plan.decisions)
    for supplier in sorted(signed, key=lambda each: periods_of(each, horizon).argmax()):
        periods = [
            p
            for p, is_in in zip(horizon.periods, periods_of(supplier, horizon), strict=True)
            if is_in
        ]
        yield {
            "name": supplier.name,
            "from": periods[0],
            "to": periods[-1],
            "indexed": supplier.is_indexed,
            "held": supplier.is_held,
        }

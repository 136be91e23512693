"""A site's bill in the parts that an invoice has, and the energy at its meter."""

from collections.abc import Iterator

import numpy as np

from energyproc.app.report.records import Flows, InvoicePart, Supplier
from energyproc.domain.plans.evaluation import Evaluation, ledger_of
from energyproc.domain.plans.ledger import ENERGY, EXPORTS, HEDGES, OWN_PLANT
from energyproc.domain.site.arrangements import periods_of, signed_suppliers
from energyproc.domain.sources.positions import agreement
from energyproc.domain.sources.prices import is_quoted
from energyproc.domain.value import arguments_of

_PLACES = {ENERGY: -1, OWN_PLANT: 1, EXPORTS: 2, HEDGES: 3}
"""The order of the parts. Those of the charges are at 0."""


def parts(outcome: Evaluation) -> list[InvoicePart]:
    """Each part's expected cost, and that of its names. Names that cost nothing are left out."""
    entries, by_part = ledger_of(outcome).entries, dict[str, dict[str, float]]()
    for name, cost in outcome.cost_by_source.items():
        if cost:
            by_part.setdefault(entries[name].part, {})[name] = cost
    in_order = sorted(by_part, key=lambda part: _PLACES.get(part, 0))
    return [InvoicePart(part, sum(by_part[part].values()), by_part[part]) for part in in_order]


def meter(outcome: Evaluation) -> Flows:
    use = float(outcome.scenarios.grid.axes.mean(outcome.scenarios.grid.demand).sum())
    imported, exported = float(outcome.expected_import.sum()), float(outcome.expected_export.sum())
    return Flows(use, use - imported + exported, imported, exported)


def suppliers(outcome: Evaluation) -> Iterator[Supplier]:
    """Those who bill a site's meter, in order of time."""
    horizon = outcome.plan.horizon
    signed = signed_suppliers(outcome.roles.suppliers, outcome.plan.decisions)
    for supplier in sorted(signed, key=lambda each: periods_of(each, horizon).argmax()):
        first, last = np.flatnonzero(periods_of(supplier, horizon))[[0, -1]]
        span = horizon.periods[first], horizon.periods[last]
        in_tranches = is_quoted(arguments_of(agreement(supplier)).get("price"))
        yield Supplier(supplier.name, *span, supplier.is_indexed, supplier.is_held, in_tranches)

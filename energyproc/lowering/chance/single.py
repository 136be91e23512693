"""Chance constraints written out in full."""

import numpy as np
from numpy.typing import ArrayLike

from energyproc.algebra.expr import Expr
from energyproc.lowering.budget import require_within
from energyproc.lowering.chance.chains import Chains
from energyproc.lowering.chance.need import Cover, Need, is_binary


def printed(need: Need, budget: float) -> None:
    """The paper's equations 13 to 16: a row for every scenario and cell."""
    model, demand = need.model, need.least
    floor = np.minimum(demand.min(axis=0), 0)  # zero, as printed, unless net demand is negative
    level = Cover(need, floor).level
    covered = model.binary((len(demand), 1), name="covered")
    model.require(level >= floor + (demand - floor) * covered, name="scenario covered")
    require_within(model, 1 - covered[:, 0], need.probability, budget)


def extended(cover: Cover, chains: Chains, active: Expr) -> None:
    """The formulation of Luedtke, Ahmed and Nemhauser (2010), in force where `active` is 1."""
    model = cover.model
    present = chains.scenarios()
    given_up = model.binary(int(present.sum()), name="given up")
    # Continuous links would do in theory, but SCIP's presolve then loses the optimum.
    link = model.binary(len(chains.cell), name="link")
    model.require(link <= given_up[(np.cumsum(present) - 1)[chains.scenario]], name="link")
    model.require((link[1:] - link[:-1])[chains.follows[1:]] <= 0, name="chain")
    require_within(model, given_up, chains.probability[present], chains.budget)

    top = chains.cover(np.zeros_like(present))
    if cover.need.scale is not None and not is_binary(model, active):
        link, whole = model.continuous(link.size, name="scaled link"), link
        model.require(link <= whole, name="scaled link")
        model.require(link <= active, name="scaled link")
    lowered = (chains.drop * link).sum_by(chains.cell, len(top))
    model.require(cover.level + lowered >= cover.when(active, top), name="cover")


def big_m(cover: Cover, budgets: ArrayLike) -> None:
    """Rows for an uncertain need, each relaxed by no more than the data requires.

    With one budget a scenario is given up as a whole; with one for each cell, cell by cell.
    """
    need, model = cover.need, cover.model
    reach = need.most - cover.floor
    scenario, cell = np.nonzero(reach > 0)
    owner = cell if np.ndim(budgets) else np.zeros_like(cell)
    keys, index = np.unique(owner * len(reach) + scenario, return_inverse=True)
    given_up = model.binary(len(keys), name="given up")
    relaxed = need.rows()[scenario, cell] - reach[scenario, cell] * given_up[index]
    model.require(cover.level[cell] >= relaxed, name="scenario covered")
    owners, scenarios = np.divmod(keys, len(reach))
    for place, budget in enumerate(np.ravel(budgets)):
        own = owners == place
        require_within(model, given_up[own], need.probability[scenarios[own]], float(budget))

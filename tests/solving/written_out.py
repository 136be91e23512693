"""Hourly problems as one MILP with a row for each scenario and hour, from the manual's words.

It reads only the arguments of the components, and shares no code with their lowering.
"""

from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

import energyproc as ep


class Sheet:
    """Variables and rows. An expression is a list of (factors, variables) pairs that broadcast."""

    def __init__(self):
        self.bounds, self.entries, self.sides = [], [], []

    def new(self, shape=(), low=0.0, high=np.inf, whole=False):
        first = len(self.bounds)
        self.bounds += [(low, most, whole) for most in np.broadcast_to(high, shape).ravel()]
        return np.arange(first, len(self.bounds)).reshape(shape)

    def at_most(self, terms, side):
        """Each term's axes beyond those of `side` are summed over."""
        side = np.asarray(side, float)
        rows = len(self.sides) + np.arange(side.size).reshape(side.shape)
        for factors, variables in terms:
            factors, variables = np.broadcast_arrays(factors, variables)
            places = rows.reshape(rows.shape + (1,) * (factors.ndim - rows.ndim))
            self.entries.append(
                [a.ravel() for a in np.broadcast_arrays(factors, places, variables)]
            )
        self.sides += list(side.ravel())

    def minimum(self, objective, gap):
        factors, rows, columns = (np.concatenate(part) for part in zip(*self.entries, strict=True))
        matrix = sparse.csr_array((factors, (rows, columns)), (len(self.sides), len(self.bounds)))
        costs = np.zeros(len(self.bounds))
        for weights, variables in objective:
            np.add.at(costs, variables, weights)
        low, high, whole = np.array(self.bounds).T
        found = optimize.milp(
            costs,
            integrality=whole,
            bounds=optimize.Bounds(low, high),
            constraints=optimize.LinearConstraint(matrix, ub=self.sides),
            options={"mip_rel_gap": gap},
        )
        assert found.status in (0, 2), found.message
        return np.inf if found.status else found.fun


def optimum(case, times, cell, data, gap=1e-8, whole=True):
    """`data` holds (scenario, hour) arrays, and `cell` each hour's cell. Prices are numbers."""
    sheet, p = Sheet(), case.scenarios.probability
    demand, spot, load = data["demand"], data["price"], data["demand"].clip(0)
    member = np.equal.outer(cell, np.arange(cell.max() + 1)) * 1.0
    hours, cells = member.sum(axis=0), member.shape[1]
    supply, cost, signed, shares = defaultdict(list), [], {}, []

    def price_of(price):
        if not isinstance(price, ep.Indexed):
            return np.full(spot.shape, price)
        followed = spot if price.per == "interval" else (spot @ member / hours)[:, cell]
        return np.minimum(
            np.maximum(followed + price.spread, price.floor or -np.inf), price.cap or np.inf
        )

    for source in case.sources:
        if isinstance(source, ep.Held):
            held, size = source.source, sheet.new(low=source.size, high=source.size)
            unit, paid = _unit(held, times, data, price_of(held.price))
            supply[held.name].append((unit, size))
            cost += [(paid, size), (np.full(len(p), held.fixed_cost), sheet.new(low=1, high=1))]
            shares += [(1, size)] * isinstance(held, ep.FullSupply)
            continue
        if isinstance(source, ep.Market | ep.Contract):
            most = source.buy_limit if isinstance(source, ep.Market) else source.max_volume
            volume = sheet.new(cells, high=most)
            supply[source.name].append((np.ones(spot.shape) / hours[cell], volume[cell]))
            paid = spot if isinstance(source, ep.Market) else price_of(source.price)
            cost.append((paid @ member / hours, volume))
            if isinstance(source, ep.Market):
                continue
            size, least = volume, source.min_volume
        else:
            unit, paid = _unit(source, times, data, price_of(source.price))
            is_forward = isinstance(source, ep.Forward)
            least, most = (
                (source.min_mw, source.max_mw)
                if is_forward
                else (source.min_share, source.max_share)
            )
            size = sheet.new()
            supply[source.name].append((unit, size))
            cost.append((paid, size))
            shares += [(1, size)] * isinstance(source, ep.FullSupply)
        signed[source.name] = z = sheet.new(high=1, whole=whole)
        sheet.at_most([(1, size), (-most, z)], np.zeros(size.shape))
        sheet.at_most([(-1, size), (least, z)], np.zeros(size.shape))
        cost.append((np.full(len(p), source.fixed_cost), z))
    sheet.at_most(shares, 1)

    def of(names, factor):
        return [(factor * unit, size) for name in names for unit, size in supply[name]]

    short = sheet.new(spot.shape)
    sheet.at_most([*of(supply, -1), (-1, short)], -demand)
    surplus = spot - case.imbalance.discount * abs(spot)
    extra = (case.imbalance.premium + case.imbalance.discount) * abs(spot)
    total = sheet.new(len(p), low=-np.inf)
    sheet.at_most(
        [*cost, *of(supply, -surplus), (extra, short), (-1, total)], -(surplus * demand).sum(axis=1)
    )

    if case.rules:
        given_up = sheet.new(len(p), high=1, whole=True)
        sheet.at_most([(p, given_up)], 1 - case.reliability.level + 1e-9)
        for hour in member.T:
            sheet.at_most([*of(supply, -hour), (-load @ hour, given_up)], -demand @ hour)
    for rule in case.constraints:
        if isinstance(rule, ep.MaxContracts):
            sheet.at_most([(1, z) for z in signed.values()], rule.limit)
        elif isinstance(rule, ep.Share):
            sheet.at_most(of(rule.sources, p[:, None]), rule.at_most * p @ demand.sum(axis=1))
        else:
            matched = sheet.new(spot.shape, high=load)
            sheet.at_most([*of(rule.sources, -1), (1, matched)], np.zeros(spot.shape))
            sheet.at_most([(-p[:, None], matched)], -rule.at_least * p @ load.sum(axis=1))

    (mean, _), (tail, cvar) = case.risk.terms
    threshold, excess = sheet.new(low=-np.inf), sheet.new(len(p))
    sheet.at_most([(1, total), (-1, threshold), (-1, excess)], np.zeros(len(p)))
    return sheet.minimum(
        [(mean * p, total), (tail, threshold), (tail * p / (1 - cvar.confidence), excess)], gap
    )


def _unit(source, times, data, price):
    """What a size of 1 delivers in each hour, and what it costs in each scenario."""
    spot = data["price"]
    if isinstance(source, ep.Forward):
        peak = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 20)
        quarter = times.quarter == int(source.delivery[0][-1]) if source.delivery else True
        unit = billed = np.ones(spot.shape) * quarter * (peak if source.is_peak else 1)
    elif isinstance(source, ep.PPA):
        level = -np.inf if source.curtail_below is None else source.curtail_below
        unit = data[source.output] * (spot >= level)
        billed = data[source.output] if source.pay_curtailed else unit
    else:
        unit = billed = data["demand"].clip(0)
    paid = (price * billed).sum(axis=1)
    if band := getattr(source, "tolerance", None):
        q = unit.sum(axis=1)
        b, market = paid / q, (spot * unit).sum(axis=1) / q
        paid = paid + (q - band.volume * (1 + band.above)).clip(0) * (market + band.fee - b)
        paid = paid + (band.volume * (1 - band.below) - q).clip(0) * (b - (market - band.fee))
    return unit, paid

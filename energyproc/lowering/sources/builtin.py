"""The built-in sources: the paper's equations 2, 3 and 5 to 11, and further terms."""

from functools import partial
from itertools import takewhile

import numpy as np

from energyproc._arrays import BLOCK
from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.intervals import trace
from energyproc.domain.site.own_plant import SelfProducer
from energyproc.domain.sources.base import Source, dated_charge
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.delivery import first_period, last_period
from energyproc.domain.sources.market import Market
from energyproc.domain.sources.shaped import Shaped, unit_flow
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery
from energyproc.lowering.sources.signing import only_if_signed


@hookimpl(specname="energyproc_lower_source")
def lower_contract(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Contract):
        return None
    model, name = context.model, source.name
    low, high = source.band(context.horizon)
    room = np.minimum(high - low, np.inf if source.max_total is None else source.max_total)

    # Equation 5, with the volume counted from its minimum: half the rows, the same relaxation.
    signed = model.binary(name=f"signed {name}")
    extra = model.continuous(low.shape, name=f"volume above minimum {name}", upper=room)
    only_if_signed(context, extra, room, signed, f"max_volume {name}")
    volume = low * signed + extra

    fee, penalty = source.fixed_cost * signed, Expr.of(0)
    if source.max_total is not None:
        model.require(volume.sum() <= source.max_total, name=f"max_total {name}")
    if source.min_total:
        allowed = 0 if source.take_or_pay is None else source.min_total
        unused = model.continuous(name=f"unused {name}", upper=allowed)
        model.require(volume.sum() + unused >= source.min_total * signed, name=f"min_total {name}")
        penalty = (source.take_or_pay or 0) * unused
        if source.take_or_pay:
            most = min(high.sum(), np.inf if source.max_total is None else source.max_total)
            beyond = volume.sum() + unused - source.min_total * signed
            context.exact_costs.append(partial(_pay_no_more, context, source, unused, beyond, most))
    energy = context.uncertain(source.unit_price(context.scenarios)) * volume

    def by_period() -> Uncertain:
        cells = source.delivery_cells(context.horizon)
        return energy.sum(axis=BLOCK) + fee * first_period(cells) + penalty * last_period(cells)

    return Delivery(volume, fee + penalty + energy.sum(), signed, cost_by_period=by_period)


def _pay_no_more(
    context: Context, contract: Contract, unused: Expr, beyond: Expr, most: float
) -> None:
    """Either none of `min_total` is `unused`, or nothing is taken `beyond` it."""
    model, name = context.model, f"min_total met {contract.name}"
    is_met = model.binary(name=name)
    model.require(unused <= contract.min_total * (1 - is_met), name=name)
    surplus = model.continuous(name=name, upper=most)
    model.require(surplus >= beyond, name=name)
    only_if_signed(context, surplus, np.array(most), is_met, name)


@hookimpl(specname="energyproc_lower_source")
def lower_shaped(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Shaped):
        return None
    model, name = context.model, f"{source.size_name} {source.name}"
    low, high, lot = source.sizes()
    signed = model.binary(name=f"signed {source.name}")
    if low == high and not lot:
        size = high * signed
    else:
        size = (
            lot * model.integer(name=name, upper=high / lot + 1e-9)
            if lot
            else model.continuous(name=name, upper=high)
        )
        peak = float(np.abs(source.profile(context.scenarios)).max()) or 1.0
        only_if_signed(context, peak * size, np.array(peak * high), signed, f"max {name}")
        model.require(size >= low * signed, name=f"min {name}")
    delivery = sized(source, context, size, signed)
    if source.forward_side == "sell":
        _never_short(context, source, delivery)
    return delivery


def _never_short(context: Context, sale: Source, delivery: Delivery) -> None:
    """This sale and the earlier ones take no more than the other forwards bring."""
    sources = context.sources.values()
    earlier = [s.name for s in takewhile(lambda source: source.name != sale.name, sources)]
    net = held = context.uncertain(context.horizon.cells(0))
    for source in (source for source in sources if source.forward_side):
        if source.is_held or source.forward_side == "buy" or source.name in earlier:
            net = net + context.delivery(source.name).supply
        if source.is_held:
            held = held + context.delivery(source.name).supply
    least = np.minimum(held.mean().constant, 0)
    # A later sale checks its own cells, with this one counted there.
    cells = sale.delivery_cells(context.horizon)
    room = (net + delivery.supply - least).rows()[:, cells]
    context.model.require(room >= 0, name=f"never short {sale.name}")


def sized(source: Shaped, context: Context, size: Expr, signed: Expr) -> Delivery:
    """What a size of an agreement delivers and costs."""
    scenarios, flow = context.scenarios, unit_flow(source, context.scenarios)
    unit_cost = context.uncertain(source.unit_cost(scenarios), per_cell=False)
    delivery = Delivery(
        supply=context.uncertain(source.profile(scenarios)) * size,
        cost=source.fixed_cost * signed + unit_cost * size,
        signed=signed,
        values={source.size_name: size},
        flows=() if trace.is_even(flow) else [(flow, size)],
        cost_by_period=partial(_sized_by_period, source, context, size, signed),
    )
    if source.follows_demand:
        _within_load(context, source.name, delivery.volume)
    return delivery


def _sized_by_period(
    source: Shaped, context: Context, size: Expr, signed: Expr
) -> Uncertain | None:
    """The cost is linear in the size, so the source's own bills for two sizes give all of it."""
    scenarios = context.scenarios
    at_0, at_1 = (dated_charge(source, source.decision_at(s, scenarios), scenarios) for s in (0, 1))
    if at_0 is None or at_1 is None:
        return None
    fee, unit_cost = context.uncertain_by_period(at_0), context.uncertain_by_period(at_1 - at_0)
    return fee * signed + unit_cost * size


def _within_load(context: Context, name: str, volume: Expr) -> None:
    """This source and the earlier ones that follow demand deliver at most all of it."""
    earlier = takewhile(lambda source: source.name != name, context.sources.values())
    volumes = [context.delivery(source.name).volume for source in earlier if source.follows_demand]
    load = context.scenarios.grid.axes.mean(context.scenarios.intervals.load.total())
    if volumes and load.any():
        shares = Expr.total([volume, *volumes])[load > 0] / load[load > 0]
        context.model.require(shares <= 1, name=f"shares of the load {name}")


@hookimpl(specname="energyproc_lower_source")
def lower_producer(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, SelfProducer):
        return None
    capacity, cost = source.terms(context.horizon)
    output = context.model.continuous(cost.shape, name=f"output {source.name}", upper=capacity)
    if source.max_total is not None:
        context.model.require(output.sum() <= source.max_total, name=f"max_total {source.name}")
    fuel = cost * output
    return Delivery(output, fuel.sum(), cost_by_period=lambda: fuel.sum(axis=BLOCK))


@hookimpl(specname="energyproc_lower_source")
def lower_market(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Market):
        return None
    model, grid, shape = context.model, context.scenarios.grid, context.horizon.shape
    buy_limit, sell_limit = source.limits(context.horizon)
    plants = [name for name, other in context.sources.items() if other.own_production]
    produced = Expr.total((_least_volume(context, name) for name in plants), shape)

    bought = model.continuous(shape, name="bought", upper=buy_limit)
    sold = model.continuous(
        shape, name="sold", upper=np.minimum(sell_limit, model.range(produced)[1])
    )
    model.require(sold <= produced, name="sales within production")
    cost = context.uncertain(grid.buy_price) * bought - context.uncertain(grid.sell_price) * sold
    return Delivery(bought, cost.sum(), sold=sold, cost_by_period=lambda: cost.sum(axis=BLOCK))


def _least_volume(context: Context, name: str) -> Expr:
    """What a plant makes whichever branch comes, if it is decided later. Only that can be sold."""
    delivery, model = context.delivery(name), context.model
    if not delivery.branches:
        return delivery.volume
    most = model.range(delivery.branches[0].volume)[1]
    least = model.continuous(most.shape, name=f"output in every branch {name}", upper=most)
    for branch in delivery.branches:
        model.require(least <= branch.volume, name=f"output in every branch {name}")
    return least

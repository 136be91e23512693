"""An offer as it was understood, in a sentence to hold against the supplier's letter."""

from collections.abc import Iterator, Mapping

import numpy as np

from energyproc._arrays import BLOCK, Array
from energyproc.app.readers.commercial.band_prices import band_name
from energyproc.app.readers.commercial.offer_rows import OfferRows
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.hedges import PPA, Forward
from energyproc.domain.sources.supply import FullSupply, Tolerance

_MEANS = {
    "interval": "the market's price in each interval",
    "hour": "the market's mean in each hour",
    "cell": "the market's mean in each block of a month",
    "period": "the market's mean in each month",
}
_TOPICS = ("price", "escalation", "surcharges", "losses", "volume", "fee", "through", "validity")
_MOST_STEPS = 4


def sentence(offer: OfferRows, source: Contract | Forward | FullSupply | PPA) -> str:
    said = dict(offer.said)
    if isinstance(source, FullSupply):
        what = "Full supply"
        said["volume"] = _tolerance(source.tolerance)
        if (source.min_share, source.max_share) != (1, 1):
            what += f" of {_shares(source)} of the load"
        if source.losses:
            said.setdefault("losses", f"with {100 * source.losses:g}% on top for losses")
    elif isinstance(source, Forward):
        what = f"A {source.profile_name} forward of {source.min_mw:g} to {source.max_mw:g} MW"
        what += " to sell" if source.side == "sell" else ""
        what += f" in lots of {source.lot:g} MW" if source.lot else ""
    elif isinstance(source, PPA):
        what = f"A PPA for {_shares(source)} of the output of {source.output!r}"
        if source.curtail_below is not None:
            paid = f"{100 * float(source.pay_curtailed):g}%"
            said["volume"] = f"curtailed below {source.curtail_below:g}, with {paid} of that paid"
    else:
        what = "A contract"
        said["volume"] = ", ".join(_volumes(offer, source))
    said.setdefault("fee", "no fee")
    if through := offer.text("through"):
        said["through"] = f"only with {through!r}"
    terms = "; ".join(said[topic] for topic in _TOPICS if topic in said)
    notes = "".join(f" Its note says {note!r}." for note in offer.notes()[:_MOST_STEPS])
    return f"{what} {_delivery(offer)}, {terms}.{notes}"


def by_block(offer: OfferRows, values: Array) -> str:
    """Such as "114.2 in peak and 91.8 in offpeak, a MWh"."""
    blocks = zip(offer.tender.horizon.blocks, values.T, offer.cells.T, strict=True)
    said = {b: _steps(offer, np.where(own, v, np.nan)) for b, v, own in blocks if own.any()}
    if len(set(said.values())) == 1:
        return f"{next(iter(said.values()))} a MWh"
    return _listed(said)


def by_band(offer: OfferRows, prices: Mapping[str, Array]) -> str:
    delivers = offer.cells.any(axis=BLOCK)
    return _listed(
        {band_name(b): _steps(offer, np.where(delivers, v, np.nan)) for b, v in prices.items()}
    )


def indexed(
    offer: OfferRows,
    factor: float,
    mean: str,
    spread: Array | None,
    floor: Array | None,
    cap: Array | None,
) -> str:
    market = f"at {_MEANS[mean]}" if factor == 1 else f"at {factor:g} times {_MEANS[mean]}"
    terms = ((" plus", spread), (", at least", floor), (", at most", cap))
    return market + "".join(f"{w} {by_block(offer, v)}" for w, v in terms if v is not None)


def _listed(prices: Mapping[str, str]) -> str:
    return ", ".join(f"{price} a MWh in {label}" for label, price in prices.items())


def _steps(offer: OfferRows, values: Array) -> str:
    """Values by period, NaN outside the delivery: each with its start, or else their range."""
    periods = np.array(offer.tender.horizon.periods)[~np.isnan(values)]
    values = values[~np.isnan(values)]
    changes = np.flatnonzero(np.diff(values)) + 1
    if len(changes) >= _MOST_STEPS:
        return f"{values.min():,.10g} to {values.max():,.10g}"
    later = ", ".join(f"{values[i]:,.10g} from {periods[i]}" for i in changes)
    return f"{values[0]:,.10g} ({later})" if later else f"{values[0]:,.10g}"


def _delivery(offer: OfferRows) -> str:
    horizon, periods, months = offer.tender.horizon, offer.periods, offer.months
    length = horizon.periods.index(periods[-1]) - horizon.periods.index(periods[0]) + 1
    is_span = length == len(periods) > 1
    said = f"from {periods[0]} to {periods[-1]}" if is_span else f"in {', '.join(periods)}"
    if not (blocks := offer.cells.any(axis=0)).all():
        said += f" in {', '.join(np.array(horizon.blocks)[blocks])}"
    if set(months) - set(periods):
        said += f" (the horizon's part of {months[0]} to {months[-1]})"
    return said


def _shares(source: FullSupply | PPA) -> str:
    return f"{100 * source.min_share:g}% to {100 * source.max_share:g}%"


def _tolerance(band: Tolerance | None) -> str:
    if band is None:
        return "for any volume"
    return (
        f"for {100 * (1 - band.below):g}% to {100 * (1 + band.above):g}% of {band.volume:,.10g} "
        f"MWh {'a year' if band.per == 'year' else 'in all'}, and beyond that at the market's "
        f"price with a fee of {band.fee:,.10g} a MWh{'' if band.gains else ', never to your gain'}"
    )


def _volumes(offer: OfferRows, contract: Contract) -> Iterator[str]:
    horizon = offer.tender.horizon
    if horizon.hours is not None or not offer.amounts.in_mw:
        least, most = (limit.sum() for limit in contract.band(horizon))
        yield f"with limits in each block that add up to {least:,.10g} to {most:,.10g} MWh"
    else:
        yield "with limits in MW"
    if contract.min_total:
        yield f"at least {contract.min_total:,.10g} MWh in all"
    if contract.max_total is not None:
        yield f"at most {contract.max_total:,.10g} MWh in all"
    if contract.take_or_pay is not None:
        yield f"{contract.take_or_pay:,.10g} for each MWh not taken"

"""What a forecast says of itself: its assumptions, and which of them are guesses."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from energyproc._arrays import Array
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import day
from energyproc.domain.time.horizon import Horizon
from energyproc.forecasting.curve import Curve, spans

STALE_DAYS = 21
"""Quotes that are older than this get a warning."""


def stale_quotes(quotes: Sequence[Quote], ahead: Horizon, today: np.datetime64) -> str | None:
    """A warning about the oldest quote for the months to come."""
    days = [
        day(quote.traded, "traded")
        for quote in quotes
        if quote.traded and set(deliveries.months(quote.delivery)) & set(ahead.periods)
    ]
    oldest = min(days, default=today)
    if (age := int((today - oldest).astype(int))) <= STALE_DAYS:
        return None
    return (
        f"The quotes of {oldest} are {age // 7} weeks older than the forecast, which is as of "
        f"{today}. The market has moved since, and the expected cost too. Give current quotes."
    )


def unquoted_years(curve: Curve, ahead: Horizon) -> tuple[str, ...]:
    """The calendar years with a month after the last quoted one."""
    last_quoted = max(set(ahead.periods) - set(curve.unquoted), default="")
    return tuple(dict.fromkeys(month[:4] for month in curve.unquoted if month > last_quoted))


def assumptions(
    past: Mapping[str, tuple[Horizon, Array]],
    quotes: Sequence[Quote],
    curve: Curve,
    horizon: Horizon,
    ahead: Horizon,
    discount: float,
) -> Iterator[str]:
    for what, (months, _) in zip(("Demand", "Price"), past.values(), strict=True):
        labels = months.periods
        yield f"{what} history: {len(labels)} months from {labels[0]} to {labels[-1]}."
    mean = (curve.prices * curve.hours).sum() / curve.hours.sum()
    source = (
        f"{len(quotes)} quotes"
        if quotes
        else "history alone, which misplaces the level: give quotes"
    )
    yield f"The mean price ahead is {mean:.2f} a MWh, from {source}."
    if quotes and curve.unquoted:
        yield f"No quote covers {spans(curve.unquoted)}."
    if years := unquoted_years(curve, ahead):
        where = "lie wholly or partly beyond the last quote" if quotes else "have no quote"
        yield f"Prices in {', '.join(years)} {where}, so their level is a guess."
    if passed := len(horizon.periods) - len(ahead.periods):
        yield f"The months up to {horizon.periods[passed - 1]} hold what happened."
    if discount:
        yield f"A sale earns {discount:.0%} less than a purchase costs."

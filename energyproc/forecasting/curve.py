"""The forward curve: the history's seasons and blocks, moved as little as the quotes allow."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import Calendar, mean_price
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, blamed, suggest
from energyproc.forecasting.history import History
from energyproc.forecasting.process import Process
from energyproc.forecasting.seasonal import months_of
from energyproc.forecasting.swings import FLOOR, RECENT, monthly_sizes, trended

log = logging.getLogger(__name__)

_ROUNDING = 0.1
"""Exchanges round each product on its own, so overlapping ones may differ by this much."""
_FAR = 4
"""A quote this many times beyond every month of the last year is likely in another unit."""


@frozen(eq=False)
class Curve:
    """Prices and hours by period, block, and off-peak or peak: the parts that quotes tell apart."""

    prices: Array
    hours: Array
    unquoted: tuple[str, ...]
    """The periods that no quote covers."""

    @property
    def cells(self) -> Array:
        return mean_price((self.prices * self.hours).sum(axis=2), self.hours.sum(axis=2))


def forward_curve(
    horizon: Horizon, quotes: Iterable[Quote], prices: "pd.Series[float] | None" = None
) -> Array:
    """Build a price for each cell, such that every quote is the mean over its own hours.

    Args:
        horizon: The months to price, from `Horizon.monthly`. Quotes that reach past it count.
        quotes: Forward quotes. Where overlapping ones disagree by up to 0.1 per MWh, the finer one
            holds. A larger conflict is refused.
        prices: Past prices, which give the seasons and blocks that the quotes leave open. Only what
            comes before the horizon is used. Without them, seasons and blocks are flat.

    Returns:
        Prices per MWh, (periods, blocks).

    Raises:
        InputError: The quotes conflict, or none delivers in the horizon.

    Example:
        ```python
        horizon = ep.Horizon.monthly("2027-01", 3, tz="UTC")
        curve = ep.forward_curve(horizon, [ep.Quote("2027-Q1", 90), ep.Quote("2027-01", 100)])
        assert np.allclose(curve[0], 100)
        assert np.isclose(np.average(curve, weights=horizon.hours), 90)
        ```
    """
    calendar = calendar_of(horizon)
    with blamed("forward_curve: prices"):
        start = np.datetime64(calendar.start, "D")
        history = None if prices is None else trended(History.of(prices, calendar, start, False))
    return fit(calendar, checked(quotes), history).cells


def checked(quotes: Iterable[Quote] | Quote) -> list[Quote]:
    if isinstance(quotes, Iterable) and not isinstance(quotes, str):
        listed = list(quotes)
    else:
        listed = [quotes]
    for quote in listed:
        checks.instance(quote, "Each quote", Quote, "Quote('2027', 86.4), or one from read_quotes")
    return listed


def fit(horizon: Calendar, given: Sequence[Quote], history: History | None) -> Curve:
    """Guess the prices from the history's proportions, and then move them onto the quotes."""
    calendar, quotes = _widened(horizon, given)
    if not quotes and (given or history is None):
        raise InputError(
            f"No quote delivers in the horizon, {horizon.periods[0]} to {horizon.periods[-1]}. "
            "Give one for it."
        )
    steps = Steps.of(calendar)
    hours = _sums(steps, steps.hours)
    has_peak_quote = any(quote.profile in ("peak", "offpeak") for quote in quotes)
    if has_peak_quote and (doubt := calendar.peak_doubt()):
        log.warning("%s", doubt)
    # Where a block is all peak, a set without intervals must give a quote back as well.
    has_peak_block = bool(((hours[..., 0] == 0) & (hours[..., 1] > 0)).any())
    prices = _guess(calendar, quotes, history)
    for months, group in _overlapping(quotes, calendar):
        own_hours = hours[months]
        weights = [_weights(quote, calendar, own_hours, months.start) for quote in group]
        equations = _equations(group, weights, own_hours, has_peak_block)
        prices[months] = _moved(prices[months], own_hours, *equations)
    quoted = {month for quote in quotes for month in deliveries.months(quote.delivery)}
    inside = np.isin(calendar.periods, horizon.periods)
    unquoted = tuple(month for month in horizon.periods if month not in quoted)
    if quotes and unquoted:
        log.warning(
            "No quote covers %s, so the price there follows the nearest ones.", spans(unquoted)
        )
    return Curve(prices[inside], hours[inside], unquoted)


def spans(months: Sequence[str]) -> str:
    """Rising months in words, with each run of more than three as its first and its last."""
    dates = np.array(months, "datetime64[M]")
    runs = np.split(dates, np.flatnonzero(np.diff(dates).astype(int) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs
    )


def _widened(horizon: Calendar, quotes: Sequence[Quote]) -> tuple[Calendar, list[Quote]]:
    """The horizon widened to the quotes that overlap it, and all the quotes within that."""
    quoted = [set(deliveries.months(quote.delivery)) for quote in quotes]
    planned = set(horizon.periods)
    months = planned.union(*(delivery for delivery in quoted if delivery & planned))
    within = [quote for quote, delivery in zip(quotes, quoted, strict=True) if delivery <= months]
    return evolve(horizon, start=min(months), months=len(months)), within


def _months_of(quote: Quote, calendar: Calendar) -> slice:
    months = deliveries.months(quote.delivery)
    first = int((np.datetime64(months[0]) - np.datetime64(calendar.start)).astype(int))
    return slice(first, first + len(months))


def _overlapping(quotes: Sequence[Quote], calendar: Calendar) -> list[tuple[slice, list[Quote]]]:
    """Groups of quotes with their months. No two share a month, so each can be met alone."""
    groups: list[tuple[slice, list[Quote]]] = []
    for quote in sorted(quotes, key=lambda quote: _months_of(quote, calendar).start):
        own = _months_of(quote, calendar)
        if groups and own.start < groups[-1][0].stop:
            months, members = groups.pop()
            groups.append((slice(months.start, max(months.stop, own.stop)), [*members, quote]))
        else:
            groups.append((own, [quote]))
    return groups


def _sums(steps: Steps, values: Array | float) -> Array:
    """Values in order of time, summed by period, block, and off-peak or peak."""
    peak = steps.calendar.is_peak(steps.times)
    return np.stack(
        [steps.by_cell(np.where(side, values, 0.0)[steps.order]) for side in (~peak, peak)], axis=2
    )


def _weights(quote: Quote, calendar: Calendar, hours: Array, first: int) -> Array:
    """How much each part counts towards a quote's mean price. `hours` start at month `first`."""
    blocks = calendar.tariff.blocks
    sides = {"base": [1, 1], "offpeak": [1, 0], "peak": [0, 1]}
    if quote.profile in sides:
        profile = np.array([sides[quote.profile]])
    elif quote.profile.casefold() in map(str.casefold, blocks):
        profile = np.array([[block.casefold() == quote.profile.casefold()] for block in blocks])
    else:
        choices = suggest(quote.profile, dict.fromkeys([*sides, *blocks]))
        raise InputError(f"The quote {quote}: there is no profile {quote.profile!r}. {choices}")
    delivery = _months_of(quote, calendar)
    months = first + np.arange(len(hours))
    is_delivered = (months >= delivery.start) & (months < delivery.stop)
    chosen = hours * profile * is_delivered[:, None, None]
    if not chosen.any():
        raise InputError(f"The quote {quote} is for no hour of the tariff. Remove it.")
    return np.asarray(chosen)


def _guess(calendar: Calendar, quotes: Sequence[Quote], history: History | None) -> Array:
    """The curve before the quotes are met exactly: their levels, in the history's proportions."""
    months = np.array(calendar.periods, "datetime64[M]").astype(np.intp)
    season = np.ones(12)
    premium = np.zeros((12, len(calendar.tariff.blocks), 2))
    levels = np.full(len(months), np.nan)
    if history is not None:
        season, premium, recent_level = _proportions(history)
        _warn_of_wrong_unit(quotes, history)
        if not quotes:
            levels[:] = recent_level
    for quote in sorted(quotes, key=_precedence):
        covered = _months_of(quote, calendar)
        levels[covered] = quote.price / season[months[covered] % 12].mean()
    known = ~np.isnan(levels)
    monthly = (np.interp(months, months[known], levels[known]) * season[months % 12])[:, None, None]
    size = np.maximum(abs(monthly), FLOOR * abs(monthly).mean())
    return np.asarray(monthly + size * premium[months % 12])


def _precedence(quote: Quote) -> tuple[bool, int]:
    """The last quote in this order sets a month's level: a base quote if any, and the shortest."""
    return quote.profile == "base", -len(deliveries.months(quote.delivery))


def _proportions(history: History) -> tuple[Array, Array, float]:
    """By calendar month, its price over the year's, and each part's premium; and today's level."""
    past, prices = history.cells
    months = months_of(past, "prices", gaps=True)
    monthly, size = monthly_sizes(prices, past.hours)
    process = Process.fit(months, np.log(size)[:, None])
    season = np.exp(process.seasons()[:, 0])
    level = np.exp(process.predict(months[-1] + 1 + np.arange(12))[0]).mean()

    steps = history.steps
    usable = np.isin(steps.calendar.periods, past.periods)
    sums = _sums(steps, np.nan_to_num(history.values))[usable]
    counted = _sums(steps, np.where(np.isnan(history.values), 0.0, 1.0))[usable]
    parts = np.where(counted > 0, sums / np.maximum(counted, 1), prices[..., None])
    premium = (parts - monthly[:, None, None]) / size[:, None, None]
    months_off_season = np.abs((np.arange(12)[:, None] - months + 6) % 12 - 6)
    years_ago = (months[-1] - months) // 12
    weights = RECENT ** (years_ago + months_off_season)
    usual_premium = np.tensordot(weights / weights.sum(axis=1, keepdims=True), premium, 1)
    last_year = monthly[-12:].mean()
    return season / season.mean(), usual_premium, float(level if last_year > 0 else last_year)


def _warn_of_wrong_unit(quotes: Sequence[Quote], history: History) -> None:
    recent = np.abs(history.cells[1][-12:].mean(axis=1))
    least = max(recent.min(), recent.mean() / 2) / _FAR
    most = recent.max() * _FAR
    base_quotes = [quote for quote in quotes if quote.profile == "base"]
    for quote in base_quotes or quotes:
        if not least <= abs(quote.price) <= most:
            log.warning(
                "The quote %s is far from the last year's prices, whose mean is %.4g. Check that "
                "both are per MWh, and not per kWh.",
                quote,
                recent.mean(),
            )
            return


def _equations(
    quotes: Sequence[Quote], weights: list[Array], hours: Array, has_peak_block: bool
) -> tuple[Array, Array]:
    """Independent rows and their right sides, from the finest quote to the coarsest."""
    rows = np.zeros((0, hours.size))
    kept: list[Quote] = []
    ordered = sorted(zip(quotes, weights, strict=True), key=lambda pair: pair[1].sum())
    share = hours / np.maximum(hours.sum(axis=2, keepdims=True), 1e-9)
    by_cell = [(q, w.sum(axis=2, keepdims=True) * share) for q, w in ordered if has_peak_block]
    for place, (quote, weight) in enumerate([*ordered, *by_cell]):
        row = weight.ravel() / weight.sum()
        mix = np.linalg.lstsq(rows.T, row)[0]
        implied = mix @ [other.price for other in kept]
        is_independent = np.abs(mix @ rows - row).max() > 1e-10
        if is_independent:
            rows = np.vstack([rows, row])
            kept.append(quote)
        elif place < len(ordered) and abs(implied - quote.price) > _ROUNDING + 1e-9:
            others = ", ".join(
                str(q) for q, part in zip(kept, mix, strict=True) if abs(part) > 1e-8
            )
            raise InputError(
                f"The quote {quote} conflicts with {others}, by which it would be {implied:.2f}. "
                "Give quotes of one day, or remove one."
            )
    return rows, np.array([quote.price for quote in kept])


def _moved(guess: Array, hours: Array, rows: Array, sides: Array) -> Array:
    """The nearest prices to a guess, weighted by hours, that meet the rows."""
    freedom = rows / np.maximum(hours.ravel(), 1e-9)
    shifts = np.linalg.solve(freedom @ rows.T, sides - rows @ guess.ravel())
    return np.asarray(guess + (shifts @ freedom).reshape(guess.shape))

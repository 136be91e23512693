"""What the buyer knows of the coming use, laid over what the meter's history says."""

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Index, read_only
from energyproc.domain import checks
from energyproc.domain.time.horizon import Horizon, calendar_of, some_periods
from energyproc.domain.value import Value, arguments_of
from energyproc.errors import InputError
from energyproc.forecasting import tails, yearly
from energyproc.forecasting.closures import Closures, WithClosures
from energyproc.forecasting.demand import DemandForecast
from energyproc.forecasting.models import PathModel, checked_paths
from energyproc.forecasting.seasonal import months_of

NOTABLE = 0.05
"""An expected use this far from the last twelve months' gets a warning."""
_PILOT = 4000
"""Draws that estimate the mean of a model that cannot state it."""
_LEAST_USE = 0.02
"""A draw's first year is taken as no less than this part of the expected, to divide by it."""


@frozen(eq=False, repr=False)
class PlannedDemand(Value):
    """A model's draws times `scale`, which is by period.

    With a `spread`, the total of the first twelve months is drawn anew about `first_year`. The
    differences between months, and the walk of later years, stay the model's.
    """

    model: PathModel
    scale: Array = field(converter=read_only)
    first_year: float
    spread: float | None

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        drawn = checked_paths(self.model, horizon, n, rng) * self.scale[:, None]
        if self.spread is None:
            return drawn
        fitted = drawn[:, :12].sum(axis=(1, 2), keepdims=True) / self.first_year
        size = tails.scale_for(self.spread)
        error = size * tails.student_scale(n, rng) * rng.standard_normal((n, 1, 1))
        return np.asarray(drawn * tails.factor(error, size) / np.maximum(fitted, _LEAST_USE))


@frozen(eq=False)
class Usage:
    """The model to draw from, its factor on the fitted use by period, and what to tell the user."""

    model: PathModel
    scale: Array
    notes: tuple[str, ...]
    warning: str | None


def planned(
    model: PathModel,
    history: tuple[Horizon, Array],
    horizon: Horizon,
    passed: int,
    volume: yearly.PerYear | None,
    growth: float,
    spread: float | None,
    closures: Closures,
) -> Usage:
    """The model of demand, scaled to the buyer's own figures.

    It is for the months of the horizon after the first `passed`. `history` is in MWh by cell.
    """
    _check(volume, growth, spread)
    ahead = some_periods(horizon, slice(passed, None))
    count = len(ahead.periods)
    needs_year = volume is not None or isinstance(model, DemandForecast)
    span = _at_least_a_year(ahead) if needs_year else ahead
    open_share = closures.by_cell(span)
    fitted = _expected(model, span) * open_share
    if (volume is not None or spread is not None) and _nets_out(fitted[:12]):
        raise InputError(
            "forecast: volume and volume_spread need a site that uses energy on balance, but the "
            f"load's history gives {fitted[:12].sum():,.1f} MWh. Give the use before the site's "
            "own plants as the load, or leave them out."
        )

    history_ends = months_of(history[0], "forecast", gaps=True)[-1] + 1
    scale = (1 + growth) ** ((months_of(span, "forecast") + 0.5 - history_ends) / 12)
    monthly = fitted.sum(axis=1)
    if volume is not None:
        stated = yearly.by_period(volume, horizon, passed, "forecast: volume")
        stated = np.pad(stated, (0, len(scale) - count), mode="edge")
        year = yearly.years_of(span, by_calendar=yearly.is_by_year(volume))
        fitted_years = _whole_years(monthly * scale, year, growth)
        scale *= stated * (1 + growth) ** year / fitted_years[year]
    expected = monthly * scale

    drawn_from = WithClosures(model, open_share[:count]) if closures.yearly else model
    if volume is not None or growth or spread is not None:
        first_year = float(expected[:count][:12].sum())
        drawn_from = PlannedDemand(drawn_from, scale[:count], first_year, spread)
    change, fitted_change = (_change(history, span, mwh) for mwh in (expected, monthly))
    warning = None
    if abs(change) > NOTABLE:
        reasons = _reasons(model, history, volume is not None, growth, fitted_change)
        warning = f"The expected use is {_apart(change)} that of the last twelve months. {reasons}"
    notes = (*_notes(volume, growth, spread, passed), *map(str, closures.yearly))
    return Usage(drawn_from, scale[:count], notes, warning)


def _check(volume: object, growth: float, spread: float | None) -> None:
    if not -1 < checks.number(growth, "forecast: growth") < 1:
        raise InputError(
            f"forecast: growth must be a yearly rate between -1 and 1, not {growth:g}. For 3%, "
            "write 0.03. For a larger step, give a volume for each year."
        )
    if growth and yearly.is_by_year(volume):
        raise InputError(
            "forecast: growth has no effect beside a volume for each year. Remove it, or give "
            "the first year's volume alone."
        )
    if spread is not None:
        checks.fraction(spread, "forecast: volume_spread", one=False)


def _at_least_a_year(ahead: Horizon) -> Horizon:
    calendar = calendar_of(ahead)
    if calendar.months >= 12:
        return ahead
    return Horizon.monthly(calendar.start, 12, calendar.tariff, calendar.tz)


def _expected(model: PathModel, horizon: Horizon) -> Array:
    """The mean MWh in each cell."""
    if isinstance(model, DemandForecast):
        return model.expected(horizon)
    return np.asarray(checked_paths(model, horizon, _PILOT, np.random.default_rng(0)).mean(axis=0))


def _nets_out(mwh: Array) -> bool:
    """Whether exports cancel so much of the imports that shares of their sum mean little."""
    return bool(mwh.sum() <= np.abs(mwh).sum() / 2)


def _whole_years(monthly: Array, year: Index, growth: float) -> Array:
    """Each year's MWh. A month that a year lacks is taken from the year beside it."""
    totals = np.bincount(year, monthly)
    lacking = 12 - np.bincount(year)
    totals[0] += monthly[12 - lacking[0] : 12].sum() / (1 + growth)
    if len(totals) > 1:
        totals[-1] += monthly[-12:][: lacking[-1]].sum() * (1 + growth)
    return np.asarray(totals)


def _change(history: tuple[Horizon, Array], span: Horizon, expected: Array) -> float:
    """The first year's power against the last twelve months', over the months that both have."""
    past, used = history
    months = months_of(past, "forecast", gaps=True)
    recent = months > months[-1] - 12
    seasons = months_of(span, "forecast")[:12] % 12
    _, then, now = np.intersect1d(months[recent] % 12, seasons, return_indices=True)
    was = (used.sum(axis=1) / past.hours.sum(axis=1))[recent][then]
    will_be = (expected / span.hours.sum(axis=1))[now]
    size = np.abs(was).sum()
    return float((will_be.sum() - was.sum()) / size) if size else 0.0


def _reasons(
    model: PathModel,
    history: tuple[Horizon, Array],
    has_volume: bool,
    growth: float,
    fitted_change: float,
) -> str:
    if has_volume:
        return "That follows from the volume that you gave. Check that it is in MWh a year."
    reasons = [f"A growth of {growth:.1%} a year was given."] if growth else []
    if not growth or abs(fitted_change) > NOTABLE / 2:
        reasons.append(_reason_in_history(model, history, fitted_change))
    return " ".join([*reasons, "If you know the coming use, give it as volume."])


def _reason_in_history(model: PathModel, history: tuple[Horizon, Array], change: float) -> str:
    if not isinstance(model, DemandForecast):
        return f"The demand model {type(model).__name__} puts it {_apart(change)} that."
    last = months_of(history[0], "forecast", gaps=True)[-1]
    if steps := [month for month in arguments_of(model)["process"].jumps if month > last - 12]:
        month = np.datetime64(max(steps), "M")
        return f"The load stepped to a new level in {month}, and the forecast starts from that."
    return (
        f"Seasons aside, the load's level by {history[0].periods[-1]} was {_apart(change)} their "
        "mean, and the forecast starts from that."
    )


def _apart(change: float) -> str:
    return f"{abs(change):.1%} {'above' if change > 0 else 'below'}"


def _notes(volume: object, growth: float, spread: float | None, passed: int) -> tuple[str, ...]:
    notes = []
    if volume is not None:
        notes.append("The yearly use is the volume that you gave. History gives only its shape.")
    if volume is not None and passed:
        notes.append("The months to come take their usual share of it, whatever was used so far.")
    if growth:
        notes.append(f"The expected use changes by {growth:+.1%} a year.")
    if spread is not None:
        notes.append(f"The 90% band of the first year's use reaches {spread:.1%} to each side.")
    return tuple(notes)

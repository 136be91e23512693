"""Today's prices for future delivery."""

import datetime as dt

from attrs import field, frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time import deliveries
from energyproc.domain.value import short_repr
from energyproc.errors import InputError


def _delivery(name: object) -> str:
    if not (months := deliveries.months(name)):
        raise InputError(
            f"Quote: delivery must be like {deliveries.EXAMPLES}, not {short_repr(name)}."
        )
    return deliveries.name(months)


def _profile(name: str) -> str:
    plain = deliveries.profile(str(name))
    return plain if plain in ("base", "peak", "offpeak") else name


@public
@frozen
class Quote:
    """Today's price for delivery in a year, a season, a quarter or a month.

    Args:
        delivery: Such as "2027", "2027-Q1" or "2027-01", or "Cal-27", "Q1-27" or "Jan-27". "Sum-27"
            is April to September, and "Win-27" October to the next March.
        price: Currency per MWh.
        profile: `"base"`, `"peak"`, `"offpeak"`, or a block of the tariff.
        traded: The day of the quote, if it is known. A forecast's bands widen from then on.

    Example:
        ```python
        quote = ep.Quote("Q1-27", 96.5, "Peakload")
        assert (quote.delivery, quote.profile) == ("2027-Q1", "peak")
        ```
    """

    delivery: str = field(converter=_delivery)
    price: float = field(validator=checks.is_number)
    profile: str = field(default="base", converter=_profile, validator=checks.is_name)
    traded: dt.date | None = field(
        default=None,
        kw_only=True,
        eq=False,
        repr=False,
        validator=checks.validator(
            checks.instance, optional=True, kind=dt.date, example="date(2026, 12, 18)"
        ),
    )

    def __str__(self) -> str:
        return f"{self.delivery} {self.profile} at {self.price:g}"

"""The report's figures. `--json` prints them under these names, which therefore stay."""

from collections.abc import Mapping
from typing import Any

import attrs
from attrs import frozen


@frozen
class Headline:
    """A solution in a few figures. One that is not finite is `None`."""

    status: str
    objective: float
    bound: float | None
    gap: float | None
    expected_cost: float
    tail_confidence: float
    var: float
    cvar: float
    reliability: float
    certified_reliability: float | None
    certificate_confidence: float | None
    cost_gap: float | None
    surplus: float
    surplus_revenue: float
    contracts: list[str]
    scenarios: int
    backend: str


@frozen
class Standing:
    """How a plan fares, for the comparison of an old plan with a new one."""

    expected_cost: float
    cvar: float
    reliability: float


@frozen
class Cost:
    """`bad` is the CVaR, and `low` to `high` the 90% range. A `_step` is what to round to."""

    expected: float
    bad: float
    mwh: float
    expected_per_mwh: float | None
    bad_per_mwh: float | None
    low_per_mwh: float | None
    high_per_mwh: float | None
    low: float
    high: float
    low_mwh: float
    high_mwh: float
    expected_step: float
    bad_step: float


@frozen
class YearCost(Cost):
    beyond_last_quote: bool


@frozen
class UnguaranteedCost(Cost):
    reliability: float


@frozen
class RivalCost(Cost):
    contracts: list[str]


@frozen
class NextBest:
    """What the plan saves against the runner-up, or, without `contracts`, a simple alternative."""

    name: str
    contracts: list[str] | None
    saving: float
    saving_step: float
    bad_saving: float
    bad_saving_step: float
    objective_margin: float
    bad_per_mwh: float | None


@frozen
class Supplier:
    """Who bills a site's meter, from the period `first` to `last`."""

    name: str
    first: str
    last: str
    indexed: bool
    held: bool
    in_tranches: bool = False


@frozen
class InvoicePart:
    """A heading of the bill, with the expected cost of each name under it."""

    part: str
    cost: float
    lines: dict[str, float]


@frozen
class Flows:
    """The expected MWh of a site, from its use to its meter."""

    use: float
    output: float
    imported: float
    exported: float


@frozen
class Agreement:
    """Its `price` is all that it costs but the fee. A `contract_price` is without a tolerance."""

    name: str
    kind: str
    held: bool
    size: dict[str, float]
    mwh: float
    price: float | None
    contract_price: float | None
    fee: float
    indexed: bool
    decided_in: str | None = None


@frozen
class Offer:
    """An offer whose break-even is a change of its price per MWh.

    JSON has no infinity, so an infinite change is `None`, and `at_any_price` is true.
    """

    name: str
    signed: bool
    price: float | None
    market: float | None
    break_even: float | None
    at_any_price: bool
    fixed_cost: float
    all_in: float | None
    decided_in: str | None = None


@frozen
class FeeOffer:
    """Likewise an offer whose break-even is a change of its fee."""

    name: str
    signed: bool
    fixed_cost: float
    break_even_fee: float | None
    at_any_price: bool
    all_in: float | None
    decided_in: str | None = None


@frozen
class YearCapture:
    """The capture price of a plant's whole output, and its ratio to the year's mean price."""

    price: float
    rate: float


@frozen
class Capture:
    name: str
    price: float
    capture: float
    mean_price: float
    by_year: dict[str, YearCapture]


@frozen
class BandCheck:
    """A row of `Forecast.check`."""

    quantity: str
    band: str
    stated: float
    held: float | None
    trials: int
    years: float | None
    note: str


@frozen
class Caution:
    """What the plan costs beyond the cheapest, and saves in the worst outcomes, for each MWh."""

    extra_per_mwh: float
    bad_saving_per_mwh: float


@frozen
class Matched:
    """The shares of the use that own plants and PPAs match: in all, and interval by interval."""

    in_all: float
    in_time: float


@frozen
class Answers:
    """The answers to a board's questions, which every output shows."""

    date: str
    draws: int
    fresh: bool
    planned_for: int
    suppliers: list[Supplier]
    invoice: list[InvoicePart] | None
    meter: Flows | None
    agreements: list[Agreement]
    later: list[str]
    hedge_ratio: dict[str, float | None]
    cost: Cost
    reliability: float | None
    years: dict[str, YearCost]
    alternatives: dict[str, Cost]
    without_guarantee: UnguaranteedCost | None
    offers: list[Offer]
    fee_offers: list[FeeOffer]
    stresses: dict[str, dict[str, float]]
    other_seeds: list[list[str]]
    other_sizes: dict[str, list[dict[str, float]]]
    caution: Caution | None
    matched: Matched | None
    runner_up: RivalCost | None
    next_best: NextBest | None
    tail_confidence: float
    risk_attitude: str
    shortfall_is_priced: bool
    capture: list[Capture]
    checks: list[BandCheck]
    warnings: list[str]
    gaps: list[str]


_KEYWORDS = {"first": "from", "last": "to", "imported": "import", "exported": "export"}
"""The keys of the JSON that could be no names in Python, with their partners."""


def plain(value: object) -> Any:
    """Records, and lists and mappings of them, as JSON takes them."""
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False)  # type: ignore[arg-type]
        return {_KEYWORDS.get(name, name): plain(field) for name, field in fields.items()}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value

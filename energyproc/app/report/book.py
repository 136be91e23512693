"""The position on one day, as text and as a page."""

from collections.abc import Sequence

from attrs import field, frozen

from energyproc._text import printable
from energyproc.app.report import facts, text


@frozen
class Quarter:
    """MWh and money. `hedged` includes own plants, and `bought` is what agreements fix of it."""

    quarter: str
    use: float
    hedged: float
    bought: float
    paid: float
    mark_to_market: float
    cost_if_closed: float
    open: float = field(init=False)
    hedge_price: float | None = field(init=False)

    def __attrs_post_init__(self) -> None:
        price = self.paid / self.bought if abs(self.bought) > 1e-6 else None
        object.__setattr__(self, "open", self.use - self.hedged)
        object.__setattr__(self, "hedge_price", price)

    @classmethod
    def sum_of(cls, quarters: Sequence["Quarter"]) -> "Quarter":
        figures = (
            (q.use, q.hedged, q.bought, q.paid, q.mark_to_market, q.cost_if_closed)
            for q in quarters
        )
        return cls("In all", *map(sum, zip(*figures, strict=True)))


@frozen
class OpenOrder:
    delivery: str
    profile: str
    mw: float
    by: str
    above: float | None
    quote: float
    due: bool


@frozen
class Book:
    """`--json` prints it under these names."""

    day: str
    quarters: list[Quarter]
    whole: Quarter
    budget: float | None
    corridor: list[str]
    orders: list[OpenOrder]
    breaches: list[str]
    notes: list[str]


def by_quarter(shown: Book) -> list[tuple[str, ...]]:
    def row(each: Quarter) -> tuple[str, ...]:
        return (
            each.quarter,
            f"{each.hedged:z,.0f}",
            f"{each.open:z,.0f}",
            f"{each.hedged / each.use:z.1%}" if each.use > 0 else "",
            "" if each.hedge_price is None else f"{each.hedge_price:z,.2f}",
            f"{each.mark_to_market:z,.0f}",
            f"{each.cost_if_closed:z,.0f}",
        )

    header = "Quarter", "Hedged MWh", "Open MWh", "Hedge ratio", "Hedge price", "Mark to market"
    return [(*header, "Cost if closed"), *map(row, [*shown.quarters, shown.whole])]


def orders(shown: Book) -> list[tuple[str, ...]]:
    rows = [
        (
            f"{order.mw:.4g} MW {order.profile} {order.delivery}",
            order.by,
            "" if order.above is None else f"{order.above:,g}",
            f"{order.quote:,.2f}",
            "due" if order.due else "waits",
        )
        for order in shown.orders
    ]
    return [("Order", "By", "Trigger", "Quote", "Today"), *rows] if rows else []


def verdict(shown: Book) -> str:
    due = sum(order.due for order in shown.orders)
    has_policy = shown.budget is not None or bool(shown.corridor)
    kept = "The position keeps the policy." if has_policy else "The case states no policy."
    orders_due = f"Orders that are due: {due}." if due else "No order is due."
    return f"{'The position breaks the policy.' if shown.breaches else kept} {orders_due}"


def policy(shown: Book) -> list[str]:
    cost = facts.amount(shown.whole.cost_if_closed)
    against = "" if shown.budget is None else f", against a budget of {facts.amount(shown.budget)}"
    corridor = [f"The hedge ratio must be {words}." for words in shown.corridor]
    return [f"If all were closed today, the bill would be {cost}{against}.", *corridor]


METHOD = (
    "Open MWh are valued at today's forward curve, and the cost has all charges. Own plants count "
    "as hedged. The mark to market is what the fixed MWh still to come are worth, less their price."
)


def summary(shown: Book, currency: str) -> str:
    unit = f", in {currency}" if currency else ""
    parts = [
        "\n".join([verdict(shown), *shown.breaches]),
        f"The position on {shown.day}{printable(unit)}:\n{text.table(by_quarter(shown))}",
        "\n".join(policy(shown)),
        text.table(orders(shown)) if shown.orders else "",
        "\n".join(map(printable, shown.notes)),
    ]
    return "\n\n".join(filter(None, parts))

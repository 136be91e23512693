"""Ladders as sentences for a supplier, and as tables for the case."""

import json
from collections.abc import Iterator

from attrs import frozen

from energyproc._text import printable
from energyproc.app.report import tables, text, wording
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.studies.ladder import Ladder


@frozen
class Step:
    """An order. For a supplier's tranches, it also has its `share` of the load."""

    mw: float
    share: float | None
    by: str
    above: float | None


@frozen
class Wanted:
    """The ladder for one agreement, and how it compares on fresh draws."""

    name: str
    months: list[str]
    profile: str
    price_today: float
    budget: float | None
    orders: list[Step]
    comparison: dict[str, dict[str, float]]

    @classmethod
    def of(
        cls,
        name: str,
        today: float,
        share: float | None,
        ladder: Ladder,
        fresh: ScenarioSet,
    ) -> "Wanted":
        steps = [
            Step(order.mw, share and share * order.mw / ladder.mw, order.by, order.above)
            for order in ladder.orders
        ]
        delivers = [cells.any() for cells in fresh.horizon.select(ladder.delivery)]
        months = [month for month, own in zip(fresh.horizon.periods, delivers, strict=True) if own]
        table = ladder.compare(fresh)
        comparison = {
            str(way): {str(k): v for k, v in row.items()} for way, row in table.iterrows()
        }
        return cls(name, months, ladder.profile, today, ladder.budget, steps, comparison)


@frozen
class Timing:
    """`--json` prints it under these names."""

    day: str
    ladders: list[Wanted]


def sentences(shown: Timing, currency: str) -> str:
    if not shown.ladders:
        return "The plan has no forward and no tranche that is still to be fixed."
    return "\n\n".join(
        "\n".join(_for_a_supplier(each, shown.day, currency)) for each in shown.ladders
    )


def _for_a_supplier(wanted: Wanted, today: str, currency: str) -> Iterator[str]:
    product, unit = (
        f"{wanted.profile} load {wording.span(wanted.months)}",
        f"{currency}/MWh".lstrip("/"),
    )
    yield f"{printable(wanted.name)}, for {product}:"
    for step in wanted.orders:
        what = (
            f"Buy {step.mw:.4g} MW" if step.share is None else f"Fix {step.share:.1%} of the load"
        )
        when = "today" if step.by <= today else f"on {step.by}"
        if step.above is not None:
            when += f", or as soon as it is quoted at {step.above:,g} {unit} or more"
        yield f"  {what} {when}."


def comparison(shown: Timing) -> str:
    header = "Expected", tables.tail_header(0.95), "Mean regret"
    parts = []
    for wanted in shown.ladders:
        columns = "expected_price", "cvar_price", "positive_regret"
        rows = [
            (way.capitalize(), *(f"{row[key]:,.2f}" for key in columns))
            for way, row in wanted.comparison.items()
        ]
        heading = (
            f"{printable(wanted.name)} costs {wanted.price_today:,.2f} a MWh today, and the budget "
            f"allows {wanted.budget:,.2f}."
        )
        parts.append(f"{heading}\n{text.table([('Per MWh', *header), *rows])}")
    caveat = (
        "Waiting saves no money. It keeps you nearer to the market's average, within the budget."
    )
    return "\n\n".join([*parts, caveat]) if parts else ""


def as_tables(shown: Timing) -> str:
    """The orders as a case file has them."""
    lines = ["# Add these to the case. Once an order is filled, move it to [[held]]."]
    for wanted in shown.ladders:
        for step in wanted.orders:
            lines += ["", f"[[orders]]  # {printable(wanted.name)}", f"mw = {step.mw:.6g}"]
            lines += [f'by = "{step.by}"', f"delivery = {json.dumps(wanted.months)}"]
            lines += [f'profile = "{wanted.profile}"']
            lines += [] if step.above is None else [f"above = {step.above!r}"]
    return "\n".join([*lines, ""])

"""What a case's files were read as, in figures that their owner would recognise."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import TypedDict

import numpy as np
from attrs import frozen

from energyproc.app.report import text
from energyproc.domain.value import extended

FAR = 3
"""An offer this many times the market's price, or this far below it, is likely in another unit."""


class MeanPrices(TypedDict):
    """An offer's mean price, and the market's in the same hours."""

    name: str
    price: float
    market: float


@extended
@frozen
class Inputs:
    """Rows of plain values. A file's has `table`, `file`, `column`, `unit`, `clock`, `span`, `step`
    and `remark`; a figure's `table` and `figure`; and an offer's `name`, `price` and `market`.
    A row of `terms` has an offer's `name`, and as `terms` how its table was understood.
    The rest are the case's `[budget]`.
    """

    files: tuple[Mapping[str, str], ...] = ()
    figures: tuple[Mapping[str, str], ...] = ()
    offers: tuple[MeanPrices, ...] = ()
    warnings: tuple[str, ...] = ()
    terms: tuple[Mapping[str, str], ...] = ()
    budget_price: float | None = None
    budget_volume: float | None = None
    last_year: float | None = None

    def summary(self) -> str:
        """The same as plain text."""
        lines = [(row["table"], row["file"], described(row)) for row in self.files]
        offers = [(o["name"], f"{o['price']:,.2f}", f"{o['market']:,.2f}") for o in self.offers]
        header = ("Offer", "Per MWh", "The market, in its hours")
        parts = [
            text.table(lines, left=3),
            text.table([(row["table"], row["figure"]) for row in self.figures], left=2),
            "\n".join(_wrapped(f"{row['name']}: {row['terms']}") for row in self.terms),
            text.table([header, *offers]) if offers else "",
        ]
        return "\n\n".join(filter(None, parts))

    def subjects(self) -> list[tuple[str, str]]:
        """Pairs of a subject and what was read of it. A report has its own table of offers."""
        return [
            *((row["file"], described(row)) for row in self.files),
            *((row["table"], row["figure"]) for row in self.figures),
            *((row["name"], row["terms"]) for row in self.terms),
        ]


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False)


def described(file: Mapping[str, str]) -> str:
    column = repr(file["column"]) if file["column"] else ""
    unit = f" in {file['unit']}" if file["unit"] else ""
    time = f"{file['span']} by {file['step']}, {file['clock']}" if file["span"] else ""
    return "; ".join(filter(None, [column + unit, time, file["remark"]]))


def doubts(offers: Iterable[MeanPrices]) -> Iterator[str]:
    for offer in offers:
        if offer["market"] > 0 and not 1 / FAR <= offer["price"] / offer["market"] <= FAR:
            yield (
                f"{offer['name']!r} costs {offer['price']:.4g} a MWh, where the market expects "
                f"{np.round(offer['market'], 2)}. Check its unit."
            )

"""Users' text in terminals, in notebooks, and in files that spreadsheets open."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_ACTIVE = ("=", "+", "-", "@", "\t", "\r")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `original` undoes it."""
    return f"'{text}" if text.lstrip("'").startswith(_ACTIVE) else text


def original(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_ACTIVE) else text


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a terminal or a page only shows them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_html(frame: "pd.DataFrame") -> str:
    # The classes keep a notebook from reading dollar signs as mathematics.
    return frame.to_html(
        classes="tex2jax_ignore mathjax_ignore", max_rows=60, float_format=_rounded
    )


def _rounded(number: float) -> str:
    return f"{number:z,.0f}" if abs(number) >= 1e5 else f"{number:z,.6g}"


class ShownAsTable:
    """A notebook shows it as its `to_frame()`."""

    __slots__ = ()

    to_frame: "Callable[..., pd.DataFrame]"

    def _repr_html_(self) -> str:
        return as_html(self.to_frame())

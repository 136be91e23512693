"""Names for a model's variables and rows that tell the component and the cell."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import product

from energyproc.algebra.model import Block
from energyproc.algebra.text import Named
from energyproc.lowering.context import Context

Spelling = Callable[[str, Sequence[str]], str]
"""Gives one name, from a kind of variable or row and the labels of one entry."""

_LONGEST_LABEL = 40


def for_people(kind: str, labels: Sequence[str]) -> str:
    """Such as `max_volume[A,2027-01,F1]`. It has no blanks, so it also suits an MPS file."""
    inside = ",".join(_word(label, also="-.") for label in labels)
    return f"{_word(kind)}[{inside}]" if labels else _word(kind)


def for_lp_files(kind: str, labels: Sequence[str]) -> str:
    """Such as `max_volume(A,2027_01,F1)`, since brackets and dashes are operators there."""
    looks_like_a_number = re.match(r"(?i)\d|e\d|inf|nan", kind)
    prefix = "_" if looks_like_a_number else ""
    return f"{prefix}{_word(kind)}({','.join(map(_word, labels))})"


def named(context: Context, spelling: Spelling = for_people) -> Named:
    model = context.model
    variables, rows = (_names(each, context, spelling) for each in (model.variables, model.rows))
    return Named(model.program(), variables, rows)


def _names(blocks: Iterable[Block], context: Context, spelling: Spelling) -> list[str]:
    names, seen = [], Counter[str]()
    for block in blocks:
        # Rows are labelled like "max_volume A", or by the component alone.
        kind = block.name.removesuffix(f" {block.owner}").removesuffix(f" {block.owner!r}")
        owner = [] if block.owner in ("", kind) else [block.owner]
        for entry in product(*_labels_along(block.shape, context)):
            name = spelling(kind, [*owner, *entry])
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _labels_along(shape: tuple[int, ...], context: Context) -> list[Sequence[str]]:
    """Periods and blocks where the shape can mean nothing else, and otherwise numbers."""
    horizon = context.horizon
    if shape == (1,):
        return []
    numbers: list[Sequence[str]] = [list(map(str, range(n))) for n in shape]
    if shape[-2:] == horizon.shape:
        return [*numbers[:-2], horizon.periods, horizon.blocks]
    is_by_period = shape == horizon.shape[:1] and shape != (len(context.scenarios),)
    return [horizon.periods] if is_by_period else numbers


def _word(text: str, also: str = "") -> str:
    return re.sub(rf"[^A-Za-z0-9{re.escape(also)}]+", "_", text).strip("_")[:_LONGEST_LABEL] or "_"

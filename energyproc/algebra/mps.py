"""Free-format MPS, with every digit that a double needs."""

import re
from collections.abc import Iterator

import numpy as np

from energyproc.algebra.model import Block, Model
from energyproc.algebra.program import Program


def to_mps(model: Model) -> str:
    """The model as text. Names are reduced to letters, digits and underscores, and numbered."""
    program = model.program()
    rows, columns = _names(model.rows, "r"), _names(model.variables, "x")
    lower, upper = program.row_lower, program.row_upper
    senses = np.select([lower == upper, np.isfinite(lower)], ["E", "G"], "L")
    sides = np.where(senses == "L", upper, lower).tolist()
    lines = [
        "NAME energyproc FREE",
        "ROWS",
        " N objective",
        *(f" {sense} {row}" for sense, row in zip(senses, rows, strict=True)),
        "COLUMNS",
        *_columns(program, rows, columns),
        # Readers disagree on the sign of a constant in the objective row.
        f" constant objective {float(program.offset)!r}",
        "RHS",
        *(f" rhs {row} {side!r}" for row, side in zip(rows, sides, strict=True) if side),
        "BOUNDS",
        *_bounds(program, columns),
        " FX bound constant 1",
        "ENDATA",
    ]
    return "\n".join(lines) + "\n"


def _names(blocks: list[Block], prefix: str) -> list[str]:
    names = []
    for block in blocks:
        label = re.sub(r"[^A-Za-z0-9]+", "_", block.name).strip("_")[:60]
        names += [f"{prefix}{place}_{label}" for place in range(block.start, block.stop)]
    return names


def _columns(program: Program, rows: list[str], columns: list[str]) -> Iterator[str]:
    matrix = program.matrix.tocsc()
    for place, column in enumerate(columns):
        entries = slice(matrix.indptr[place], matrix.indptr[place + 1])
        if program.integer[place]:
            yield f" m{place} 'MARKER' 'INTORG'"
        yield f" {column} objective {float(program.objective[place])!r}"
        for row, value in zip(matrix.indices[entries], matrix.data[entries].tolist(), strict=True):
            yield f" {column} {rows[row]} {value!r}"
        if program.integer[place]:
            yield f" n{place} 'MARKER' 'INTEND'"


def _bounds(program: Program, columns: list[str]) -> Iterator[str]:
    bounds = zip(columns, program.lower.tolist(), program.upper.tolist(), strict=True)
    for column, lower, upper in bounds:
        if lower == -np.inf and upper == np.inf:
            yield f" FR bound {column}"
            continue
        yield f" MI bound {column}" if lower == -np.inf else f" LO bound {column} {lower!r}"
        yield f" PL bound {column}" if upper == np.inf else f" UP bound {column} {upper!r}"

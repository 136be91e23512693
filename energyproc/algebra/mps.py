"""Free-format MPS, with every digit that a double needs."""

import re
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from energyproc._arrays import Index
from energyproc.algebra.model import Block, Model
from energyproc.algebra.program import Program


def to_mps(model: Model) -> str:
    """The model as text. Names are reduced to letters, digits and underscores, and numbered."""
    program, columns = model.program(), _names(model.variables, "x")
    places, senses, sides = _one_sided(program)
    names = _names(model.rows, "r")
    rows = [f"{names[place]}_{sense}" for place, sense in zip(places, senses, strict=True)]
    program = evolve(program, matrix=program.matrix[places])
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


def _one_sided(program: Program) -> tuple[Index, list[str], list[float]]:
    """A row for each finite side. RANGES would hold a difference, which rounds."""
    lower, upper = program.row_lower, program.row_upper
    equal = lower == upper
    kept = np.column_stack([equal, np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal])
    places, sense = np.nonzero(kept)
    sides = np.where(sense == 2, upper[places], lower[places])
    return places, np.array(["E", "G", "L"])[sense].tolist(), sides.tolist()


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

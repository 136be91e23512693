"""Free-format MPS, with every digit that a double needs."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from energyproc.algebra.program import Program
from energyproc.algebra.text import Named


def to_mps(named: Named) -> str:
    """With a row for each finite side. RANGES would hold a difference, which rounds."""
    one_sided, columns = list(named.one_sided()), list(named.variables)
    places = np.array([place for place, _, _, _ in one_sided], dtype=np.intp)
    rows = [row for _, row, _, _ in one_sided]
    program = evolve(named.program, matrix=named.program.matrix[places])
    lines = [
        "NAME energyproc FREE",
        "ROWS",
        " N objective",
        *(f" {sense} {row}" for _, row, sense, _ in one_sided),
        "COLUMNS",
        *_columns(program, rows, columns),
        # Readers disagree on the sign of a constant in the objective row.
        f" constant objective {float(program.offset)!r}",
        "RHS",
        *(f" rhs {row} {side!r}" for _, row, _, side in one_sided if side),
        "BOUNDS",
        *_bounds(program, columns),
        " FX bound constant 1",
        "ENDATA",
    ]
    return "\n".join(lines) + "\n"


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

"""A program in algebra, and as a file in the LP format."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import in_algebra
from energyproc.algebra.program import Program

_TERMS_IN_A_LINE = 4
_SIGNS = {"E": "=", "G": ">=", "L": "<="}


@frozen(eq=False)
class Named:
    """A program with a distinct name for each variable and each row."""

    program: Program
    variables: Sequence[str]
    rows: Sequence[str]

    def one_sided(self) -> Iterator[tuple[int, str, str, float]]:
        """Each finite side of each row: its place, a name, "E", "G" or "L", and the number."""
        sides = zip(self.program.row_lower.tolist(), self.program.row_upper.tolist(), strict=True)
        for place, (low, high) in enumerate(sides):
            name, has_both = self.rows[place], -np.inf < low < high < np.inf
            if low == high:
                yield place, name, "E", low
                continue
            if low > -np.inf:
                yield place, name + ".least" * has_both, "G", low
            if high < np.inf:
                yield place, name + ".most" * has_both, "L", high

    def entries(self, row: int) -> tuple[list[float], list[str]]:
        """A row's factors, and the names of their variables."""
        matrix = self.program.matrix
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        return matrix.data[span].tolist(), [self.variables[each] for each in matrix.indices[span]]


def row_in_algebra(named: Named, row: int) -> str:
    low, high = named.program.row_lower[row] + 0, named.program.row_upper[row] + 0
    terms = in_algebra(*named.entries(row))
    if low == high:
        relation = f"{terms} = {low:.6g}"
    elif high == np.inf:
        relation = f"{terms} >= {low:.6g}"
    else:
        relation = (f"{low:.6g} <= " if low > -np.inf else "") + f"{terms} <= {high:.6g}"
    return f"{named.rows[row]}: {relation}"


def to_lp(named: Named) -> str:
    """With every digit that a double needs. The names must be legal in that format."""
    program, variables = named.program, named.variables
    # Every variable is named here, so that readers number them as the model does.
    objective = [*program.objective.tolist(), float(program.offset)]
    lines = ["Minimize", f" objective: {_sum(objective, [*variables, 'constant'])}", "Subject To"]
    for place, name, sense, side in named.one_sided():
        lines.append(f" {name}: {_sum(*named.entries(place))} {_SIGNS[sense]} {side + 0!r}")
    bounds = zip(_ends(program.lower), variables, _ends(program.upper), strict=True)
    lines += ["Bounds", *(f" {low} <= {name} <= {high}" for low, name, high in bounds)]
    lines += [" constant = 1", "General"]
    lines += [f" {variables[place]}" for place in np.flatnonzero(program.integer).tolist()]
    return "\n".join([*lines, "End", ""])


def _sum(factors: Sequence[float], names: Sequence[str]) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} {abs(factor)!r} {name}"
        for factor, name in zip(factors, names, strict=True)
    ]
    starts = range(0, len(terms), _TERMS_IN_A_LINE)
    lines = (" ".join(terms[start : start + _TERMS_IN_A_LINE]) for start in starts)
    return "\n  ".join(lines) or "0 constant"


def _ends(bounds: Array) -> list[str]:
    return ["+inf" if bound == np.inf else repr(bound + 0) for bound in bounds.tolist()]

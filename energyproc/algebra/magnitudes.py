"""About how large each variable of a model will be, from which a solver's units are chosen.

Nothing says what a plugin's variable measures, but its rows show it: in `worst >= cost`, `worst` is
about as large as `cost`. So the lowering states only the energy that the sources deliver, and
every other array of variables takes its magnitude from the first rows that compare it with
something known. An estimate that is a hundred times off does no harm.

Limits from above play no part, as they may be a generous number that means "no limit".
"""

from collections.abc import Iterable

import numpy as np

from energyproc._arrays import Array, Index, Mask
from energyproc.algebra.expr import Expr, Relation


class Magnitudes:
    """The usual absolute value of each variable. An array of variables shares one."""

    def __init__(self) -> None:
        self.greatest = np.inf
        """The size of the whole bill. A prohibitive price suggests far more, and is never paid."""
        self._array_of: Index = np.zeros(0, dtype=np.intp)
        """For each variable, the number of the array that it was added in."""
        self._usual: Array = np.zeros(0)
        """For each array; 0 while it is not known."""
        self._least: Array = np.zeros(0)
        self._most: Array = np.zeros(0)
        self._unexplained: list[Relation] = []
        """The rows that still have a variable whose magnitude is not known."""

    def add(self, lower: Array, upper: Array, integer: bool) -> None:
        """Note a new array of variables. Whole numbers count as 1, unless more is expected."""
        least = np.maximum(lower, -upper).max(initial=0)
        most = np.maximum(-lower, upper).max(initial=0)
        self._array_of = np.append(self._array_of, np.full(len(lower), len(self._usual)))
        self._usual = np.append(self._usual, 1.0 if integer else 0.0)
        self._least, self._most = np.append(self._least, least), np.append(self._most, most)

    def expect(self, expr: Expr, usual: float) -> None:
        """Say that each array of variables in an expression can make its entries this large."""
        factors = self._factors_by_array(expr, np.ones(expr.size))
        entries = np.count_nonzero(np.diff(expr.matrix.indptr))
        self._set(factors > 0, usual * entries, factors)

    def learn(self, rows: Iterable[Relation]) -> None:
        """Take the magnitudes that new rows show, and then those that earlier rows now show."""
        self._unexplained += [row for row in rows if self._has_unknown(row)]
        while self._unexplained:
            known_before = np.count_nonzero(self._usual)
            for row in self._unexplained:
                self._balance(row)
            self._unexplained = [row for row in self._unexplained if self._has_unknown(row)]
            if np.count_nonzero(self._usual) == known_before:
                return

    def by_variable(self) -> Array:
        """The magnitudes. A variable that no row explains counts as 1, within its bounds."""
        fallback = np.clip(1, self._least, np.where(self._most > 0, self._most, 1))
        return np.where(self._usual > 0, self._usual, fallback)[self._array_of]

    def of(self, expr: Expr) -> float:
        """About how large the greatest entry of an expression is."""
        terms = abs(expr.matrix) @ self.by_variable()[: expr.matrix.shape[1]]
        return float((terms + np.abs(expr.constant).ravel()).max(initial=0))

    def _has_unknown(self, row: Relation) -> bool:
        matrix = row.expr.matrix
        return bool(matrix.data[self._usual[self._array_of[matrix.indices]] == 0].any())

    def _balance(self, row: Relation) -> None:
        """Make each unknown array of some rows large enough to offset their known terms."""
        matrix, constant = row.expr.matrix, row.expr.constant.ravel()
        demanded = np.maximum(0, np.maximum(row.lower - constant, constant - row.upper))
        known = abs(matrix) @ self._usual[self._array_of[: matrix.shape[1]]] + demanded
        factors = self._factors_by_array(row.expr, (known > 0).astype(float))
        self._set((factors > 0) & (self._usual == 0), float(known.sum()), factors)

    def _factors_by_array(self, expr: Expr, counted: Array) -> Array:
        """The sum of each array's absolute coefficients, over the entries that count."""
        matrix = expr.matrix
        factors = np.abs(matrix.data) * np.repeat(counted, np.diff(matrix.indptr))
        return np.asarray(np.bincount(self._array_of[matrix.indices], factors, len(self._usual)))

    def _set(self, arrays: Mask, total: float, factors: Array) -> None:
        if total > 0:
            usual = np.clip(total / factors[arrays], self._least[arrays], self._most[arrays])
            self._usual[arrays] = np.where(usual > 0, usual, 1)

"""The model as a smooth function of its free variables, and the descent on that.

Variables that cuts hold up are replaced by the smooth functions that the cuts approach. Rows on one
variable become bounds, and the other rows are kept by an augmented Lagrangian. Nothing here needs
to be exact: its result only says where to put cuts, and which plan to try.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array, diags_array, eye_array

from energyproc._arrays import Array, Mask
from energyproc.algebra.model import Model
from energyproc.algebra.program import Program
from energyproc.lowering.cost import ConvexTerm
from energyproc.lowering.descent.smoothing import AffineMap, SmoothCost, smooth_measure

_WIDTHS = (0.5, 0.2, 0.08, 0.04, 0.04)
"""Of the rounded kinks in each stage, as a share of the spread of a gap or of the costs."""
_STEPS = 120
"""Of L-BFGS in each stage."""
_LEAST_FALL = 5e-8
"""A stage ends once a step lowers the objective by less than this share."""
_STIFFNESS = 10.0
"""Of the penalty on a row, against a curvature of about 1 in the objective."""


@frozen(eq=False)
class Minimum:
    """Where a descent ended: all variables, and for each term a plane's slopes and intercept."""

    values: Array
    planes: Sequence[tuple[Array, float]]


class Surrogate:
    def __init__(self, model: Model, terms: Sequence[ConvexTerm], values: Array, fixed: Mask):
        program, self._terms = model.program(), terms
        is_epigraph = np.zeros(len(values), dtype=bool)
        is_epigraph[np.concatenate([term.variables for term in terms])] = True
        self._free = ~is_epigraph & ~fixed & (program.lower < program.upper)
        for definition in model.definitions:
            self._free[definition.variables] = False
        self._variables = _all_from_free(model, self._free, np.where(is_epigraph, 0, values))
        self._start = values[self._free]
        self._costs = [SmoothCost.of(term.cost, self._variables, self._start) for term in terms]

        first_variables = [term.variables[0] for term in terms]
        self._objective = program.objective @ self._variables.matrix
        self._term_factors = program.objective[first_variables]
        kept = ~_are_cuts(program, is_epigraph)
        rows = AffineMap(program.matrix[kept], np.zeros(kept.sum())).after(self._variables)
        rows.matrix.data[np.abs(rows.matrix.data) < 1e-9] = 0  # what a definition cancels
        rows.matrix.eliminate_zeros()
        on_terms = program.matrix[kept][:, first_variables].toarray()
        lower, upper = (
            side[kept] - rows.constant for side in (program.row_lower, program.row_upper)
        )

        entries, has_term = np.diff(rows.matrix.indptr), on_terms.any(axis=1)
        single, several = (entries == 1) & ~has_term, (entries > 1) | has_term
        self._bounds = _with_rows(
            program.lower[self._free],
            program.upper[self._free],
            rows.matrix[single],
            (lower[single], upper[single]),
        )
        self._rows = AffineMap(rows.matrix[several], np.zeros(several.sum()))
        self._on_terms = on_terms[several]
        self._sides = lower[several], upper[several]

    def descend(self) -> Minimum:
        from scipy.optimize import Bounds, minimize

        step, money = self._units()
        lower, upper = (bound / step for bound in self._bounds)
        position = np.clip(self._start / step, lower, upper)
        stiffness = _STIFFNESS * money / self._row_sizes(step) ** 2
        multipliers = np.zeros(len(stiffness))

        for width in _WIDTHS:
            widths = [(width, width * self._cost_spread(c, position * step)) for c in self._costs]

            def scaled(
                position: Array,
                widths: Sequence[tuple[float, float]] = widths,
                multipliers: Array = multipliers,
            ) -> tuple[float, Array]:
                value, gradient, _, _ = self._at(position * step, widths, multipliers, stiffness)
                return value / money, gradient * step / money

            options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": _LEAST_FALL, "maxcor": 20}
            position = minimize(  # type: ignore[call-overload]
                scaled,
                position,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(lower, upper),
                options=options,
            ).x
            _, _, multipliers, planes = self._at(position * step, widths, multipliers, stiffness)
        return Minimum(self._variables.at(position * step), planes)

    def _at(
        self,
        free: Array,
        widths: Sequence[tuple[float, float]],
        multipliers: Array,
        stiffness: Array,
    ) -> tuple[float, Array, Array, list[tuple[Array, float]]]:
        """The augmented Lagrangian, its gradient, the next multipliers, and each term's plane."""
        values, gradients, planes = self._terms_at(free, widths)
        activity = self._rows.at(free) + self._on_terms @ values + multipliers / stiffness
        pressure = stiffness * (activity - np.clip(activity, *self._sides))
        value = self._objective @ free + self._term_factors @ values
        value += (pressure**2 / stiffness).sum() / 2
        by_term = self._term_factors + pressure @ self._on_terms
        gradient = self._objective + self._rows.pulled_back(pressure) + by_term @ gradients
        return float(value), gradient, pressure, planes

    def _terms_at(
        self, free: Array, widths: Sequence[tuple[float, float]]
    ) -> tuple[Array, Array, list[tuple[Array, float]]]:
        values, gradients, planes = [], [], []
        for term, cost, (of_gaps, of_costs) in zip(self._terms, self._costs, widths, strict=True):
            costs, slopes = cost.at(free, of_gaps)
            value, weights, intercept = smooth_measure(
                term.measure, costs, term.cost.probability, of_costs
            )
            values.append(value)
            gradients.append(cost.gradient(weights, slopes))
            planes.append((weights, intercept))
        return np.array(values), np.array(gradients), planes

    def _cost_spread(self, cost: SmoothCost, free: Array) -> float:
        costs = cost.at(free, _WIDTHS[0])[0]
        return float(max(costs.std(), 1e-6 * np.abs(costs).max(), 1e-12))

    def _units(self) -> tuple[Array, float]:
        """A step in each variable that moves the gaps by about their spread, and its cost."""
        cost = max(self._costs, key=lambda each: each.extra.mean() if each.extra.size else 0)
        spread = float(cost.spread.mean())
        effect = np.sqrt(cost.gaps.matrix.power(2).sum(axis=0) / len(cost.extra))
        factor = self._term_factors.max() or 1.0
        step = spread / np.where(effect > 0, effect, 1)
        money = factor * cost.extra.mean() * spread
        return step, money or 1.0

    def _row_sizes(self, step: Array) -> Array:
        """How much each row changes for a step in the variables."""
        widths = [(_WIDTHS[0], self._cost_spread(cost, self._start)) for cost in self._costs]
        term_sizes = np.linalg.norm(self._terms_at(self._start, widths)[1] * step, axis=1)
        squares = self._rows.matrix.power(2) @ step**2 + self._on_terms**2 @ term_sizes**2
        return np.sqrt(np.where(squares > 0, squares, 1))


def _all_from_free(model: Model, free: Mask, values: Array) -> AffineMap:
    """Every variable as a function of the free ones. The rest are defined, or keep their values."""
    count = len(values)
    variables = AffineMap(eye_array(count, format="csr")[:, free], np.where(free, 0, values))
    for definition in model.definitions:
        others = np.ones(count)
        others[definition.variables] = 0
        placing = eye_array(count, format="csr")[:, definition.variables]
        value = AffineMap.of(definition.value, count).after(variables)
        variables = AffineMap(
            csr_array(diags_array(others) @ variables.matrix + placing @ value.matrix),
            others * variables.constant + placing @ value.constant,
        )
    return variables


def _are_cuts(program: Program, is_epigraph: Mask) -> Mask:
    """The rows that hold some of these variables up. A limit holds them down, and is none."""
    own = program.matrix[:, is_epigraph]
    pushes_up = ((own > 0).sum(axis=1) > 0) & np.isfinite(program.row_lower)
    pushes_up |= ((own < 0).sum(axis=1) > 0) & np.isfinite(program.row_upper)
    return np.asarray(pushes_up)


def _with_rows(
    lower: Array, upper: Array, rows: csr_array, sides: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Bounds narrowed by rows of one variable each."""
    ends = np.sort([side / rows.data for side in sides], axis=0)
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, rows.indices, ends[0])
    np.minimum.at(upper, rows.indices, ends[1])
    return lower, np.maximum(lower, upper)

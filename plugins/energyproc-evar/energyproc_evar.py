"""Entropic value at risk, from its value and a subgradient alone."""

from collections.abc import Set
from typing import ClassVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import rel_entr, softmax

import energyproc as ep
from energyproc.extend import COHERENT

Array = NDArray[np.float64]
_STEEPEST = 60.0


@frozen
class EVaR(ep.RiskMeasure):
    """The greatest mean cost under any distribution within `-log(1 - confidence)` in entropy."""

    confidence: float

    axioms: ClassVar[Set[str]] = COHERENT

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.confidence < 1:
            raise ep.InputError(f"EVaR: confidence must be in [0, 1), not {self.confidence}.")

    def compute(self, costs: Array, probability: Array) -> float:
        return float(self.subgradient(costs, probability) @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        # Costs are mapped to [-1, 0], so that no exponential overflows, whatever their size.
        scaled = (costs - costs.max()) / (np.ptp(costs) or 1)

        def tilted(log_slope: float) -> Array:
            return np.asarray(softmax(np.log(probability) + np.exp(log_slope) * scaled))

        def surplus(log_slope: float) -> float:
            entropy = rel_entr(tilted(log_slope), probability).sum()
            return float(entropy + np.log1p(-self.confidence))

        if surplus(_STEEPEST) <= 0:  # the worst cost alone is within reach
            return tilted(_STEEPEST)
        if not self.confidence or surplus(-_STEEPEST) >= 0:
            return probability
        return tilted(brentq(surplus, -_STEEPEST, _STEEPEST, xtol=1e-14, maxiter=500))


@ep.hookimpl
def energyproc_components() -> dict[str, type]:
    return {"EVaR": EVaR}

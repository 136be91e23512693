"""Hypothesis strategies, a reference solver and conformance suites. Needs the extra `test`."""

from energyproc.testing import strategies
from energyproc.testing._backend import BackendSuite
from energyproc.testing._charge import ChargeSuite
from energyproc.testing._condition import ConstraintSuite
from energyproc.testing._forecast import ForecastSuite
from energyproc.testing._layout import LayoutSuite
from energyproc.testing._plant import PlantSuite
from energyproc.testing._reference import brute_force
from energyproc.testing._reliability import ReliabilitySuite
from energyproc.testing._risk import RiskMeasureSuite
from energyproc.testing._source import SourceSuite

__all__ = [
    "BackendSuite",
    "ChargeSuite",
    "ConstraintSuite",
    "ForecastSuite",
    "LayoutSuite",
    "PlantSuite",
    "ReliabilitySuite",
    "RiskMeasureSuite",
    "SourceSuite",
    "brute_force",
    "strategies",
]

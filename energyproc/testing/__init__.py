"""Hypothesis strategies, a reference solver and conformance suites. Needs the extra `test`."""

from energyproc.testing import strategies
from energyproc.testing._reference import brute_force
from energyproc.testing._suites.backend import BackendSuite
from energyproc.testing._suites.charge import ChargeSuite
from energyproc.testing._suites.condition import ConstraintSuite
from energyproc.testing._suites.forecast import ForecastSuite
from energyproc.testing._suites.layout import LayoutSuite
from energyproc.testing._suites.plant import PlantSuite
from energyproc.testing._suites.reliability import ReliabilitySuite
from energyproc.testing._suites.risk import RiskMeasureSuite
from energyproc.testing._suites.source.suite import SourceSuite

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

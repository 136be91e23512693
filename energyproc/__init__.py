"""Electricity procurement under uncertainty: joint chance constraints with mean-CVaR."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from energyproc import cases, plugins
from energyproc.domain.cells import MW
from energyproc.domain.components import Constraint, ReliabilityRule, Source
from energyproc.domain.constraints import (
    Exclusive,
    MaxContracts,
    Required,
    RiskLimit,
    Share,
    VolumeLimit,
)
from energyproc.domain.contracts import Contract
from energyproc.domain.evaluation import Evaluation
from energyproc.domain.hedges import PPA, Forward
from energyproc.domain.horizon import Horizon
from energyproc.domain.imbalance import Imbalance
from energyproc.domain.measures import (
    CVaR,
    Expectation,
    ExpectedExcess,
    MeanSemideviation,
    ShortfallProbability,
    StandardDeviation,
    VaR,
    WorstCase,
)
from energyproc.domain.plan import Decision, Plan
from energyproc.domain.prices import Indexed
from energyproc.domain.reliability import (
    ExpectedDemand,
    IndividualChance,
    JointChance,
    UnservedEnergy,
)
from energyproc.domain.risk import RiskMeasure
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.sources import Market, SelfProducer
from energyproc.errors import (
    BackendError,
    EnergyprocError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    PluginError,
    UnboundedError,
)
from energyproc.hookspecs import hookimpl
from energyproc.problem import Problem
from energyproc.solving.runner import backends
from energyproc.solving.solution import Progress, Solution

"""Electricity procurement under uncertainty: joint chance constraints with mean-CVaR."""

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

if TYPE_CHECKING:
    from energyproc import plots
    from energyproc.casefile.loading import Case, load_case
    from energyproc.domain.tariffs import Tariff, TariffRule
    from energyproc.files.offers import read_contracts
    from energyproc.files.readers import read_load, read_prices
    from energyproc.files.scenario_tables import read_scenarios
    from energyproc.forecasting.models import (
        Bootstrap,
        FittedDemand,
        MeanRevertingPrices,
        RangeDemand,
        ScenarioModel,
    )
    from energyproc.forecasting.seasonal import SeasonalProcess
    from energyproc.report.output import write_report, write_workbook
    from energyproc.studies.backtest import Backtest, BacktestYear, Known, backtest
    from energyproc.studies.certify import Certificate, certify
    from energyproc.studies.compare import Comparison, compare
    from energyproc.studies.frontier import Frontier, frontier
    from energyproc.studies.running import Interrupted
    from energyproc.studies.sweep import Sweep, SweepPoint, sweep

# These need pandas, matplotlib or scipy.stats, which are slow to import.
_ON_FIRST_USE = {
    "casefile.loading": "Case load_case",
    "forecasting.models": "Bootstrap FittedDemand MeanRevertingPrices RangeDemand ScenarioModel",
    "files.offers": "read_contracts",
    "files.readers": "read_load read_prices",
    "files.scenario_tables": "read_scenarios",
    "forecasting.seasonal": "SeasonalProcess",
    "domain.tariffs": "Tariff TariffRule",
    "report.output": "write_report write_workbook",
    "studies.backtest": "Backtest BacktestYear Known backtest",
    "studies.certify": "Certificate certify",
    "studies.compare": "Comparison compare",
    "studies.frontier": "Frontier frontier",
    "studies.running": "Interrupted",
    "studies.sweep": "Sweep SweepPoint sweep",
}

__all__ = [
    "MW",
    "PPA",
    "BackendError",
    "Backtest",
    "BacktestYear",
    "Bootstrap",
    "CVaR",
    "Case",
    "Certificate",
    "Comparison",
    "Constraint",
    "Contract",
    "Decision",
    "EnergyprocError",
    "Evaluation",
    "Exclusive",
    "Expectation",
    "ExpectedDemand",
    "ExpectedExcess",
    "FittedDemand",
    "Forward",
    "Frontier",
    "Horizon",
    "Imbalance",
    "Indexed",
    "IndividualChance",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "JointChance",
    "Known",
    "Market",
    "MaxContracts",
    "MeanRevertingPrices",
    "MeanSemideviation",
    "NoSolutionError",
    "Plan",
    "PluginError",
    "Problem",
    "Progress",
    "RangeDemand",
    "ReliabilityRule",
    "Required",
    "RiskLimit",
    "RiskMeasure",
    "ScenarioModel",
    "ScenarioSet",
    "SeasonalProcess",
    "SelfProducer",
    "Share",
    "ShortfallProbability",
    "Solution",
    "Source",
    "StandardDeviation",
    "Sweep",
    "SweepPoint",
    "Tariff",
    "TariffRule",
    "UnboundedError",
    "UnservedEnergy",
    "VaR",
    "VolumeLimit",
    "WorstCase",
    "backends",
    "backtest",
    "cases",
    "certify",
    "compare",
    "frontier",
    "hookimpl",
    "load_case",
    "plots",
    "plugins",
    "read_contracts",
    "read_load",
    "read_prices",
    "read_scenarios",
    "sweep",
    "write_report",
    "write_workbook",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return import_module("energyproc.plots")
        for module, names in _ON_FIRST_USE.items():
            if name in names.split():
                return getattr(import_module(f"energyproc.{module}"), name)
        raise AttributeError(f"module 'energyproc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

from . import cases as cases, plots as plots, plugins as plugins
from .app.casefile.loading import Case as Case, load_case as load_case
from .app.readers.commercial.bills import read_bills as read_bills
from .app.readers.commercial.offers import read_contracts as read_contracts
from .app.readers.commercial.quotes import read_quotes as read_quotes
from .app.readers.commercial.trades import read_trades as read_trades
from .app.readers.scenarios import read_scenarios as read_scenarios
from .app.readers.series.readers import read_load as read_load, read_prices as read_prices
from .app.report.output import write_report as write_report, write_workbook as write_workbook
from .domain.plans.billing import monthly_bill as monthly_bill
from .domain.plans.evaluation import Evaluation as Evaluation
from .domain.plans.plan import Plan as Plan
from .domain.risk.base import RiskMeasure as RiskMeasure
from .domain.risk.measures import (
    CVaR as CVaR,
    Expectation as Expectation,
    ExpectedExcess as ExpectedExcess,
    MeanSemideviation as MeanSemideviation,
    ShortfallProbability as ShortfallProbability,
    StandardDeviation as StandardDeviation,
    VaR as VaR,
    WorstCase as WorstCase,
)
from .domain.risk.scopes import (
    Discounted as Discounted,
    During as During,
    PerMWh as PerMWh,
    Regret as Regret,
)
from .domain.rules.base import Constraint as Constraint, ReliabilityRule as ReliabilityRule
from .domain.rules.constraints import (
    Exclusive as Exclusive,
    Matching as Matching,
    MaxContracts as MaxContracts,
    Required as Required,
    RiskLimit as RiskLimit,
    Share as Share,
    VolumeLimit as VolumeLimit,
)
from .domain.rules.imbalance import Imbalance as Imbalance
from .domain.rules.linear import Linear as Linear
from .domain.rules.policies import HedgeRatio as HedgeRatio, Requires as Requires
from .domain.rules.reliability import (
    ExpectedDemand as ExpectedDemand,
    IndividualChance as IndividualChance,
    JointChance as JointChance,
    UnservedEnergy as UnservedEnergy,
)
from .domain.scenarios.scenario_set import ScenarioSet as ScenarioSet
from .domain.site.charges import (
    DemandCharge as DemandCharge,
    EnergyCharge as EnergyCharge,
    FixedCharge as FixedCharge,
)
from .domain.site.own_plant import SelfProducer as SelfProducer
from .domain.site.site import Site as Site
from .domain.sources.base import Source as Source
from .domain.sources.contracts import Contract as Contract
from .domain.sources.decision import Decision as Decision
from .domain.sources.hedges import PPA as PPA, Forward as Forward
from .domain.sources.later import Later as Later
from .domain.sources.market import Market as Market
from .domain.sources.positions import Held as Held
from .domain.sources.prices import Indexed as Indexed
from .domain.sources.quoted import Quoted as Quoted
from .domain.sources.quotes import Quote as Quote
from .domain.sources.supply import FullSupply as FullSupply, Tolerance as Tolerance
from .domain.sources.time_of_use import TimeOfUse as TimeOfUse
from .domain.sources.tranches import Tranches as Tranches
from .domain.time.cells import MW as MW
from .domain.time.horizon import Horizon as Horizon
from .domain.time.tariffs import Tariff as Tariff, TariffRule as TariffRule
from .errors import (
    BackendError as BackendError,
    EnergyprocError as EnergyprocError,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    NoSolutionError as NoSolutionError,
    PluginError as PluginError,
    UnboundedError as UnboundedError,
)
from .forecasting.curve import forward_curve as forward_curve
from .forecasting.demand import DemandForecast as DemandForecast
from .forecasting.models import (
    Bootstrap as Bootstrap,
    FittedDemand as FittedDemand,
    MeanRevertingPrices as MeanRevertingPrices,
    RangeDemand as RangeDemand,
    ScenarioModel as ScenarioModel,
)
from .forecasting.sampler import Forecast as Forecast, forecast as forecast
from .forecasting.seasonal import SeasonalProcess as SeasonalProcess
from .hookspecs import hookimpl as hookimpl
from .problem import Problem as Problem
from .solving.certificate import Certificate as Certificate
from .solving.inspection import Inspection as Inspection
from .solving.progress import Interrupted as Interrupted, Progress as Progress
from .solving.runner import backends as backends
from .solving.solution import Solution as Solution
from .studies.backtest import (
    Backtest as Backtest,
    BacktestYear as BacktestYear,
    Known as Known,
    backtest as backtest,
)
from .studies.breakeven import BreakEven as BreakEven, break_even as break_even
from .studies.briefing import Briefing as Briefing, brief as brief
from .studies.certify import certify as certify
from .studies.compare import Comparison as Comparison, compare as compare
from .studies.frontier import Frontier as Frontier, frontier as frontier
from .studies.ladder import Ladder as Ladder, Order as Order
from .studies.sweep import Sweep as Sweep, SweepPoint as SweepPoint, sweep as sweep
from .studies.timing import timing as timing

__version__: str

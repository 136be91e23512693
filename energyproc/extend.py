"""Everything that a plugin is written against."""

from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Block, Model
from energyproc.algebra.program import Program
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.component import Component
from energyproc.domain.intervals.quantities import Intervals
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.risk.base import COHERENT, RiskMeasure
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.linear import PlanView
from energyproc.domain.scenarios.grid import Grid
from energyproc.domain.scenarios.known import KnownSoFar
from energyproc.domain.site.charges import Charge
from energyproc.domain.site.meter import Meter
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.roles import Roles
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.groups import AsSupplier, InPlans, InReports, WithOneSize
from energyproc.domain.sources.prices import Price
from energyproc.domain.sources.shaped import Shaped
from energyproc.domain.time.cells import PerCell, Selection, Volume
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.cost import Cost, Weighted
from energyproc.lowering.delivery import Delivery
from energyproc.lowering.kinks import Kink
from energyproc.lowering.refiner import Point, Probe, Refiner
from energyproc.solvers.base import Backend, Capabilities, Limits, Result

__all__ = [
    "COHERENT",
    "AsSupplier",
    "Backend",
    "Block",
    "Capabilities",
    "Charge",
    "Component",
    "Constraint",
    "Context",
    "Cost",
    "Decision",
    "Delivery",
    "Expr",
    "Grid",
    "InPlans",
    "InReports",
    "Intervals",
    "Kink",
    "KnownSoFar",
    "Limits",
    "Line",
    "Meter",
    "Model",
    "PerCell",
    "PlanView",
    "Plant",
    "Point",
    "Price",
    "Probe",
    "Program",
    "Refiner",
    "Relation",
    "ReliabilityRule",
    "Result",
    "RiskMeasure",
    "Roles",
    "Selection",
    "Shaped",
    "Source",
    "Trace",
    "Uncertain",
    "Volume",
    "Weighted",
    "WithOneSize",
    "hookimpl",
]

"""The backends that ship with energyproc."""

from energyproc.hookspecs import hookimpl
from energyproc.solvers.base import Backend
from energyproc.solvers.cpsat import CpSat
from energyproc.solvers.gurobi import Gurobi
from energyproc.solvers.scip import Scip


@hookimpl
def energyproc_backends() -> list[Backend]:
    return [Scip(), CpSat(), Gurobi()]

"""From a problem to a verified solution, or to an error that says why there is none."""

import logging
from collections.abc import Callable, Mapping
from typing import Literal

import attrs
import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc._clock import is_stopped
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement
from energyproc.domain.plans.terms import Terms
from energyproc.domain.value import FrozenMap
from energyproc.errors import BackendError, NoSolutionError, UnboundedError
from energyproc.lowering.refiner import Point
from energyproc.solvers.base import Backend
from energyproc.solving import diagnose
from energyproc.solving.bounding import NoOptimum
from energyproc.solving.progress import Interrupted, Progress
from energyproc.solving.runner import Finished, Runner
from energyproc.solving.search import run
from energyproc.solving.state import Search
from energyproc.solving.unproved import why_unproved
from energyproc.solving.warm_start import start_from

log = logging.getLogger(__name__)

_MOST_RAYS = 500


@frozen(eq=False)
class Found:
    plan: Plan
    status: Literal["optimal", "feasible"]
    bound: float
    timings: Mapping[str, float]
    reason: str | None
    was_interrupted: bool


def solve(
    problem: Statement,
    backend: Backend,
    gap: float,
    time_limit: float | None,
    cuts: bool,
    progress: Callable[[Progress], object] | None,
    warm_start: Plan | None = None,
) -> Found:
    runner = Runner(backend, time_limit)
    search, was_interrupted = None, False
    try:
        search = Search(problem, runner, gap, cuts, progress)
        if warm_start is not None:
            start_from(warm_start, search)
        if not find_plan(problem, search, cuts):
            raise diagnose.infeasible(problem, search.lowered, lambda p: _feasible(p, runner, cuts))
    except KeyboardInterrupt:
        if search is None or search.record.plan is None:
            raise Interrupted(None) from None
        was_interrupted, search.failure = True, "The solve was interrupted. Let it run longer."
    record = search.record
    record.tidy()
    assert record.plan is not None
    runner.timings["other"] = runner.clock.elapsed - sum(runner.timings.values())
    status: Literal["optimal", "feasible"] = "optimal" if search.proved else "feasible"
    reason = None if search.proved else why_unproved(problem, search)
    if reason and not (runner.clock.expired or was_interrupted):
        log.warning("Returning the best plan so far, without a proof. %s", reason)
    bound = min(record.bound, record.objective) / record.scale
    context = search.lowered.context
    offers = tuple(name for name in context.sources if context.delivery(name).signed is not None)
    terms = Terms(
        sources=FrozenMap({source.name: source for source in problem.sources}),
        imbalance=problem.imbalance,
        start=problem.start,
        scenarios=problem.scenarios,
        offers=offers,
        site=problem.site,
        hedges=problem.roles.hedge_names,
    )
    plan = attrs.evolve(record.plan, record=terms)
    return Found(plan, status, bound, FrozenMap(runner.timings), reason, was_interrupted)


def find_plan(problem: Statement, search: Search, cuts: bool) -> bool:
    """Search until there is a plan (True), or until it is certain that there is none (False)."""
    record, runner = search.record, search.runner
    for _ in range(_MOST_RAYS):
        try:
            run(search)
        except NoOptimum:
            try:
                if _bounded_further(problem, search, cuts):
                    continue
            except Finished:
                break
            if record.plan is None:
                return False
            record.prove(np.inf)  # raises, as the verdict contradicts a verified plan
        except BackendError as error:
            if record.plan is None or record.bound > record.objective:
                raise
            search.failure = str(error)
        break
    if record.plan is not None:
        return True
    if is_stopped():
        raise NoSolutionError("The solve was stopped before it had a plan. Let it run longer.")
    if runner.clock.expired:
        raise NoSolutionError(
            f"No plan was found within the time_limit of {runner.clock.limit:g} s. Allow more time."
        )
    if record.rejection is None:
        raise BackendError(
            f"The backend {runner.backend.name!r} stopped with no plan. If the options set a "
            "limit, raise it or leave it out. Otherwise try another backend."
        )
    raise BackendError(
        f"The backend {runner.backend.name!r} gave no plan that passes verification. "
        f"{record.rejection} The solver or a plugin's lowering is at fault. "
        "Try another backend."
    )


def _feasible(problem: Statement, runner: Runner, cuts: bool) -> Array | None:
    """The variables of any feasible plan."""
    anything = attrs.evolve(problem, risk=0 * problem.risk)
    search = Search(anything, runner, 1, cuts)
    return search.record.values if find_plan(anything, search, cuts) else None


def _bounded_further(problem: Statement, search: Search, cuts: bool) -> bool:
    """Answer a model with no optimum: False if it is infeasible, True if it has been refined.

    Solvers often cannot tell infeasible from unbounded, and a relaxation can be unbounded where
    the problem is not. So the refiners, and then plain numpy, are shown a point far along a ray.
    """
    program, runner = search.model.program(), search.runner
    ray = diagnose.ray(program, runner)
    if ray is None:
        return False
    far = diagnose.far(program) * ray
    origin = np.clip(0, program.lower, program.upper)
    if search.separate(Point(origin + far, tolerance=1e-9 * np.abs(far).max())):
        return True
    feasible = _feasible(problem, runner, cuts)
    if feasible is None:
        return False
    # Sources are lowered first, so their variables have the same places in both models.
    shared = search.lowered.source_variables
    origin[:shared] = feasible[:shared]
    near, further = (search.lowered.plan(origin + k * far) for k in (1, 2))
    fall = search.record.check(near) - search.record.check(further)
    if np.isfinite(fall) and fall > -1e-3 * (program.objective @ far):
        raise UnboundedError(diagnose.unbounded(problem, near, further))
    if search.separate(Point(origin + far)) or search.tighten(Point(origin + far)):
        return True
    raise BackendError(
        "The model is unbounded, but the plans along its ray are no cheaper. The solver or a "
        "plugin's lowering is at fault. Give the Market a buy_limit, or try another backend."
    )

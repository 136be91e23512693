"""What one more MWh costs, and what a limit costs, with the same things signed.

Demand and limits enter cuts, simulations and plugins in ways that a model's duals do not see. So a
price is a difference between two exact solves. Duals give all cells' marginal costs at once, but
they are used only after a solve has shown that demand acts on the problem just as supply does.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from attrs import frozen

from energyproc._arrays import Array, read_only
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.remaining_periods import outcome_ahead, rule_ahead
from energyproc.domain.plans.statement import Statement, first_period
from energyproc.domain.plans.terms import terms_of
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.trials import Forced, Unsigned
from energyproc.domain.scenarios.scenario_set import with_demand
from energyproc.domain.sources import later
from energyproc.domain.sources.delivery import empty_cells
from energyproc.domain.sources.trials import Extra
from energyproc.errors import InputError, NoSolutionError, suggest
from energyproc.lowering.usual import Usual
from energyproc.solvers.base import Backend
from energyproc.solving import driver
from energyproc.solving.runner import Runner
from energyproc.solving.state import ROUNDING, Search

_EXTRA = "the supply that finds the marginal cost"
_FEW_SCENARIOS = 50
"""With more, the scenarios that a chance rule covers stay the same too, to keep solves exact."""
_STEP = 1e-3
"""Of a cell's mean demand. A bound's first step is a tenth of this."""
_SHORTER = 16
"""A step is divided by this to tell a slope from a jump."""
_NOISE = 1e-8
"""The relative difference between two exact solves that means nothing."""
_LEAST_SECONDS, _PATIENCE = 60.0, 100
"""An exact solve gets this long, or this many times as long as the plan took."""


@frozen(eq=False)
class Sensitivity:
    """The prices of a solved problem. `seconds` is how long its plan took."""

    problem: Statement
    plan: Plan
    backend: Backend
    seconds: float

    def marginal_cost(self) -> Array:
        from_duals = self._from_duals() if self.problem.site is None else None
        return read_only(self._cell_by_cell() if from_duals is None else from_duals)

    def shadow_price(self, wanted: Constraint | ReliabilityRule | str) -> Array:
        limit = self._find(wanted)
        bound = np.abs(getattr(limit, "bound", 0.0))
        if not hasattr(limit, "bound") or limit.raised_by(np.zeros(bound.shape)) is None:
            raise InputError(
                f"{limit} has no bound that can be raised by degrees, so it has no shadow price. "
                "Solve with and without it, or vary it with sweep."
            )
        prices = np.zeros(bound.shape)
        for entry in np.ndindex(bound.shape):
            step = np.zeros(bound.shape)
            step[entry] = _STEP / 10 * (bound[entry] or 1)
            prices[entry] = self._slope(limit, step)
        return prices

    def _find(self, wanted: Constraint | ReliabilityRule | str) -> Constraint | ReliabilityRule:
        limits: list[Constraint | ReliabilityRule] = [
            *self.problem.constraints,
            *self.problem.rules,
        ]
        for limit in limits:
            if limit is wanted or wanted in (getattr(limit, "name", None), limit):
                return limit
        choices = suggest(wanted, [str(getattr(limit, "name", limit)) for limit in limits])
        raise InputError(f"shadow_price: the problem has no constraint {wanted!r}. {choices}")

    def _slope(self, limit: Constraint | ReliabilityRule, step: Array) -> float:
        """A step whose effect is too small to measure is lengthened, if the limit binds."""
        noise, binds = self._noise, any(limit.binding(self._base_outcome))
        for _ in range(4):
            try:
                raised = limit.raised_by(step)
            except InputError:  # it is at the end of its range, as a share of 1 is
                raised = limit.raised_by(step := -step)
            change = self._optimum(_replaced(self._pinned, limit, raised)) - self._base
            if abs(change) > 100 * noise or not binds:
                break
            step = 10 * step
        else:
            step = step / 10
        if self._jumps(change, _replaced(self._pinned, limit, limit.raised_by(step / _SHORTER))):
            raise _no_price(f"shadow price of {limit}", "its bound", change)
        return float(change / step.sum()) if abs(change) > noise / 10 else 0.0

    def _cell_by_cell(self) -> Array:
        horizon = self.problem.scenarios.horizon
        costs = np.zeros(horizon.shape)
        for period, block in np.argwhere(~empty_cells(self.problem.scenarios)):
            step = np.zeros(horizon.shape)
            step[period, block] = self._usual.demand * _STEP
            rise = self._optimum(_with_more_demand(self._pinned, step)) - self._base
            if self._jumps(rise, _with_more_demand(self._pinned, step / _SHORTER)):
                where = f"{horizon.periods[period]} {horizon.blocks[block]}"
                raise _no_price(f"marginal cost in {where}", "demand there", rise)
            costs[period, block] = rise / step.sum()
        return costs

    def _jumps(self, change: float, after_a_shorter_step: Statement) -> bool:
        """Whether most of a change is still there after a far shorter step."""
        is_measurable = 100 * self._noise < abs(change) < np.inf
        if not is_measurable or self._is_surely_continuous:
            return False
        return abs(self._optimum(after_a_shorter_step) - self._base) > abs(change) / 2

    @property
    def _is_surely_continuous(self) -> bool:
        """A supplier takes whatever demand comes, and a convex measure follows the cost."""
        problem = self.problem
        return (
            problem.roles.has_supplier
            and "convex" in problem.risk.axioms
            and not problem.constraints
        )

    def _from_duals(self) -> Array | None:
        """`None` unless more demand is the same as less supply, and a linear model proves it."""
        cells = self.problem.scenarios.horizon.shape
        more = 0.05 * self._usual.demand * np.random.default_rng(0).uniform(1, 2, cells)
        is_empty = empty_cells(self.problem.scenarios)
        more[is_empty] = 0
        offset = self._optimum(_with_extra_supply(_with_more_demand(self._pinned, more), more))
        if not self._is_base(offset) or not self.backend.capabilities.duals:
            return None

        search = self._solved(_with_extra_supply(self._pinned, 0 * more))
        if search is None or (values := search.record.values) is None:
            return None
        program, runner = search.model.program(), Runner(self.backend, None)
        values = np.pad(values, (0, len(program.lower) - len(values)))
        # A relaxation that meets the optimum has slopes that lie between the true ones.
        result = runner.solve(program.relaxed())
        if not self._is_base(result.bound / search.record.scale) and not self._is_small:
            result = runner.solve(program.fixed(values))
        if result.duals is None or not self._is_base(result.bound / search.record.scale):
            return None
        rows = next(block for block in search.model.rows if block.name == _EXTRA)
        worth = result.duals[rows.start : rows.stop].reshape(cells) / search.record.scale
        return np.where(is_empty, 0, 0 - worth)

    @property
    def _is_small(self) -> bool:
        return len(self.problem.scenarios) <= _FEW_SCENARIOS

    @cached_property
    def _usual(self) -> Usual:
        return Usual.of(self.problem.scenarios)

    @property
    def _noise(self) -> float:
        """A difference between two optima that means nothing."""
        return _NOISE * max(self._usual.money, abs(self._base))

    @cached_property
    def _pinned(self) -> Statement:
        """The problem with the plan's signatures."""
        problem = attrs.evolve(self.problem, scenarios=self.problem.scenarios.possible())
        sources = [later.pinned(source, problem.scenarios) for source in problem.sources]
        problem = attrs.evolve(problem, sources=sources)
        signed = self.plan.contracts
        unsigned = tuple(name for name in terms_of(self.plan).offers if name not in signed)
        same = [*([Forced(signed)] if signed else []), Unsigned(unsigned)]
        rules = problem.rules
        if not self._is_small and not problem.roles.has_supplier:
            outcome, horizon = outcome_ahead(problem.evaluate(self.plan)), problem.scenarios.horizon
            rules = tuple(
                _pinned(rule, rule_ahead(rule, horizon, first_period(problem)), outcome)
                for rule in rules
            )
        return attrs.evolve(problem, constraints=[*problem.constraints, *same], reliability=rules)

    @cached_property
    def _base_outcome(self) -> Evaluation:
        search = self._solved(self._pinned)
        if search is None or search.record.plan is None:
            raise NoSolutionError("There are no prices, as the plan's signatures are not feasible.")
        return self._pinned.evaluate(search.record.plan)

    @cached_property
    def _base(self) -> float:
        return self._base_outcome.risk(self.problem.risk)

    def _is_base(self, objective: float) -> bool:
        return abs(objective - self._base) <= self._noise

    def _optimum(self, problem: Statement) -> float:
        search = self._solved(problem)
        return np.inf if search is None else search.record.objective / search.record.scale

    def _solved(self, problem: Statement) -> Search | None:
        """`None` if it is infeasible."""
        seconds = max(_LEAST_SECONDS, _PATIENCE * self.seconds)
        runner = Runner(self.backend, seconds if self.backend.capabilities.time_limit else None)
        search = Search(problem, runner, ROUNDING / 10)
        if not driver.find_plan(problem, search, cuts=True):
            return None
        if search.record.gap > _NOISE:
            raise NoSolutionError(
                "There are no prices, as they need an exact optimum, and the search stopped "
                f"{search.record.gap:.2g} short of one. Take fewer scenarios, or a convex measure "
                "such as CVaR."
            )
        return search


def _no_price(price: str, cause: str, jump: float) -> NoSolutionError:
    return NoSolutionError(
        f"There is no {price}: the least change in {cause} makes the objective jump by "
        f"{jump:.6g}. The plan lies on an edge, such as a budget or a whole lot. Solve again with "
        "the change that you have in mind."
    )


def _pinned(
    rule: ReliabilityRule, ahead: ReliabilityRule | None, outcome: Evaluation
) -> ReliabilityRule:
    if ahead is None or (pinned := ahead.pinned_at(outcome)) is ahead:
        return rule
    return pinned


def _replaced(problem: Statement, old: object, new: Any) -> Statement:
    constraints = [new if each is old else each for each in problem.constraints]
    rules = [new if each is old else each for each in problem.rules]
    return attrs.evolve(problem, constraints=constraints, reliability=rules)


def _with_more_demand(problem: Statement, more: Array) -> Statement:
    scenarios = problem.scenarios
    demand = scenarios.intervals.demand + scenarios.intervals.even(more)
    return attrs.evolve(problem, scenarios=with_demand(scenarios, demand))


def _with_extra_supply(problem: Statement, volume: Array) -> Statement:
    extra = Extra(_EXTRA, volume, np.zeros(len(volume)), is_priced=True)
    return attrs.evolve(problem, sources=[*problem.sources, extra])

"""The answer to a problem."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from attrs import field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import limits_reached
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.value import Value, extended, short_repr
from energyproc.solvers.base import Backend
from energyproc.solving import sensitivity
from energyproc.solving.certificate import Certificate
from energyproc.solving.progress import (
    Progress as Progress,  # released pickles look for it here
    relative_gap,
)
from energyproc.solving.runner import find_backend

if TYPE_CHECKING:
    from energyproc.problem import Problem


@public
@extended
@frozen(eq=False, repr=False)
class Solution(Value):
    """A verified plan with its costs, as `Problem.solve` returns it.

    Every figure but the bound is recomputed from the plan in plain numpy, without the solver.

    Args:
        solver: The backend for `marginal_cost` and `shadow_price`, if it had options or was given
            as an object. By default it is found by its name.

    Attributes:
        problem: The problem that was solved.
        plan: What to sign, produce and trade.
        status: `"optimal"` if `bound` proves the gap that was asked for, else `"feasible"`.
        bound: A proven lower bound: no plan has a lower objective.
        backend: The name of the solver.
        timings: The seconds spent in each step of the solve.
        certificate: The proof of reliability on fresh draws if the solution is from `certify`, and
            otherwise `None`.
        reason: Why the gap was not proved, and what would help; `None` if it was.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=60)
        sources = [ep.Contract("A", price=50, max_volume=80), ep.Market()]
        solution = ep.Problem(scenarios, sources, reliability=ep.ExpectedDemand()).solve()
        assert solution.status == "optimal"
        assert solution.plan.contracts == ("A",)
        # The contract is used in full, so one more MWh would come from the market.
        assert np.allclose(solution.marginal_cost, 60)
        ```
    """

    problem: "Problem"
    plan: Plan
    status: Literal["optimal", "feasible"]
    bound: float
    backend: str
    timings: Mapping[str, float]
    certificate: Certificate | None = None
    _solver: Backend | None = field(default=None, kw_only=True, eq=False)
    reason: str | None = field(default=None, kw_only=True)

    @cached_property
    def evaluation(self) -> Evaluation:
        """The plan set against the problem's own scenarios."""
        return self.problem.evaluate(self.plan)

    @cached_property
    def objective(self) -> float:
        """The problem's risk measure of `costs`."""
        return self.evaluation.risk(self.problem.risk)

    @property
    def gap(self) -> float:
        """The solver's relative gap, `(objective - bound) / max(1, abs(objective))`."""
        return relative_gap(self.objective, self.bound)

    @property
    def costs(self) -> Array:
        """The cost in each scenario."""
        return self.evaluation.costs

    @property
    def expected_cost(self) -> float:
        """The mean of `costs`."""
        return self.evaluation.expected_cost

    @property
    def reliability(self) -> float:
        """The probability, in the problem's scenarios, that every cell is covered."""
        return self.evaluation.reliability

    @cached_property
    def marginal_cost(self) -> Array:
        """The objective's rise for one more MWh of demand in a cell, in every scenario.

        It has the shape (periods, blocks), and assumes that the same offers stay signed. At a kink
        it lies between the slopes on the two sides, and it may be infinite where no more can be
        delivered. It takes a few exact solves; or one for each cell, if there is a site, a
        `FullSupply` or `PerMWh`.

        Raises:
            NoSolutionError: The objective jumps here, or cannot be found exactly in good time.
        """
        with self._sensitivity.backend.shared_setup():
            return self._sensitivity.marginal_cost()

    def shadow_price(self, constraint: Constraint | ReliabilityRule | str) -> float | Array:
        """The objective's change for each unit by which a constraint's bound is raised.

        The same offers stay signed.

        Args:
            constraint: One of the problem's constraints or rules, or the name of a `Linear`. If it
                has two bounds, both are raised.

        Returns:
            A number; or an array, for a `Linear` whose bound is an array.

        Raises:
            InputError: The constraint has no continuous bound, as is true of `MaxContracts`.
        """
        with self._sensitivity.backend.shared_setup():
            prices = self._sensitivity.shadow_price(constraint)
        return prices if prices.ndim else float(prices)

    @cached_property
    def _sensitivity(self) -> sensitivity.Sensitivity:
        backend = self._solver or find_backend(self.backend)
        seconds = sum(self.timings.values())
        return sensitivity.Sensitivity(self.problem, self.plan, backend, seconds)

    def binding(self) -> list[str]:
        """A sentence for each limit that the plan reaches."""
        return [str(sentence) for sentence in limits_reached(self.problem, self.evaluation)]

    def summary(self) -> str:
        """The decision and its figures as plain text."""
        from energyproc.app.report import text

        return text.solution(self)

    def _repr_html_(self) -> str:
        from energyproc.app.report import notebook

        return notebook.solution(self)

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}, objective={self.objective:,.2f}, gap={self.gap:.2g}, "
            f"reliability={self.reliability:.4f}, contracts={short_repr(self.plan.contracts)})"
        )

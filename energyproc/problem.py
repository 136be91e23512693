"""`Problem`: the statement of what to procure, with the methods that solve and export it."""

import logging
import threading
from collections.abc import Callable, Iterable
from functools import partial

from attrs import frozen

from energyproc._clock import stopping_on
from energyproc._files import PathLike, write_file
from energyproc._pickles import public
from energyproc.algebra.mps import to_mps
from energyproc.algebra.text import Named, to_lp
from energyproc.domain import checks
from energyproc.domain.plans import replanning
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement, unasked_cover
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.hedging import missing_site
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import takes_something
from energyproc.domain.value import extended
from energyproc.errors import InputError
from energyproc.lowering import names
from energyproc.lowering.sources import inquiry
from energyproc.solvers.base import Backend, Options
from energyproc.solving import driver
from energyproc.solving.inspection import Inspection
from energyproc.solving.lowered import Lowered
from energyproc.solving.progress import Interrupted, Progress
from energyproc.solving.runner import find_backend, solver_output
from energyproc.solving.solution import Solution
from energyproc.storage import documents, problems

logger = logging.getLogger(__name__)

_LOOSE = 0.1
"""A gap this wide was more likely meant in percent."""


@public
@extended
@frozen(repr=False)
class Problem(Statement):
    """Which sources to use, and how much, to cover demand at the lowest risk-adjusted cost.

    A problem cannot be changed. `attrs.evolve(problem, risk=...)` makes a variation of it.

    Args:
        scenarios: The possible outcomes of demand and prices, with their probabilities.
        sources: Contracts, producers, the market and others, with distinct names.
        constraints: Conditions on the plan, such as `MaxContracts`. By default there are none.
        reliability: How surely supply must cover demand: one rule or several. The default, `None`,
            leaves shortfalls to `imbalance` or to a site's supplier.
        risk: The measure of cost to minimise. The default is the expected cost.
        imbalance: How shortfall and surplus are settled within each scenario's cost. By default
            they are not settled.
        start: The first period in which reliability is required. The default is the horizon's
            first, and `replan` sets a later one.
        site: The plants behind the meter and the charges on it. `Site` says what that changes. By
            default there is no site.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        demand = np.reshape([90, 100, 110, 120], (4, 1, 1))  # MWh in four scenarios
        problem = ep.Problem(
            ep.ScenarioSet(horizon, demand, buy_price=60),
            sources=[ep.Contract("A", price=50, max_volume=80), ep.Market()],
            reliability=ep.JointChance(0.75),
        )
        # Three of the four scenarios take 110 MWh: 80 from the contract and 30 from the market.
        assert round(problem.solve().expected_cost) == 80 * 50 + 30 * 60
        ```
    """

    def solve(
        self,
        backend: str | Backend = "scip",
        gap: float = 1e-4,
        time_limit: float | None = None,
        *,
        cuts: bool = True,
        progress: Callable[[Progress], object] | None = None,
        options: Options | None = None,
        warm_start: Plan | None = None,
        log: bool = False,
        stop: threading.Event | None = None,
    ) -> Solution:
        """Find the best plan, and verify it without the solver.

        Args:
            backend: The solver: one of the names from `backends()`, or a `Backend` object.
            gap: Stop once `(objective - bound) / max(1, abs(objective))` is this small. It is a
                fraction, so the default is 0.01%.
            time_limit: Seconds after which to return the best plan so far. By default there is no
                limit.
            cuts: Whether to hold rows back and add them as they are needed, which is usually
                faster. False writes every row that can be written before the first solve.
            progress: A function that is called with a `Progress` from the first plan on, whenever
                the plan or the bound improves.
            options: The solver's own parameters, such as `{"limits/nodes": 1000}` for SCIP or
                `{"Threads": 2}` for Gurobi. One that it does not know is refused.
            warm_start: A plan to start from. One that is not feasible is ignored, with a warning.
                It never changes the optimum.
            log: Whether to show the solver's own log, on stderr or through the logger
                `energyproc.solver`.
            stop: Once this is set, as by another thread, the solve ends as at a time limit.

        Returns:
            The plan with its costs. Its `status` says whether the gap was proved, and its `reason`
            why not.

        Raises:
            InfeasibleError: No plan meets every requirement.
            UnboundedError: The objective falls without end.
            NoSolutionError: The time ran out before any plan was found.
            BackendError: The solver is missing, failed, or gave an answer that failed verification.
            Interrupted: Ctrl-C was pressed. Its `partial` is the best solution so far, or `None`.
        """
        gap = checks.number(gap, "solve: gap", least=0, most=1)
        if gap >= _LOOSE:
            logger.warning(
                "A gap of %g accepts a plan %g%% from the best. For %g%%, write %g.",
                gap,
                100 * gap,
                gap,
                gap / 100,
            )
        if time_limit is not None:
            time_limit = checks.number(time_limit, "solve: time_limit", least=0)
        self._require_cover()
        if self.site is None and (warning := missing_site(self.sources)):
            logger.warning("%s", warning)
        if warning := unasked_cover(self):
            logger.warning("%s", warning)
        if warm_start is not None:
            checks.instance(warm_start, "solve: warm_start", Plan, "solution.plan")
        if stop is not None and not hasattr(stop, "is_set"):
            raise InputError(f"solve: stop must be a threading.Event, not {stop!r}.")
        solver = find_backend(backend, options)
        with solver_output(log), solver.shared_setup(), stopping_on(stop):
            found = driver.solve(self, solver, gap, time_limit, cuts, progress, warm_start)
        self._warn_of_idle_sources(found.plan)
        # A backend that its name alone gives back is not kept in the solution.
        custom = solver if options or not isinstance(backend, str) else None
        solution = Solution(
            self,
            found.plan,
            found.status,
            found.bound,
            solver.name,
            found.timings,
            solver=custom,
            reason=found.reason,
        )
        if found.was_interrupted:
            raise Interrupted(solution)
        return solution

    def replan(
        self,
        plan: Plan,
        start: str,
        scenarios: ScenarioSet | None = None,
        offers: Iterable[Source | Plant] = (),
    ) -> "Problem":
        """The problem of what to buy now, once `plan` is signed and delivered up to a period.

        What the plan signed becomes `Held`, on the terms that it signed, and the offers that it
        declined are gone. Volumes before `start` stay as planned, and count towards limits on the
        total. What this problem holds and the plan lacks is added, and what it holds on other terms
        than the plan is refused.

        Args:
            plan: The plan in force, from `solve` or from `Plan.load`.
            start: The first period in which `offers` deliver and reliability is required.
            scenarios: New scenarios for the whole horizon, as `forecast(as_of=)` gives them. The
                default is the problem's own.
            offers: New sources, with names of their own. If there is a site, a plant is offered at
                that site. By default there are none.

        Returns:
            A new problem on the same horizon, ready to solve.
        """
        scenarios = self.scenarios if scenarios is None else scenarios
        new = list(offers) if isinstance(offers, Iterable) else [offers]
        is_offer = partial(inquiry.is_offer, scenarios=scenarios)
        return replanning.remaining(self, plan, start, scenarios, new, is_offer)

    def inspect(self) -> Inspection:
        """Build the model without solving it, with every row that can be written in advance.

        Returns:
            The model, to print or to count.

        Example:
            ```python
            scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["F1"]), demand=100, buy_price=90)
            sources = [ep.Contract("A", price=80, max_volume=60), ep.Market()]
            model = ep.Problem(scenarios, sources, reliability=ep.ExpectedDemand()).inspect()
            assert model.to_frame().integers["A"] == 1
            assert model.rows("A")[0].startswith("max_volume[A,Jan,F1]: ")
            ```
        """
        lowered = Lowered(self, cuts=False, exporting=True)
        variables, rows = tuple(lowered.model.variables), tuple(lowered.model.rows)
        return Inspection(names.named(lowered.context), variables, rows, not lowered.refiners)

    def to_mps(self, path: PathLike) -> None:
        """Write the problem as one MILP in free MPS format, at full precision.

        A name tells the component and the cell, as in `max_volume[A,2027-01,F1]`.

        Args:
            path: The file to write. An existing one is replaced.

        Raises:
            InputError: The problem can be solved only by cuts, or the file cannot be written.
        """
        write_file(path, to_mps(self._exported(names.for_people)))

    def to_lp(self, path: PathLike) -> None:
        """Write the problem as one MILP in LP format, at full precision.

        That format has no brackets or dashes in names, so one is like `max_volume(A,2027_01,F1)`.

        Args:
            path: The file to write. An existing one is replaced.

        Raises:
            InputError: The problem can be solved only by cuts, or the file cannot be written.
        """
        write_file(path, to_lp(self._exported(names.for_lp_files)))

    def to_json(self) -> str:
        """The problem's components and its horizon as JSON, without the scenarios.

        Raises:
            InputError: A part holds a function, or no plugin offers its class.
        """
        return problems.problem_text(self)

    @classmethod
    def from_json(cls, text: str | bytes, scenarios: ScenarioSet) -> "Problem":
        """Read a problem from JSON. That runs no code, and makes only classes that plugins offer.

        Args:
            text: What `to_json` gave, up to 16 MiB.
            scenarios: Scenarios on the same horizon.

        Returns:
            The problem on those scenarios.
        """
        with documents.reading("The text", "problem", "Give what Problem.to_json wrote."):
            return cls(scenarios, **problems.parts_from(text, scenarios))

    def _exported(self, spelling: names.Spelling) -> Named:
        self._require_cover()
        lowered = Lowered(self, cuts=False, exporting=True)
        if lowered.refiners:
            raise InputError(
                "This problem has no finite form to export: it has a measure that is solved by "
                "cuts alone, such as StandardDeviation; a VaR or ShortfallProbability with a "
                "Market that has no buy_limit; or over a million intervals to settle. Change the "
                "measure, set the limit, or take fewer scenarios."
            )
        return names.named(lowered.context, spelling)

    def _warn_of_idle_sources(self, plan: Plan) -> None:
        required = (name for each in self.constraints for name in each.required_sources)
        for name in required:
            if not takes_something(plan.decisions[name]):
                logger.warning(
                    "%r is signed but delivers nothing. If that is not meant, give it a minimum: "
                    "min_volume, min_mw or min_share.",
                    name,
                )

    def _require_cover(self) -> None:
        if self.reliability is None and self.imbalance is None and not self.roles.has_supplier:
            raise InputError(
                "Problem: nothing asks for demand to be covered. Give a reliability rule such as "
                "JointChance(0.95), or an Imbalance to price shortfalls."
            )

    def _repr_html_(self) -> str:
        from energyproc.app.report import notebook

        return notebook.problem(self)

    def __repr__(self) -> str:
        return (
            f"Problem({len(self.scenarios)} scenarios, {len(self.sources)} sources, "
            f"reliability={self.reliability}, risk={self.risk})"
        )

"""Where the domain meets the driver."""

from collections.abc import Callable, Iterable, Iterator
from types import EllipsisType
from typing import Any

from attrs import field, frozen

from energyproc._files import PathLike, write_file
from energyproc.algebra.mps import to_mps
from energyproc.domain import checks
from energyproc.domain.components import Component, Constraint, ReliabilityRule, Source
from energyproc.domain.evaluation import Evaluation
from energyproc.domain.imbalance import Imbalance
from energyproc.domain.measures import Expectation
from energyproc.domain.plan import MARKET, Plan
from energyproc.domain.risk import RiskMeasure
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.sources import Market
from energyproc.errors import InputError
from energyproc.solving import driver
from energyproc.solving.lowered import Lowered
from energyproc.solving.solution import Progress, Solution


def _several(parts: Any) -> tuple[Any, ...]:
    if parts is None:
        return ()
    return tuple(parts) if isinstance(parts, Iterable) and not isinstance(parts, str) else (parts,)


def _one_or_several(rules: Any) -> Any:
    return _several(rules) if isinstance(rules, Iterable) else rules


@frozen(repr=False)
class Problem:
    """Which sources to use, and how much, to cover demand at the lowest risk-adjusted cost.

    Args:
        scenarios: Demand and prices.
        sources: Contracts, producers, the market and others, with distinct names.
        constraints: Conditions on the plan.
        reliability: One rule, several, or `None` to leave shortfalls to `imbalance`.
        risk: The measure of cost to minimise.
        imbalance: If given, shortfall and surplus are settled within each scenario's cost.
    """

    scenarios: ScenarioSet
    sources: tuple[Source, ...] = field(converter=_several)
    constraints: tuple[Constraint, ...] = field(default=(), converter=_several)
    reliability: ReliabilityRule | tuple[ReliabilityRule, ...] | None = field(
        default=None, converter=_one_or_several
    )
    risk: RiskMeasure = field(factory=Expectation)
    imbalance: Imbalance | None = None

    def __attrs_post_init__(self) -> None:
        for what, parts, kind, example in (
            ("scenarios", [self.scenarios], ScenarioSet, "ScenarioSet(horizon, demand, price)"),
            ("each source", self.sources, Source, "Market()"),
            ("each constraint", self.constraints, Constraint, "MaxContracts(8)"),
            ("reliability", self.rules, ReliabilityRule, "JointChance(0.95)"),
            ("risk", [self.risk], RiskMeasure, "CVaR(0.95)"),
            ("imbalance", _several(self.imbalance), Imbalance, "Imbalance(0.2, 0.2)"),
        ):
            for part in parts:
                checks.instance(part, f"Problem: {what}", kind, example)
        checks.distinct((source.name for source in self.sources), "Problem: the list of sources")
        if any(s.name == MARKET and not isinstance(s, Market) for s in self.sources):
            raise InputError(f"Problem: the name {MARKET!r} is kept for Market. Rename the source.")
        for component in self.components:
            component.validate(self.scenarios, self.sources)

    @property
    def rules(self) -> tuple[ReliabilityRule, ...]:
        """`reliability`, always as a tuple."""
        return _several(self.reliability)

    @property
    def components(self) -> tuple[Component, ...]:
        """Every source, constraint and rule, the risk measure, and any imbalance."""
        return (*self.sources, *self.constraints, *self.rules, self.risk, *_several(self.imbalance))

    def solve(
        self,
        backend: str = "scip",
        gap: float = 1e-4,
        time_limit: float | None = None,
        *,
        cuts: bool = True,
        progress: Callable[[Progress], object] | None = None,
    ) -> Solution:
        """Find a plan, and verify it.

        Args:
            backend: One of `backends()`.
            gap: Stop once `(objective - bound) / max(1, abs(objective))` is this small.
            time_limit: Seconds after which to return the best plan so far.
            cuts: False writes every row that can be written before the first solve.
            progress: Called from the first plan on, whenever the plan or the bound improves.

        Raises:
            InfeasibleError: No plan meets every requirement.
            UnboundedError: The objective falls without end.
            NoSolutionError: The time ran out before any plan was found.
            BackendError: The solver is missing, failed, or was caught in a wrong answer.
        """
        gap = checks.number(gap, "solve: gap", least=0, most=1)
        if time_limit is not None:
            time_limit = checks.number(time_limit, "solve: time_limit", least=0)
        self._require_cover()
        return driver.solve(self, backend, gap, time_limit, cuts, progress)

    def evaluate(
        self,
        plan: Plan,
        scenarios: ScenarioSet | None = None,
        imbalance: Imbalance | EllipsisType | None = ...,
    ) -> Evaluation:
        """What a plan costs and covers. No solver runs.

        `scenarios` and `imbalance` default to the problem's own; `imbalance=None` settles nothing.
        """
        return Evaluation(
            plan,
            self.scenarios if scenarios is None else scenarios,
            self.sources,
            self.imbalance if isinstance(imbalance, EllipsisType) else imbalance,
        )

    def violations(self, plan: Plan | Evaluation) -> list[str]:
        """A sentence for each term, constraint or rule that a plan breaks."""
        return list(self._violations(self.evaluate(plan) if isinstance(plan, Plan) else plan))

    def to_mps(self, path: PathLike) -> None:
        """Write the problem as one MILP in free MPS format, at full precision."""
        self._require_cover()
        lowered = Lowered(self, cuts=False, exporting=True)
        if lowered.refiners:
            raise InputError(
                "This problem has no finite form to export: it has a measure that is solved by "
                "cuts alone, such as StandardDeviation, or a VaR or ShortfallProbability with a "
                "Market that has no buy_limit. Change the measure, or set the limit."
            )
        write_file(path, to_mps(lowered.model))

    def _violations(self, outcome: Evaluation) -> Iterator[str]:
        for source in self.sources:
            yield from source.violations(outcome.plan.decisions[source.name], outcome)
        for rule in self.rules:
            yield from rule.violations(outcome)
        for constraint in self.constraints:
            yield from constraint.violations(outcome)

    def _require_cover(self) -> None:
        if self.reliability is None and self.imbalance is None:
            raise InputError(
                "Problem: nothing asks for demand to be covered. Give a reliability rule such as "
                "JointChance(0.95), or an Imbalance to price shortfalls."
            )

    def _repr_html_(self) -> str:
        from energyproc.report import notebook

        return notebook.problem(self)

    def __repr__(self) -> str:
        return (
            f"Problem({len(self.scenarios)} scenarios, {len(self.sources)} sources, "
            f"reliability={self.reliability}, risk={self.risk})"
        )

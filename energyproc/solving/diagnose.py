"""Why a problem has no optimum, in the user's terms."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.program import Program
from energyproc.algebra.units import Rescaled, variable_units
from energyproc.domain.checks import owner
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement, rules_ahead
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.trials import MayBet
from energyproc.errors import EnergyprocError, InfeasibleError
from energyproc.solving.lowered import Lowered
from energyproc.solving.runner import Finished, Runner

_PLANTS_RUN_BY_PRICE = (
    " A site's plants run by price, and no constraint can throttle them. To run one less, raise "
    "its cost."
)


def infeasible(
    problem: Statement, lowered: Lowered, feasible: Callable[[Statement], Array | None]
) -> InfeasibleError:
    """Name a cell that no plan can cover, or else a least set of requirements that conflict."""
    context = lowered.ahead
    most = context.supply.range(*lowered.model.bounds())[1].max(axis=0)
    for rule in rules_ahead(problem):
        if cause := rule.explain(context.scenarios, most):
            return _error(cause, [rule])

    needed: list[Constraint | ReliabilityRule] = [*problem.constraints, *problem.rules]
    for part in list(needed):
        rest = [other for other in needed if other is not part]
        variant = attrs.evolve(
            problem,
            constraints=[other for other in rest if isinstance(other, Constraint)],
            reliability=[other for other in rest if isinstance(other, ReliabilityRule)],
        )
        try:
            needed = rest if feasible(variant) is None else needed
        except EnergyprocError:
            continue  # undecided, so it stays on the list
    return _error(_in_words(problem, needed, feasible), needed)


def _error(message: str, conflict: Sequence[object]) -> InfeasibleError:
    error = InfeasibleError(message)
    error.conflict = tuple(conflict)
    return error


def _in_words(
    problem: Statement,
    needed: Sequence[Constraint | ReliabilityRule],
    feasible: Callable[[Statement], Array | None],
) -> str:
    if not needed:
        return "The sources' own terms contradict each other. Check their limits."
    if _only_bets_would_do(problem, needed, feasible):
        return (
            f"{' and '.join(map(repr, needed))} cannot be met, as a hedge is signed only where the "
            "supplier's price follows the market. Add a FullSupply at an Indexed price, or, if a "
            "hedge beside a fixed price is meant, name it in Required."
        )
    if len(needed) == 1:
        has_plants = problem.site is not None and problem.site.every_plant
        return (
            f"{needed[0]} cannot be met within the sources' own limits, such as max_total, "
            "min_volume or lot. Relax it, widen those limits, or add a source."
            + (_PLANTS_RUN_BY_PRICE if has_plants else "")
        )
    return f"These cannot all hold: {'; '.join(map(repr, needed))}. Relax or remove one of them."


def _only_bets_would_do(
    problem: Statement,
    needed: Sequence[Constraint | ReliabilityRule],
    feasible: Callable[[Statement], Array | None],
) -> bool:
    """Whether some requirements could be met if hedges were allowed beside a fixed price."""
    if not problem.roles.has_supplier:
        return False
    anything_goes = MayBet(tuple(source.name for source in problem.sources))
    constraints = [*(each for each in needed if isinstance(each, Constraint)), anything_goes]
    try:
        return feasible(attrs.evolve(problem, constraints=constraints)) is not None
    except EnergyprocError:
        return False


def unbounded(problem: Statement, near: Plan, far: Plan) -> str:
    """Name the source and the cell that grow between two plans along a ray."""
    growth = {
        source.name: np.abs(far[source.name] - near[source.name]) for source in problem.sources
    }
    source = max(problem.sources, key=lambda source: growth[source.name].max())
    cell = problem.scenarios.horizon.label(growth[source.name].argmax())
    return (
        f"Taking ever more from {owner(source)} in {cell} lowers the objective without end, as a "
        f"negative price or a profitable resale does. Set {source.limit_name} on it."
    )


def ray(program: Program, runner: Runner) -> Array | None:
    """A direction in which the objective falls and no row or bound is ever met, if there is one."""

    def cone(bounds: Array, free: Array | float) -> Array:
        return np.where(np.isfinite(bounds), 0, free)

    step = variable_units(program)
    result = runner.solve(
        attrs.evolve(
            program.relaxed(),
            row_lower=cone(program.row_lower, -np.inf),
            row_upper=cone(program.row_upper, np.inf),
            lower=cone(program.lower, -step),
            upper=cone(program.upper, step),
            offset=0.0,
        )
    )
    if result.status == "stopped":
        raise Finished
    falls = (
        result.status == "optimal" and result.bound < -1e-11 * Rescaled.of(program).objective_unit
    )
    return result.values if falls else None


def far(program: Program) -> float:
    """A number of steps along a `ray` that dwarfs every number in a program."""
    scaled = Rescaled.of(program).program
    numbers = np.concatenate([scaled.lower, scaled.upper, scaled.row_lower, scaled.row_upper])
    return 1e4 * float(np.abs(numbers[np.isfinite(numbers)]).max(initial=1))

"""Why a search ended with a plan but no proof, in the user's terms."""

from energyproc._clock import is_stopped
from energyproc.domain.checks import owner
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.statement import Statement, breaches
from energyproc.solving.state import Search

_NOISE = 1e-6
"""The relative difference between a cost in the model and in numpy that means nothing."""
_MEND = "If it is a plugin's, make its lowering state the same terms as its numpy methods."


def why_unproved(problem: Statement, search: Search) -> str:
    """The bound is that of the model's optimum, so the cause is why that is no plan so cheap."""
    backend = search.runner.backend.name
    if search.failure is not None:
        return search.failure
    if is_stopped():
        return "The solve was stopped. Let it run longer."
    if search.runner.clock.expired:
        return f"The time_limit of {search.runner.clock.limit:g} s was reached. Allow more time."
    if search.optimum is None:
        return (
            f"The backend {backend!r} stopped short of the gap. Raise any limit in its options, "
            "ask for a wider gap, or try another backend."
        )

    values = search.widened(search.optimum).values
    outcome = problem.evaluate(search.lowered.plan(values))
    for component, sentence in breaches(problem, outcome):
        return f'The rows of {owner(component)} allow a plan of which it says: "{sentence}" {_MEND}'

    context = search.lowered.context
    for source in problem.sources:
        stated = float(context.expected_cost(source.name).at(values))
        if _is_below(stated, billed := outcome.cost_by_source[source.name], outcome):
            return (
                f"The rows of {owner(source)} put a plan's expected cost at {stated:.9g}, but it "
                f"charges {billed:.9g}. {_MEND}"
            )
    stated = float(search.model.objective.at(values)) / search.record.scale
    if _is_below(stated, measured := outcome.risk(problem.risk), outcome):
        return (
            f"The rows of {problem.risk} put a plan at {stated:.9g}, but its value is "
            f"{measured:.9g}. {_MEND}"
        )
    return f"The gap asked for is finer than the backend {backend!r} can tell. Ask for a wider one."


def _is_below(stated: float, true: float, outcome: Evaluation) -> bool:
    return stated < true - _NOISE * abs(true) - 1e-12 * abs(outcome.expected_cost)

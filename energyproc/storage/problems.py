"""A problem as JSON: its components and its horizon, without the scenarios."""

import json
from typing import Any

from energyproc.domain import checks
from energyproc.domain.plans.statement import Statement
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import check_same
from energyproc.domain.value import arguments_of
from energyproc.errors import InputError
from energyproc.storage import documents
from energyproc.storage.components import UnknownError, decode, encode
from energyproc.storage.horizons import horizon_entries, horizon_from

FORMAT, FORMAT_VERSION = "energyproc-problem", 1
_MOST_CHARACTERS = 16 << 20
_PARTS = ("sources", "constraints", "reliability", "risk", "imbalance", "start", "site")


def problem_text(problem: Statement) -> str:
    arguments = arguments_of(problem)
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        **horizon_entries(problem.scenarios.horizon),
        **{part: _encoded(arguments[part]) for part in _PARTS},
    }
    return json.dumps(document, ensure_ascii=False) + "\n"


def _encoded(part: object) -> Any:
    if isinstance(part, tuple):
        return [_encoded(component) for component in part]
    try:
        return encode(part)
    except UnknownError as error:
        raise InputError(
            f"to_json: {checks.owner(part)} cannot be written, as {error}. Leave it out, and add "
            "it after from_json."
        ) from None


def parts_from(text: str | bytes, scenarios: ScenarioSet) -> dict[str, Any]:
    """The arguments of `Problem`, but for the scenarios."""
    checks.instance(scenarios, "from_json: scenarios", ScenarioSet, "ScenarioSet(horizon, ...)")
    document = documents.parsed(text, FORMAT, FORMAT_VERSION, _MOST_CHARACTERS)
    horizon = horizon_from(document)
    check_same(horizon, scenarios.horizon, "the scenarios are", what="problem")
    return {part: decode(document[part]) for part in _PARTS}

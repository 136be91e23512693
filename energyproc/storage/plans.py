"""The plan file. Version 1 has volumes; 2 adds terms, dates and the expected bill; 3 the site;
4 the branches of a later decision.
"""

import datetime as dt
import json
import logging
from itertools import count
from pathlib import Path
from typing import Any

from energyproc._files import PathLike, read_file
from energyproc.domain import checks
from energyproc.domain.plans.billing import dated_bill
from energyproc.domain.plans.evaluation import Evaluation, ledger_of
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.terms import Terms, as_signed, is_used, terms_of
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.later import for_a_file
from energyproc.domain.value import FrozenMap
from energyproc.storage import documents
from energyproc.storage.components import UnknownError, decode, encode
from energyproc.storage.horizons import horizon_entries, horizon_from

log = logging.getLogger(__name__)

FORMAT_VERSION = 4
_MOST_BYTES = 256 << 20


def plan_files(plan: Plan, path: Path, currency: str) -> dict[Path, bytes]:
    """What to write, in order: a copy of any other plan at `path`, and then this one."""
    text = plan_text(plan, currency).encode()
    if not path.is_file() or _substance(old := read_file(path, _MOST_BYTES)) == _substance(text):
        return {path: text}
    copies = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
    copy = next(other for other in copies if not other.exists())
    log.warning("%s holds another plan, which is kept as %s.", path, copy.name)
    return {copy: old, path: text}


def _substance(content: bytes) -> object:
    try:
        return json.loads(content) | {"made": None}
    except (ValueError, TypeError, RecursionError):
        return content


def plan_text(plan: Plan, currency: str) -> str:
    terms = terms_of(plan)
    stored = terms.stored
    earlier = {source["name"]: source.get("terms") for source in stored.get("sources", ())}
    document = {
        "format": "energyproc-plan",
        "version": FORMAT_VERSION,
        "made": stored.get("made", dt.date.today().isoformat()),
        "made_by": stored.get("made_by", f"energyproc {_release()}"),
        "currency": currency or stored.get("currency"),
        **horizon_entries(plan.horizon),
        "start": terms.start,
        "imbalance": _encoded(terms.imbalance, "the settlement") or stored.get("imbalance"),
        "site": _site_entry(plan, terms) or stored.get("site"),
        "expected": _expected(plan, terms),
        "sources": [
            {
                "name": name,
                **_decision_entry(decision),
                "terms": _encoded(_kept(plan, terms, name), repr(name)) or earlier.get(name),
            }
            for name, decision in plan.decisions.items()
        ],
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _decision_entry(decision: Decision) -> dict[str, Any]:
    entry = {
        "signed": decision.signed,
        "volume": decision.volume.tolist(),
        "sold": decision.sold.tolist(),
        "values": {key: value.tolist() for key, value in decision.values.items()},
    }
    if decision.branches:
        entry["branches"] = [_decision_entry(branch) for branch in decision.branches]
    return entry


def _decision_from(entry: Any) -> Decision:
    branches = map(_decision_from, entry.get("branches", ()))
    return Decision(
        entry["volume"], entry["signed"], entry["sold"], entry["values"], branches=branches
    )


def _release() -> str:
    from energyproc import __version__

    return __version__


def _site_entry(plan: Plan, terms: Terms) -> dict[str, Any] | None:
    if terms.site is None:
        return None
    return {"terms": _encoded(as_signed(terms.site, plan), "the site"), "hedges": terms.hedges}


def _kept(plan: Plan, terms: Terms, name: str) -> Source | None:
    """Offers that were passed over are left out: they are other suppliers' business."""
    is_passed_over = name in terms.offers and not is_used(plan, name)
    return None if is_passed_over or name not in terms.sources else for_a_file(terms.sources[name])


def _encoded(component: object, what: str) -> Any:
    try:
        return encode(component)
    except UnknownError as error:
        log.warning(
            "The plan file cannot hold the terms of %s, as %s. Keep them, to evaluate the plan "
            "with.",
            *(what, error),
        )
        return None


def _expected(plan: Plan, terms: Terms) -> Any:
    planned = plan.decisions.keys() - {plant.name for plant in plants_as_sources(terms.site)}
    if terms.scenarios is None or terms.sources.keys() != planned:
        return terms.stored.get("expected")
    sources = tuple(terms.sources.values())
    outcome = Evaluation(plan, terms.scenarios, sources, terms.imbalance, site=terms.site)
    for reason in ledger_of(outcome).omissions.values():
        log.warning("The plan file holds no expected bill. %s", reason)
        return None
    return dated_bill(outcome)["bill"].to_dict(orient="list")  # type: ignore[call-overload]


def read_plan(path: PathLike) -> Plan:
    content = read_file(path, _MOST_BYTES)
    with documents.reading(path, "plan file", "Give a file written by Plan.save."):
        return _parsed(content)


def plan_from(text: str | bytes) -> Plan:
    with documents.reading("The text", "plan", "Give what Plan.to_json wrote."):
        return _parsed(text)


def _parsed(text: str | bytes) -> Plan:
    document = documents.parsed(text, "energyproc-plan", FORMAT_VERSION, _MOST_BYTES)
    entries, periods = document["sources"], document["periods"]
    site = document.get("site") or {}
    if entries or not site:
        checks.distinct((entry["name"] for entry in entries), "the list of sources")
    horizon = horizon_from(document)
    for key in ("cost", "low", "high", "MWh") if document.get("expected") else ():
        expected = checks.numbers(document["expected"][key], f"the expected {key}")
        if expected.shape != (len(periods),):
            raise ValueError(f"the expected {key} is not given for each period")
    sources = {e["name"]: _decoded(e.get("terms"), Source, repr(e["name"])) for e in entries}
    terms = Terms(
        FrozenMap({name: source for name, source in sources.items() if source is not None}),
        _decoded(document.get("imbalance"), Imbalance, "the settlement"),
        document.get("start"),
        stored=document,
        site=_decoded(site.get("terms"), Site, "the site"),
        hedges=checks.names(site.get("hedges", ())),
    )
    decisions = {entry["name"]: _decision_from(entry) for entry in entries}
    return Plan(horizon, decisions, record=terms)


def _decoded(stored: object, kind: type, what: str) -> Any:
    try:
        if (component := decode(stored)) is not None and not isinstance(component, kind):
            raise ValueError(f"the terms of {what} are no {kind.__name__}")
        return component
    except UnknownError as error:
        log.warning("The plan's terms of %s cannot be used, as %s.", what, error)
        return None

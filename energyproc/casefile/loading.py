"""Reading a case file."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TypedDict, Unpack, cast

from attrs import field, frozen

from energyproc._files import PathLike
from energyproc._pickles import public
from energyproc.casefile import parts
from energyproc.casefile.feeds import Histories, behind_meter, in_load, is_metered, read
from energyproc.casefile.inventory import inventory
from energyproc.casefile.opening import horizon_of, open_case
from energyproc.casefile.readings import Readings
from energyproc.casefile.scenarios import Drawn, drawn
from energyproc.casefile.sections import Section
from energyproc.casefile.survey import with_other_faults
from energyproc.casefile.year import happened
from energyproc.domain.plans.plan import Plan
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.value import FrozenMap, extended
from energyproc.errors import InputError
from energyproc.files.commercial.bills import FLAT
from energyproc.problem import Problem
from energyproc.report.inputs import Inputs
from energyproc.solvers.base import Backend, Options
from energyproc.solving.progress import Progress
from energyproc.solving.solution import Solution
from energyproc.studies.settings import Sample

log = logging.getLogger(__name__)


class SolveOptions(TypedDict, total=False):
    """The arguments of `Problem.solve`."""

    backend: str | Backend
    gap: float
    time_limit: float | None
    cuts: bool
    progress: Callable[[Progress], object] | None
    options: Options | None
    warm_start: Plan | None
    log: bool


@public
@extended
@frozen
class Case:
    """What a case file describes.

    Attributes:
        problem: Ready to solve.
        sample: The model that its scenarios were drawn from; `None` if they came from a file.
        options: Arguments for `Problem.solve`.
        title: For reports.
        currency: For reports.
        notes: The assumptions behind the scenarios, in words.
        inputs: What each file was read as. `inputs.summary()` gives it as text.
    """

    problem: Problem
    sample: Sample | None
    options: SolveOptions
    title: str
    currency: str
    notes: tuple[str, ...]
    _file: Section = field(repr=False)
    inputs: Inputs = field(factory=Inputs, kw_only=True, repr=False)

    def solve(self, **options: Unpack[SolveOptions]) -> Solution:
        """`problem.solve`, with the case's options unless others are given."""
        chosen: SolveOptions = {**self.options, **options}
        return self.problem.solve(**chosen)

    def actual(
        self,
        load: Iterable[PathLike],
        prices: Iterable[PathLike],
        series: Mapping[str, Iterable[PathLike]] | None = None,
        export: Iterable[PathLike] | None = None,
    ) -> ScenarioSet:
        """What really happened, from files laid out like the case's own.

        If the case's load is net of some series, or has an `[export]`, those are needed too, and
        demand is the use that they add up to. The series `"the meter's import"` and
        `"the meter's export"` then hold the readings, for `Problem.evaluate` to bill.
        """
        file, horizon = self._file, horizon_of(self._file)
        plants = {
            n: read(file.section("series").section(n), horizon, p)
            for n, p in (series or {}).items()
        }
        used = read(file.section("demand"), horizon, load)
        paid = read(file.section("prices"), horizon, prices)
        if not is_metered(file) and export is None:
            return happened(file, horizon, Histories(used, paid, plants))
        if missing := [name for name in in_load(file) if name not in plants]:
            raise file.error(f"the load is net of {missing[0]!r}. Give that in series= too.")
        if export is None and "export" in file:
            raise file.error("the site exports. Give those readings in export= too.")
        exported = None if export is None else read(file.section("export"), horizon, export)
        inside = behind_meter(file, self.problem.site, plants)
        histories = Histories.rebuilt(file, Readings(used, exported), paid, plants, inside)
        return happened(file, horizon, histories)


def load_case(path: PathLike) -> Case:
    """Read a case file, or a folder's `case.toml`, and its data files. No code in it is run."""
    file = open_case(path)
    try:
        return _loaded(file)
    except InputError as error:
        raise with_other_faults(file, error) from None


def _loaded(file: Section) -> Case:
    found = drawn(file)
    horizon = found.scenarios.horizon
    sources = [*parts.book(file, horizon), *parts.sources(file, horizon)]
    with file.blamed():
        return case_of(file, Problem(found.scenarios, sources, **parts.conditions(file)), found)


def case_of(file: Section, problem: Problem, found: Drawn) -> Case:
    title, currency = file.get("title", str, "Procurement plan"), file.get("currency", str, "")
    inputs = inventory(file, problem, found.histories)
    options = cast(SolveOptions, FrozenMap(parts.options(file)))
    for warning in inputs.warnings:
        log.warning("%s", warning)
    notes = (*found.notes, *{FLAT} & {read["remark"] for read in inputs.files})
    return Case(problem, found.sample, options, title, currency, notes, file, inputs=inputs)

"""Reading a case file."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TypedDict, Unpack, cast

from attrs import field, frozen

from energyproc._files import PathLike
from energyproc._pickles import public
from energyproc.app.casefile import parts, policy
from energyproc.app.casefile.feeds import Histories, behind_meter, in_load, is_metered, read
from energyproc.app.casefile.inventory import inventory
from energyproc.app.casefile.opening import horizon_of, open_case
from energyproc.app.casefile.readings import Readings
from energyproc.app.casefile.scenarios import Drawn, drawn
from energyproc.app.casefile.sections import Section
from energyproc.app.casefile.survey import with_other_faults
from energyproc.app.casefile.year import happened
from energyproc.app.readers.commercial.bills import FLAT
from energyproc.app.report.inputs import Inputs
from energyproc.domain.plans.plan import Plan
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.value import FrozenMap, extended
from energyproc.errors import InputError
from energyproc.problem import Problem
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
    """A case file's problem and settings, as `load_case` returns them.

    Attributes:
        problem: The problem, ready to solve.
        sample: The model that its scenarios were drawn from, which is called as `sample(n, rng)`;
            `None` if they came from a file.
        options: The arguments for `Problem.solve` that the table `[solve]` gives.
        title: The heading of reports.
        currency: The currency that reports name; blank if the case names none.
        notes: The assumptions behind the scenarios, in words.
        inputs: What each file was read as. `inputs.summary()` gives it as text.

    Args:
        file: The parsed case file, which is private. Make a case with `load_case`.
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
        """Find the best plan, with the options in the case's `[solve]` table.

        Args:
            **options: Arguments of `Problem.solve`, which replace the case's own.

        Returns:
            The solution, as from `Problem.solve`.
        """
        chosen: SolveOptions = {**self.options, **options}
        return self.problem.solve(**chosen)

    def actual(
        self,
        load: Iterable[PathLike],
        prices: Iterable[PathLike],
        series: Mapping[str, Iterable[PathLike]] | None = None,
        export: Iterable[PathLike] | None = None,
    ) -> ScenarioSet:
        """Read what really happened, from files laid out like the case's own.

        If the case's load is net of some series, or has an `[export]`, those are needed too, and
        demand is the use that they add up to. The series `"the meter's import"` and
        `"the meter's export"` then hold the readings, for `Problem.evaluate` to bill.

        Args:
            load: The meter's files, which must cover the horizon.
            prices: The files of the market's prices over the horizon.
            series: The files of each plant's output, by the name of its series. By default the
                result has no plant's output.
            export: The files of what the site fed into the grid, if it did.

        Returns:
            One scenario, on which a plan can be evaluated.

        Raises:
            InputError: If a file cannot be read, or readings that the case needs are not given.
        """
        file = self._file
        horizon = horizon_of(file)
        tables = file.section("series")
        plants = {
            name: read(tables.section(name), horizon, paths)
            for name, paths in (series or {}).items()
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
    r"""Read a case file and its data files, and draw its scenarios. No code in it is run.

    Args:
        path: A case file, or a folder that holds a `case.toml`.

    Returns:
        The case, whose `solve` finds the plan.

    Raises:
        InputError: With the faults of all the case's tables and files.

    Example:
        ```python
        from pathlib import Path

        rows = ["scenario,period,block,demand,buy_price", "1,Jan,all,100,80", "2,Jan,all,100,120"]
        Path("scenarios.csv").write_text("\n".join(rows))
        lines = [
            "version = 1",
            'scenarios = { file = "scenarios.csv" }',
            'sources = [{ type = "Contract", name = "North", price = 90, max_volume = 100 }]',
        ]
        Path("case.toml").write_text("\n".join(lines))
        case = ep.load_case("case.toml")
        assert [source.name for source in case.problem.sources] == ["North"]
        ```
    """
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
    """The case for a problem that was made from a file. Its doubts are logged as warnings."""
    title = file.get("title", str, "Procurement plan")
    currency = file.get("currency", str, "")
    policy.orders(file)  # so that their faults show early
    inputs = inventory(file, problem, found.histories)
    options = cast(SolveOptions, FrozenMap(parts.options(file)))
    for warning in inputs.warnings:
        log.warning("%s", warning)
    has_bills = any(read["remark"] == FLAT for read in inputs.files)
    notes = (*found.notes, FLAT) if has_bills else found.notes
    return Case(problem, found.sample, options, title, currency, notes, file, inputs=inputs)

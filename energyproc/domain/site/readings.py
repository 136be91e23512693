"""A site whose import and export were metered, so that they need no simulation."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet, output_of
from energyproc.domain.site.dispatch import Flows, by_interval
from energyproc.domain.site.meter import Meter
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.site import Site


@frozen(eq=False, repr=False)
class MeteredSite(Site):
    """A site that is billed on readings, which are series of the scenarios.

    Attributes:
        imported: The name of the series of imports.
        exported: Likewise; `None` if nothing was exported.
        metered_plants: The plants whose output is a series of their own name.
    """

    imported: str = field(kw_only=True)
    exported: str | None = field(kw_only=True)
    metered_plants: tuple[str, ...] = field(kw_only=True)

    @classmethod
    def of(
        cls, site: Site, scenarios: ScenarioSet, imported: str, exported: str | None
    ) -> "MeteredSite":
        for argument, name in (("imported", imported), ("exported", exported)):
            if name is not None:
                checks.text(name, f"evaluate: {argument}, the name of a series,")
                output_of(scenarios, name, f"evaluate: {argument}")
        series = scenarios.intervals.series
        return cls(
            site.plants,
            site.offers,
            site.charges,
            site.export_price,
            imported=imported,
            exported=exported,
            metered_plants=tuple(p.name for p in site.every_plant if p.name in series),
        )

    def omissions(self, plants: Sequence[Plant]) -> list[str]:
        """A sentence for each of some plants whose output is not known."""
        return [
            f"The output and the running cost of {plant.name!r} are left out, as the meter does "
            f"not show them. Give its readings as a series named {plant.name!r}."
            for plant in plants
            if plant.name not in self.metered_plants and not plant.must_run
        ]

    def run(self, plants: Sequence[Plant], meter: Meter) -> Flows:
        imported = meter.series(self.imported)
        exported = 0 * imported if self.exported is None else meter.series(self.exported)
        output = {plant.name: self._output(plant, meter) for plant in plants}
        return Flows(output, evolve(meter, net=imported - exported, readings=(imported, exported)))

    def _output(self, plant: Plant, meter: Meter) -> Array:
        if plant.name in self.metered_plants:
            return meter.series(plant.name)
        if plant.must_run:
            return by_interval(plant.output(meter), meter, f"{checks.owner(plant)}: output")
        return np.zeros(meter.net.shape)

"""What to sign, produce and trade."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, read_only
from energyproc._files import PathLike, read_file, write_file
from energyproc.domain import checks
from energyproc.domain.horizon import Horizon
from energyproc.domain.value import FrozenMap, Value, brief
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
MARKET = "market"
_MAX_BYTES = 256 << 20


def _figures(values: ArrayLike) -> Array:
    return checks.numbers(values, "A figure of the plan")


def _named_figures(values: Mapping[str, ArrayLike]) -> Mapping[str, Array]:
    return FrozenMap({name: _figures(value) for name, value in values.items()})


@frozen(eq=False, repr=False)
class Decision(Value):
    """What a plan does with one source.

    Attributes:
        volume: MWh taken in each cell; the expectation, if the delivery is uncertain.
        signed: Whether an agreement is signed.
        sold: MWh given back in each cell, or 0.
        values: Further figures of the source's own, such as a share or a power.
    """

    volume: Array = field(converter=_figures)
    signed: bool = field(default=False, validator=checks.validator(checks.flag))
    sold: Array = field(default=np.zeros(()), converter=_figures)
    values: Mapping[str, Array] = field(default=FrozenMap({}), converter=_named_figures)


def _decisions(decisions: Mapping[str, Decision]) -> Mapping[str, Decision]:
    return FrozenMap(decisions)


@frozen(eq=False, repr=False)
class Plan(Value):
    """A decision for each source, by name. Volumes are (periods, blocks) arrays of MWh."""

    horizon: Horizon
    decisions: Mapping[str, Decision] = field(converter=_decisions)

    def __attrs_post_init__(self) -> None:
        shape = self.horizon.shape
        for name, decision in self.decisions.items():
            if decision.volume.shape != shape or decision.sold.shape not in ((), shape):
                raise InputError(f"Plan: the volumes of {name!r} must have the shape {shape}.")

    def __getitem__(self, name: str) -> Array:
        """The volumes of one source."""
        if name not in self.decisions:
            raise KeyError(f"The plan has no source {name!r}. {suggest(name, self.decisions)}")
        return self.decisions[name].volume

    def __contains__(self, name: object) -> bool:
        return name in self.decisions

    @property
    def contracts(self) -> tuple[str, ...]:
        """The names of the agreements to sign."""
        return tuple(name for name, decision in self.decisions.items() if decision.signed)

    @property
    def bought(self) -> Array:
        """Market purchases."""
        return self._sum([self[MARKET]] if MARKET in self else [])

    @property
    def sold(self) -> Array:
        """Market sales."""
        return self._sum([decision.sold for decision in self.decisions.values()])

    @property
    def supply(self) -> Array:
        """All volumes less sales; the expectation, if some delivery is uncertain."""
        return self._sum([decision.volume for decision in self.decisions.values()] + [-self.sold])

    def _sum(self, arrays: list[Array]) -> Array:
        return read_only(sum(arrays, np.zeros(self.horizon.shape)))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell, and a column for each source, for sales and for the supply."""
        import pandas as pd

        cells = pd.MultiIndex.from_product(
            [self.horizon.periods, self.horizon.blocks], names=["period", "block"]
        )
        columns = {name: self[name].ravel() for name in self.decisions}
        for name, values in (("sold", self.sold), ("supply", self.supply)):
            while name in columns:
                name = f"total {name}"
            columns[name] = values.ravel()
        return pd.DataFrame(columns, index=cells)

    def to_json(self) -> str:
        """The text that `save` writes."""
        hours = self.horizon.hours
        sources = [
            {
                "name": name,
                "signed": decision.signed,
                "volume": decision.volume.tolist(),
                "sold": decision.sold.tolist(),
                "values": {key: value.tolist() for key, value in decision.values.items()},
            }
            for name, decision in self.decisions.items()
        ]
        document = {
            "format": "energyproc-plan",
            "version": FORMAT_VERSION,
            "periods": self.horizon.periods,
            "blocks": self.horizon.blocks,
            "hours": None if hours is None else hours.tolist(),
            "sources": sources,
        }
        return json.dumps(document, indent=1, ensure_ascii=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the plan as JSON, at full precision."""
        write_file(path, self.to_json())

    @classmethod
    def load(cls, path: PathLike) -> "Plan":
        """Read a plan that `save` wrote."""
        content = read_file(path, _MAX_BYTES)
        try:
            return cls._from_document(json.loads(content))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"{path} is not a whole plan file ({cause}). Give a file written by Plan.save."
            ) from None

    @classmethod
    def _from_document(cls, document: Any) -> "Plan":
        if document["format"] != "energyproc-plan":
            raise ValueError(f"its format is {brief(document['format'])}")
        version = checks.count(document["version"], "the format version", least=1)
        if version > FORMAT_VERSION:
            raise InputError(
                f"the plan has format version {version}, which is newer than this release reads "
                f"({FORMAT_VERSION}). Upgrade energyproc."
            )
        sources = document["sources"]
        checks.distinct((source["name"] for source in sources), "the list of sources")
        return cls(
            Horizon(document["periods"], document["blocks"], document["hours"]),
            {
                s["name"]: Decision(s["volume"], s["signed"], s["sold"], s["values"])
                for s in sources
            },
        )

    def __repr__(self) -> str:
        return f"Plan(contracts={brief(self.contracts)}, supply={self.supply.sum():,.1f} MWh)"

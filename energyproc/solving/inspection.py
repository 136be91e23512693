"""A problem's model, unsolved, for people to read."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._pickles import public
from energyproc._text import ShownAsTable
from energyproc.algebra.expr import in_algebra
from energyproc.algebra.model import Block
from energyproc.algebra.text import Named, row_in_algebra
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

_FIRST_ROWS = 3


@public
@frozen(eq=False, repr=False)
class Inspection(ShownAsTable):
    """A problem's model, as `Problem.inspect` gives it. Print it to see its first rows.

    Args:
        named: The program, with its names.
        variables: Its arrays of variables.
        rows: Its arrays of rows.
        is_complete: Whether these are all its rows. If not, others are added during a solve. It is
            kept as an attribute.
    """

    _named: Named
    _variables: tuple[Block, ...]
    _rows: tuple[Block, ...]
    is_complete: bool

    def to_frame(self) -> "pd.DataFrame":
        """For each component, how many `variables`, `integers` and `rows` it has."""
        import pandas as pd

        is_integer = self._named.program.integer
        counts = {component: np.zeros(3, dtype=int) for component in self._components}
        for block in self._variables:
            own = is_integer[block.start : block.stop]
            counts[block.owner] += [len(own), own.sum(), 0]
        for block in self._rows:
            counts[block.owner] += [0, 0, block.stop - block.start]
        frame = pd.DataFrame(list(counts.values()), list(counts), ["variables", "integers", "rows"])
        return frame.rename_axis("component")

    def rows(self, name: str) -> list[str]:
        """One component's rows, in algebra.

        Args:
            name: That of a source or a `Linear`, or else of the class, such as `"JointChance"`.

        Returns:
            A line for each row.
        """
        if name not in self._components:
            raise InputError(f"rows: the model has no {name!r}. {suggest(name, self._components)}")
        return [row_in_algebra(self._named, row) for row in self._places(name)]

    @property
    def _components(self) -> list[str]:
        return list(dict.fromkeys(block.owner for block in (*self._variables, *self._rows)))

    def _places(self, component: str) -> Iterator[int]:
        for block in self._rows:
            if block.owner == component:
                yield from range(block.start, block.stop)

    def __str__(self) -> str:
        program = self._named.program
        used = np.flatnonzero(program.objective)
        names = [self._named.variables[place] for place in used.tolist()]
        objective = in_algebra(program.objective[used].tolist(), names, program.offset)
        lines = [repr(self), f"minimise {objective}"]
        for component in self._components:
            if count := sum(1 for _ in self._places(component)):
                first = islice(self._places(component), _FIRST_ROWS)
                lines += [component, *(f"  {row_in_algebra(self._named, row)}" for row in first)]
            if count > _FIRST_ROWS:
                lines.append(f"  and {count - _FIRST_ROWS:,} more")
        if not self.is_complete:
            lines.append("Further rows are added during a solve.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return repr(self._named.program).replace("Program", "Inspection")

"""Array types, and the two-axis layout that lets a product of scenarios stay unwritten."""

from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from energyproc.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]


class SupportsToNumpy(Protocol):
    """A pandas `Series` or `DataFrame`, or an xarray `DataArray`.

    They are known by their members. A class of a library whose types are not installed counts as
    `Any`, and would let every argument through.
    """

    @property
    def ndim(self) -> int: ...

    def to_numpy(self) -> object: ...


Number: TypeAlias = float | np.floating | np.integer | np.bool_
NumberArray: TypeAlias = NDArray[np.floating | np.integer | np.bool_] | SupportsToNumpy
Numbers: TypeAlias = Number | Sequence[Number] | NumberArray
"""A number, a flat list of them, or an array. Unlike `ArrayLike`, it admits no text."""

_Places: TypeAlias = int | np.integer | Sequence[int] | NDArray[np.integer | np.bool_]
_AxisKey: TypeAlias = _Places | Sequence[Sequence[int]] | slice | EllipsisType | None
Key: TypeAlias = _AxisKey | tuple[_AxisKey, ...]
"""What an array is indexed by."""

PERIOD, BLOCK = -2, -1
"""The axes of the cells, in an array of any number of scenario axes."""


class NotAnArray:
    """A stand-in for many numbers, which numpy would otherwise take for a single one.

    `np.flip` or `np.average` would then return it unchanged, and give no error.
    """

    __slots__ = ()

    __array_ufunc__ = None  # numpy then leaves `array * other` to the other class
    __pandas_priority__ = 5000  # and so does pandas, whose own classes have at most 4000

    _instead_of_numpy: ClassVar[str]
    """What to do instead, for the message."""

    def _refuse_numbers(self, dtype: object = None, copy: object = None) -> NDArray[Any]:
        raise TypeError(f"{self!r} is no array of numbers. {self._instead_of_numpy}")

    if not TYPE_CHECKING:  # a type checker would take the class for an array
        __array__ = _refuse_numbers

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, kwargs: Any
    ) -> Any:
        raise TypeError(
            f"numpy.{function.__name__} does not take {self!r}. {self._instead_of_numpy}"
        )


def read_only(values: ArrayLike) -> Array:
    """A float copy that cannot be written to."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


@frozen(eq=False)
class Axes:
    """The probabilities along two independent scenario axes.

    Data lies on both axes, with length 1 along one that it does not depend on. Paired scenarios
    use the first axis only; a product has demand on the first and prices on the second.
    """

    first: Array
    second: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.first), len(self.second)

    def lift(self, data: ArrayLike, ndim: int) -> Array:
        """Put values of `ndim` dimensions on the axes: one for all, one a scenario, or as is."""
        array = np.asarray(data, dtype=float)
        if array.ndim <= ndim:
            return array.reshape((1,) * (ndim + 2 - array.ndim) + array.shape)
        if array.ndim == ndim + 1 and len(array) == len(self.first) * len(self.second):
            return array.reshape(self.shape + array.shape[1:])
        if array.ndim == ndim + 2 and all(
            have in (1, full) for have, full in zip(array.shape, self.shape, strict=False)
        ):
            return array
        raise InputError(
            f"An array of shape {array.shape} does not have one entry for each of the "
            f"{np.prod(self.shape)} scenarios. Put the scenarios on its first axis."
        )

    def probability(self, shape: tuple[int, ...]) -> Array:
        """The flat marginal probability of data whose shape starts with `shape[:2]`."""
        first = self.first if shape[0] > 1 else np.ones(1)
        second = self.second if shape[1] > 1 else np.ones(1)
        return np.outer(first, second).ravel()

    def mean(self, data: NDArray[Any]) -> Array:
        """The expectation of data on the axes."""
        return np.tensordot(self.probability(data.shape), flat(data), axes=1)

    def listed(self, data: Array) -> Array:
        """The plainest form of data on the axes that `lift` takes back.

        That is one value for all, or one for each scenario. One side of a product stays as it is.
        """
        if data.shape[:2] == (1, 1):
            return np.asarray(data[0, 0])
        return flat(data) if data.shape[:2] == self.shape else data

    def expand(self, data: Array) -> Array:
        """Data on the axes as a read-only array with one entry for every scenario."""
        full = flat(np.broadcast_to(data, self.shape + data.shape[2:]))
        full.flags.writeable = False
        return full


def flat(data: NDArray[Any]) -> NDArray[Any]:
    """Merge the two scenario axes into one."""
    return data.reshape((data.shape[0] * data.shape[1], *data.shape[2:]))

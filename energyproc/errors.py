"""The errors that energyproc raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class EnergyprocError(Exception):
    """The base of every error in this package."""


class InputError(EnergyprocError, ValueError):
    """An argument or a file cannot be used as it stands."""


class InfeasibleError(EnergyprocError):
    """No plan meets every requirement."""


class UnboundedError(EnergyprocError):
    """The objective can be lowered without end."""


class NoSolutionError(EnergyprocError):
    """The work stopped before it had a plan to return."""


class BackendError(EnergyprocError):
    """A solver is missing, failed, or gave an answer that does not survive checking."""


class PluginError(EnergyprocError):
    """A plugin is malformed, clashes with another, or is missing."""


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, and the choices."""
    names = list(known)
    nearest = get_close_matches(str(name), names, n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    listed = ", ".join(map(repr, names[:24])) + (", ..." if len(names) > 24 else "")
    return f"{guess}Choose from: {listed}." if names else "There are none to choose from."


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """Say which argument or file any bad input met inside belongs to."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {error}") from None

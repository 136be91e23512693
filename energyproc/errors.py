"""The errors that energyproc raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

NEXT_FAULT = "\n- "
"""What stands before each fault in a message that lists several."""


class EnergyprocError(Exception):
    """The base of every error in this package."""


class InputError(EnergyprocError, ValueError):
    """An argument or a file cannot be used as it stands.

    Attributes:
        faults: If the message lists several faults, each on its own. Otherwise it is empty.
    """

    faults: tuple[str, ...] = ()


class InfeasibleError(EnergyprocError):
    """No plan meets every requirement.

    Attributes:
        conflict: The constraints and rules that the message names, which cannot all hold. It is
            empty if the sources' own terms contradict each other.
    """

    conflict: tuple[object, ...] = ()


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
        located = InputError(f"{what}: {error}")
        located.faults = tuple(f"{what}: {fault}" for fault in error.faults)
        raise located from None


class Faults:
    """Collects the faults of a file or a case, so that one message can list them all."""

    MOST_SHOWN = 20

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, message: str) -> None:
        self._messages[message] = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an `InputError` raised within, and go on after the block."""
        try:
            yield
        except InputError as error:
            for message in error.faults or [str(error)]:
                self.add(message)

    def raise_any(self) -> None:
        """Raise one `InputError` for all of them, if there are any."""
        if self._messages:
            raise self.as_error()

    def as_error(self) -> InputError:
        """One error for all of them. There must be at least one."""
        messages = list(self._messages)
        if len(messages) == 1:
            return InputError(messages[0])
        lines = messages[: self.MOST_SHOWN]
        if (rest := len(messages) - len(lines)) > 0:
            lines.append(f"And {rest} more.")
        error = InputError(NEXT_FAULT.join([f"There are {len(messages)} faults:", *lines]))
        error.faults = tuple(messages)
        return error

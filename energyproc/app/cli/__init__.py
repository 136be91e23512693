"""The command line. It holds no modelling logic."""

import logging
import sys
from contextlib import suppress
from typing import NoReturn

from energyproc._files import DISK_IS_FULL
from energyproc._text import printable
from energyproc.app.cli import commands, year  # noqa: F401  (importing them adds the commands)
from energyproc.app.cli.shared import app
from energyproc.errors import (
    NEXT_FAULT,
    EnergyprocError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    UnboundedError,
)

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoSolutionError: 4, UnboundedError: 5}


class _Once(logging.Filter):
    """A command solves many variants of one problem, and each would repeat its warnings."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return is_new


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error goes to stderr as one message, with its own exit code."""
    is_first_handler = not logging.getLogger().handlers
    logging.basicConfig(format="warning: %(message)s")
    if is_first_handler:
        for handler in logging.getLogger().handlers:
            handler.addFilter(_Once())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="energyproc")
    except EnergyprocError as error:
        _fail(error)
    except OSError as error:
        # The package's own files raise `InputError`, and an error of any other file names it.
        if error.errno not in DISK_IS_FULL or error.filename is not None:
            raise
        remedy = "Make room on the disk that it goes to."
        _fail(InputError(f"Cannot write the output: {error.strerror}. {remedy}"))


def _fail(error: EnergyprocError) -> NoReturn:
    faults = map(printable, str(error).split(NEXT_FAULT))
    for stream, message in ((sys.stdout, ""), (sys.stderr, f"error: {NEXT_FAULT.join(faults)}\n")):
        try:
            stream.write(message)
            stream.flush()
        except OSError:
            # Python would flush it again on leaving, and then change the exit code.
            with suppress(OSError):
                stream.close()
    sys.exit(next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1))

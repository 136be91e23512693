"""The command line. It holds no modelling logic."""

import logging
import sys

from energyproc._text import printable
from energyproc.cli import commands, year  # noqa: F401  (importing them adds the commands)
from energyproc.cli.shared import app
from energyproc.errors import (
    EnergyprocError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    UnboundedError,
)

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoSolutionError: 4, UnboundedError: 5}


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error goes to stderr as one message, with its own exit code."""
    logging.basicConfig(format="warning: %(message)s")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="energyproc")
    except EnergyprocError as error:
        sys.stderr.write(f"error: {printable(str(error))}\n")
        sys.exit(next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1))

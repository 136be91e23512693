"""The entry point of the command `energyproc`."""

from energyproc.app.cli import main

__all__ = ["main"]

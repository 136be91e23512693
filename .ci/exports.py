"""Tells the reference pages that every name in the package's stub is public."""

import griffe

import energyproc


class Exports(griffe.Extension):
    def on_package(self, *, pkg, **_):
        if pkg.name == energyproc.__name__:
            pkg.exports = [name for name in energyproc.__all__ if name not in pkg.modules]

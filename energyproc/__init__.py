"""Electricity procurement under uncertainty: joint chance constraints with mean-CVaR."""

import sys

import lazy_loader

from energyproc._pickles import FormerModules

# `__init__.pyi` lists the public names. Each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(FormerModules())

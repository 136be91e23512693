"""Choose electricity suppliers, plants and hedges under uncertain demand and prices."""

import sys

import lazy_loader

from energyproc._pickles import FormerModules

__version__ = "0.2.0"  # The build reads it from here.

# `__init__.pyi` lists the public names. Each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(FormerModules())

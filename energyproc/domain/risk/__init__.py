"""Risk measures, and what they are measures of."""

from energyproc._pickles import former_classes

__getattr__ = former_classes(__name__)  # released pickles name a module of this name

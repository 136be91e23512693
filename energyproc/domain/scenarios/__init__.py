"""Sets of scenarios: their two axes, their excerpts and their reduction."""

from energyproc._pickles import former_classes

__getattr__ = former_classes(__name__)  # released pickles name a module of this name

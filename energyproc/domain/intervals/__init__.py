"""Values in every interval of every scenario, kept as factors, and their sums."""

from energyproc._pickles import former_classes

__getattr__ = former_classes(__name__)  # released pickles name a module of this name

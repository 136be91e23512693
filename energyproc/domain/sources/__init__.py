"""What delivers energy or money: contracts, hedges, suppliers, own plant and the market."""

from energyproc._pickles import former_classes

__getattr__ = former_classes(__name__)  # released pickles name a module of this name

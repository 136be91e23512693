"""Ready-made problems."""

from energyproc.cases._unical import unical, unical_contracts, unical_sample

__all__ = ["unical", "unical_contracts", "unical_sample"]

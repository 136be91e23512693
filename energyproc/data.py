"""The modules that pickles of version 0.1 name. Unpickling imports this one first."""

import sys

from energyproc.domain import calendar, tariffs
from energyproc.forecasting import models, seasonal

for _module in (calendar, tariffs, models, seasonal):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module

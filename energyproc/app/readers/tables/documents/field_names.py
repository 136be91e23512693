"""Fields as programs name and fill them, in JSON or Parquet."""

import re
from functools import lru_cache
from typing import Any

Columns = dict[str, list[Any]]
"""Lists of one length, of texts, floats, truth values and `None`."""
Facts = dict[str, Any]
"""Single values that hold for all rows."""

_UNIT = re.compile(r"([kKMG]W[hH]?|[KMG]wh)(?![a-z])")
_HUMP = re.compile(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[_\s]+")


@lru_cache(maxsize=4096)
def spaced(name: str) -> str:
    """In words of lower case: "priceCtPerKWh" is "price ct per kwh"."""
    apart = _UNIT.sub(lambda unit: f" {unit[0].lower()} ", name)
    return " ".join(_HUMP.sub(" ", apart).lower().split())

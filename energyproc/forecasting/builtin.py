"""The built-in forecaster, which is imported only when it is used."""

from collections.abc import Callable
from typing import Any

from energyproc.hookspecs import hookimpl


def _forecast(*histories: Any, **options: Any) -> object:
    from energyproc.forecasting.sampler import forecast

    return forecast(*histories, **options)


@hookimpl
def energyproc_forecasters() -> dict[str, Callable[..., object]]:
    return {"forecast": _forecast}

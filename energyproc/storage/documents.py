"""What the JSON of a plan and of a problem share: a name, a version, and clear errors."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from energyproc.domain import checks
from energyproc.domain.value import short_repr
from energyproc.errors import InputError
from energyproc.storage.components import DAMAGE, UnknownError


def parsed(text: str | bytes, format_name: str, newest: int, longest: int) -> Any:
    if not isinstance(text, str | bytes):
        raise InputError(f"it must be text, not {short_repr(text)}.")
    if len(text) > longest:
        raise InputError(f"it is longer than the limit of {longest >> 20} MiB.")
    document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    if document["format"] != format_name:
        raise ValueError(f"its format is {short_repr(document['format'])}")
    version = checks.count(document["version"], "the format version", least=1)
    if version > newest:
        raise InputError(
            f"the {format_name.removeprefix('energyproc-')} has format version {version}, which "
            f"is newer than this release reads ({newest}). Upgrade energyproc."
        )
    return document


@contextmanager
def reading(source: object, kind: str, remedy: str) -> Iterator[None]:
    """Turn whatever a damaged document raises into an `InputError` that names its source."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (*DAMAGE, UnknownError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"{source} is not a whole {kind} ({cause}). {remedy}") from None

"""JSON, as price services and meter portals give it."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from energyproc.app.readers.tables import limits
from energyproc.app.readers.tables.documents.json_series import sheets_of
from energyproc.app.readers.tables.formats.encodings import decode, opening
from energyproc.errors import InputError, blamed
from energyproc.hookspecs import Rows, hookimpl

_OPENING = re.compile(r'\{\s*["}]|\[\s*(?:[\[{\]]|(?:"[^"]*"|[-\d.]+)\s*,)')
"""More than a bracket, with which a header such as [kWh] starts too."""
_SUFFIXES = (".json", ".jsonl", ".ndjson")
_SPACE = re.compile(r"\s*")
_EXACT_DIGITS = 15


@hookimpl
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    is_named = path.suffix.lower() in _SUFFIXES
    start = opening(content)
    has_bracket = re.search(r"^[\[{]", start, re.MULTILINE)  # perhaps under a comment
    if not (_OPENING.match(start) or (is_named and has_bracket)):
        return None
    document = _parsed(path, decode(path, content))
    _check_depth(path, document)
    with blamed(str(path)):
        sheets = sheets_of(document, str(path))
    if not sheets and is_named:
        raise InputError(
            f"{path}: found no series in the JSON, which starts {start[:80]!r}. Each value needs "
            "its time, as in 2025-01-13T00:00Z or in seconds since 1970. Check the download."
        )
    return sheets or None


def _parsed(path: Path, text: str) -> Any:
    """One document, or a list of those that follow each other, as in JSON Lines."""
    limits.check_values(path, sum(map(text.count, ",[{")))
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=_whole_number)
    documents, place = list[Any](), _past_space(text, 0)
    try:
        with blamed(str(path)):
            while place < len(text):
                if documents and text[place] not in "[{":
                    raise json.JSONDecodeError("Text after the end", text, place)
                document, place = decoder.raw_decode(text, place)
                documents.append(document)
                place = _past_space(text, place)
    except RecursionError:
        raise limits.too_deep(path) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not whole and valid JSON "
            f"({error.msg}, at {text[error.pos : error.pos + 20]!r}). JSON has no comments, and no "
            "comma before a closing bracket. Correct it, or download the file again."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _past_space(text: str, place: int) -> int:
    space = _SPACE.match(text, place)
    return space.end() if space else place


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | list[Any]:
    """Python would keep the last value of a repeated key without a word."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        for key, value in pairs:
            if value is not entries[key] and value != entries[key]:
                raise InputError(f"the key {key[:80]!r} has two different values. Remove one.")
    is_numbered = "0" in entries and list(entries) == list(map(str, range(len(entries))))
    return list(entries.values()) if is_numbered else entries  # as pandas writes a column


def _whole_number(digits: str) -> float | str:
    """A float would round a meter's long id."""
    return float(digits) if len(digits) <= _EXACT_DIGITS else digits


def _check_depth(path: Path, document: Any) -> None:
    level = [document]
    for _ in range(limits.MOST_DEPTH + 1):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    if level:
        raise limits.too_deep(path)

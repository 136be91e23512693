"""The syntax of EDIFACT (ISO 9735): text to segments."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from energyproc.app.readers.tables import limits
from energyproc.errors import InputError

log = logging.getLogger(__name__)

_USUAL_MARKS = ":+.? '"
_COMPONENT, _ELEMENT, _TERMINATOR, *_STAND_INS = map(chr, range(1, 8))
"""These are in no character set of EDIFACT."""
_LONGEST_SEGMENT = 10_000
_TAG = re.compile(f"[A-Z][A-Z0-9]{{2}}(?:{_ELEMENT}|$)")


@frozen
class Segment:
    """A segment's place in the file, and its data elements, of which the first is its tag."""

    number: int
    elements: list[list[str]]

    @property
    def tag(self) -> str:
        return self.elements[0][0]

    def at(self, element: int, component: int = 0) -> str:
        """Blank where it is left out."""
        try:
            return self.elements[element][component]
        except IndexError:
            return ""


def segments(path: Path, text: str) -> Iterator[Segment]:
    """The segments of whole messages. A file that was cut short is refused."""
    opened: dict[str, Segment] = {}
    for segment in _split(path, text):
        tag = segment.tag
        if tag in ("UNB", "UNH"):
            if tag in opened:
                raise _cut_short(path, opened[tag])
            opened[tag] = segment
        elif tag == "UNZ":
            opened.pop("UNB", None)
        elif "UNH" not in opened and tag not in ("UNG", "UNE"):
            raise InputError(
                f"{path}, segment {segment.number}: {tag} stands outside any message, which "
                "starts with UNH. Ask the sender for the file again."
            )
        elif tag == "UNT":
            _check_count(path, opened.pop("UNH"), segment)
        yield segment
    for segment in reversed(opened.values()):
        raise _cut_short(path, segment)


def _split(path: Path, text: str) -> Iterator[Segment]:
    text, marks = text.lstrip(), _USUAL_MARKS
    if text.startswith("UNA"):  # the service string advice
        marks, text = text[3:9].ljust(6), text[9:]
    component, element, _, release, _, terminator = tuple(marks)
    if len({component, element, release, terminator}) < 4:
        raise InputError(f"{path}: UNA{marks} names one mark twice. Ask for the file again.")
    # Some senders break lines after each segment, and some after every 80 characters.
    for line_end in {"\r", "\n"} - {terminator}:
        text = text.replace(line_end, "")
    text = text.replace(f"UNA{marks}", "")  # where files were joined
    text = _with_own_marks(text, release, (component, element, terminator))
    limits.check_values(path, text.count(_TERMINATOR))
    for number, line in enumerate(filter(None, map(str.strip, text.split(_TERMINATOR))), 1):
        if len(line) > _LONGEST_SEGMENT or not _TAG.match(line):
            shown = line[:40].replace(_COMPONENT, component).replace(_ELEMENT, element)
            raise InputError(
                f"{path}, segment {number}: {shown!r} is no segment of EDIFACT. Give the file as "
                "it was sent, without saving it from a spreadsheet."
            )
        yield Segment(number, [one.split(_COMPONENT) for one in line.split(_ELEMENT)])


def _with_own_marks(text: str, release: str, marks: tuple[str, str, str]) -> str:
    """With control characters as the separators, so that a released mark is plain text."""
    released = dict(zip((release, *marks), _STAND_INS, strict=True)) if release != " " else {}
    for mark, stand_in in released.items():
        text = text.replace(release + mark, stand_in)
    for mark, own in zip(marks, (_COMPONENT, _ELEMENT, _TERMINATOR), strict=True):
        text = text.replace(mark, own)
    for mark, stand_in in released.items():
        text = text.replace(stand_in, mark)
    return text


def _check_count(path: Path, header: Segment, trailer: Segment) -> None:
    count = trailer.number - header.number + 1
    if trailer.at(1).lstrip("0") != str(count):
        log.warning(
            "%s, segment %d: UNT counts %s segments, but the message has %d. It may be edited.",
            *(path, trailer.number, trailer.at(1), count),
        )


def _cut_short(path: Path, segment: Segment) -> InputError:
    closing = {"UNB": "UNZ", "UNH": "UNT"}[segment.tag]
    return InputError(
        f"{path}, segment {segment.number}: {segment.tag} is not closed by {closing}, so the file "
        "is cut short. Ask the sender for it again."
    )

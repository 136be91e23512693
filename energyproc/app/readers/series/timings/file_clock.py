"""Which clock a table's times are on: the one that it names, or else the caller's."""

import logging
import re

import numpy as np

from energyproc._arrays import Index
from energyproc.app.readers.series import clocks, named_clocks
from energyproc.app.readers.series.named_clocks import LOCAL, Clock, agreed, clock_in, offsets
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.table import Table, words

log = logging.getLogger(__name__)

_ZONE_HEADER = re.compile(r"^(tz|time ?zone|zeitzone|tijdzone|tidszon|fuseau|fuso|huso|zona hor)")
_MOMENT = re.compile(r"\d:\d\d(?::\d\d)? ?(?:[AP]M )?\(?[A-Z]{3,4}\b(?: ?[+-]\d[\d:]*)?")
"""As in "Exported 2025-07-15 09:30 UTC", which does not say what clock the rows are on."""
_NOT = r"\b(?:not|nicht|keine|non|pas|niet|no)\b(?: \w+){0,2}? "
_NOT_UTC = re.compile(rf"{_NOT}(?:utc|gmt)", re.IGNORECASE)
_NOT_LOCAL = re.compile(rf"{_NOT}(?:lo[ck]a|orts)\w+", re.IGNORECASE)
_IN_HEADER = re.compile("UTC|GMT|CET|MEZ")
_MOST_LINES = 300


def file_clock(
    table: Table, times: list[int], dates: list[int], options: Options, shown: Index | None
) -> str:
    """The zone of the columns `times`. `shown` is what their clock shows, where that is known."""
    own = " ".join(table.headers[column] for column in times)
    given = options.tz or options.usual_tz
    # What a title says may be about another column of times.
    is_other = LOCAL.search(own) or any(
        clock_in(table.headers[column]) for column in dates if column not in times
    )
    lines = [] if is_other else _lines(table, dates)
    named = clock_in(own) or agreed(filter(None, map(_stated, lines)))
    if named is not None:
        tz = _chosen(named, table, options)
    elif given is not None:
        tz = given
        _warn_of_mentions(table, lines, tz)
    else:
        raise table.unsettled(
            None, "the file names no clock. Pass tz=, like 'Europe/Rome'.", tz="UTC"
        )
    if any(map(named_clocks.is_standard_time, [own, *lines])):
        tz = _on_standard_time(table, tz)

    if given is None or offsets(given) == offsets(tz):
        return tz
    is_one_season = offsets(tz)[0] == offsets(tz)[1] and offsets(tz)[0] in offsets(given)
    if is_one_season and shown is not None and _changes_with(shown, given):
        log.warning(
            "%s: its times change with summer time, so they are on %s.", table.origin, given
        )
        return given
    if options.tz:
        log.warning(
            "%s names the clock %s, so its times are read on that, not on %s.",
            *(table.origin, tz, given),
        )
    return tz


def _lines(table: Table, dates: list[int]) -> list[str]:
    """Every text outside the headers of the times that could name their clock."""
    lines = [*table.title.splitlines(), *table.remarks]
    for column, header in enumerate(table.headers):
        if _ZONE_HEADER.search(words(header)):
            lines += table.packed(column).distinct.categories[:5].tolist()
        elif column not in dates and _IN_HEADER.search(header):
            is_of_values = header[:1].isdigit() or units.named(header).mega
            lines += [header.partition(":")[2] or header] if is_of_values else []
    return [line[:500] for line in dict.fromkeys(lines)][:_MOST_LINES]


def _stated(line: str) -> Clock | None:
    """The clock of a line, unless the line is of one moment, or sets UTC against local time."""
    line = _NOT_LOCAL.sub(" ", _MOMENT.sub(" ", line))
    is_contrast = LOCAL.search(line) and re.search(r"(UTC|GMT)\b(?! ?[+/\u2212-])", line)
    return None if is_contrast or _NOT_UTC.search(line) else clock_in(line)


def _chosen(named: Clock, table: Table, options: Options) -> str:
    """The caller's zone if the words allow it, and else the one that they mean."""
    given = options.tz or (None if named.tz else options.usual_tz)
    if given is not None and offsets(given) in named.fits:
        if named.tz is None and len(named.fits) > 1:
            log.warning(
                "%s: %r could mean several clocks, and is read as %s. If that is wrong, pass tz=.",
                *(table.origin, named.words, given),
            )
        return given
    if named.tz is not None:
        return named.tz
    choices = " or ".join(
        f"UTC{standard:+g}" if summer == standard else f"UTC{standard:+g} with summer time"
        for standard, summer in sorted(named.fits)
    )
    raise table.unsettled(
        None,
        f"{named.words!r} does not settle the clock, which could be {choices}. Pass such a zone "
        "as tz=, or name the clock in the header of the times.",
    )


def _warn_of_mentions(table: Table, lines: list[str], tz: str) -> None:
    for line in lines:
        if (clock := clock_in(line)) and offsets(tz) not in clock.fits:
            log.warning(
                "%s: the times are read on %s, though %r mentions another clock. If they are on "
                "that, pass it as tz=.",
                *(table.origin, tz, clock.words),
            )
            return


def _on_standard_time(table: Table, tz: str) -> str:
    standard, summer = offsets(tz)
    if standard == summer:
        return tz
    if (fixed := named_clocks.fixed(standard)) is None:
        raise table.error(None, f"the times are on the standard time of {tz}. Convert them to UTC.")
    return fixed


def _changes_with(shown: Index, tz: str) -> bool:
    """Whether times skip or repeat an hour just where a zone's clock does."""
    instant = clocks.in_order(shown, tz)
    if len(shown) < 3 or (instant == clocks.NEVER).any():
        return False
    steps, changes = np.diff(instant), np.diff(instant - shown) != 0
    return bool(changes.any() and (steps[changes] == np.median(steps)).all())

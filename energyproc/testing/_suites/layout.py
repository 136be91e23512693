"""The conformance suite for a publisher's layout, or for a file format."""

import codecs
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
from pluggy import HookImpl

import energyproc as ep
from energyproc._registry import registry
from energyproc.hookspecs import Rows
from energyproc.testing._common import Suite, assert_same
from energyproc.testing._suites.foreign_files import PLAIN, PUBLISHED, SHEETS

_TABLE, _LAYOUT = "energyproc_read_table", "energyproc_read_layout"
_FALLBACK = "energyproc.data.formats"
"""The built-in plugin that reads any workbook or text."""
_NUMBER = re.compile(rb"(?<![\w.:/+-])-?\d+(?:\.\d+)?(?![\w.:/-])")
_DECIMAL_COMMA = re.compile(rb"(?<![\w.:/+-])-?[\d.]+,\d+(?![\w.:/-])")
_TRIES = 30


class LayoutSuite(Suite):
    """Tests that a plugin reads a publisher's layout or a file format, and leaves others alone.

    Subclass it under a name that starts with `Test`. Set `sample` to a small file, and `start`,
    `step` and `total` to what that file holds.
    """

    sample: str | bytes | Path
    """A small file in the layout: its text, its bytes or its path."""
    start: str
    """When its first interval starts, with the offset from UTC: `"2025-03-30 00:00+01:00"`."""
    step: str
    """The length of its intervals, such as `"15min"` or `"1h"`."""
    total: float
    """The sum of its values, worked out by hand: MWh, or prices per MWh."""
    values: Sequence[float] | None = None
    """Its first values, or all, in the same unit. They show a wrong order."""
    reader: Callable[..., "pd.Series[float]"] = staticmethod(ep.read_load)
    """`read_load` or `read_prices`."""
    options: Mapping[str, object] = MappingProxyType({})
    """Arguments for the reader, such as `column`. Give `tz` only if the layout has no clock."""
    file_name: str = "sample.csv"
    """The name for a sample that is no path."""

    def test_recognises_its_sample(self) -> None:
        assert self._own_hooks(), (
            f"No plugin answers {_LAYOUT} or {_TABLE} for the sample. Set plugin, and check how "
            "the hook recognises its files."
        )

    def test_gives_the_stated_values(self) -> None:
        series = self._read(self._content)
        cause = "Name the unit in the plain table's header, and check that no row is lost."
        assert_same(series.to_numpy().sum(), self.total, "The total is not as stated", cause)
        if self.values is not None:
            first = series.to_numpy()[: len(self.values)]
            assert len(first) == len(self.values), f"It gives only {len(first)} values. {cause}"
            assert_same(first, self.values, "A value is not as stated", "Check their order.")

    def test_gives_the_stated_times(self) -> None:
        times, start = self._read(self._content).index, pd.Timestamp(self.start)
        assert start.tzinfo, f"Give start with its offset from UTC, like '{start}+01:00'."
        assert times[0] == start, (
            f"It starts at {times[0]}, not at {start}. Name the clock in the plain table's header, "
            "and check whether the publisher stamps the start or the end of an interval."
        )
        steps = set(times[1:] - times[:-1])
        assert steps <= {pd.Timedelta(self.step)}, (
            f"Its steps are {sorted(map(str, steps))}, not {self.step}. Take the length of an "
            "interval from the file, and mind the days on which the clock changes."
        )

    def test_reads_the_same_again(self) -> None:
        first = self._read(self._content)
        assert first.equals(self._read(self._content)), (
            "A second reading differs. Keep no state between files."
        )

    def test_reads_the_same_however_it_was_saved(self) -> None:
        """With either kind of line end, a byte order mark, and more or fewer final line ends."""
        plain = self._text().removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
        copies = {
            "Unix line ends": plain,
            "Windows line ends": plain.replace(b"\n", b"\r\n"),
            "no last line end": plain.rstrip(b"\n"),
            "a blank last line": plain.rstrip(b"\n") + b"\n\n",
        }
        if plain.decode(errors="ignore").encode() == plain:
            copies["a byte order mark"] = codecs.BOM_UTF8 + plain
        series = self._read(self._content)
        cause = "Decode as 'utf-8-sig', use splitlines(), and pass over empty rows."
        for how, content in copies.items():
            try:
                again = self._read(content)
            except Exception as error:
                raise AssertionError(f"With {how}, it fails: {error!r}. {cause}") from error
            assert series.equals(again), f"With {how}, it reads other values. {cause}"

    def test_a_missing_value_is_not_made_up(self) -> None:
        """A file with a value left blank is refused, or lacks just that interval."""
        series, (before, _, after), time = self._one_value()
        try:
            read = self._read(before + after).dropna()
        except (ep.InputError, ValueError, LookupError):
            return
        assert read.equals(series.drop(time)), (
            f"With the value of {time} left blank, it reads {read.get(time)} there, or moves "
            "others. Pass a blank on as it is, so that the reader reports the gap."
        )

    def test_a_price_keeps_its_sign(self) -> None:
        if type(self).reader is not ep.read_prices:
            pytest.skip("The sample holds no prices.")
        series, (before, number, after), time = self._one_value()
        opposite = number[1:] if number.startswith(b"-") else b"-" + number
        assert_same(
            self._read(before + opposite + after)[time],
            -series[time],
            f"With the opposite sign, the price of {time} is misread",
            "Prices can be negative, so keep the minus.",
        )

    def test_declines_plain_files(self) -> None:
        """Its hook sees every file that anybody reads, so it must give `None` for others."""
        for hook in self._own_hooks():
            for what, text in PLAIN.items():
                _assert_declines(hook, what, text)
            if "rows" in hook.argnames:
                for what, rows in SHEETS.items():
                    _assert_declines(hook, what, rows)

    def test_declines_other_publishers_files(self) -> None:
        for hook in self._own_hooks():
            for name, text in PUBLISHED.items():
                if hook.plugin_name != f"energyproc.layouts.{name}":
                    _assert_declines(hook, f"a file in the built-in layout {name}", text)

    @property
    def _content(self) -> bytes:
        if isinstance(self.sample, Path):
            return self.sample.read_bytes()
        return self.sample.encode() if isinstance(self.sample, str) else self.sample

    @property
    def _name(self) -> str:
        return self.sample.name if isinstance(self.sample, Path) else self.file_name

    def _text(self) -> bytes:
        if re.search(rb"[\x00-\x08]", content := self._content):
            pytest.skip("The sample is not plain text.")
        return content

    def _read(self, content: bytes) -> "pd.Series[float]":
        with TemporaryDirectory() as folder:
            path = Path(folder, self._name)
            path.write_bytes(content)
            return type(self).reader(path, **self.options)

    def _own_hooks(self) -> list[HookImpl]:
        """Those of `plugin`, or of any plugin if that is not set, that answer for the sample."""
        file = {"path": Path(self._name), "content": self._content}
        own = [hook for hook in self._hooks(_TABLE) if _call(hook, **file) is not None]
        sheets: Mapping[str, Rows] = registry.first(_TABLE, lambda _: None, **file)
        for hook in self._hooks(_LAYOUT):
            if any(_call(hook, rows=rows) is not None for rows in sheets.values()):
                own.append(hook)
        return own

    def _hooks(self, name: str) -> Iterator[HookImpl]:
        for hook in registry.implementations(name):
            is_fallback = hook.plugin_name == _FALLBACK
            if not is_fallback and (self.plugin is None or hook.plugin is self.plugin):
                yield hook

    def _one_value(self) -> tuple["pd.Series[float]", tuple[bytes, bytes, bytes], pd.Timestamp]:
        """The series; the sample before, at and after a number that is one value; and its time."""
        text = self._text()
        series = self._read(text)
        numbers = [*_DECIMAL_COMMA.finditer(text)] if b";" in text else []
        numbers = numbers or [*_NUMBER.finditer(text)]
        for place in np.random.default_rng(0).permutation(len(numbers))[:_TRIES]:
            found = numbers[place]
            before, number, after = text[: found.start()], found[0], text[found.end() :]
            other_digit = b"2" if number.endswith(b"1") else b"1"
            try:
                other = self._read(before + number[:-1] + other_digit + after)
            except Exception:  # the number was part of a date, or a code
                continue
            if other.index.equals(series.index) and (other != series).sum() == 1:
                time = series.index[int((other != series).argmax())]
                if series[time]:
                    return series, (before, number, after), time
        pytest.skip("No number in the sample stands for just one interval.")


def _call(hook: HookImpl, **arguments: object) -> object:
    return hook.function(*(arguments[name] for name in hook.argnames))


def _assert_declines(hook: HookImpl, what: str, foreign: str | Rows) -> None:
    arguments: dict[str, object] = {"rows": foreign}
    if isinstance(foreign, str):
        path, content = Path("other.csv"), foreign.encode()
        (fallback,) = (h for h in registry.implementations(_TABLE) if h.plugin_name == _FALLBACK)
        rows = fallback.function(path, content)[""]  # type: ignore[index]
        arguments = {"path": path, "content": content, "rows": rows}
    cause = "Look for a mark that only your publisher's files have, and return None without it."
    try:
        answer = _call(hook, **arguments)
    except Exception as error:
        raise AssertionError(
            f"It fails on {what}: {error!r}. Rows may be few or short, and hold numbers. {cause}"
        ) from error
    assert answer is None, f"It claims {what}. {cause}"

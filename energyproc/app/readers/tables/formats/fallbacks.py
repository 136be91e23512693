"""The formats that are tried last: workbooks, and text with separators."""

from collections.abc import Mapping
from pathlib import Path

from energyproc.app.readers.tables.formats.delimited import delimited
from energyproc.app.readers.tables.formats.encodings import decode
from energyproc.app.readers.tables.formats.workbooks import XLS, ZIP, read_workbook
from energyproc.hookspecs import Rows, hookimpl


@hookimpl(trylast=True)
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows]:
    if content.startswith((ZIP, XLS)):
        return read_workbook(path, content)
    return {"": delimited(path, decode(path, content))}

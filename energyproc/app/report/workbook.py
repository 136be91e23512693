"""Tables of cells, written as an xlsx file. `sheets.py` says what is in them."""

import io
import math
from collections.abc import Sequence
from functools import cache
from textwrap import wrap
from typing import Any

import xlsxwriter
from attrs import frozen

# The number formats. A whole number that is a label, such as a year, has no separator.
TEXT = "General"
WHOLE = "0"
COUNT = MONEY = "#,##0"
MWH = "#,##0.0"
PRICE = "#,##0.00"
QUANTITY = "#,##0.000"
PERCENT = "0.0%"

_LINE_POINTS = 15


@frozen
class Formula:
    """A formula with its value, for the readers that do not calculate."""

    text: str
    value: float


Cell = str | float | Formula | None


@frozen
class Column:
    header: str
    format: str
    cells: Sequence[Cell]
    total: Cell = None


@frozen
class Sheet:
    """Tables and lines of text, one below the other. A sheet that starts with a table freezes it.

    Attributes:
        parts: Each is a table, as its columns, or a text that runs across the sheet.
        widths: Of the first columns, in characters. The last one holds for the rest.
    """

    name: str
    parts: Sequence[Sequence[Column] | str]
    widths: Sequence[int]

    def width(self, column: int) -> int:
        return self.widths[min(column, len(self.widths) - 1)]

    @property
    def columns(self) -> int:
        return max(len(part) for part in self.parts if not isinstance(part, str))


def render(sheets: Sequence[Sheet]) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for sheet in sheets:
            _Writer(book, sheet).write()
    return file.getvalue()


class _Writer:
    """Writes one sheet from the top down."""

    def __init__(self, book: Any, sheet: Sheet) -> None:
        self.sheet = sheet
        self.page = book.add_worksheet(sheet.name)
        self.style = cache(lambda **options: book.add_format({"valign": "top", **options}))
        self.row = 0

    def write(self) -> None:
        for column in range(self.sheet.columns):
            self.page.set_column(column, column, self.sheet.width(column))
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)
        starts_with_table = not isinstance(self.sheet.parts[0], str)
        self.page.freeze_panes(1, 1 if starts_with_table else 0)
        if starts_with_table:
            self.page.repeat_rows(0)
        for part in self.sheet.parts:
            if isinstance(part, str):
                self._paragraph(part)
            else:
                self._table(part)

    def _paragraph(self, text: str) -> None:
        is_title = self.row == 0
        style = self.style(text_wrap=True, bold=is_title, font_size=14 if is_title else 11)
        columns = max(self.sheet.columns, 2)
        self.page.merge_range(self.row, 0, self.row, columns - 1, "", style)
        self.page.write_string(self.row, 0, text, style)
        # A spreadsheet does not fit the height of merged cells to their text.
        lines = math.ceil(len(text) / sum(map(self.sheet.width, range(columns))))
        self.page.set_row(self.row, 22 if is_title else _LINE_POINTS * max(lines, 1))
        self.row += 1

    def _table(self, columns: Sequence[Column]) -> None:
        has_totals = any(column.total is not None for column in columns)
        rows = len(columns[0].cells)
        self._fit_height(self.row, [column.header for column in columns])
        for row, cells in enumerate(zip(*(c.cells for c in columns), strict=True), self.row + 1):
            self._fit_height(row, cells)
        for place, column in enumerate(columns):
            is_text = column.format in (TEXT, WHOLE)
            look = {"num_format": column.format, "align": "left" if is_text else "right"}
            header = self.style(**look, bold=True, text_wrap=True, bottom=1, bg_color="#eef5fb")
            body = self.style(**look, text_wrap=is_text)
            self._cell(self.row, place, column.header, header)
            for row, cell in enumerate(column.cells, self.row + 1):
                self._cell(row, place, cell, body)
            if has_totals:
                total = self.style(**look, bold=True, top=1)
                self._cell(self.row + 1 + rows, place, column.total, total)
        self.row += rows + (3 if has_totals else 2)

    def _fit_height(self, row: int, cells: Sequence[Cell]) -> None:
        """Not every spreadsheet makes room for wrapped text by itself."""
        texts = [(place, cell) for place, cell in enumerate(cells) if isinstance(cell, str)]
        lines = [len(wrap(text, self.sheet.width(place) - 1)) for place, text in texts]
        if max(lines, default=1) > 1:
            self.page.set_row(row, _LINE_POINTS * max(lines))

    def _cell(self, row: int, column: int, cell: Cell, style: Any) -> None:
        if isinstance(cell, Formula):
            self.page.write_formula(row, column, cell.text, style, cell.value)
        elif isinstance(cell, str):  # a user's text never becomes a formula or a link
            self.page.write_string(row, column, cell, style)
        elif cell is None or not math.isfinite(cell):
            self.page.write_blank(row, column, None, style)
        else:
            self.page.write_number(row, column, cell, style)

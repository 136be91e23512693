"""Small files that stand for huge ones get a quick refusal."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
import xlwt

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs a limit on memory.")

READ_IN_LITTLE_MEMORY = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_AS, (1536 << 20, 1536 << 20))
import energyproc as ep

for path in sys.argv[1:]:
    try:
        ep.read_load(path, "UTC", "kWh")
        print(json.dumps("it was read"))
    except ep.InputError as error:
        print(json.dumps(str(error).replace(path, "")))
"""
TIME = "2025-01-13T00:00Z"
FEED = "<feed><ReadingType><uom>72</uom></ReadingType><IntervalBlock/>"


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in members.items():
            book.writestr(name, content)
    return file.getvalue()


def ods(rows, columns, sheets=1):
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    tables = "".join(
        f'<table:table table:name="S{n}"><table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float" '
        'office:value="1"/></table:table-row></table:table>'
        for n in range(sheets)
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest xmlns="{urn}:manifest:1.0"/>',
            "content.xml": f'<office:document-content xmlns:office="{urn}:office:1.0" '
            f'xmlns:table="{urn}:table:1.0"><office:body><office:spreadsheet>{tables}'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def xlsx(rows, after=""):
    """With this XML as its sheet, and 32,000 letters as its shared text 0."""
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet().write(0, 0, "x" * 32_000)
    archive = zipfile.ZipFile(file)
    sheet = f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>"
    members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet})


def column_of(count, cell):
    return "".join(f'<row r="{n}"><c r="A{n}"{cell}</c></row>' for n in range(1, count + 1))


def xls_of_one_shared_text():
    book, text = xlwt.Workbook(), "x" * 32_000
    sheet = book.add_sheet("Use")
    for place in range(30_000):
        sheet.write(*divmod(place, 10), text)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parquet(kind):
    import pyarrow as pa
    from pyarrow.parquet import write_table

    shared = pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["x" * 100_000])
    repeated = pa.repeat(1.0, 2_000_000)
    column = {"rows": pa.nulls(6_000_000, pa.int8()), "text": shared, "value": repeated}[kind]
    write_table(pa.table({"a": column}), file := io.BytesIO(), store_schema=False)
    return file.getvalue()


MERGED = "<mergeCells>" + '<mergeCell ref="A1:A4000"/>' * 4000 + "</mergeCells>"
FILES = {
    "repeated_cell.ods": (lambda: ods(1_000_000, 90), "memory"),
    "repeated_sheets.ods": (lambda: ods(100_000, 15, sheets=2), "repeated"),
    "shared_text.xlsx": (lambda: xlsx(column_of(80_000, ' t="s"><v>0</v>')), "memory"),
    "shared_text.xls": (xls_of_one_shared_text, "memory"),
    "unplaced_cells.xlsx": (
        lambda: xlsx(f'<row>{"<c><v>1</v></c>" * 900}</row><row r="999999"><c><v>1</v></c></row>'),
        "stray cells",
    ),
    "merged_cells.xlsx": (lambda: xlsx(column_of(4000, "><v>1</v>"), MERGED), "overlap"),
    "one_line.csv": (lambda: "1," * 5_000_000, "100,000 columns"),
    "nested.xml": (lambda: FEED + "<entry>" * 60_000 + "</entry>" * 60_000 + "</feed>", "deep"),
    "nested.json": (lambda: "[" * 100_000 + "]" * 100_000, "deep"),
    "nested_a_little.json": (lambda: '{"a":' * 500 + "1" + "}" * 500, "deep"),
    "empty_lists.json": (lambda: "[" + "[]," * 3_000_000 + "[]]", "5,000,000 values"),
    "own_keys.json": (lambda: json.dumps([{"t": TIME, f"k{n}": 1} for n in range(9000)]), "fields"),
    "long_key.json": (lambda: json.dumps([{"k" * 99_999: {"t": TIME, "v": 1}}]), "letters"),
    "shared_text.json": (
        lambda: json.dumps({"type": "x" * 99_999, "data": [[TIME, 1]] * 30_000}),
        "characters",
    ),
    "one_segment.edi": (lambda: "UNB+" + "+" * 10_000_000, "no segment"),
    "rows.parquet": (lambda: parquet("rows"), "5,000,000 values"),
    "one_value.parquet": (lambda: parquet("value"), "too many for a file of its size"),
    "shared_text.parquet": (lambda: parquet("text"), "characters"),
}


@pytest.fixture(scope="module")
def endings(tmp_path_factory):
    """One process reads them all, since starting one takes longer than each refusal."""
    pytest.importorskip("pyarrow")
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in FILES.items():
        content = make()
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
    command = [sys.executable, "-c", READ_IN_LITTLE_MEMORY, *(folder / name for name in FILES)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr[-1000:]
    return dict(zip(FILES, map(json.loads, run.stdout.splitlines()), strict=True))


def test_each_is_refused_with_its_limit(endings):
    assert {name: said for name, said in endings.items() if FILES[name][1] not in said} == {}

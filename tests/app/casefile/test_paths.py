"""Paths and patterns as Windows users write them."""

import stat
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.casefile.opening import open_case

REMEDY = "forward slashes.*single quotes"


def found(folder, files):
    (folder / "case.toml").write_text(f"version = 1\n[demand]\nfiles = {files}", "utf-8")
    paths = open_case(folder).section("demand").files("files")
    return [path.relative_to(folder).as_posix() for path in paths]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/readings.csv").touch()
    return tmp_path


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\anna\load.csv",
        r"data\load.csv",
        r"data\2026.csv",
        r"data\*.csv",
        r"data\use.csv",
        r"data\überblick.csv",
        r"\\server\share\load.csv",
        "data\\",
        # These are escapes that TOML knows.
        r"data\readings.csv",
        r"data\bills.csv",
        r"data\forward.csv",
        r"data\new.csv",
        r"\\nas\tender.csv",
    ],
)
def test_a_backslash_between_double_quotes_gets_its_remedy(folder, path, ending):
    with pytest.raises(ep.InputError, match=REMEDY):
        found(folder, f'"{path}"{ending}')


@pytest.mark.parametrize(
    "files",
    [r"'data\readings.csv'", r'"data\\readings.csv"', '"data/readings.csv"', r"['data\*.csv']"],
)
def test_the_remedies_work(folder, files):
    assert found(folder, files) == ["data/readings.csv"]


def test_another_fault_beside_a_backslash_is_not_blamed_on_it(folder):
    with pytest.raises(ep.InputError, match="Correct that line"):
        found(folder, r"'data\readings.csv' too")


def test_a_pattern_passes_over_lock_files_and_hidden_files(folder):
    litter = "~$meter.xlsx .~lock.meter.xlsx# ._meter.xlsx ~WRL0001.tmp readings.csv~ Thumbs.db"
    for name in (*litter.split(), "desktop.ini", "meter.xlsx", "~2026.csv"):
        (folder / "data" / name).touch()
    assert found(folder, '"data/*"') == ["data/meter.xlsx", "data/readings.csv", "data/~2026.csv"]
    assert found(folder, '"*/*.xlsx"') == ["data/meter.xlsx"]
    assert found(folder, '"data/readings.csv~"') == ["data/readings.csv~"]  # it is asked for
    (folder / "data/meter.xlsx").unlink()
    with pytest.raises(ep.InputError, match="no file matches"):
        found(folder, '"data/*.xlsx"')


def test_a_pattern_passes_over_what_windows_hides(folder, monkeypatch):
    def lstat(path):
        is_hidden = path.name == "old.csv"
        return SimpleNamespace(st_file_attributes=stat.FILE_ATTRIBUTE_HIDDEN * is_hidden)

    (folder / "data/old.csv").touch()
    monkeypatch.setattr(Path, "lstat", lstat)
    assert found(folder, '"data/*.csv"') == ["data/readings.csv"]


@pytest.fixture
def tender(run, tmp_path):
    assert run("init", tmp_path, "--paper")[0] == 0
    return tmp_path / "case.toml"


@pytest.mark.parametrize("name", ["load.csv", "prices.csv", "quotes.csv", "offers.csv"])
def test_every_table_of_a_case_gives_the_remedy(tender, name):
    tender.write_text(tender.read_text("utf-8").replace(f'"{name}"', r'"data\table.csv"'), "utf-8")
    with pytest.raises(ep.InputError, match=REMEDY):
        ep.load_case(tender)


def test_a_case_is_read_while_excel_has_its_workbook_open(tender):
    folder = tender.parent
    before = ep.load_case(tender).inputs.offers
    pd.read_csv(folder / "offers.csv").to_excel(folder / "offers.xlsx", index=False)
    (folder / "offers.csv").unlink()
    (folder / "~$offers.xlsx").write_bytes(b"\x04anna" + b" " * 160)
    tender.write_text(tender.read_text("utf-8").replace('"offers.csv"', '"*.xlsx"'), "utf-8")
    assert ep.load_case(tender).inputs.offers == before

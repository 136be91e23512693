"""A case whose scenarios come from a table."""

import pytest

import energyproc as ep
from tests.helpers import problem


def case(folder, file):
    for name in "ab":
        problem([1]).scenarios.save(folder / f"{name}.csv")
    (folder / "case.toml").write_text(
        f'version = 1\nscenarios.file = {file}\nsources = [{{ type = "Market" }}]'
    )
    return ep.load_case(folder)


def test_an_empty_list_of_tables_is_refused(tmp_path):
    with pytest.raises(ep.InputError, match=r"\[scenarios\]: file is empty"):
        case(tmp_path, "[]")


@pytest.mark.parametrize("file", ['["a.csv", "b.csv"]', '"*.csv"'])
def test_tables_after_the_first_are_not_dropped_in_silence(tmp_path, caplog, file):
    case(tmp_path, file)
    assert f"Only {tmp_path / 'a.csv'} is read" in caplog.text

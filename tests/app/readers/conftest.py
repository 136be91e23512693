import pytest

import energyproc as ep


@pytest.fixture
def write(tmp_path):
    def write(rows, name="data.csv", encoding="utf-8", end="\n"):
        (tmp_path / name).write_bytes(end.join(rows).encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    def read(rows, reader=ep.read_load, encoding="utf-8", tz="UTC", **options):
        return reader(write(rows, encoding=encoding), tz, **options)

    return read

"""Likely slips are questioned, and extreme input costs neither the answer nor the machine."""

import re
import zipfile

import numpy as np
import pytest
import xlsxwriter
from matplotlib.figure import Figure

import energyproc as ep
from energyproc.app.report.charts import style
from energyproc.cli import main
from tests.helpers import near, problem


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: ep.Imbalance(20, 0.2), "For 20%, write 0.2"),
        (lambda: ep.Imbalance(0.2, 5), "For 5%, write 0.05"),
        (lambda: problem([1]).solve(gap=1), "For 1%, write 0.01"),
        (
            lambda: problem(
                [1],
                sources=[ep.Forward("F", 80, max_mw=1), ep.Market()],
                constraints=ep.Required("F"),
            ).solve(),
            "'F' is signed but delivers nothing",
        ),
    ],
)
def test_a_slip_is_questioned(slip, advice, caplog):
    slip()
    assert advice in caplog.text


@pytest.mark.parametrize("price", [100, 1e5])
def test_limits_whose_product_passes_1e20(price, backend):
    for offer in (
        ep.Forward("A", price, max_mw=1e15, fixed_cost=100),
        ep.Contract("A", price, max_volume=1e15, fixed_cost=100),
    ):
        case = problem([744], 1.2 * price, sources=[offer, ep.Market(1e4)])
        assert case.solve(backend).objective == near(744 * price + 100)


@pytest.mark.parametrize("year", [1990, 2101])
def test_holidays_outside_the_known_years(year):
    tariff = ep.Tariff("own", [ep.TariffRule("all")], "DE", "Europe/Berlin")
    with pytest.raises(ep.InputError, match=f"holidays of DE are known for .* not for {year}"):
        ep.Horizon.monthly(f"{year}-12", 1, tariff)


def test_negative_volumes_stack_below_zero():
    ax, volumes = Figure().subplots(), {"a": [5], "b": [-3], "c": [2], "d": [-1]}
    style.stack(ax, volumes, dict.fromkeys(volumes, "red"))
    assert [(bar.get_y(), bar.get_height()) for bar in ax.patches] == [
        (0, 5),
        (0, -3),
        (5, 2),
        (-3, -1),
    ]


@pytest.mark.parametrize("corner", ["AX1000000", "AM1000000", "XFD9000"])
def test_a_far_cell_is_refused_whatever_size_is_declared(corner, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "whole.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write(corner, 1)
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as old,
        zipfile.ZipFile(tmp_path / "far.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<dimension [^>]*>", b"", old.read(name)))
    with pytest.raises(ep.InputError, match="Delete stray cells"):
        ep.read_scenarios(tmp_path / "far.xlsx")


@pytest.mark.parametrize("below", ["", "results"])
def test_out_under_a_file_is_refused_before_the_solve(below, monkeypatch, capsys):
    monkeypatch.setattr(ep.Problem, "solve", lambda *_, **__: pytest.fail("The solve began."))
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--out", f"{__file__}/{below}"])
    assert "is a file" in capsys.readouterr().err


def test_numpy_scalars_show_as_plain_numbers():
    tail = ep.CVaR(np.float64(0.9))
    shown = [problem([1], risk=tail).solve().summary(), repr(ep.MaxContracts(np.int64(2)))]
    for mistake in (
        lambda: problem([9], constraints=ep.RiskLimit(tail, np.float32(1))).solve(),
        lambda: ep.TariffRule("night", hours=np.arange(20.0, 25)),
        lambda: ep.MaxContracts(np.int64(-1)),
    ):
        with pytest.raises(ep.EnergyprocError) as caught:
            mistake()
        shown.append(str(caught.value))
    assert not re.search(r"np\.\w+\(", " ".join(shown))

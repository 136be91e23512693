import numpy as np
import pytest

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from tests.forecasting.test_capture import rates


def case(folder, keys, by_cell=False):
    write_starter(folder, paper=by_cell)
    path = folder / "case.toml"
    text = path.read_text("utf-8").replace("\n[scenarios]", f"\n[scenarios]\n{keys}\n")
    path.write_text(text.replace('model = "forecast"', "") if by_cell else text, "utf-8")
    return ep.load_case(path)


def test_the_starter_loads_without_a_warning(tmp_path, caplog):
    assert case(tmp_path, "").sample.unquoted_years == ()
    assert not caplog.text


def test_a_case_file_states_use_and_capture(tmp_path):
    keys = "volume = { 2027 = 20000 }\nvolume_spread = 0.02\ncapture = { solar = [0.4] }"
    scenarios = case(tmp_path, keys).problem.scenarios
    band = np.quantile(scenarios.demand.sum(axis=(1, 2)), [0.05, 0.95])
    np.testing.assert_allclose(band, [19600, 20400], rtol=0.005)
    assert rates(scenarios, "solar") == pytest.approx(0.4, abs=0.015)


@pytest.mark.parametrize(
    ("keys", "by_cell", "message"),
    [
        ("growth = 3", False, r"\[scenarios\]: forecast: growth must be"),
        ("volume = true", False, "volume.*([Tt]rue)"),
        ("volume = { 2027 = true }", False, "volume.*([Tt]rue)"),
        ("capture = { solar = [true] }", False, "capture.*([Tt]rue)"),
        ("growth = false", False, "growth must be a finite number"),
        ("volume_spread = false", False, "volume_spread must be a finite number"),
        ("capture = 0.5", False, "capture must be a table"),
        ("volume = 5000", True, 'volume needs model = "forecast"'),
    ],
)
def test_a_bad_key_is_refused(keys, by_cell, message, tmp_path):
    with pytest.raises(ep.InputError, match=message):
        case(tmp_path, keys, by_cell)

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="It needs a limit on memory.")
def test_a_damaged_file_ends_in_a_result_or_an_input_error():
    pytest.importorskip("pyarrow")
    command = [sys.executable, "-m", "tests.benchmarks.fuzz", "300", "0"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    assert run.returncode == 0, run.stdout + run.stderr[-2000:]

import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import energyproc as ep
from energyproc.cli import main

settings.register_profile(
    "quick",
    max_examples=int(os.getenv("ENERGYPROC_EXAMPLES", "40")),
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(params=["scip", "cpsat", "gurobi"])
def backend(request):
    if request.param not in ep.backends():
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases and data, which may not be redistributed."""
    if not os.getenv("ENERGYPROC_REFERENCE"):
        pytest.skip("ENERGYPROC_REFERENCE is not set")
    return Path(os.environ["ENERGYPROC_REFERENCE"])


@pytest.fixture(autouse=True)
def _warnings_stay_on():
    """Benchmarks silence the library, which must not reach the next test."""
    yield
    logging.getLogger("energyproc").setLevel(logging.NOTSET)
    logging.disable(logging.NOTSET)


@pytest.fixture
def run(capsys):
    """Run a command, and give its exit code, its output and its errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run

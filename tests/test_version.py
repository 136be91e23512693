"""The package, the command line and the build give one version."""

from pathlib import Path

from hatchling.metadata.core import ProjectMetadata
from hatchling.plugin.manager import PluginManager

import energyproc as ep

ROOT = Path(__file__).parents[1]


def test_the_flag_prints_the_version(run):
    assert run("--version") == (0, f"energyproc {ep.__version__}\n", "")


def test_a_build_takes_the_version_from_the_package():
    assert ProjectMetadata(str(ROOT), PluginManager()).version == ep.__version__

"""Every example, and every snippet in the README and the docs, runs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import energyproc as ep
from energyproc.app.casefile.starter import write_starter

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def python(*arguments, folder, path=ROOT):
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(path), "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=folder, env=environment, capture_output=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    return done.stdout.decode()


def blocks(page):
    """Each fenced block of a page, as (language, title, code)."""
    return FENCE.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(example, tmp_path):
    assert python(example, folder=tmp_path).strip()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.stem
)
def test_snippets(page, tmp_path):
    """A page's commands run in order, its TOML extends a case, and its Python is one script."""
    write_starter(tmp_path, paper=True)
    program = []
    for language, title, code in blocks(page):
        if language == "sh":  # the README's lines that set up an environment are run by CI
            for line in re.findall(r"^energyproc .*", code, re.MULTILINE):
                python("-m", *shlex.split(line), folder=tmp_path)
        elif language == "toml" and not title:
            case = tmp_path / "case.toml"
            case.write_text(f"{case.read_text('utf-8')}\n{code}", "utf-8")
            assert ep.load_case(case).solve().status == "optimal"
        elif language == "python" and not title:
            program.append(code)
    script = "\n".join(program)
    (tmp_path / "snippets.py").write_text(script, "utf-8")
    if "class Test" in script:
        python("-m", "pytest", "snippets.py", folder=tmp_path)
    else:
        python("snippets.py", folder=tmp_path)


def test_the_plugin_guide_gives_an_installed_conforming_plugin(tmp_path):
    files = {title: code for _, title, code in blocks(ROOT / "docs" / "plugins.md") if title}
    assert sum(len(code.splitlines()) for code in files.values()) < 40
    for name, code in files.items():
        (tmp_path / name).write_text(code, "utf-8")
    install = "-m pip install --no-deps --no-index --no-build-isolation --target site ."
    python(*install.split(), folder=tmp_path)
    (tmp_path / "energyproc_overrun.py").unlink()
    path = f"{ROOT}{os.pathsep}{tmp_path / 'site'}"
    assert "passed" in python("-m", "pytest", "test_overrun.py", folder=tmp_path, path=path)
    assert re.search(
        "overrun.*active", python("-m", "energyproc", "plugins", folder=tmp_path, path=path)
    )


def test_every_public_name_exists():
    assert all(getattr(ep, name) for name in ep.__all__)

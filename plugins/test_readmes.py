import re
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "readme", sorted(Path(__file__).parent.glob("*/README.md")), ids=lambda p: p.parent.name
)
def test_the_snippet_solves(readme):
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme.read_text("utf-8"), re.DOTALL)[1], names)
    assert names["solution"].status == "optimal"

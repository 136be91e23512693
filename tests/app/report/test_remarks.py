"""What a plan does that its owner may not expect is said."""

import base64
import re

import numpy as np
import pytest

import energyproc as ep
from energyproc.app.report import sentences
from energyproc.app.report.answers import answers
from tests.helpers import problem


def test_a_guarantee_for_some_cells_shows_its_own_level_and_what_it_leaves_out(caplog, tmp_path):
    demand = [[10, 40], [20, 30], [30, 20], [40, 10]]
    first_block = ep.JointChance(0.75, during="F1")
    solution = problem(demand, reliability=first_block).solve()
    summary = solution.summary()
    ep.write_report(solution, tmp_path / "report.html")
    for text in (summary, (tmp_path / "report.html").read_text("utf-8")):
        assert "75.00% during F1" in text
    for text in (summary, caplog.text):
        assert "No rule asks for cover in 1 of 2 cells, such as Jan F2" in text
    both = problem(demand, reliability=[first_block, ep.ExpectedDemand()])
    assert "No rule" not in both.solve().summary()


def test_an_offer_that_is_signed_only_to_unlock_another():
    link = ep.Linear("link", lambda plan: plan.signed["cheap"] - plan.signed["dear"], at_most=0)
    offers = [ep.Forward("dear", 120, max_mw=1), ep.Contract("cheap", 70, max_volume=50)]
    case = problem([100], 80, sources=[*offers, ep.Market()], constraints=link)
    assert "'dear' is signed to meet a constraint, but delivers" in case.solve().summary()
    assert ep.break_even(case, "dear")["dear"] == np.inf


def test_a_name_in_japanese_is_text_in_the_charts(tmp_path, recwarn):
    offer = ep.Contract("\u6771\u4eac\u96fb\u529b", 40, max_volume=60)
    ep.write_report(problem([90, 100], 50, sources=[offer, ep.Market()]).solve(), tmp_path / "r")
    images = re.findall(r"base64,([\w+/=]+)", (tmp_path / "r").read_text("utf-8"))
    assert any(f">{offer.name}</text>" in base64.b64decode(image).decode() for image in images)
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


@pytest.mark.parametrize(("other_price", "is_near"), [(50.1, True), (55, False)])
def test_a_near_tie_is_called_one(other_price, is_near):
    suppliers = [ep.FullSupply("A", 50), ep.FullSupply("B", other_price)]
    words = sentences.next_best(answers(ep.brief(problem([90, 110], sources=suppliers).solve())))
    assert f"average {other_price:.1f}, and this plan's 50.0" in words
    assert ("near tie: by the attitude to risk, it is 0.20% worse" in words) == is_near

"""All that a report is made from."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from attrs import field, frozen

from energyproc.app.report import sentences
from energyproc.app.report.answers import answers
from energyproc.app.report.inputs import Inputs
from energyproc.app.report.records import Answers
from energyproc.domain import checks
from energyproc.errors import InputError
from energyproc.solving.solution import Solution
from energyproc.studies.briefing import Briefing, brief


@frozen(eq=False)
class Dossier:
    briefing: Briefing
    title: str = "Procurement plan"
    currency: str = ""
    notes: Sequence[str] = ()
    inputs: Inputs = field(factory=Inputs)

    @classmethod
    def of(cls, solution: Solution, briefing: Briefing | None, **rest: Any) -> "Dossier":
        if briefing is not None:
            checks.instance(briefing, "The briefing", Briefing, "brief(solution)")
        if briefing is not None and briefing.solution.plan != solution.plan:
            raise InputError("The briefing is of another plan. Make it with brief(solution).")
        given = {name: value for name, value in rest.items() if value is not None}
        return cls(briefing or brief(solution, extra_solves=False), **given)

    @property
    def solution(self) -> Solution:
        return self.briefing.solution

    @property
    def against_stated_amounts(self) -> str:
        price, volume = self.inputs.budget_price, self.inputs.budget_volume
        budget = None if price is None else price * (volume or self.answers.cost.mwh)
        return sentences.against(self.answers, budget, self.inputs.last_year)

    @cached_property
    def answers(self) -> Answers:
        return answers(self.briefing)

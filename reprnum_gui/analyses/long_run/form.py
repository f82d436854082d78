"""The form of the long run."""

import re
from collections.abc import Hashable

from reprnum_gui.analyses.form import PlanForm
from reprnum_gui.analyses.long_run.findings import STEADY
from reprnum_gui.editors.fields import CheckedField
from reprnum_gui.editors.number_text import read_edges, show_edges
from reprnum_gui.look.widgets import form, label
from solver.reproduction import susceptibles
from solver.studies import LongRun

STEPS = 21


class LongRunForm(PlanForm):
    kind, noun = "long_runs", "long run"
    invitation = "Where does it settle? Who is infected then, and what does partial vaccination change?"
    starts_itself = True

    def lacks(self) -> str:
        fixed = [name for name in susceptibles(self.model) if self.model.compartments[name].profile is not None]
        if fixed:
            return f"That needs births and deaths, but {fixed[0]} has a fixed level. Feed it by an inflow instead."
        return "Draw an infection first." * (not susceptibles(self.model))

    def first_plan(self) -> LongRun:
        return LongRun()

    def shape(self) -> Hashable:
        return self.plan.along is None, bool(self.model.clocks)

    def build(self) -> None:
        if self.model.clocks:
            ages = CheckedField("Ages of concern", self._set_ages, "such as: 15, 45")
            self.follow(lambda: ages.show_text(show_edges(round(age / self._year, 6) for age in self.plan.ages)))
            self.add(form(("Ages of concern", ages)))
        self.add_span("along", "Against", "nothing", lambda: STEPS)
        self.add_holding()
        self.add(label(STEADY, "muted"))

    @property
    def _year(self) -> float:
        return self.model.duration("year")

    def _set_ages(self, text: str) -> None:
        ages = read_edges(re.sub(r"\s*(?:to|-|–)\s*", ", ", text)) if text.strip() else ()
        if len(ages) not in (0, 2):
            raise ValueError("Give two ages in years: from, and to under.")
        self.change(ages=tuple(age * self._year for age in ages))

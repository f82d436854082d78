"""The form of a threshold."""

from reprnum_gui.analyses.form import PlanForm, range_of
from reprnum_gui.look.widgets import form, label, row
from solver.studies import Threshold


class ThresholdForm(PlanForm):
    kind, noun = "thresholds", "threshold"
    invitation = "Which value of a parameter brings a number to 1, or to a known value?"

    def first_plan(self) -> Threshold:
        parameter = next(iter(self.model.parameters))
        return Threshold(self.document.number, parameter, *range_of(self.document, parameter))

    def build(self) -> None:
        parameter = self.choice("Parameter", lambda: self.model.parameters, lambda: self.plan.parameter, self._vary)
        self.add(
            form(
                ("Which", parameter),
                (
                    "between",
                    row(self.own_field("From", "start"), label("and", wrap=False), self.own_field("To", "end")),
                ),
                ("brings", self.number_choice()),
                ("to", self.own_field("Target", "target")),
            )
        )
        self.add_holding()

    def _vary(self, name: str) -> None:
        start, end = range_of(self.document, name)
        self.change(parameter=name, start=start, end=end)

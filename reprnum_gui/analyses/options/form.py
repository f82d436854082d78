"""The form of the campaigns side by side. Each is edited on its own page."""

from reprnum_gui.analyses.form import PlanForm
from reprnum_gui.editors.sidebar import add_part
from reprnum_gui.look.widgets import button, form, label
from solver.reproduction import susceptibles
from solver.studies import Options


class OptionsForm(PlanForm):
    kind, noun, opening = "options", "comparison", "New comparison of campaigns"
    invitation = "Which campaign does most for its doses?"

    def lacks(self) -> str:
        return "A campaign protects the susceptible. Draw an infection first." * (not susceptibles(self.model))

    def first_plan(self) -> Options:
        if not self.model.campaigns:
            add_part(self.document, "campaigns")
        return Options(self.document.number)

    def build(self) -> None:
        self.add(form(("Compare by", self.number_choice())))
        self.add(button("Add a campaign", lambda: add_part(self.document, "campaigns")))
        self.add(
            label(
                "Each is listed below, under Campaigns. Click one there to change its ages, coverage or efficacy.",
                "muted",
            )
        )
        self.add_holding()

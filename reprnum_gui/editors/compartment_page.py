"""The inspector's pages for a compartment, a clock, and several things at once."""

from collections.abc import Callable, Hashable
from functools import partial

from PySide6.QtWidgets import QRadioButton

from reprnum_gui.charts.rates import term_chart
from reprnum_gui.charts.view import ChartView
from reprnum_gui.document import defaults, edits
from reprnum_gui.document.document import Document
from reprnum_gui.editors.fields import Check, unit_choice
from reprnum_gui.editors.formula_field import FaultLine, FormulaField, ages_in_words, insert_button
from reprnum_gui.editors.page import Page, PartPanel
from reprnum_gui.editors.rate_forms import duration_formula, duration_of
from reprnum_gui.look.widgets import Choice, button, form, label, plain_options, row
from solver import ModelError
from solver.model import AgeRoles, TimeUnit, compartment_ages, with_part
from solver.problems import Place, listed

NEW_CLOCK = ("new clock",)


class CompartmentPage(Page):
    def shape(self) -> Hashable:
        return self.part.clock * (self.part.clock in self.model.clocks), self.part.infected

    def build(self) -> None:
        self.add_header()
        self.add(self.bind(Check("Infected", self._set_infected), lambda: self.part.infected))
        meaning = "Reproduction numbers count the infected, latent ones too (in demography: everyone)."
        self.add(label(meaning, "muted"), self.heading("Age"))
        clock = Choice("Clock", self._set_clock)
        extras = [("", "No age"), (NEW_CLOCK, "New clock: the time since entering")]
        self.follow(lambda: clock.offer([*plain_options(self.model.clocks), *extras]))
        self.add(form(("Clock", self.bind(clock, lambda: self.part.clock, "clock"))))
        if self.part.clock in self.model.clocks:
            place = Place("clocks", self.part.clock)
            self.add(self.nest(ClockEnd(self.document, lambda: place)))
        if not self.part.infected or self.part.profile is not None:
            self.add(self.heading("Level before the infection"), self.nest(Level(self.document, self.place)))
        self.add(self.heading("Details"), form(self.text_field("Note", "description")))

    def _set_infected(self, infected: bool) -> None:
        changed = self.changed(infected=infected, profile=None if infected else self.part.profile)
        self.document.edit(f"Change {self.name}", edits.with_marks_kept(self.model, changed))

    def _set_clock(self, clock: str | tuple[str]) -> None:
        model = edits.with_own_clock(self.model, self.name) if clock == NEW_CLOCK else self.changed(clock=clock)
        self.document.edit(f"Change the clock of {self.name}", model)


class Level(PartPanel):
    def shape(self) -> Hashable:
        return self.part.profile is None

    def _roles(self) -> AgeRoles:
        return compartment_ages(self.model, self.name)

    def build(self) -> None:
        computed, fixed = QRadioButton("Worked out from the arrows"), QRadioButton("Fixed (a profile)")
        (computed if self.part.profile is None else fixed).setChecked(True)
        for option in (computed, fixed):
            option.setAccessibleName(option.text())
        computed.clicked.connect(lambda: self.change("the level", profile=None))
        fixed.clicked.connect(lambda: self.change("the level", profile=self.part.profile or "1"))
        self.add(computed, fixed)
        if self.part.profile is None:
            self._fields["profile"] = fixed
            self.add(label("Newborns enter by an inflow or by births; the other arrows share them out.", "muted"))
            inflow = button("Add an inflow of newborns", self._add_inflow)
            self.follow(lambda: inflow.setHidden(defaults.is_fed(self.model, self.name)))
            self.add(row(inflow, None))
            return
        profile = FormulaField("Profile", self.document, partial(self.type_into, "profile"), self._roles)
        self.bind(profile, lambda: self.part.profile, "profile")
        preview = ChartView("Preview of the profile", titled=False, height=150)
        self.follow(partial(self._preview, preview))
        self.add(row(profile, insert_button(profile)), FaultLine(profile), self.text(self._meaning), preview)

    def _meaning(self) -> str:
        if not self.part.clock:
            return "The total, or the share of the population."
        ages = ages_in_words(self.model, self._roles())
        return f"People per {self.model.time_unit} of age, or the share of each age.\n{ages}"

    def _preview(self, view: ChartView) -> None:
        try:
            term = self.document.scope.term(self.part.profile, Place(), self._roles())
        except ModelError:
            view.hide()
            return
        view.display(term_chart(self.document.scope, term, self._roles(), "Level"))
        view.setVisible(not view.chart.is_empty)

    def _add_inflow(self) -> None:
        model, name = defaults.with_arrow(self.model, "inflow", "", self.name)
        self.document.edit(f"Add {name}", model, select=[Place("arrows", name)])


class ClockEnd(PartPanel):
    def __init__(self, document: Document, place: Callable[[], Place]) -> None:
        super().__init__(document, place)
        self._typed = ("", self.model.time_unit)

    @property
    def _end(self) -> tuple[str, TimeUnit]:
        """What was typed, for as long as it gives the stored formula."""
        if duration_formula(*self._typed, self.model) != self.part:
            self._typed = duration_of(self.part, self.model)
        return self._typed

    def _is_open(self) -> bool:
        return self.model.has_no_end(self.name)

    def build(self) -> None:
        amount = FormulaField("Maximum age", self.document, lambda text: self._set(text, self._end[1]))
        unit = unit_choice("Unit of the maximum age", lambda unit: self._set(self._end[0] or "30", unit))
        self.follow(lambda: [field.setEnabled(not self._is_open()) for field in (amount, unit)])
        self.bind(amount, lambda: "" if self._is_open() else self._end[0], "rate")
        self.bind(unit, lambda: self._end[1])
        no_end = Check("No maximum: follow them until none are left", self._set_open)
        self.add(row(label("Maximum age", wrap=False), amount, unit), FaultLine(amount))
        self.add(self.bind(no_end, self._is_open), self.text(self._carriers))

    def _carriers(self) -> str:
        names = listed(name for name, part in self.model.compartments.items() if part.clock == self.name)
        leaving = " Whoever reaches the maximum age leaves." * (not self._is_open())
        return f'The clock "{self.name}" is carried by {names or "no compartment yet"}.{leaving}'

    def _set(self, amount: str, unit: TimeUnit) -> None:
        self._typed = (amount, unit)
        model = defaults.with_clock_end(self.model, self.name, duration_formula(amount, unit, self.model))
        self.document.edit(f"Change the end of {self.name}", model, merge=self.place())

    def _set_open(self, is_open: bool) -> None:
        end = "inf" if is_open else duration_formula("30", "day", self.model)
        self.document.edit(f"Change the end of {self.name}", with_part(self.model, "clocks", self.name, end))


class ClockPage(Page):
    def build(self) -> None:
        self.add_header()
        about = "A clock is a kind of age: time since birth, or since an event such as infection."
        self.add(label(about, "muted"), self.nest(ClockEnd(self.document, self.place)))

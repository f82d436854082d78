"""The form of a sweep."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

from reprnum_gui.analyses.form import PlanForm, range_of
from reprnum_gui.editors.fields import Check
from reprnum_gui.look.widgets import Choice, label, row
from solver.studies import Span, Sweep

CURVES, MAP_STEPS = 5, 21


class SweepForm(PlanForm):
    kind, noun = "sweeps", "sweep"
    invitation = "How does a number change with a parameter, or with two?"

    def first_plan(self) -> Sweep:
        parameter = self.first_parameter()
        return Sweep((self.document.number,), Span(parameter, *range_of(self.document, parameter)))

    def _numbers(self) -> list[str]:
        return list(dict.fromkeys([*self.model.asked_numbers(), *self.plan.numbers]))

    def _scenarios(self) -> list[str]:
        return list(dict.fromkeys([*self.document.project.analyses.scenarios, *self.plan.scenarios]))

    def shape(self) -> Hashable:
        return tuple(self._numbers()), tuple(self._scenarios()), self.plan.across is None

    def build(self) -> None:
        self._add_span("along", "Vary")
        self._add_span("across", "And")
        if self.plan.across:
            shown = Choice("Shown as", self._show_as, [("curves", "A curve for each value"), ("map", "A heat map")])
            self.add(self.bind(shown, lambda: self.plan.shown_as))
        self.add(self.heading("Show"), *(self.tick(name, "numbers", name) for name in self._numbers()))
        radius = Check("Transition radius too", lambda wanted: self.change(with_radius=wanted))
        radius.setToolTip("The number of the unmarked routes alone. Where it reaches 1, the number ceases to exist.")
        self.add(self.bind(radius, lambda: self.plan.with_radius))
        if self._scenarios():
            self.add(
                self.heading("In these scenarios"), *(self.tick(name, "scenarios", name) for name in self._scenarios())
            )
        self.add_holding()

    def _add_span(self, key: str, title: str) -> None:
        def span() -> Any:
            return getattr(self.plan, key)

        def store(part: str, value: Any) -> None:
            self.change(**{key: replace(span(), **{part: value})})

        def vary(name: str) -> None:
            steps = span().steps if span() else CURVES if self.plan.shown_as == "curves" else MAP_STEPS
            self.change(**{key: Span(name, *range_of(self.document, name), steps) if name else None})

        blank = "no second parameter" * (key == "across")
        parameter = self.variable_choice(title, lambda: span().parameter if span() else "", vary, blank)
        self.add(row(label(title, wrap=False, bold=True), parameter))
        if span():
            start, end, steps = (
                self.number_field(
                    f"{title}: {part}",
                    partial(lambda part: getattr(span(), part), part),
                    partial(store, part),
                    whole=part == "steps",
                )
                for part in ("start", "end", "steps")
            )
            self.add(
                row(
                    start,
                    label("to", wrap=False),
                    end,
                    label("in", wrap=False),
                    steps,
                    label("values", wrap=False),
                    spacing=4,
                )
            )

    def _show_as(self, shown: str) -> None:
        across = replace(self.plan.across, steps=MAP_STEPS if shown == "map" else CURVES)
        self.change(
            shown_as=shown, across=across, along=replace(self.plan.along, steps=MAP_STEPS if shown == "map" else 41)
        )

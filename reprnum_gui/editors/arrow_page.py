"""The inspector's page for an arrow."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

from reprnum_gui.canvas.arrow_kinds import SENTENCES, sentence
from reprnum_gui.document import defaults, edits
from reprnum_gui.editors.fields import Check
from reprnum_gui.editors.formula_field import FaultLine, FormulaField
from reprnum_gui.editors.marking import Marking
from reprnum_gui.editors.page import Page, PartPanel
from reprnum_gui.editors.rate_editor import RateEditor
from reprnum_gui.look.widgets import Choice, form, label, plain_options, row
from solver.model import AgeRoles, Arrow, ArrowKind, arrow_ages, with_part, without_keys


class ArrowPage(Page):
    def build(self) -> None:
        self.add_header()
        self.add(self.text(lambda: sentence(self.part.kind, self.part.source, self.part.target)))
        for panel in (Marking, Infectious, RateEditor):
            self.add(self.nest(panel(self.document, self.place)))
        self.add(self.heading("Details"))
        kind = Choice("Kind", lambda kind: self._reshape(replace(self.part, kind=kind)))
        self.follow(lambda: kind.offer((one, SENTENCES[one].partition(":")[0]) for one in self._kinds()))
        self.bind(kind, lambda: self.part.kind, "kind")
        ends = row(self._end("From", "source"), label("to", wrap=False), self._end("To", "target"))
        self.add(form(("Kind", kind), ("From", ends), self.text_field("Note", "description")))
        restart = Check("Arrivals start again at age 0", lambda wanted: self.change("the clock", restart=wanted))
        self.follow(lambda: restart.setVisible(self.part.restart or self._could_keep_age()))
        self.add(self.bind(restart, lambda: self.part.restart, "restart"))

    def _kinds(self) -> list[ArrowKind]:
        return list(
            dict.fromkeys([*defaults.arrow_kinds(self.model, self.part.source, self.part.target), self.part.kind])
        )

    def _could_keep_age(self) -> bool:
        return self.part.kind != "contact" and self.model.keeps_age(self.part)

    def _end(self, title: str, key: str) -> Choice:
        def chosen(name: str) -> None:
            arrow = replace(self.part, **{key: name})
            kinds = defaults.arrow_kinds(self.model, arrow.source, arrow.target)
            self._reshape(arrow if arrow.kind in kinds or not kinds else replace(arrow, kind=kinds[0]))

        choice = Choice(title, chosen)
        other = "target" if key == "source" else "source"
        outside = [("", "(outside)")]
        self.follow(
            lambda: choice.offer(plain_options(self.model.compartments) + outside * bool(getattr(self.part, other)))
        )
        return self.bind(choice, lambda: getattr(self.part, key), title.lower())

    def _reshape(self, arrow: Arrow) -> None:
        model = with_part(self.model, "arrows", self.name, defaults.fitted(self.model, arrow))
        self.document.edit(f"Change {self.name}", edits.with_marks_kept(self.model, model))


class Infectious(PartPanel):
    """Who infects, and with what weight."""

    def _candidates(self) -> list[str]:
        infected = [name for name in self.model.compartments if self.model.is_infected(name)]
        return list(dict.fromkeys([*infected, *self.part.by])) if self.part.kind == "infect" else []

    def shape(self) -> Hashable:
        return tuple(self._candidates())

    def build(self) -> None:
        self.setVisible(bool(self._candidates()))
        if not self._candidates():
            return
        self.add(row(label("Infected by", bold=True), label("relative infectiousness", "muted", wrap=False)))
        weights = []
        for name in self._candidates():
            infects = Check(name, partial(self._set, name))
            infects.setAccessibleName(f"Infected by {name}")
            weight = FormulaField(
                f"Weight of {name}", self.document, partial(self._type, name), partial(self._roles, name)
            )
            self.follow(partial(self._show_weight, name, weight))
            self.bind(infects, partial(self._infects, name), "by")
            self._fields[f"by.{name}"] = weight
            line = row(infects, weight)
            line.setStretch(0, 1)
            line.setStretch(1, 1)
            self.add(line)
            weights.append(weight)
        self.add(FaultLine(*weights))

    def _infects(self, name: str) -> bool:
        return name in self.part.by

    def _roles(self, name: str) -> AgeRoles:
        return arrow_ages(self.model, self.part, name)

    def _show_weight(self, name: str, field: FormulaField) -> None:
        field.setEnabled(self._infects(name))
        field.show_value(self.part.by.get(name, ""))

    def _set(self, name: str, infects: bool) -> None:
        self.change("who infects", by={**self.part.by, name: "1"} if infects else without_keys(self.part.by, [name]))

    def _type(self, name: str, weight: str) -> None:
        changed = self.changed(by={**self.part.by, name: weight})
        self.document.edit(f"Change the weight of {name}", changed, merge=(self.place(), "by", name))

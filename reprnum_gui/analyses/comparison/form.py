"""The form of a comparison, where scenarios are also made and edited."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

from reprnum_gui.analyses.form import PlanForm, ValuesEditor, menu_link
from reprnum_gui.document.figures import with_contact_factor
from reprnum_gui.editors.fields import Check, CheckedField
from reprnum_gui.look.widgets import finish_typing, form, label, link, row
from solver.model import free_name, without_keys
from solver.studies import AS_IT_STANDS, Analyses, Comparison, Scenario, Scenarios, with_references_renamed
from solver.wording import campaign_title


class ComparisonForm(PlanForm):
    kind, noun = "comparisons", "comparison"
    invitation = "Set named scenarios side by side: other parameter values, or other tables and matrices."
    needs_parameters = False
    _editing = ""

    @property
    def _scenarios(self) -> Scenarios:
        return self.document.project.analyses.scenarios

    @property
    def _edited(self) -> Scenario:
        """Looked up at each use: opening a menu finishes the typing of a new name."""
        return self._scenarios.get(self._editing, Scenario())

    def first_plan(self) -> Comparison:
        return Comparison(self.document.number, tuple(self._scenarios))

    def shape(self) -> Hashable:
        edited = self._scenarios.get(self._editing)
        return (
            tuple(self._scenarios),
            self.plan.scenarios,
            self._editing,
            edited and tuple(edited.swaps),
            tuple((name, one.active) for name, one in self.model.campaigns.items()),
        )

    def build(self) -> None:
        self.add(form(("Chart", self.number_choice())))
        itself = Check("The model as it stands", lambda wanted: self.change(with_model=wanted))
        self.add(self.bind(itself, lambda: self.plan.with_model))
        for name in dict.fromkeys([*self._scenarios, *self.plan.scenarios]):
            edit = link(
                "Done" if name == self._editing else "Edit", partial(self._toggle, name), f"Edit the scenario {name}"
            )
            edit.setEnabled(name in self._scenarios)
            line = row(self.tick(name, "scenarios", name), edit)
            line.setStretch(0, 1)
            self.add(line)
            if name == self._editing and name in self._scenarios:
                self._add_editor(name)
        self.add(row(link("+ A scenario", self._add_scenario), None))
        self.add_holding()

    def _add_editor(self, name: str) -> None:
        title = CheckedField("Name of the scenario", partial(self._rename, name))
        title.show_text(name)
        values = ValuesEditor(
            self.document,
            "+ Another value of a parameter",
            lambda: self._edited.values,
            lambda new: self._alter(values=new),
        )
        self.add(row(title, link("Delete", self._delete, "Delete the scenario")), self.nest(values))
        if self.model.new_infections():
            self.add(row(link("+ Fewer contacts", self._lower_contacts, "Multiply all contacts by a factor"), None))
        for campaign in dict.fromkeys([*self.model.campaigns, *self._edited.campaigns]):
            tick = Check(f"With {campaign_title(self.document.scope, campaign)}", partial(self._set_campaign, campaign))
            tick.setEnabled(not self._is_in_force(campaign))
            self.add(self.bind(tick, partial(self._has_campaign, campaign)))
        for old in self._edited.swaps:
            section = self.model.section("tables" if old in self.model.tables else "matrices")
            new = self.choice(
                f"In place of {old}",
                partial(list, section),
                partial(self._swap_of, old),
                partial(self._swap, old),
            )
            self.add(
                row(
                    label(f"For {old[:12]} use", wrap=False),
                    new,
                    link("×", partial(self._swap, old, ""), f"Keep {old}"),
                )
            )
        data = [*self.model.tables, *self.model.matrices]
        swapper = menu_link("+ Another table or matrix", lambda: data, lambda old: self._swap(old, old))
        self.add(row(swapper, None))
        self._column.addSpacing(8)

    def _store(self, description: str, analyses: Analyses) -> None:
        self.document.edit(description, replace(self.document.project, analyses=analyses))

    def _toggle(self, name: str) -> None:
        opened = "" if name == self._editing else name
        finish_typing()
        self._editing = opened
        self.refresh()

    def _alter(self, **changes: Any) -> None:
        if self._editing in self._scenarios:
            scenarios = {**self._scenarios, self._editing: replace(self._edited, **changes)}
            self._store(f"Change {self._editing}", replace(self.document.project.analyses, scenarios=scenarios))

    def _is_in_force(self, name: str) -> bool:
        """Then every scenario has it."""
        return name in self.model.campaigns and self.model.campaigns[name].active

    def _lower_contacts(self) -> None:
        finish_typing()
        model, factor = with_contact_factor(self.model)
        project, edited = self.document.project, replace(self._edited, values={**self._edited.values, factor: "0.8"})
        analyses = replace(project.analyses, scenarios={**self._scenarios, self._editing: edited})
        self.document.edit(f"Change {self._editing}", replace(project, model=model, analyses=analyses))

    def _has_campaign(self, name: str) -> bool:
        return name in self._edited.campaigns or self._is_in_force(name)

    def _set_campaign(self, name: str, wanted: bool) -> None:
        others = tuple(one for one in self._edited.campaigns if one != name)
        self._alter(campaigns=(*others, name) if wanted else others)

    def _swap_of(self, old: str) -> str:
        return self._edited.swaps[old]

    def _swap(self, old: str, new: str) -> None:
        swaps = self._edited.swaps
        self._alter(swaps={**swaps, old: new} if new else without_keys(swaps, [old]))

    def _add_scenario(self) -> None:
        finish_typing()
        analyses = self.document.project.analyses
        self._editing = name = free_name("Scenario 1", self._scenarios)
        comparisons = {**analyses.comparisons, self._name(): replace(self.plan, scenarios=(*self.plan.scenarios, name))}
        self._store(
            "Add a scenario",
            replace(analyses, scenarios={**self._scenarios, name: Scenario()}, comparisons=comparisons),
        )

    def _rename(self, old: str, new: str) -> None:
        if not new or (new != old and new in (*self._scenarios, AS_IT_STANDS)):
            raise ValueError("It needs a name of its own.")
        self._editing = new
        self._store(f"Rename {old}", with_references_renamed(self.document.project.analyses, "scenarios", old, new))

    def _delete(self) -> None:
        finish_typing()
        name = self._editing
        analyses = replace(self.document.project.analyses, scenarios=without_keys(self._scenarios, [name]))
        for kind in ("sweeps", "comparisons"):
            plans = analyses.of(kind).items()
            analyses = analyses.with_kind(
                kind,
                {one: replace(plan, scenarios=tuple(s for s in plan.scenarios if s != name)) for one, plan in plans},
            )
        self._store(f"Delete {name}", analyses)

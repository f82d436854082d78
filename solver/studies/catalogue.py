"""A project's analyses: their plans, their outcomes, and whether the two still match the model."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import lru_cache
from typing import Any

from solver.formulas import syntax
from solver.model.editing import with_key_renamed, with_values
from solver.model.parts import DEFINITIONS, Matrix, Model, Parameter, Table
from solver.records import FORMAT_2, NOT_STORED, encode, is_default
from solver.studies.allocation import Allocation, AllocationOutcome, allocate
from solver.studies.drivers import Drivers, DriversOutcome, drivers
from solver.studies.options import Options, OptionsOutcome, options
from solver.studies.scenarios import Comparison, ComparisonOutcome, Scenario, Scenarios, compare
from solver.studies.sweeps import Sweep, SweepOutcome, sweep
from solver.studies.thresholds import Threshold, ThresholdOutcome, threshold
from solver.studies.uncertainty import Uncertainty, UncertaintyOutcome, sample

Plan = Sweep | Threshold | Drivers | Uncertainty | Comparison | Options | Allocation
Outcome = (
    SweepOutcome
    | ThresholdOutcome
    | DriversOutcome
    | UncertaintyOutcome
    | ComparisonOutcome
    | OptionsOutcome
    | AllocationOutcome
)

_RUNNERS: dict[str, Callable[..., Iterator[Outcome]]] = {
    "sweeps": sweep,
    "thresholds": threshold,
    "drivers": drivers,
    "uncertainties": sample,
    "comparisons": compare,
    "options": options,
    "allocations": allocate,
}
KINDS = tuple(_RUNNERS)


class _ByKind:
    def of(self, kind: str) -> Mapping[str, Any]:
        named: Mapping[str, Any] = getattr(self, kind)
        return named


@dataclass(frozen=True)
class Analyses(_ByKind):
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    sweeps: Mapping[str, Sweep] = field(default_factory=dict)
    thresholds: Mapping[str, Threshold] = field(default_factory=dict)
    drivers: Mapping[str, Drivers] = field(default_factory=dict)
    uncertainties: Mapping[str, Uncertainty] = field(default_factory=dict)
    comparisons: Mapping[str, Comparison] = field(default_factory=dict)
    options: Mapping[str, Options] = field(default_factory=dict, metadata=FORMAT_2)
    allocations: Mapping[str, Allocation] = field(default_factory=dict, metadata=FORMAT_2)

    def plans(self) -> list[tuple[str, str, Plan]]:
        """Each with its kind and its name."""
        return [(kind, name, plan) for kind in KINDS for name, plan in self.of(kind).items()]

    def with_kind(self, kind: str, named: Mapping[str, Any]) -> "Analyses":
        changes: dict[str, Any] = {kind: named}
        return replace(self, **changes)


@dataclass(frozen=True)
class Outcomes(_ByKind):
    sweeps: Mapping[str, SweepOutcome] = field(default_factory=dict)
    thresholds: Mapping[str, ThresholdOutcome] = field(default_factory=dict)
    drivers: Mapping[str, DriversOutcome] = field(default_factory=dict)
    uncertainties: Mapping[str, UncertaintyOutcome] = field(default_factory=dict)
    comparisons: Mapping[str, ComparisonOutcome] = field(default_factory=dict)
    options: Mapping[str, OptionsOutcome] = field(default_factory=dict, metadata=FORMAT_2)
    allocations: Mapping[str, AllocationOutcome] = field(default_factory=dict, metadata=FORMAT_2)

    def with_outcome(self, kind: str, name: str, outcome: Outcome) -> "Outcomes":
        changes: dict[str, Any] = {kind: {**self.of(kind), name: outcome}}
        return replace(self, **changes)


def run_analysis(kind: str, plan: Plan, model: Model, scenarios: Scenarios, processes: int = 1) -> Iterator[Outcome]:
    """The outcome so far, a few times a second; the last is complete. Raises ModelError."""
    mark = fingerprint(plan, model, scenarios)
    for outcome in _RUNNERS[kind](plan, model, scenarios, processes):
        yield replace(outcome, fingerprint=mark)


def is_current(outcome: Outcome | None, plan: Plan, model: Model, scenarios: Scenarios) -> bool:
    return outcome is not None and outcome.progress == 1 and outcome.fingerprint == fingerprint(plan, model, scenarios)


_WITHOUT_EFFECT = ("description", "min", "max", "unit", "entered_as", "subject")


def fingerprint(plan: Plan, model: Model, scenarios: Scenarios) -> str:
    """Changes with everything that an outcome depends on, and not with labels or the ends of sliders."""
    used = [scenarios.get(name) for name in getattr(plan, "scenarios", ())]
    replaced = dict.fromkeys([name for name in _set_by(plan) if name in model.settings()], "0")
    if not isinstance(plan, Options):  # a campaign that is only being considered changes nothing
        wanted = {name for scenario in used if scenario for name in scenario.campaigns}
        model = replace(
            model, campaigns={name: one for name, one in model.campaigns.items() if one.active or name in wanted}
        )
    return _digest(_essence((plan, with_values(model, replaced), *used)))


def _set_by(plan: Plan) -> list[str]:
    """The parameters whose values in the model the plan does not use."""
    if isinstance(plan, Sweep):
        return [*plan.holding, *(span.parameter for span in (plan.along, plan.across) if span)]
    if isinstance(plan, Threshold):
        return [*plan.holding, plan.parameter]
    return [*plan.holding, *(plan.doubts if isinstance(plan, Uncertainty) else ())]


def _essence(value: Any) -> object:
    if isinstance(value, Table | Matrix):
        return _data_digest(value)
    if is_dataclass(value):
        # "source" is where a parameter's value came from, but where an arrow starts.
        ignored = (*_WITHOUT_EFFECT, "source") if isinstance(value, Parameter) else _WITHOUT_EFFECT
        kept = [
            (one, getattr(value, one.name))
            for one in fields(value)
            if one.name not in ignored and one.metadata != NOT_STORED
        ]
        # Unused fields of format 2 are left out, so that what format 1 stored is still current.
        return [
            (one.name, _essence(item)) if one.metadata == FORMAT_2 else _essence(item)
            for one, item in kept
            if not (one.metadata == FORMAT_2 and is_default(one, item))
        ]
    if isinstance(value, Mapping):
        return [(key, _essence(item)) for key, item in value.items()]
    return list(map(_essence, value)) if isinstance(value, tuple) else float(value) if type(value) is int else value


@lru_cache(maxsize=64)
def _data_digest(data: Table | Matrix) -> str:
    return _digest(encode(replace(data, description="", source=""), brief=False))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


# The fields of plans and scenarios that name a part of each section.
_NAMING = {
    "parameters": ("parameter", "holding", "values", "doubts"),
    "numbers": ("number", "numbers"),
    "tables": ("swaps", "together", "certain"),
    "compartments": ("source",),
    "campaigns": ("campaigns",),
    "matrices": ("swaps",),
    "group": ("groups",),
    "scenarios": ("scenarios",),
}


def with_references_renamed(analyses: Analyses, section: str, old: str, new: str) -> Analyses:
    """After a part of the model, or a scenario, is renamed."""

    def renamed(name: str) -> str:
        is_its_group = section == "parameters" and name.startswith(f"{old}.")
        return new + name[len(old) :] if name == old or is_its_group else name

    def updated(key: str, value: Any) -> Any:
        if key in ("holding", "values") and section in DEFINITIONS:
            value = {name: syntax.renamed(formula, old, new) for name, formula in value.items()}
        if key not in _NAMING.get(section, ()):
            return _each_field(value, updated)
        if isinstance(value, Mapping):
            return {renamed(name): renamed(item) if key == "swaps" else item for name, item in value.items()}
        return tuple(map(renamed, value)) if isinstance(value, tuple) else renamed(value)

    for kind in ("scenarios", *KINDS):
        named = {name: _each_field(plan, updated) for name, plan in analyses.of(kind).items()}
        analyses = analyses.with_kind(kind, with_key_renamed(named, old, new) if kind == section else named)
    return analyses


def with_values_rewritten(analyses: Analyses, rewrite: Callable[[str], str]) -> Analyses:
    """With each formula that stands in for a parameter's value rewritten."""

    def updated(key: str, value: Any) -> Any:
        return {name: rewrite(formula) for name, formula in value.items()} if key in ("holding", "values") else value

    for kind in ("scenarios", *KINDS):
        analyses = analyses.with_kind(
            kind, {name: _each_field(plan, updated) for name, plan in analyses.of(kind).items()}
        )
    return analyses


def _each_field(record: Any, update: Callable[[str, Any], Any]) -> Any:
    if not is_dataclass(record) or isinstance(record, type):
        return record
    return replace(record, **{one.name: update(one.name, getattr(record, one.name)) for one in fields(record)})

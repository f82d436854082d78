"""The ways of entering a rate without writing a formula. No Qt.

Each form is a template for one. The formula is all that is stored, so a form can never disagree with what is computed.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from string import Formatter

from solver import Model
from solver.formulas import FAMILIES, NAME, FormulaError, Node, names_in, operator, parse, precedence, unparse
from solver.model import DAYS, Arrow, TimeUnit, with_changes

TITLES = {
    "constant": "A constant",
    "duration": "A mean duration",
    "stay": "A stay, by mean and sd",
    "infectiousness": "An infectiousness profile",
    "table": "A table by age",
    "matrix": "A matrix by age band",
    "contacts": "A contact matrix",
    "formula": "A formula",
}

# Tried in this order on a rate whose form is not known. " / {unit}" is left out where it is the model's own.
TEMPLATES = {
    "duration": "1 / ({mean} * {unit})",
    "stay": "{family}_hazard(a, {mean} * {unit}, {sd} * {unit})",
    "infectiousness": "{total} * {family}_pdf({age}, {mean} * {unit}, {sd} * {unit})",
    "table": "{table}({age}) / {unit}",
    "matrix": "{matrix}(a, x) / {unit}",
    "contacts": "{probability} * {matrix}(a, x) / {unit}",
    "constant": "{value} / {unit}",
    "formula": "{formula} / {unit}",
}
PER_UNIT = " / {unit}"
FORMULA_SLOTS = ("mean", "sd", "total", "probability", "value", "formula")

_PATTERNS = {"unit": "|".join(DAYS), "family": "|".join(FAMILIES), "age": "[ax]", "table": NAME, "matrix": NAME}
_PRODUCT = precedence(operator("*", Node("number", "1"), Node("number", "1")))


@dataclass(frozen=True)
class Entry:
    form: str
    unit: TimeUnit
    slots: Mapping[str, str] = field(default_factory=dict)

    def with_slot(self, slot: str, text: str) -> "Entry":
        return replace(self, slots={**self.slots, slot: text})


def forms_for(model: Model, arrow: Arrow) -> list[str]:
    has_age = bool(model.clock_of(arrow.source))
    if arrow.kind == "inflow":
        return ["constant", "formula"]
    if arrow.kind in ("exit", "move"):
        return ["constant", "duration", "stay", *["table"] * has_age, "formula"]
    if arrow.kind == "produce":
        return ["constant", *["infectiousness"] * model.is_infected(arrow.source), *["table"] * has_age, "formula"]
    a = bool(model.clock_of(arrow.target if arrow.kind == "contact" else arrow.source))
    x = bool(arrow.causes) and all(map(model.clock_of, arrow.causes))
    by_both = ["matrix", *["contacts"] * (arrow.kind == "infect")] * (a and x)
    return ["constant", "infectiousness", *["table"] * (a or x), *by_both, "formula"]


def compose(entry: Entry, model: Model) -> str:
    template = TEMPLATES[entry.form]
    return _filled(template.removesuffix(PER_UNIT) if entry.unit == model.time_unit else template, entry)


def _filled(template: str, entry: Entry) -> str:
    is_alone = template in ("{value}", "{formula}")
    slots = {
        slot: text if is_alone or slot not in FORMULA_SLOTS else factor(text) for slot, text in entry.slots.items()
    }
    return template.format(unit=entry.unit, **slots)


def factor(text: str) -> str:
    """The formula, in brackets if it needs them at the start of a product."""
    with suppress(FormulaError):
        return text if precedence(parse(text)) >= _PRODUCT else f"({text})"
    with suppress(FormulaError):
        parse(f"({text})")
        return f"[{text}]"  # round brackets would make sense of "1) + (2", which is a mistake and must stay one
    return f"({text})"


def recognise(arrow: Arrow, model: Model) -> Entry:
    """The form in which the rate was entered if it still fits, else the first that does."""
    offered = forms_for(model, arrow)
    forms = [form for form in (arrow.entered_as, *TEMPLATES) if form in offered]
    return next(entry for form in forms for entry in readings(form, arrow.rate, model) if _suits(entry, arrow, model))


def readings(form: str, rate: str, model: Model) -> Iterator[Entry]:
    """The entries of one form that compose to the rate, spacing aside."""
    texts = [rate]
    with suppress(FormulaError):
        texts.append(unparse(parse(rate)))
    for template in dict.fromkeys((TEMPLATES[form], TEMPLATES[form].removesuffix(PER_UNIT))):
        for text in texts:
            if found := re.fullmatch(_pattern(template), text, re.DOTALL):
                slots = found.groupdict()
                unit = next((unit for unit in DAYS if unit == slots.get("unit")), model.time_unit)
                for candidate in (_unbracketed(slots), slots):
                    entry = Entry(form, unit, {slot: part for slot, part in candidate.items() if slot != "unit"})
                    if _filled(template, entry) == text:
                        yield entry


def _pattern(template: str) -> str:
    pattern, seen = "", set()
    for literal, slot, _, _ in Formatter().parse(template):
        pattern += re.escape(literal)
        if slot:
            pattern += f"(?P={slot})" if slot in seen else f"(?P<{slot}>{_PATTERNS.get(slot, '.*')})"
            seen.add(slot)
    return pattern


def _unbracketed(slots: Mapping[str, str]) -> dict[str, str]:
    return {slot: text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text for slot, text in slots.items()}


def _suits(entry: Entry, arrow: Arrow, model: Model) -> bool:
    numbers = [text for slot, text in entry.slots.items() if slot in FORMULA_SLOTS and slot != "formula"]
    if entry.form != arrow.entered_as and any(names_in(text) - model.parameters.keys() for text in numbers):
        return False
    if entry.form in ("matrix", "contacts"):
        matrix = model.matrices.get(entry.slots["matrix"])
        return matrix is not None and (matrix.kind == "contacts") == (entry.form == "contacts")
    return entry.form != "table" or entry.slots["table"] in model.tables


def with_data_per(model: Model, data: str, unit: TimeUnit) -> Model:
    """With every arrow that reads this table or matrix through a form taking its values to be per `unit`."""
    for name, arrow in model.arrows.items():
        entries = [entry for form in ("table", "matrix", "contacts") for entry in readings(form, arrow.rate, model)]
        if entries and data in (entries[0].slots.get("table"), entries[0].slots.get("matrix")):
            model = with_changes(model, "arrows", name, rate=compose(replace(entries[0], unit=unit), model))
    return model


def duration_of(formula: str, model: Model) -> tuple[str, TimeUnit]:
    """A length of time, as an amount and its unit."""
    for unit in DAYS:
        amount = formula.removesuffix(f" * {unit}")
        for candidate in (amount[1:-1], amount) if amount != formula else ():
            if factor(candidate) == amount:
                return candidate, unit
    return formula, model.time_unit


def duration_formula(amount: str, unit: TimeUnit, model: Model) -> str:
    return amount if unit == model.time_unit else f"{factor(amount)} * {unit}"

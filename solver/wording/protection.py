"""Immunity and control that a model has without saying so. With any, no number of it may be called basic."""

import re
from contextlib import suppress

from solver.formulas.printing import unparse
from solver.formulas.syntax import FormulaError, Node, parse
from solver.model.parts import Model
from solver.model.people import population_of
from solver.model.references import definitions_behind
from solver.model.scope import Scope
from solver.problems import ModelError, Place

_MEASURE = re.compile(r"(?<!un)vacc|dose|immuni[sz]|isolat|quarant|treat|screen|trac(?:e|ing)|cull", re.IGNORECASE)


def unmarked_protection(model: Model) -> str:
    """The first sign of it, in words; empty if there is none. `model` is a baseline."""
    scope = Scope(model)
    at_risk = {one.source for one in model.arrows.values() if one.kind == "infect" and model.can_be_birth(one)}
    people = {name for source in at_risk for name in population_of(model, source) if not model.is_infected(name)}
    for name, arrow in model.arrows.items():
        if arrow.control or _is_zero(scope, arrow.share or arrow.rate):
            continue
        if arrow.kind in ("move", "exit") and _MEASURE.search(name):
            return f'the arrow "{name}" is not marked as a control'
        joins = arrow.kind == "inflow" or (arrow.kind == "move" and arrow.source in at_risk)
        if joins and arrow.target in people and _is_protected(model, arrow.target, at_risk):
            return f'the arrow "{name}" brings people to {arrow.target}'
    for name, compartment in model.compartments.items():
        if compartment.profile is None or name not in people or _is_zero(scope, compartment.profile):
            continue
        if name not in at_risk or _leaves_some_out(scope, compartment.profile):
            return f"the profile of {name} allows for people who are protected"
    return ""


def _is_protected(model: Model, name: str, at_risk: set[str]) -> bool:
    """Not so an infant with maternal antibodies, which everyone once is."""
    if re.match(r"V|(?i:vacc|protect)", name):
        return True
    return name not in at_risk and not any(source == name and target in at_risk for source, target in model.passages())


def _leaves_some_out(scope: Scope, profile: str) -> bool:
    model = scope.model
    behind = definitions_behind(model, profile)
    texts = [profile, *(model.functions.get(name) or "0" for name in behind)]
    with suppress(FormulaError):
        taken = [
            node.args[1]
            for text in texts
            for node in parse(text).walk()
            if node.text == "-" and len(node.args) == 2 and node.args[0] == Node("number", "1")
        ]
        return any(one.text != "exp" and not _is_zero(scope, unparse(one)) for one in taken)
    return False


def _is_zero(scope: Scope, formula: str) -> bool:
    with suppress(ModelError):
        return scope.constant(formula, Place()) == 0
    return False

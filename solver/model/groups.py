"""Groupings: which of them a formula depends on, and the groups and parts that they make."""

from collections.abc import Collection, Iterable
from itertools import product

from solver.formulas.syntax import names_in
from solver.model.parts import Groups, Model
from solver.model.references import formula_of


def combinations(model: Model, groupings: Collection[str]) -> list[Groups]:
    """In the order in which the model has the groupings. With none, there is one, which is empty."""
    known = [name for name in model.groups if name in groupings]
    return [dict(zip(known, chosen, strict=True)) for chosen in product(*(model.groups[name] for name in known))]


def key_of(groups: Groups, by: Iterable[str]) -> str:
    """Of a value by group."""
    return ",".join(groups[name] for name in by)


def part_name(name: str, groups: Groups) -> str:
    return f"{name}[{key_of(groups, groups)}]" if groups else name


def parts_of(model: Model, compartment: str) -> dict[str, Groups]:
    groupings = model.compartments[compartment].groups
    return {part_name(compartment, groups): groups for groups in combinations(model, groupings)}


def agree(one: Groups, other: Groups) -> bool:
    """On the groupings that both have."""
    return all(other.get(name, group) == group for name, group in one.items())


def is_among(model: Model, groups: Groups, chosen: Collection[str]) -> bool:
    """A grouping none of whose groups is chosen rules nobody out."""
    return all(group in chosen or not set(chosen) & set(model.groups[name]) for name, group in groups.items())


def groupings_behind(model: Model, formula: str, *, of_contacts: bool = True) -> list[str]:
    """Those by which a formula differs. A mixing adds none: it belongs to a pair of groups.

    Without `of_contacts`, neither does a contact matrix, whose population is that of the other person.
    """
    found, seen, waiting = set[str](), set[str](), [formula] * bool(model.groups)
    while waiting:
        for name in names_in(waiting.pop()) - seen - model.mixing.keys():
            seen.add(name)
            if matrix := model.matrices.get(name):
                waiting.append(f"{matrix.population * of_contacts} {matrix.force} {matrix.recovery}")
            else:
                found.update(getattr(model.parameters.get(name) or model.tables.get(name), "by", ()))
                waiting.append(formula_of(model, name))
    return [name for name in model.groups if name in found]

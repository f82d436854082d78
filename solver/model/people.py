"""Which compartments hold the same population."""

from solver.graphs import islands
from solver.model.parts import Arrow, Model
from solver.model.references import definitions_behind


def kinds_in(model: Model) -> list[list[str]]:
    """The groups of compartments between which individuals pass."""
    return islands(list(model.compartments), model.passages())


def population_of(model: Model, compartment: str) -> tuple[str, ...]:
    """Its own kind, and those whom no infection touches but who are the same people: the vaccinated at birth, say.

    Beside a second species, only a clock can tell whose they are.
    """
    kinds = kinds_in(model)
    own = next((kind for kind in kinds if compartment in kind), [])
    at_risk = {one.source for one in model.arrows.values() if one.kind == "infect"}
    rivals = {model.clock_of(name) for name in at_risk if name not in own}
    fed = {one.target for one in model.arrows.values() if one.kind in ("inflow", "produce")}
    fed |= {name for name, one in model.compartments.items() if one.profile is not None}

    def belongs(kind: list[str]) -> bool:
        clocks = set(map(model.clock_of, kind))
        is_apart = any(map(model.is_infected, kind)) or fed.isdisjoint(kind)
        is_known = not rivals or (model.clock_of(compartment) in clocks and rivals.isdisjoint(clocks))
        return kind is own or (not is_apart and is_known)

    members = {name for kind in filter(belongs, kinds) for name in kind}
    return tuple(name for name in model.compartments if name in members)


def matrix_with_population(model: Model, arrow: Arrow) -> str:
    """A contact or WAIFW matrix in the rate. Either has the population's size in it already."""
    used = (name for name in definitions_behind(model, arrow.rate) if name in model.matrices)
    return next((name for name in used if model.matrices[name].kind != "rate"), "")


def shut_routes(model: Model, number: str) -> list[str]:
    """For a number of some routes alone: the other new infections of the same hosts. Those of a vector stay open."""
    asked = model.asked_numbers()[number]
    if not asked.alone:
        return []
    targets = {model.arrows[name].target for name in asked.births if name in model.arrows}
    hosts = {name for kind in kinds_in(model) if targets.intersection(kind) for name in kind}
    return [name for name in model.new_infections() if model.arrows[name].target in hosts and name not in asked.births]

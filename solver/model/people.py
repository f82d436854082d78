"""Which compartments hold the same population."""

from solver.graphs import islands
from solver.model.outline import per_outline
from solver.model.parts import Arrow, Model
from solver.model.references import definitions_behind


@per_outline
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


@per_outline
def shut_routes(model: Model, number: str) -> list[str]:
    """For a number of some routes alone: the other new infections of the same hosts. Those of a vector stay open."""
    asked = model.asked_numbers()[number]
    if not asked.alone:
        return []
    targets = {model.arrows[name].target for name in asked.births if name in model.arrows}
    hosts = {name for kind in kinds_in(model) if targets.intersection(kind) for name in kind}
    return [name for name in model.new_infections() if model.arrows[name].target in hosts and name not in asked.births]


def case_arrows(model: Model, seeded: str = "") -> list[str]:
    """The new infections of people. Those of vectors, and what is shed into water, are no cases.

    People are those who are infected at an age, or else those of the seeded compartment or of the first infection.
    """
    new = {name: model.arrows[name] for name in model.new_infections()}
    infections = [one for one in new.values() if one.by]
    aged = [one.target for one in infections if model.clock_of(one.source)]
    infected = [one.target for one in infections]
    kinds = [kind for name in (*aged, seeded, *infected) for kind in kinds_in(model) if name in kind]
    people = next((kind for kind in kinds if not set(infected).isdisjoint(kind)), model.compartments)
    return [name for name, one in new.items() if one.target in people]

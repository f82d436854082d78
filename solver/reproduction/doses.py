"""How many doses a campaign takes, and how many people it protects."""

from solver.formulas.operations import add, multiply
from solver.formulas.terms import ZERO
from solver.model.campaigns import after_rounds
from solver.model.people import population_of
from solver.reproduction.results import Reach
from solver.reproduction.steady_state import Background


def people_aged(state: Background, compartment: str, start: float, end: float) -> float:
    """All of its population on its clock, immune or not: nobody is tested before a dose."""
    bound, clock = state.bound, state.bound.clock_of(compartment)
    names = [name for name in population_of(bound.model, compartment) if bound.clock_of(name) == clock]
    everyone = add(*(levels.get(name, ZERO) for levels in (state.levels, bound.immune) for name in names))
    return state.number_in(everyone, clock, start, end) if everyone != ZERO else 0.0


def reach_of_campaigns(state: Background) -> dict[str, Reach]:
    bound, found = state.bound, {}
    for index, one in enumerate(bound.rounds):
        clock = bound.clock_of(one.source)
        left = after_rounds(state.levels, bound.rounds[:index], bound.clocks).get(one.source, ZERO)
        protected = state.number_in(multiply(left, one.protected_share(clock)), clock) if left != ZERO else 0.0
        found[one.name] = Reach(one.coverage * people_aged(state, one.source, one.start, one.end), protected)
    return found

"""From arrows to a linear system: the infected near a steady state, or the uninfected by themselves."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

from solver.formulas.factors import needs_older
from solver.formulas.operations import multiply, subtract
from solver.formulas.terms import ONE, ZERO, Term, evaluate, swapped
from solver.graphs import downstream, loops, upstream
from solver.model.bound import BoundModel, Strand, share_place
from solver.model.parts import Model
from solver.numerics.system import Arrival, Flow, Kernel, System
from solver.problems import error_at

# The force of infection that a resident compartment exerts through an arrow.
ResidentForce = Callable[[str, str], Term]


def counted(model: Model, number: str) -> list[str]:
    resident = model.asked_numbers()[number].resident
    return [name for name in model.compartments if model.is_infected(name) and name not in resident]


def infected_system(bound: BoundModel, number: str, levels: Mapping[str, Term], force: ResidentForce) -> System:
    """The counted compartments, while the others stand at `levels`, split as the number asks."""
    model, names = bound.model, counted(bound.model, number)
    losses, arrivals = [], list[Arrival]()
    for strand in bound.strands:
        arrow, share = model.arrows[strand.arrow], strand.shares.get(number)
        if arrow.kind == "infect" and arrow.source in names:
            if strand.cause in names:
                continue  # a product of two small quantities
            if share and "x" in share.ages:
                message = "Where the resident infects the invader's hosts, the share may depend on a, but not on x."
                raise error_at(share_place(number, strand.arrow), message)
            strand = replace(strand, cause=arrow.source, rate=force(strand.arrow, strand.cause), weight=ONE)
        elif arrow.kind == "infect":
            strand = replace(strand, rate=multiply(levels.get(arrow.source, ZERO), strand.rate, strand.weight))
        if strand.cause not in names:
            continue
        if _leaves(model, strand):
            losses.append(Flow(strand.arrow, strand.cause, strand.rate))
        if arrow.target in names:
            if share is not None:
                arrivals.append(replace(arrival(model, strand, share), is_birth=True))
            if share != ONE:
                arrivals.append(arrival(model, strand, ONE if share is None else subtract(ONE, share)))
    return System({name: model.clock_of(name) for name in names}, tuple(losses), tuple(arrivals))


def _leaves(model: Model, strand: Strand) -> bool:
    arrow = model.arrows[strand.arrow]
    return arrow.kind in ("exit", "move", "infect") and strand.cause == arrow.source


def arrival(model: Model, strand: Strand, share: Term = ONE) -> Arrival:
    """What a strand brings to its arrow's target. An infection's rate must already include the susceptibles."""
    arrow, rate = model.arrows[strand.arrow], multiply(share, strand.rate)
    if arrow.kind == "contact" or (arrow.kind == "infect" and strand.cause != arrow.source):
        return Kernel(strand.arrow, strand.cause, rate, arrow.target, strand.ages["a"].clock, model.keeps_age(arrow))
    both_ageless = not model.clock_of(arrow.source) and not model.clock_of(arrow.target)
    if _leaves(model, strand) and (model.keeps_age(arrow) or both_ageless):
        return Flow(strand.arrow, strand.cause, rate, arrow.target)
    return Kernel(strand.arrow, strand.cause, swapped(rate), arrow.target)


def plain_system(bound: BoundModel, names: Collection[str]) -> System:
    """These compartments under every arrow but infection. Inflows come from a given compartment with no name."""
    model = bound.model
    given = {name: profile for name, profile in bound.profiles.items() if name in names} | {"": ONE}
    strands = [strand for strand in bound.strands if model.arrows[strand.arrow].kind != "infect"]
    free = set(names) - set(given)
    return System(
        {name: model.clock_of(name) for name in (*names, "")},
        tuple(Flow(s.arrow, s.cause, s.rate) for s in strands if s.cause in free and _leaves(model, s)),
        tuple(
            arrival(model, strand)
            for strand in strands
            if model.arrows[strand.arrow].target in free and (strand.cause in free or strand.cause in given)
        ),
        given,
    )


def taking_part(system: System) -> set[str]:
    """The compartments on a path from a birth's target to a birth's source."""
    births, edges = system.births, system.edges
    return downstream((birth.target for birth in births), edges) & upstream((birth.source for birth in births), edges)


def renewing_loops(system: System) -> Iterator[tuple[list[str], list[Arrival]]]:
    """The groups of compartments in which a line can go on for ever, with the arrivals inside each.

    Moves that keep the age, and infections of older people, cannot do that alone: the line reaches the clock's end.
    """
    for names in loops(list(system.clocks), system.edges):
        inside = [arrival for arrival in system.arrivals if arrival.source in names and arrival.target in names]
        if not all(_only_ages(arrival, system.clocks[arrival.source]) for arrival in inside):
            yield names, inside


def _only_ages(arrival: Arrival, clock: str) -> bool:
    if isinstance(arrival, Flow):
        return bool(clock)
    return arrival.keeps_age and arrival.over == clock and needs_older(arrival.rate)


def traps(system: System) -> list[str]:
    """The compartments without age that nobody ever leaves, but for one another."""
    ageless = [name for name, clock in system.clocks.items() if not clock and name not in system.given]

    def total(flows: Collection[Flow], name: str) -> float:
        return sum(float(evaluate(flow.rate)) for flow in flows if flow.source == name)

    transfers = [flow for flow in system.transfers if flow.source in ageless and evaluate(flow.rate) > 0]
    trapped = []
    for group in loops(ageless, [(flow.source, flow.target) for flow in transfers]):
        inside = [flow for flow in transfers if flow.target in group]
        if all(total(inside, name) >= (1 - 1e-14) * total(system.losses, name) for name in group):
            trapped += group
    return trapped

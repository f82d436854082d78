"""A number taken apart: by birth arrow, by the age of those infected, and by the age of those who infect them.

R = ⟨v, B⁺x⟩ / ⟨v, φ⟩, for the reproductive value v, the eigenfunction φ and the members x that follow from it.
The parts of the numerator are the contributions: each is what R would lose, to first order, with those births removed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.model.bound import bind
from solver.model.parts import Model
from solver.numerics.convergence import Solution, solve_on
from solver.numerics.links import discretise
from solver.numerics.system import Arrival, Kernel
from solver.piecewise.chebyshev import Array
from solver.piecewise.mesh import piece_of, with_cuts
from solver.reproduction.linearisation import taking_part
from solver.reproduction.numbers import FiniteModel
from solver.reproduction.results import NumberResult

MOST_BANDS = 100
SHOWN_MASS = 0.9999
NOISE = 1e-13  # of R: a weaker loop that feeds nothing back is left with about this much by the eigenvalue iteration
_RECIPIENT = "\0recipient"  # no compartment can have this name


@dataclass(frozen=True, eq=False)
class Contribution:
    """Of one arrow from one compartment. An empty clock has one band: those without age, or who start at age 0."""

    arrow: str
    infected_clock: str
    source_clock: str
    infected_edges: np.ndarray  # the last band holds all later ages too
    source_edges: np.ndarray
    values: np.ndarray  # (infected bands, source bands)


def contributions(model: Model, name: str, result: NumberResult) -> tuple[Contribution, ...]:
    """They add up to the number. `result` must be the model's, with a value above 0."""
    finite = FiniteModel(bind(model), result.clock_ends)
    background = finite.background(model.asked_numbers()[name].resident)
    system, check = (whole.within(taking_part(whole)) for whole in background.systems(name))
    meshes = finite.solve((system, check), background).forward.grid.meshes
    bands = {clock: _bands(result, clock, float(edges[-1])) for clock, edges in meshes.items()} | {
        "": np.array([0.0, 1.0])
    }
    # Cut at the bands' edges too, so that each piece lies in one band.
    solution = solve_on(
        system, check, {clock: with_cuts(edges, bands[clock]) for clock, edges in meshes.items()}, model.accuracy.nodes
    )
    active = [
        birth for birth in system.births if birth.source in solution.forward.members and birth.target in solution.worth
    ]
    return tuple(_contribution(solution, birth, bands) for birth in active)


def _bands(result: NumberResult, clock: str, end: float) -> Array:
    """Of a round width, up to the clock's end or, where that is far beyond, to where nearly all has happened."""
    reach = 0.0
    for profile in (*result.transmission.values(), *result.births.values()):
        if profile.clock == clock and profile.values.any():
            masses = np.cumsum(np.abs(profile.values).mean(axis=1) * np.diff(profile.edges))
            reach = max(reach, profile.edges[1 + np.searchsorted(masses, SHOWN_MASS * masses[-1])])
    reach = reach if 0 < reach < end / 3 else end
    decade = 10.0 ** math.floor(math.log10(reach / MOST_BANDS))
    width = next(factor * decade for factor in (1, 2.5, 5, 10) if factor * decade * MOST_BANDS >= reach * (1 - 1e-9))
    return np.append(np.arange(0, reach - width / 4, width), reach)


def _contribution(solution: Solution, birth: Arrival, bands: dict[str, Array]) -> Contribution:
    grid, clocks = solution.forward.grid, solution.forward.clocks
    source_clock, worth = clocks[birth.source], solution.worth[birth.target]
    infected_clock = birth.over if isinstance(birth, Kernel) else source_clock
    if isinstance(birth, Kernel) and not birth.keeps_age:
        # They start at age 0, but are told apart by the age at which they were infected.
        birth, worth = replace(birth, keeps_age=bool(birth.over)), worth[:1]

    def membership(clock: str) -> Array:
        """(slots, bands)"""
        return np.eye(len(bands[clock]) - 1)[piece_of(bands[clock], grid.ages(clock))]

    link = discretise([replace(birth, target=_RECIPIENT)], {**clocks, _RECIPIENT: infected_clock}, grid)
    by_source = solution.forward.members[birth.origin] * membership(source_clock)
    arrivals = link.deliver(link.measure({birth.origin: by_source}, by_source.shape[1])).get(_RECIPIENT)
    weighted = membership(infected_clock) * grid.weights(infected_clock)[:, None] * worth / solution.overlap
    values = np.zeros((weighted.shape[1], by_source.shape[1])) if arrivals is None else weighted.T @ arrivals
    if abs(values.sum()) < NOISE * solution.value:
        values = np.zeros_like(values)
    return Contribution(birth.arrow, infected_clock, source_clock, bands[infected_clock], bands[source_clock], values)

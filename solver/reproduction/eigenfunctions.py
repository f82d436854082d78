"""The functions of age that come with a reproduction number."""

from dataclasses import replace

import numpy as np

from solver.numerics.convergence import Solution
from solver.numerics.generations import Generations
from solver.numerics.grid import Field
from solver.piecewise.chebyshev import Array
from solver.reproduction.results import AgeProfile, NumberResult, Profiles


def with_eigenfunctions(result: NumberResult, solution: Solution) -> NumberResult:
    forward, backward = solution.forward, solution.backward
    grid, clocks = forward.grid, forward.clocks

    def profiles(field: Field, scale: float, *, is_density: bool = False) -> Profiles:
        found = {}
        for name, clock in clocks.items():
            if name in field and scale:
                slots = field[name][:, 0] / scale
                slots[0] *= not (is_density and clock)
                found[name] = AgeProfile.from_slots(slots, clock, grid)
        return found

    # The adjoint of B⁺, applied to 1, is the rate at which a member of each age causes births.
    ones = {name: np.ones((len(backward.grid.weights(clock)), 1)) for name, clock in clocks.items()}
    caused = {
        name: grid.resampled(rate[:, 0], backward.grid)[:, None] * forward.members[name]
        for name, rate in backward.generations.births(ones).items()
        if name in forward.members
    }
    all_caused = sum(grid.total(clocks[name], rate[:, 0]) for name, rate in caused.items())
    infected = profiles(forward.members, 1.0, is_density=True)
    return replace(
        result,
        births=profiles(forward.births, 1.0),
        infected=infected,
        flows=result.flows if any(clocks.values()) else _flows(forward.generations, list(infected)),
        transmission=profiles(caused, all_caused, is_density=True),
        reproductive_value=profiles(solution.worth, solution.overlap),
    )


def _flows(generations: Generations, names: list[str]) -> Array:
    """B⁻ - M among compartments without age."""
    units = dict(zip(names, np.eye(len(names))[:, None], strict=True))
    arrivals = generations.transitions.deliver(generations.transitions.measure(units, len(names)))
    gains = np.array([arrivals[name][0] if name in arrivals else np.zeros(len(names)) for name in names])
    return np.asarray(gains - generations.transport.rates.matrix(names)[:, :, 0])

"""The state that an infection meets, and the linear system of each number there, with every clock's end fixed."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from solver.formulas.operations import multiply
from solver.formulas.terms import ZERO, Constant, Term
from solver.model.bound import BoundModel, Strand
from solver.numerics.balance import NoSteadyStateError
from solver.numerics.meshing import Layout
from solver.numerics.steady import Steady, highest_endemic_totals, settle
from solver.numerics.system import System
from solver.piecewise.chebyshev import Array
from solver.problems import Place, error_at, listed
from solver.reproduction.linearisation import infected_system
from solver.reproduction.populations import SAME, growing_people, population
from solver.reproduction.results import AgeProfile, Profiles

SLOWEST_GROWTH = 1e-6  # a year. The search starts here, since at 0 a population with no deaths has no level.
MOST_BRACKETS = 60


@dataclass(frozen=True)
class Background:
    """A steady state at two resolutions: what is computed from the first is checked against the second."""

    bound: BoundModel
    ends: Mapping[str, float]
    states: tuple[Steady, Steady]
    growth: float = 0.0  # of a growing population, per time unit

    @classmethod
    def disease_free(cls, bound: BoundModel, ends: Mapping[str, float], tolerance: float) -> "Background":
        try:
            return cls(bound, ends, *_settled(bound, (), Layout(ends), tolerance))
        except NoSteadyStateError as error:
            feeds = [name for name, one in bound.model.arrows.items() if one.kind == "inflow"]
            place = Place(key="total") if bound.total else Place("arrows", feeds[0]) if feeds else Place()
            raise error_at(place, f"The uninfected population has no steady state: {error}.") from None
        except (OverflowError, np.linalg.LinAlgError):
            raise error_at(Place(), "The uninfected population is too large to compute with.") from None

    def with_resident(self, resident: tuple[str, ...], tolerance: float) -> "Background":
        """Raises NoSteadyStateError if the strain, which must be able to spread, reaches no endemic state."""
        if not population(self.bound, resident, self.growth).infections:
            raise NoSteadyStateError("it has no infection arrow, so no shortage of susceptibles limits its growth")
        return Background(self.bound, self.ends, *_settled(self.bound, resident, self.layout, tolerance, self.growth))

    def established(self, strain: tuple[str, ...]) -> dict[str, float]:
        """Roughly, the totals in the highest endemic state of a strain, whether or not it could invade; else empty."""
        with suppress(NoSteadyStateError):
            endemic = population(self.bound, strain, self.growth)
            return highest_endemic_totals(endemic, self.layout, self.bound.model.duration("year"))
        return {}

    @property
    def layout(self) -> Layout:
        """Numbers start from the state's meshes: its polynomials do not join smoothly."""
        computed = {self.bound.clock_of(name) for name in self.states[0].slots}
        return Layout(self.ends, {clock: self.states[0].grid.meshes[clock] for clock in computed if clock})

    @property
    def levels(self) -> Mapping[str, Term]:
        return {**self.bound.profiles, **self.states[0].levels}

    def systems(self, number: str) -> tuple[System, System]:
        diluted = growing_people(self.bound.model)
        fine, check = (
            infected_system(self.bound, number, _Met(self.bound, state)).with_loss(sorted(diluted), self.growth)
            for state in self.states
        )
        return fine, check

    def is_empty(self, name: str) -> bool:
        return self.levels.get(name, ZERO) == ZERO or not np.any(_slots(self.bound, self.states[0], name))

    def profiles(self) -> Profiles:
        state, profiles = self.states[0], {}
        for name in self.bound.model.compartments:
            if name in self.levels:
                slots = _slots(self.bound, state, name)
                profiles[name] = AgeProfile.of_level(slots, self.bound.clock_of(name), state.grid)
        return profiles


@dataclass(frozen=True)
class _Met:
    bound: BoundModel
    state: Steady

    def at_risk(self, infection: Strand) -> Term:
        bound, state, arrow = self.bound, self.state, infection.arrow
        levels = {**bound.profiles, **state.levels}
        if not arrow.divide_by or levels.get(arrow.source, ZERO) == ZERO:
            return levels.get(arrow.source, ZERO)
        present = [name for name in dict.fromkeys(arrow.divide_by) if name in levels]
        among = sum(state.grid.total(bound.clock_of(name), _slots(bound, state, name)) for name in present)
        if not among > 0:
            message = f"There is nobody in {listed(arrow.divide_by)} before the infection, to divide by."
            raise error_at(Place("arrows", infection.name, "divide_by"), message)
        return multiply(levels[arrow.source], Constant(1 / among))

    def force(self, arrow: str, cause: str) -> Term:
        return self.state.force(arrow, cause)


def _slots(bound: BoundModel, state: Steady, name: str) -> Array:
    if name in state.slots:
        return state.slots[name]
    return state.grid.sample(bound.profiles[name], bound.clock_of(name), "")


def _settled(
    bound: BoundModel, resident: tuple[str, ...], layout: Layout, tolerance: float, near: float = 0.0
) -> tuple[tuple[Steady, Steady], float]:
    """The states, and the growth rate at which each newborn of a growing population just replaces itself."""

    @cache
    def states(growth: float) -> tuple[Steady, Steady]:
        return settle(population(bound, resident, growth), layout, bound.model.accuracy.nodes, tolerance)

    if not bound.model.growing:
        steady = states(0.0)[0]
        if steady.population.closed and abs(steady.offspring - 1) > SAME:
            raise NoSteadyStateError(
                "people leave it, by an exit or at the end of a clock, and it is closed to newcomers"
            )
        return states(0.0), 0.0

    def log_offspring(growth: float) -> float:
        """Infinite where the population shrinks faster than its oldest die."""
        with suppress(OverflowError, np.linalg.LinAlgError):
            steady = states(growth)[0]
            if all(steady.total(name) >= 0 for name in steady.slots):
                return math.log(max(steady.offspring, 1e-300))
        return math.inf

    growth = _falling_root(
        log_offspring, near or SLOWEST_GROWTH / bound.model.duration("year"), 0.01 / bound.model.duration("year")
    )
    return states(growth), growth


def _falling_root(function: Callable[[float], float], near: float, step: float) -> float:
    from scipy.optimize import brentq  # slow to import

    step = math.copysign(step, function(near))
    for _ in range(MOST_BRACKETS):
        value = function(near + step)
        if math.isinf(value):
            step /= 2
        elif value * step <= 0:
            return float(brentq(function, near, near + step, xtol=1e-14 * abs(step), rtol=1e-14, disp=False))
        else:
            near, step = near + step, 2 * step
    raise NoSteadyStateError("no rate of growth makes its births replace it")

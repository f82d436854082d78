"""The state that an infection meets, and the linear system of each number there, with every clock's end fixed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.formulas.terms import ZERO, Term
from solver.model.bound import BoundModel
from solver.numerics.balance import NoSteadyStateError
from solver.numerics.meshing import Layout
from solver.numerics.steady import Steady, highest_endemic_totals, settle
from solver.numerics.system import System
from solver.piecewise.chebyshev import Array
from solver.problems import Place, error_at
from solver.reproduction.linearisation import infected_system
from solver.reproduction.populations import population
from solver.reproduction.results import AgeProfile, Profiles


@dataclass(frozen=True)
class Background:
    """A steady state at two resolutions: what is computed from the first is checked against the second."""

    bound: BoundModel
    ends: Mapping[str, float]
    states: tuple[Steady, Steady]

    @classmethod
    def disease_free(cls, bound: BoundModel, ends: Mapping[str, float], tolerance: float) -> "Background":
        uninfected = population(bound)
        try:
            return cls(bound, ends, settle(uninfected, Layout(ends), bound.model.accuracy.nodes, tolerance))
        except NoSteadyStateError as error:
            feed = next(iter(uninfected.system.feeds), None)
            place = Place("arrows", feed.arrow) if feed else Place()
            raise error_at(place, f"The uninfected population has no steady state: {error}.") from None
        except (OverflowError, np.linalg.LinAlgError):
            raise error_at(Place(), "The uninfected population is too large to compute with.") from None

    def with_resident(self, resident: tuple[str, ...], tolerance: float) -> "Background":
        """Raises NoSteadyStateError if the strain, which must be able to spread, reaches no endemic state."""
        endemic = population(self.bound, resident)
        if not endemic.infections:
            raise NoSteadyStateError("it has no infection arrow, so no shortage of susceptibles limits its growth")
        return replace(self, states=settle(endemic, self.layout, self.bound.model.accuracy.nodes, tolerance))

    def established(self, strain: tuple[str, ...]) -> dict[str, float]:
        """Roughly, the totals in the highest endemic state of a strain, whether or not it could invade; else empty."""
        with suppress(NoSteadyStateError):
            return highest_endemic_totals(
                population(self.bound, strain), self.layout, self.bound.model.duration("year")
            )
        return {}

    @property
    def layout(self) -> Layout:
        """Numbers start from the state's meshes: its polynomials do not join smoothly."""
        computed = {self.bound.model.clock_of(name) for name in self.states[0].slots}
        return Layout(self.ends, {clock: self.states[0].grid.meshes[clock] for clock in computed if clock})

    @property
    def levels(self) -> Mapping[str, Term]:
        return {**self.bound.profiles, **self.states[0].levels}

    def systems(self, number: str) -> tuple[System, System]:
        fine, check = (
            infected_system(self.bound, number, {**self.bound.profiles, **state.levels}, state.force)
            for state in self.states
        )
        return fine, check

    def is_empty(self, name: str) -> bool:
        return self.levels.get(name, ZERO) == ZERO or not np.any(self._slots(name))

    def profiles(self) -> Profiles:
        model, profiles = self.bound.model, {}
        for name in model.compartments:
            if name in self.levels:
                profile = AgeProfile.from_slots(self._slots(name), model.clock_of(name), self.states[0].grid)
                profiles[name] = replace(profile, at_zero=0.0) if profile.clock else profile
        return profiles

    def _slots(self, name: str) -> Array:
        state = self.states[0]
        if name in state.slots:
            return state.slots[name]
        return state.grid.sample(self.bound.profiles[name], self.bound.model.clock_of(name), "")

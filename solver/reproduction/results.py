"""What a computation gives."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.numerics.grid import Grid
from solver.piecewise.chebyshev import Array
from solver.piecewise.mesh import Piecewise
from solver.problems import Problem
from solver.records import FORMAT_2, NOT_STORED
from solver.reproduction.chains import Chain


def _nothing() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class AgeProfile:
    """A compartment's part in a function of age: a polynomial on each piece of its clock, and a value at age 0.

    For arrivals, `at_zero` is the mass that starts at age 0. Without a clock, it is all there is.
    """

    clock: str = ""
    at_zero: float = 0.0
    edges: np.ndarray = field(default_factory=_nothing)  # (pieces + 1,)
    ages: np.ndarray = field(default_factory=_nothing)  # (pieces, n): each piece's Chebyshev zeros
    values: np.ndarray = field(default_factory=_nothing)  # (pieces, n)
    # Of arrivals: (age, mass) for those who come all at once at an exact age. A mass at age 0 is in `at_zero`.
    at_ages: tuple[tuple[float, float], ...] = field(default=(), metadata=FORMAT_2)

    @classmethod
    def from_slots(cls, slots: Array, clock: str, grid: Grid) -> "AgeProfile":
        if not clock:
            return cls("", float(slots[0]))
        return cls(clock, float(slots[0]), grid.meshes[clock], grid.cells[clock].ages, grid.by_piece(slots, clock))

    @classmethod
    def of_level(cls, slots: Array, clock: str, grid: Grid) -> "AgeProfile":
        """A density, which has no mass at age 0."""
        profile = cls.from_slots(slots, clock, grid)
        return replace(profile, at_zero=0.0) if clock else profile

    @classmethod
    def of_arrivals(cls, slots: Array, clock: str, grid: Grid) -> "AgeProfile":
        profile = cls.from_slots(slots, clock, grid)
        if not clock or not (paused := grid.steps[clock].is_pause).any():
            return profile
        masses: dict[float, float] = {}
        for age, mass in zip(
            grid.steps[clock].starts[paused].tolist(), grid.by_step(slots)[paused, 0].tolist(), strict=True
        ):
            masses[age] = masses.get(age, 0.0) + mass
        at_zero = profile.at_zero + masses.pop(0.0, 0.0)
        return replace(profile, at_zero=at_zero, at_ages=tuple(pair for pair in masses.items() if pair[1]))

    @classmethod
    def total(cls, profiles: Collection["AgeProfile"]) -> "AgeProfile":
        """Of those of one result that have one clock, and so the same pieces."""
        spread = [one for one in profiles if one.values.size]
        masses: dict[float, float] = {}
        for age, mass in (pair for one in profiles for pair in one.at_ages):
            masses[age] = masses.get(age, 0.0) + mass
        whole = replace(spread[0], values=np.sum([one.values for one in spread], axis=0)) if spread else cls()
        return replace(whole, at_zero=sum(one.at_zero for one in profiles), at_ages=tuple(masses.items()))

    def density(self, ages: ArrayLike) -> Array:
        """Zero beyond the clock's end."""
        if not self.values.size:
            return np.zeros(np.shape(ages))
        return np.maximum(Piecewise(self.edges, self.values)(ages), 0)

    def integral(self) -> float:
        """Over the ages above 0."""
        spread = Piecewise(self.edges, self.values).integral() if self.values.size else 0.0
        return spread + sum(mass for _, mass in self.at_ages)


Profiles = Mapping[str, AgeProfile]  # by compartment


@dataclass(frozen=True, eq=False)
class TwoAgeCourse:
    """Who is still in a compartment, for one typical birth."""

    arrival_edges: Array  # bands of the age on arrival
    time_edges: Array  # bands of the time since
    remaining: Array  # (arrival bands, time bands)


@dataclass(frozen=True, eq=False)
class NumberResult:
    status: Literal["ok", "undefined", "inaccurate"]
    value: float | None = None
    error: float | None = None  # estimated, absolute
    transition_radius: float | None = None
    reason: str = ""  # why it does not exist, is 0, or is inaccurate
    births: Profiles = field(default_factory=dict)  # the eigenfunction; adds up to 1
    infected: Profiles = field(default_factory=dict)  # the time spent at each age, for one such birth
    transmission: Profiles = field(default_factory=dict)  # the ages of those who cause the births; adds up to 1
    reproductive_value: Profiles = field(default_factory=dict)  # the left eigenfunction; 1 for the average birth
    resident_state: Profiles = field(default_factory=dict)  # what an invader meets
    # If no compartment has an age: dx/dt = flows @ x between births, in the order of `infected`.
    flows: np.ndarray = field(default_factory=_nothing)
    clock_ends: Mapping[str, float] = field(default_factory=dict)  # with those that have no end cut
    # The part in the generation time of each compartment with two ages, which its profiles by one age do not tell.
    time_in: Mapping[str, float] = field(default_factory=dict, metadata=FORMAT_2)
    # For each such compartment, what gives its course by both. It is worked out only for a chart.
    courses: Mapping[str, Callable[[], TwoAgeCourse]] = field(default_factory=dict, metadata=NOT_STORED)
    # What gives the share of the births that each compartment causes in each, by (cause, target).
    who_infects_whom: Callable[[], Mapping[tuple[str, str], float]] = field(default=dict, metadata=NOT_STORED)
    chain: Chain | None = field(default=None, metadata=NOT_STORED)
    # Of the births that start at age 0 on another clock: the ages at which they were infected.
    infected_at: Profiles = field(default_factory=dict, metadata=FORMAT_2)
    baseline: "NumberResult | None" = field(default=None, metadata=FORMAT_2)  # with no immunity or control


@dataclass(frozen=True)
class Reach:
    doses: float
    protected: float


@dataclass(frozen=True, eq=False)
class Results:
    numbers: Mapping[str, NumberResult] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    disease_free: Profiles = field(default_factory=dict)
    notes: tuple[Problem, ...] = ()
    campaigns: Mapping[str, Reach] = field(default_factory=dict, metadata=FORMAT_2)  # the active ones

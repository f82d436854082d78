"""What a computation gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.numerics.grid import Grid
from solver.piecewise.chebyshev import Array
from solver.piecewise.mesh import Piecewise
from solver.problems import Problem
from solver.records import NOT_STORED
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

    @classmethod
    def from_slots(cls, slots: Array, clock: str, grid: Grid) -> "AgeProfile":
        if not clock:
            return cls("", float(slots[0]))
        return cls(clock, float(slots[0]), grid.meshes[clock], grid.cells[clock].ages, grid.by_piece(slots))

    def density(self, ages: ArrayLike) -> Array:
        """Zero beyond the clock's end."""
        if not self.values.size:
            return np.zeros(np.shape(ages))
        return np.maximum(Piecewise(self.edges, self.values)(ages), 0)

    def integral(self) -> float:
        return Piecewise(self.edges, self.values).integral() if self.values.size else 0.0


Profiles = Mapping[str, AgeProfile]  # by compartment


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
    chain: Chain | None = field(default=None, metadata=NOT_STORED)


@dataclass(frozen=True, eq=False)
class Results:
    numbers: Mapping[str, NumberResult] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    disease_free: Profiles = field(default_factory=dict)
    notes: tuple[Problem, ...] = ()

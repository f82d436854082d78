"""A number's births, and its value, shared out among age bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.piecewise.chebyshev import Array
from solver.piecewise.mesh import Piecewise, piece_of, pieces, with_cuts
from solver.reproduction.results import AgeProfile, NumberResult

NODES = 40  # enough for the product of two of a result's polynomials


@dataclass(frozen=True, eq=False)
class ByBand:
    """By the age of those infected. Births that have no age, or are at age 0, count in a band that starts at 0."""

    edges: tuple[float, ...]
    births: Array  # over all ages, they add up to 1
    contribution: Array  # and these to the number


def clock_of_births(result: NumberResult) -> str:
    """That on which all births have their age, but for newborns on it. Empty if there is no such clock."""
    by_age = [
        result.infected_at.get(name, born) for name, born in result.births.items() if born.at_zero + born.integral()
    ]
    clocks = {profile.clock for profile in by_age}
    return clocks.pop() if len(clocks) == 1 and any(profile.integral() for profile in by_age) else ""


def by_band(result: NumberResult, edges: Sequence[float]) -> ByBand:
    """`result` must have a value above 0."""
    bands = np.array(edges, dtype=float)
    births, weighted = np.zeros((2, len(bands) - 1))
    for name, born in result.births.items():
        worth, earlier = result.reproductive_value.get(name, AgeProfile()), result.infected_at.get(name, AgeProfile())
        at_zero = _masses(earlier, bands) + _at(0.0, bands) * max(
            born.at_zero - earlier.at_zero - earlier.integral(), 0
        )
        at_zero += _at(0.0, bands) * earlier.at_zero
        births += at_zero + _masses(born, bands)
        weighted += at_zero * worth.at_zero + _masses(born, bands, worth)
    return ByBand(tuple(edges), births, weighted * (result.value or 0.0))


def masses_in(profile: AgeProfile, edges: Sequence[float], weight: AgeProfile | None = None) -> Array:
    """In each band, perhaps times a weight. What has no age counts as of age 0."""
    bands = np.array(edges, dtype=float)
    return _masses(profile, bands, weight) + _at(0.0, bands) * profile.at_zero * (weight.at_zero if weight else 1)


def _at(age: float, bands: Array) -> Array:
    return np.asarray((bands[:-1] <= age * (1 + 1e-12)) & (age * (1 + 1e-12) < bands[1:]), dtype=float)


def _masses(profile: AgeProfile, bands: Array, weight: AgeProfile | None = None) -> Array:
    """Above age 0."""
    masses = np.zeros(len(bands) - 1)
    if not profile.values.size:
        return masses
    cells = pieces(with_cuts(profile.edges, bands), NODES)
    values = Piecewise(profile.edges, profile.values)(cells.ages) * (weight.density(cells.ages) if weight else 1)
    middles = cells.ages.mean(axis=1)
    is_within = (bands[0] <= middles) & (middles < bands[-1])
    np.add.at(masses, piece_of(bands, middles), (values * cells.weights).sum(axis=1) * is_within)
    for age, mass in profile.at_ages:
        masses += _at(age, bands) * mass * (weight.density(age * (1 + 1e-12)) if weight else 1)
    return masses

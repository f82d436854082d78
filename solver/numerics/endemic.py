"""The forces of infection that reproduce themselves: a resident strain's endemic state on one grid.

A force is a size times a shape. For a given size the shape settles by iteration, and grows by some factor in one
generation. That factor falls as the size rises, so the size that makes it 1 can be bracketed. Unlike Newton's method on
the whole, this cannot slide into the disease-free state, however close the threshold is.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from solver.numerics.balance import Balance, NoSteadyStateError
from solver.piecewise.chebyshev import Array
from solver.progress import checkpoint

SMALLEST_LOG_SIZE, LARGEST_LOG_SIZE = -60.0, 25.0
MOST_ITERATIONS = 400
MEMORY = 8  # of Anderson's acceleration
SETTLED, NEARLY_SETTLED = 1e-14, 1e-11
FAINT = 1e-6  # of a force's largest value: there the strain may have been lost on the way
MOST_SEARCHES = 3
SCANNED_LOG_SIZES = np.arange(-9.0, 8.0)  # of a force per year: from one in 8,000 years to three a day


def endemic_forces(balance: Balance, guess: list[Array] | None) -> list[Array]:
    search = _Search(balance, guess)
    log_size, step = search.first_log_size, 1e-4 if guess else 1.0
    for _ in range(MOST_SEARCHES):
        log_size = _root(cache(search.log_growth), log_size, step)
        # Evaluated once more, which also leaves the shape that belongs to the root.
        if abs(search.log_growth(log_size)) < 10 * NEARLY_SETTLED or log_size < SMALLEST_LOG_SIZE:
            return np.split(math.exp(log_size) * search.shape, search.bounds)
    raise NoSteadyStateError("the search for it did not settle")


def highest_forces(balance: Balance, log_per_year: float) -> list[Array]:
    """Where the factor starts below 1 but rises with the size (a backward bifurcation): the upper state."""
    from scipy.optimize import minimize_scalar  # slow to import

    search = _Search(balance, None)
    log_growth = cache(search.log_growth)
    best = max((SCANNED_LOG_SIZES + log_per_year).tolist(), key=log_growth)
    if -0.1 < log_growth(best) <= 0:
        best = float(
            minimize_scalar(lambda size: -log_growth(size), bounds=(best - 1, best + 1), options={"xatol": 0.01}).x
        )
    if log_growth(best) <= 0:
        raise NoSteadyStateError("it shrinks at every size")
    log_size = _root(log_growth, best, 1.0)
    search.log_growth(log_size)
    return np.split(math.exp(log_size) * search.shape, search.bounds)


def _root(log_growth: Callable[[float], float], near: float, step: float) -> float:
    from scipy.optimize import brentq  # slow to import, and needed for invasion numbers alone

    step = math.copysign(step, log_growth(near))
    while log_growth(near + step) * step > 0:
        near, step = near + step, math.copysign(min(abs(step) * 5, 3.0), step)
        if near > LARGEST_LOG_SIZE:
            raise NoSteadyStateError("no shortage of susceptibles limits its growth")
        if near < SMALLEST_LOG_SIZE:
            return near
    return float(brentq(log_growth, near, near + step, xtol=1e-14, rtol=1e-15, disp=False))


class _Search:
    """Keeps the latest shape, with all forces end to end, as the start for the next size."""

    def __init__(self, balance: Balance, guess: list[Array] | None) -> None:
        weights = [balance.weights(infection) for infection in balance.population.infections]
        self._balance = balance
        self.bounds: list[int] = np.cumsum([len(slots) for slots in weights])[:-1].tolist()
        self._averaging = np.concatenate([slots / slots.sum() for slots in weights])
        ones = np.ones(len(self._averaging))
        self._is_exposed = self._generation(math.exp(-3.0), ones)[1] != 0
        shape = np.concatenate(guess) if guess else ones
        self.first_log_size = math.log(self._averaging @ shape) if guess else -3.0
        self.shape = shape / (self._averaging @ shape)

    def log_growth(self, log_size: float) -> float:
        shape, shapes, changes, least = self._reseeded(), list[Array](), list[Array](), math.inf
        for _ in range(MOST_ITERATIONS):
            growth, image = self._generation(math.exp(log_size), shape)
            change = _relative_change(shape, image, self.bounds)
            # Far from the root, only the sign of the answer matters.
            enough = max(SETTLED, 1e-4 * min(abs(growth - 1), 1.0))
            if change <= enough or least <= change <= NEARLY_SETTLED:
                self.shape = image
                return math.log(max(growth, 1e-300))
            least = min(least, change)
            shapes, changes = [*shapes[-MEMORY:], shape], [*changes[-MEMORY:], image - shape]
            shape = _accelerated(np.array(shapes), np.array(changes), damped_only=change > 0.05)
        raise NoSteadyStateError("the search for it did not settle")

    def _reseeded(self) -> Array:
        """A group that mixes with no other loses the strain at a small size, and would stay without it at any."""
        largest = np.concatenate([np.full(len(force), force.max()) for force in np.split(self.shape, self.bounds)])
        return np.where(self._is_exposed & (self.shape < FAINT * largest), largest, self.shape)

    def _generation(self, size: float, shape: Array) -> tuple[float, Array]:
        checkpoint()
        members = self._balance.state(np.split(size * shape, self.bounds)).members
        image = np.concatenate(self._balance.forces(members))
        total = abs(float(self._averaging @ image))
        return total / size, image / total if total else shape


def _relative_change(shape: Array, image: Array, bounds: list[int]) -> float:
    """Of the force that changes most: that on a vector may be tiny beside that on its host."""
    floor = 1e-9 * np.abs(image).max()
    pairs = zip(np.split(shape, bounds), np.split(image, bounds), strict=True)
    return max(float(np.abs(new - old).max() / max(np.abs(new).max(), floor)) for old, new in pairs)


def _accelerated(shapes: Array, changes: Array, *, damped_only: bool) -> Array:
    """The next shape, by Anderson's method. Half steps keep host and vector from swapping for ever."""
    damped = shapes + changes / 2
    if damped_only or len(shapes) == 1:
        return np.asarray(damped[-1])
    mix = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-12)[0]
    proposal = damped[-1] - mix @ np.diff(damped, axis=0)
    return np.asarray(proposal if proposal.min() >= -1e-9 * proposal.max() else damped[-1])

"""The time since arrival, as rows of those who arrived together. Every `width` of time, each row becomes the next.

A row holds its size at the last such turn. What it gives to an outlet, and how many of it are still there, are
polynomials in the phase since then. They come from the exact survival, so each stay keeps its mean and its shares.
"""

import math
from collections.abc import Sequence

import numpy as np

from solver.caching import lazy
from solver.dynamics.routes import is_leaving
from solver.formulas.instants import instant_in
from solver.formulas.operations import multiply
from solver.formulas.terms import ONE, Constant, Term, evaluate, substitute
from solver.model.bound import Strand
from solver.numerics.survival import survival_of
from solver.piecewise.chebyshev import Array, finite_part
from solver.piecewise.mesh import pieces

NODES = 8
NEGLIGIBLE = 1e-7  # of a cohort. Those who stay longer share the last row.
ROWS_PER_MEDIAN = 3


def is_scheduled(route: Strand) -> bool:
    """Whether it takes people at a rate that depends on nothing but the time since they arrived."""
    is_plain = not route.rate.ages and "a" not in route.timing.ages
    return is_leaving(route) and is_plain and not route.arrow.is_travel


class Stay:
    """How long people are in one compartment, as far as that does not depend on their age."""

    def __init__(self, routes: Sequence[Strand], longest: float, oldest: float) -> None:
        """`routes` are those that it causes, but for any that act on arrival."""
        self.losses = [(float(evaluate(one.rate)), one.timing) for one in routes if is_scheduled(one)]
        timings = [one.timing for one in routes]
        timings = [substitute(one, {"a": Constant(share * oldest)}) for one in timings for share in (0.2, 0.5, 0.9)]
        losses = tuple(multiply(Constant(rate), timing) for rate, timing in self.losses)
        self.survival = survival_of(losses, tuple(dict.fromkeys([ONE, *timings])), longest)
        cells = pieces(self.survival.edges, NODES)
        self._times, weights = cells.ages.ravel(), cells.weights.ravel()
        self._left = self.survival.remaining(np.zeros(1), self._times)
        self._values = [finite_part(evaluate(one, self._times)) for one in self.survival.timings if one.ages]
        self._instants = [one.time for one in map(instant_in, self.survival.timings) if one]
        passed = [np.cumsum(np.abs(values) * self._left * weights) for values in self._values]
        medians = [float(self._times[np.searchsorted(one, one[-1] / 2)]) for one in passed if one[-1] > 0]
        self.widest = min([*medians, *self._instants, longest]) / ROWS_PER_MEDIAN

    @lazy
    def reach(self) -> float:
        """The time beyond which nobody is left, or nothing changes any more."""
        is_changing = np.zeros(len(self._times), bool)
        for values in self._values:
            is_changing |= np.abs(values - values[-1]) > NEGLIGIBLE * np.abs(values[self._left > 1e-3]).max(initial=0)
        latest = self._times[1:][(is_changing & (self._left > NEGLIGIBLE))[:-1]].max(initial=0)
        return float(max([latest, *(time for time in self._instants if time <= self.survival.edges[-1] * 1.001)]))


class Wait:
    """The rows of one compartment. A reading has shape (3, rows): the coefficients of 1, the phase and its square."""

    def __init__(self, stay: Stay, width: float, rows: int) -> None:
        self.stay, self.width, self.rows = stay, width, rows
        survival, last = stay.survival, min((rows + 1) * width, stay.survival.edges[-1])
        cuts = np.union1d(width * np.arange(rows + 2), survival.edges)
        cells = pieces(np.append(cuts[cuts < last * (1 - 1e-12)], last), NODES)
        self._times, self._spans = cells.ages.ravel(), cells.weights.ravel()
        self._left = survival.remaining(np.zeros(1), self._times)

        leaving = sum((rate * self._deposited(timing) for rate, timing in stay.losses), np.zeros(rows + 4))
        beyond = float(survival.remaining(np.zeros(1), np.array([last]))[0])
        present = (beyond + np.cumsum(leaving[::-1])[::-1] - leaving / 2)[:rows]
        present[0] = 1.0
        self.survivors = present  # of those who arrived in each row, at its turn
        # Where a shorter stay has come into force, some are in rows that nobody would reach now.
        self._row = np.minimum(np.arange(rows), max(int((present > 1e-12).sum()) - 1, 1))
        self.first_loss, self._first_factor = _first_row(leaving[1] / 2, width)
        now, later = self._by_row(leaving)
        self.presence = np.array([np.ones(rows), -now, (now - later) / 2])
        self.presence[1:, 0] = 0

    def outlet(self, timing: Term) -> Array:
        """The members times a timing of the time since arrival alone."""
        now, later = self._by_row(deposited := self._deposited(timing))
        reading = np.array([now, later - now, np.zeros(self.rows)]) / self.width
        reading[:, 0] = deposited[1] / self.width * self._first_factor, 0, 0
        return reading

    def means(self, timing: Term, ages: Array) -> Array:
        """Of any timing, over those in each row at each age. Shape (rows, ages)."""
        row, part = np.divmod(self._times / self.width, 1)
        values = finite_part(evaluate(timing, ages, self._times[:, None]))
        sums, weights = np.zeros((self.rows + 3, len(ages))), np.zeros(self.rows + 3)
        for shift, share in ((0, 1 - part), (1, part)):
            np.add.at(sums, row.astype(int) + shift, values * (share * self._spans)[:, None])
            np.add.at(weights, row.astype(int) + shift, share * self._spans)
        return np.asarray((sums / np.where(weights > 0, weights, 1)[:, None])[self._row])

    def _by_row(self, deposited: Array) -> tuple[Array, Array]:
        present = self.survivors[self._row]
        return deposited[self._row] / present, deposited[self._row + 1] / present

    def _deposited(self, timing: Term) -> Array:
        """∫ timing · survival, shared out among the rows' middles by quadratic splines. Index 0 has nothing."""
        survival = self.stay.survival
        if instant := instant_in(timing):
            times = np.array([instant.time])
            masses = survival.cohorts(timing, np.zeros(1), times) * (instant.time <= (self.rows + 1) * self.width)
        else:
            times, masses = self._times, survival.outlet(timing, self._times) * self._spans
        row, part = np.divmod(np.minimum(times / self.width, self.rows + 1), 1)
        shares = ((1 - part) ** 2 / 2, 0.5 + part * (1 - part), part**2 / 2)
        deposited = np.zeros(self.rows + 4)
        for shift, share in enumerate(shares):
            deposited += np.bincount(np.maximum(row.astype(int) + shift, 1), masses * share, self.rows + 4)
        return deposited


def _first_row(lost: float, width: float) -> tuple[float, float]:
    """The rate that takes this share of those who arrive during one width, and its ratio to twice that share."""
    if lost < 1e-8:
        return 2 * lost / width, 1.0
    loss = 2 * lost
    for _ in range(60):
        loss *= lost / (1 + math.expm1(-loss) / loss)
    return loss / width, loss / (2 * lost)

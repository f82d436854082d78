"""Compartments that need no memory of when their members arrived, carried along the ages.

On a piece of width h, with Q the running integral at the Chebyshev zeros, the age-integrated equation is
x + h·Q·D·x = x(start) + h·Q·φ, for losses and transfers D and arrivals φ. In a pause, Q is 0: those present are shared
out, and then the arrivals join. The steps' small systems are inverted in one batch. What is left is a recurrence for
the values at the edges, which is one banded triangular solve.
"""

import numpy as np

from solver.caching import memory
from solver.numerics.pauses import Steps
from solver.piecewise.chebyshev import Array, Indices, rule


def marcher_of(matrix: Array, steps: Steps, backward: bool) -> "Marcher":
    """`matrix` is D, shape (target, source, slots)."""
    key = (Marcher, matrix.shape, matrix.tobytes(), steps.widths.tobytes(), steps.is_pause.tobytes(), backward)
    nodes = matrix.shape[2] // len(steps.starts)
    return memory.recall(key, lambda: Marcher(matrix, steps, backward), lambda _: matrix.size * (nodes + 4))


class Recurrence:
    """end[p] = carried[p] · start[p] + gained[p], each piece starting where the one before it in the march ends."""

    def __init__(self, carried: Array, backward: bool) -> None:
        """`carried` has shape (pieces, k, k). Pieces are in the order of age, whichever way the march goes."""
        count, k, _ = carried.shape
        self._backward, self._order = backward, slice(None, None, -1 if backward else 1)
        self._band = np.zeros((2 * k, (count + 1) * k), order="F")  # LAPACK's storage for a lower band
        rows, columns = np.indices((k, k))
        self._band[k + rows - columns, np.arange(count)[:, None, None] * k + columns] = -carried[self._order]

    def __call__(self, entering: Array, gained: Array) -> tuple[Array, Array]:
        """The starts, shape (pieces, k, columns), and the value at age 0."""
        from scipy.linalg.lapack import dtbtrs  # slow to import

        k, m = entering.shape
        known = np.concatenate([entering[None], gained[self._order]]).reshape(-1, m)
        values = dtbtrs(self._band, known, uplo="L", diag="U")[0].reshape(-1, k, m)
        return values[:-1][self._order], values[-1 if self._backward else 0]


class Marcher:
    """k compartments on one clock, among which members move both ways, in P steps of n nodes."""

    def __init__(self, matrix: Array, steps: Steps, backward: bool) -> None:
        k, count, widths = len(matrix), len(steps.starts), steps.widths
        n = (matrix.shape[2] - 1) // count
        self._backward, self._widths, self._weights = backward, widths[:, None, None, None], rule(n).weights
        # The nodes are symmetric, so the integral down from a piece's end mirrors the one up from its start.
        integral = np.flip(rule(n).running_integral).copy() if backward else rule(n).running_integral
        scaled = matrix[:, :, 1:].reshape(k, k, count, n).transpose(2, 0, 1, 3) * self._widths  # h·D, (P, k, k, n)
        # Pieces of equal width and rates are common, and share one inverse.
        acting = scaled * ~steps.is_pause[:, None, None, None]
        first, same = distinct_rows(acting.reshape(count, -1))
        coupling = (integral[:, None, :] * acting[first][:, :, None]).reshape(-1, k * n, k * n)
        inverses = np.linalg.inv(coupling + np.eye(k * n)).reshape(-1, n)
        self.from_arrivals = (inverses @ integral).reshape(-1, k * n, k * n)[same]
        self.from_arrivals[steps.is_pause] = 0
        self.from_start = (inverses @ np.ones(n)).reshape(-1, k * n, k)[same]
        self.outflow = (scaled * self._weights).reshape(count, k, k * n)
        self.carried = np.eye(k) - self.outflow @ self.from_start
        self._recurrence = Recurrence(self.carried, backward)

    def __call__(self, arrivals: Array) -> Array:
        """Shapes (k, slots, columns). Backward, nothing enters at the end, and slot 0 gets the value at age 0."""
        inner, gained = self._from_nothing(arrivals)
        starts, at_zero = self._recurrence(0 * arrivals[:, 0] if self._backward else arrivals[:, 0], gained)
        return self._members(at_zero, inner, starts)

    def within_pieces(self, arrivals: Array, start: Array) -> tuple[Array, Array]:
        """The members, and the pieces' end values, if every piece has the same start, of shape (k, columns)."""
        inner, gained = self._from_nothing(arrivals)
        return self._members(0 * start, inner, start), self.carried @ start + gained

    def _from_nothing(self, arrivals: Array) -> tuple[Array, Array]:
        """The values at the nodes (P, kn, columns) and at the ends (P, k, columns) of pieces that start empty."""
        (k, _, m), count = arrivals.shape, len(self._widths)
        scaled = arrivals[:, 1:].reshape(k, count, -1, m).transpose(1, 0, 2, 3) * self._widths
        inner = self.from_arrivals @ scaled.reshape(count, -1, m)
        return inner, self._weights @ scaled - self.outflow @ inner

    def _members(self, at_zero: Array, inner: Array, starts: Array) -> Array:
        k, m = at_zero.shape
        inner += self.from_start * starts if k == 1 else self.from_start @ starts
        by_compartment = inner.reshape(len(inner), k, -1, m).transpose(1, 0, 2, 3).reshape(k, -1, m)
        return np.concatenate([at_zero[:, None], by_compartment], axis=1)


def distinct_rows(rows: Array) -> tuple[Indices, Indices]:
    """The first of each set of equal rows, and for each row the number of its set."""
    numbers: dict[bytes, int] = {}
    same = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
    return np.searchsorted(np.maximum.accumulate(same), np.arange(len(numbers))), same

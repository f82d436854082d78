"""The integral operator of a kernel that does not come apart, stored on a coarser mesh wherever it is smooth.

The solution's thin layers need many pieces, but the kernel has no such layers. Runs of pieces are therefore joined,
and on each pair of runs where the kernel is smooth, it is interpolated. Only the other pairs get a full matrix.
"""

from typing import NamedTuple

import numpy as np

from solver.formulas.landmarks import curves, landmarks_of
from solver.formulas.terms import Term, evaluate
from solver.numerics.kernel_matrix import kernel_matrix
from solver.numerics.limits import MOST_STORED_NUMBERS, TooLargeError
from solver.piecewise.cells import Cells
from solver.piecewise.chebyshev import Array, Indices, Mask
from solver.piecewise.mesh import between, piece_of
from solver.problems import Place
from solver.progress import checkpoint

LONGEST_RUN = 8  # pieces
TOLERANCE = 1e-13  # of the interpolation, against the kernel's size on that pair of runs
NEGLIGIBLE = 1e-8  # of the kernel's largest value at that age: smaller values are resolved as if this large


class Runs:
    """Neighbouring pieces that are not parted by a breakpoint of the kernel."""

    def __init__(self, kernel: Term, age: str, fine: Cells) -> None:
        end = float(fine.ends[-1])
        self.fine, self.middles = fine, (fine.starts + fine.ends) / 2
        self.edges = np.append(fine.starts, end)
        band = piece_of(between(0.0, landmarks_of(kernel, age, 0.0, end).cuts, end), self.middles)
        is_first = (np.arange(len(band)) - np.searchsorted(band, band)) % LONGEST_RUN == 0
        self.firsts: Indices = np.flatnonzero(is_first)
        self.bounds = np.append(self.firsts, len(band))
        self.run = np.cumsum(is_first) - 1
        self.coarse = Cells(fine.starts[self.firsts], self.edges[self.bounds[1:]], fine.rule)
        self.basis = self._basis(fine.ages)  # (pieces, n, n)
        self.basis_at_middles = self._basis(self.middles[:, None])[:, 0]

    def _basis(self, ages: Array) -> Array:
        return self.fine.rule.basis((ages - self.coarse.starts[self.run, None]) / self.coarse.widths[self.run, None])


class Patch(NamedTuple):
    rows: slice
    columns: slice
    values: Array


class KernelOperator:
    """From masses at the nodes of x to ∫ kernel(a, x) f(x) dx at the nodes of a. Both have shape (pieces, n, m)."""

    def __init__(self, kernel: Term, a: Cells, x: Cells, place: Place) -> None:
        self._a, self._x = Runs(kernel, "a", a), Runs(kernel, "x", x)
        self.size = 0
        self._reserve(self._a.coarse.ages.size * self._x.coarse.ages.size, place)
        self._smooth = np.zeros((*self._a.coarse.ages.shape, *self._x.coarse.ages.shape))
        spans = [self._interpolate(kernel, run) for run in range(len(self._a.firsts))]
        self._reserve(sum((r.stop - r.start) * (c.stop - c.start) for r, c in spans) * len(a.rule.nodes) ** 2, place)
        self.patches = [self._patch(kernel, rows, columns) for rows, columns in spans if columns.stop]

    def __matmul__(self, masses: Array) -> Array:
        a, x, m = self._a, self._x, masses.shape[2]
        moments = np.add.reduceat(x.basis.mT @ masses, x.firsts)
        coarse = self._smooth.reshape(a.coarse.ages.size, -1) @ moments.reshape(-1, m)
        values = (a.basis @ coarse.reshape(len(a.firsts), -1, m)[a.run]).reshape(-1, m)
        for patch in self.patches:
            values[patch.rows] += patch.values @ masses.reshape(-1, m)[patch.columns]
        return np.asarray(values.reshape(*a.fine.ages.shape, m))

    def _reserve(self, numbers: int, place: Place) -> None:
        self.size += numbers
        if self.size > MOST_STORED_NUMBERS:
            raise TooLargeError.needing("A rate that mixes a and x in this way", place)

    def _interpolate(self, kernel: Term, run: int) -> tuple[slice, slice]:
        """Stores the smooth part of one run of a. Gives its pieces, and the span of pieces of x that is left."""
        checkpoint()
        a, x = self._a, self._x
        own = slice(a.bounds[run], a.bounds[run + 1])
        values = evaluate(kernel, a.coarse.ages[run, :, None, None], x.coarse.ages)
        rough = np.flatnonzero(~self._is_resolved(kernel, own, values) | self._is_crossed(kernel, own))
        first, stop = (rough[0], rough[-1] + 1) if len(rough) else (0, 0)
        self._smooth[run] = values
        self._smooth[run, :, first:stop] = 0
        return own, slice(x.bounds[first], x.bounds[stop])

    def _is_resolved(self, kernel: Term, own: slice, values: Array) -> Mask:
        """For each run of x. The fine mesh knows where spikes hide, so the middles of its pieces are checked too."""
        a, x = self._a, self._x
        tail = x.fine.rule.tail
        with np.errstate(all="ignore"):
            sizes = np.abs(values).max(axis=(0, 2))
            fitted = a.basis_at_middles[own] @ (values[:, x.run] * x.basis_at_middles).sum(axis=2)
            misses = np.abs(fitted - evaluate(kernel, a.middles[own, None], x.middles)).max(axis=0)
            errors = [tail(values).max(axis=0), tail(values.T).max(axis=0), np.maximum.reduceat(misses, x.firsts)]
            scales = sizes + NEGLIGIBLE * sizes[np.isfinite(sizes)].max(initial=0)
            return np.asarray((np.max(errors, axis=0) <= TOLERANCE * scales) & np.isfinite(sizes))

    def _is_crossed(self, kernel: Term, own: slice) -> Mask:
        """For each run of x, whether a kink, a jump or a ridge passes through it or within a piece of it."""
        around = self._a.edges[max(own.start - 1, 0) : own.stop + 2, None]
        crossed = np.zeros(len(self._x.middles), bool)
        for curve in curves(kernel, with_hints=True):
            sides = np.searchsorted(curve.levels, evaluate(curve.term, around, self._x.edges))
            corners = np.vstack([sides[:, :-1], sides[:, 1:]])
            crossed |= corners.min(axis=0) != corners.max(axis=0)
        near = np.convolve(crossed, np.ones(3))[1:-1] > 0
        return np.logical_or.reduceat(near, self._x.firsts)

    def _patch(self, kernel: Term, rows: slice, columns: slice) -> Patch:
        a, x = self._a.fine, self._x.fine
        over, n = Cells(x.starts[columns], x.ends[columns], x.rule), len(x.rule.nodes)
        values = kernel_matrix(kernel, a.ages[rows].ravel(), over) / over.weights.ravel()
        return Patch(slice(rows.start * n, rows.stop * n), slice(columns.start * n, columns.stop * n), values)

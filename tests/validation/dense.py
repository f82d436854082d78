"""The dense method of De Reggi, Scarabel and Vermiglio (section 3), written plainly. It shares no code with the solver.

The unknown is the age-integrated state y at each piece's Chebyshev zeros, and the density is x = D·y. A compartment
without age has one unknown, its total. The b⁻ term is subtracted in M_N, where the paper misprints a plus.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, eigs

from tests.validation.sketch import constant

NOTHING = constant(0)


class Axis(NamedTuple):
    ages: np.ndarray
    weights: np.ndarray
    derivative: np.ndarray  # D
    integral: np.ndarray  # D⁻¹: row i integrates from 0 to age i


AGELESS = Axis(np.zeros(1), np.ones(1), np.eye(1), np.eye(1))


@cache
def unit_piece(n):
    """On [0, 1]: the zeros, Fejér's weights, and the derivative and end value of the interpolant at 0 and the zeros."""
    angles = (2 * np.arange(n) + 1) * np.pi / (2 * n)
    zeros = np.sin(angles / 2) ** 2
    k = np.arange(1, n // 2 + 1)[:, None]
    weights = (1 - 2 * (np.cos(2 * k * angles) / (4 * k**2 - 1)).sum(axis=0)) / n
    points = np.append(0, zeros)
    gaps = points[:, None] - points + np.eye(n + 1)
    barycentric = 1 / (4 * gaps).prod(axis=1)
    derivative = barycentric / barycentric[:, None] / gaps
    derivative -= np.diag(derivative.sum(axis=1))
    at_end = barycentric / (1 - points)
    return zeros, weights, derivative[1:], at_end / at_end.sum()


def axis(edges, n):
    zeros, weights, local, at_end = unit_piece(n)
    widths = np.diff(edges)
    derivative = np.zeros((n * len(widths), n * len(widths)))
    at_start = np.zeros(n * len(widths))  # y at the piece's start, in terms of the unknowns
    for piece, width in enumerate(widths):
        own = slice(piece * n, (piece + 1) * n)
        derivative[own] = np.outer(local[:, 0], at_start) / width
        derivative[own, own] += local[:, 1:] / width
        at_start *= at_end[0]
        at_start[own] += at_end[1:]
    ages = np.concatenate([start + (end - start) * zeros for start, end in pairwise(edges)])
    return Axis(ages, np.outer(widths, weights).ravel(), derivative, np.linalg.inv(derivative))


class Matrices:
    """M_N without B⁻, and B⁺ and B⁻, for some of a sketch's compartments."""

    def __init__(self, sketch, names, axes, levels):
        self.sketch, self.levels = sketch, levels
        self.axes = {name: axes[clock] for name, clock in sketch.clocks.items()}
        bounds = np.cumsum([0, *(len(self.axes[name].ages) for name in names)])
        self.rows = {name: slice(*pair) for name, pair in zip(names, pairwise(bounds), strict=True)}
        self.transport, self.births, self.transitions = np.zeros((3, bounds[-1], bounds[-1]))
        for name, rows in self.rows.items():
            self.transport[rows, rows] = self.axes[name].derivative if sketch.clocks[name] else 0
        for arrow in sketch.arrows:
            for cause in arrow.by or [arrow.source]:
                if cause in names:
                    self._add(arrow, cause)

    def _add(self, arrow, cause):
        source, columns = self.axes[cause], self.rows[cause]
        if arrow.kind in ("exit", "move"):
            self.transport[columns, columns] += source.integral * arrow.rate(source.ages) @ source.derivative
        if arrow.target not in self.rows:
            return
        rows, share = self.rows[arrow.target], arrow.share or NOTHING
        is_transfer = arrow.kind == "move" and self.sketch.keeps_age(arrow)
        if arrow.share:
            self.births[rows, columns] += self._arrivals(arrow, cause, share) @ source.derivative
        rest = self._arrivals(arrow, cause, lambda *ages: 1 - share(*ages)) @ source.derivative
        if is_transfer:
            self.transport[rows, columns] -= rest
        else:
            self.transitions[rows, columns] += rest

    def _arrivals(self, arrow, cause, share):
        """From the density of the cause to the arrivals up to each age of the target."""
        source, target, keeps_age = self.axes[cause], self.axes[arrow.target], self.sketch.keeps_age(arrow)
        if arrow.kind in ("move", "produce"):
            rate = arrow.rate(source.ages) * share(source.ages)
            return target.integral * rate if keeps_age else (rate * source.weights)[None, :]
        over = target if arrow.kind == "contact" else self.axes[arrow.source]
        a, x = over.ages[:, None], source.ages[None, :]
        kernel = arrow.rate(a, x) * share(a, x) * source.weights
        if arrow.kind == "infect":
            kernel = self.levels[arrow.source][:, None] * kernel * arrow.by[cause](a, x)
        return target.integral @ kernel if keeps_age else (over.weights @ kernel)[None, :]


def disease_free(sketch, axes):
    """The density of each uninfected compartment: its profile, or the steady state of inflows or of renewal."""
    levels = {name: profile(axes[sketch.clocks[name]].ages) for name, profile in sketch.profiles.items()}
    names = [name for name in sketch.uninfected if name not in levels]
    if not names:
        return levels
    inflows = [arrow for arrow in sketch.arrows if arrow.kind == "inflow"]
    marked = sketch.with_arrows(
        lambda arrow: replace(arrow, share=constant(1) if arrow.kind == "produce" and not inflows else None)
    )
    matrices = Matrices(marked, names, axes, {})
    remaining = matrices.transport - matrices.transitions
    entering = np.zeros(len(remaining))
    for inflow in inflows:
        entering[matrices.rows[inflow.target]] += inflow.rate(0.0)
    if not inflows:
        values, vectors = np.linalg.eig(np.linalg.solve(remaining.T, matrices.births.T).T)
        entering = vectors[:, values.real.argmax()].real
        entering /= sum(entering[rows.start] for rows in matrices.rows.values())
    state = np.linalg.solve(remaining, entering)
    return levels | {name: matrices.axes[name].derivative @ state[rows] for name, rows in matrices.rows.items()}


def radius(arrivals, transport):
    """The spectral radius of arrivals · transport⁻¹."""
    if not arrivals.any():
        return 0.0
    operator = np.linalg.solve(transport.T, arrivals.T).T
    if len(operator) >= 100:
        with suppress(ArpackError):
            values = eigs(operator, 2, ncv=40, v0=np.ones(len(operator)), return_eigenvectors=False, rng=0)
            return float(np.abs(values).max())
    return float(np.abs(np.linalg.eigvals(operator)).max())


def discretised(sketch, n):
    axes = {clock: axis(edges, n) for clock, edges in sketch.edges.items()} | {"": AGELESS}
    return Matrices(sketch, list(sketch.infected), axes, disease_free(sketch, axes))


def dense_number(sketch, n):
    """The reproduction number, or None where the transition radius is 1 or more, with n nodes on each piece."""
    matrices = discretised(sketch, n)
    if radius(matrices.transitions, matrices.transport) >= 1:
        return None
    return radius(matrices.births, matrices.transport - matrices.transitions)

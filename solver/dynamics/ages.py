"""A clock cut into pieces, within each of which a run takes every rate to be the same at all ages."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from solver.caching import lazy
from solver.formulas.factors import products
from solver.formulas.landmarks import is_stepped, landmarks_of
from solver.formulas.terms import Age, Constant, Term, evaluate, substitute
from solver.numerics.resolving import resolving
from solver.piecewise.chebyshev import Array, finite_part
from solver.piecewise.legendre import gauss
from solver.piecewise.mesh import between, pieces, with_cuts

NODES = 12  # of the means over a piece
FIRST_CLASSES = 3  # Gauss nodes on each resolved stretch, where people keep their age
FIRST_PIECES = 6  # on each, where they age


@dataclass(frozen=True, eq=False)
class Axis:
    """The ages of one clock. With no clock, there is one piece."""

    clock: str
    edges: Array
    ages: Array  # one in each piece
    is_running: bool = False
    is_open: bool = False  # whether the oldest stay in the last piece
    detail: Array | None = None  # edges that resolve the rates, if their means are to be taken

    @lazy
    def widths(self) -> Array:
        return np.diff(self.edges)

    def rates(self, term: Term) -> Array:
        """On each piece. The mean is finite even where the rate is not."""
        if self.detail is None or is_stepped(term):
            return evaluate(term, self.ages)
        return np.asarray(integrals(term, self.edges, self.detail) / self.widths)

    def blur(self) -> Array:
        """How far to each side a kernel is read, so that one which jumps along a = x counts as half there."""
        return self.widths * (1 / 6 if self.is_running else 1e-6)


AGELESS = Axis("", np.array([0.0, 1.0]), np.zeros(1))


def integrals(term: Term, edges: Array, detail: Array) -> Array:
    """Between the edges. `detail` must resolve the term."""
    cuts = np.union1d(edges, detail[(detail > edges[0]) & (detail < edges[-1])])
    cells = pieces(cuts, 1 if is_stepped(term) else 2 * NODES)
    values = cells.sample(partial(evaluate, term)) if not is_stepped(term) else evaluate(term, cells.ages)
    return np.add.reduceat((finite_part(values) * cells.weights).sum(axis=1), np.searchsorted(cuts, edges[:-1]))


class Clock:
    """All that varies along one clock, and its pieces at each level of refinement."""

    def __init__(self, name: str, end: float, terms: Iterable[tuple[Term, str]], cuts: Sequence[float]) -> None:
        """Each term comes with the variable that is on this clock."""
        self.name, self.end = name, end
        varying = [(term, age) for term, age in dict.fromkeys(terms) if age in term.ages]
        found = [landmarks_of(term, age, 0.0, end).cuts for term, age in varying]
        self.breaks = between(0.0, np.concatenate([np.array(cuts, dtype=float), *found]), end)
        self._smooth = [one for term, age in varying for one in _along(term, age, end) if not is_stepped(one)]

    @lazy
    def detail(self) -> Array:
        return resolving(self.breaks, dict.fromkeys((one for one in self._smooth if one.ages), ""))

    @property
    def is_banded(self) -> bool:
        return not self._smooth

    def frozen(self, level: int) -> Axis:
        """Gauss's nodes stand for the ages, each in a piece as wide as its weight."""
        if self.is_banded:
            return Axis(self.name, self.breaks, _middles(self.breaks))
        nodes, weights = gauss(round(FIRST_CLASSES * 1.5**level))
        starts, widths = self.detail[:-1, None], np.diff(self.detail)[:, None]
        edges = np.append(starts + widths * (np.cumsum(weights) - weights), self.end)
        return Axis(self.name, edges, (starts + widths * nodes).ravel())

    def running(self, level: int, first_step: float, is_open: bool) -> Axis:
        """Pieces are a power of 2 of steps wide, so that each level halves them and errs by a quarter as much."""
        cuts = [np.empty(0)]
        for start, end in pairwise(self.detail) if not self.is_banded else ():
            width = first_step * 2.0 ** (
                max(math.floor(math.log2((end - start) / FIRST_PIECES / first_step)), 0) - level
            )
            cuts.append(width * np.arange(math.ceil(start / width), end / width))
        edges = with_cuts(self.breaks, np.concatenate(cuts))
        return Axis(self.name, edges, _middles(edges), True, is_open, self.detail)


def _along(term: Term, age: str, end: float) -> list[Term]:
    """Functions of one age that show how a term varies with it. A core that varies leaves the age itself."""
    if len(term.ages) < 2:
        return [term]
    found = []
    for of_a, core, of_x in products(term):
        other = "x" if age == "a" else "a"
        slices = [substitute(core, {other: Constant(share * end)}) for share in (0.13, 0.41, 0.77)]
        found += [of_a if age == "a" else of_x, *([] if is_stepped(core) else [Age(age), *slices])]
    return found


def _middles(edges: Array) -> Array:
    return np.asarray(edges[:-1] + edges[1:]) / 2

"""A reproduction number at moments of a run: that of the main solver, among those who are then at risk."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from solver.dynamics.recording import Snapshot
from solver.formulas.lookups import stepped
from solver.formulas.terms import ZERO, Term
from solver.model.bound import Strand
from solver.numerics.convergence import converge
from solver.numerics.meshing import Layout
from solver.piecewise.chebyshev import Array
from solver.problems import ModelError
from solver.reproduction.linearisation import infected_system, renewing_loops, taking_part

NODES = 10
TOLERANCE = 1e-4  # the people are known only by band


class _Moment:
    def __init__(self, snapshot: Snapshot) -> None:
        self._model, self._levels = snapshot.bound.model, snapshot.levels

    def at_risk(self, infection: Strand) -> Term:
        arrow = infection.arrow
        edges, people = self._levels[arrow.source]
        among = sum(self._levels[name][1].sum() for name in set(arrow.divide_by)) if arrow.divide_by else 1.0
        return stepped(edges, people / np.diff(edges) / among) if among > 0 else ZERO

    def force(self, arrow: str, cause: str) -> Term:
        return ZERO


def numbers_along(snapshots: Sequence[Snapshot], ends: Mapping[str, float], number: str) -> tuple[Array, Array]:
    """The times, and the values: NaN where there is none. Each is as if the infected were few, and stayed so."""
    return np.array([one.time for one in snapshots]), np.array([_number(one, ends, number) for one in snapshots])


def _number(snapshot: Snapshot, ends: Mapping[str, float], number: str) -> float:
    bound = snapshot.bound
    # One who has no age may still have a clock of the time since arrival, over which all are at the same risk.
    levels = {
        name: (np.array([0.0, ends[bound.clock_of(name)]]), people)
        if bound.clock_of(name) and len(people) == 1 and not bound.model.clock_of(name)
        else (edges, people)
        for name, (edges, people) in snapshot.levels.items()
        if bound.clock_of(name) in ("", *ends)
    }
    with suppress(ModelError, OverflowError, KeyError, np.linalg.LinAlgError):
        whole = infected_system(bound, number, _Moment(snapshot._replace(levels=levels)))
        system = whole.within(taking_part(whole))
        if not any(renewing_loops(system)):
            return 0.0
        solution = converge(system, system, Layout(ends), NODES, TOLERANCE)
        if solution.exists and solution.error <= 10 * TOLERANCE * solution.value:
            return solution.value
    return math.nan

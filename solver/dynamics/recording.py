"""What is kept of a run at one refinement: its curves by band, and who was at risk along the way."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solver.dynamics.course import Course
from solver.dynamics.ledger import Curve, Ledger
from solver.dynamics.state import State
from solver.model.bound import BoundModel
from solver.piecewise.chebyshev import Array, Indices
from solver.piecewise.mesh import with_cuts

SNAPSHOTS = 48
SNAPSHOT_BANDS = 80  # where people age


class Snapshot(NamedTuple):
    time: float
    bound: BoundModel
    levels: Mapping[str, tuple[Array, Array]]  # the edges of some ages, and the people between them


class Record:
    def __init__(self, ledger: Ledger, course: Course) -> None:
        self._ledger, self._course, bands = ledger, course, np.array(course.bands)
        self.curves = [
            curve
            for clock in ledger.axes
            for curve in (*(Curve("levels", name) for name in ledger.on(clock)), *ledger.tallies[clock])
        ]
        self.values = np.zeros((len(course.times), len(self.curves), len(bands) - 1))
        self.compared: Indices | slice = slice(None)  # the curves that it has in full
        self.snapshots: list[Snapshot] = []
        self._membership = {
            clock: ((bands[:-1] <= axis.ages[:, None]) & (axis.ages[:, None] < bands[1:])).astype(float)
            for clock, axis in ledger.axes.items()
        }
        self._stride = max(len(course.times) // SNAPSHOTS, 1)

    def keep(self, state: State, index: int) -> None:
        """As that of one of the times."""
        found = []
        for clock, sheet in state.sheets.items():
            tallies = sheet.tallied + sheet.by_piece(sheet.values[self._ledger.people[clock] + 1 :])
            found += [one @ self._membership[clock] for one in (sheet.by_piece(state.members(clock)), tallies)]
        self.values[index] = np.concatenate(found)

    def keep_vectors(self, vectors: Array, first: int, *, with_tallies: bool) -> None:
        """Of several times at once, where there are no waits and nobody ages. They leave out the row of widths."""
        start = curve = 0
        if not with_tallies:
            levels = np.flatnonzero([one.section == "levels" for one in self.curves])
            self.compared = slice(len(levels)) if len(self._membership) == 1 else levels
        for clock, membership in self._membership.items():
            people, tallies = self._ledger.people[clock], len(self._ledger.tallies[clock])
            rows, pieces = people + tallies * with_tallies, len(membership)
            own = vectors[:, start : start + rows * pieces].reshape(len(vectors), rows, pieces)
            is_by_band = membership.shape[1] == pieces and membership.trace() == pieces
            self.values[first : first + len(vectors), curve : curve + rows] = own if is_by_band else own @ membership
            start, curve = start + rows * pieces, curve + people + tallies

    def wants_snapshot(self, index: int) -> bool:
        return bool(self._course.number) and not index % self._stride

    def snapshot(self, state: State) -> None:
        if not self._course.number:
            return
        levels: dict[str, tuple[Array, Array]] = {}
        for clock, sheet in state.sheets.items():
            edges, members = sheet.axis.edges, state.members(clock)
            if sheet.axis.is_running:
                edges = (
                    with_cuts(edges, np.linspace(0, edges[-1], SNAPSHOT_BANDS + 1))
                    if len(edges) < SNAPSHOT_BANDS
                    else edges
                )
                passed = np.cumsum(members, axis=1)
                passed[:, 0] = 0
                members = np.diff([np.interp(edges, sheet.edges + sheet.time, one) for one in passed])
            levels |= {name: (edges, one.clip(0)) for name, one in zip(self._ledger.on(clock), members, strict=True)}
        self.snapshots.append(Snapshot(state.time, state.rules.bound, levels))

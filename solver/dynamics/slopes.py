"""The rates of change of a run's state, while its columns stay as they are.

Most of a run's time goes here, in calls on small arrays. So every view is made once, and every result has its place.
"""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from solver.dynamics.state import State
from solver.piecewise.chebyshev import Array

Product = Callable[[Array, Array], object]  # of a matrix with the first, into the second


def _times(matrix: Any) -> Product:
    return matrix.dot if isinstance(matrix, np.ndarray) else lambda values, out: np.copyto(out, matrix @ values)


class _Part:
    """One clock's share of the work, with its channels' rates laid out by column."""

    def __init__(self, state: State, clock: str, read: Array, forces: Array, slopes: Array) -> None:
        """`read` and `forces` are its shares of the kernels' input and output, and `slopes` of the result."""
        sheet, self.block = state.sheets[clock], state.rules.blocks[clock]
        self.clock, self.channels, people = clock, self.block.channels, state.ledger.people[clock]
        self.values = np.empty((people + 1, len(sheet.piece)))
        self.slopes = slopes.reshape(sheet.values.shape)
        self.rates = self.channels.rates.take(sheet.piece, axis=1)
        self.flows = np.empty_like(self.rates)
        self.reading, self.presence = _times(self.channels.reading), self.block.presence.reading
        self._keeping, self._people = _times(self.channels.kept), slice(people)
        self._readings, self._forced = self.flows[self.block.readers], self.flows[self.block.forced]
        self.births = self.flows[self.block.renewing]
        bands = state.rules.kernels.bands[clock]
        self._read, self._forces = read.reshape(-1, len(bands)), forces.reshape(-1, len(bands))
        self._is_by_band = len(bands) == len(sheet.piece)
        self._band_firsts, self._band_of = sheet.firsts[bands], bands.searchsorted(sheet.piece, "right") - 1
        self._losses = None if self.channels.takes is None else self.rates.copy()

    def read(self) -> None:
        self.reading(self.values, self.flows)
        self.flows *= self.rates
        if self._is_by_band:
            self._read[...] = self._readings
        else:
            np.add.reduceat(self._readings, self._band_firsts, axis=1, out=self._read)

    def act(self) -> None:
        forces = self._forces if self._is_by_band else self._forces.take(self._band_of, axis=1)
        self._forced *= forces
        self._keeping(self.flows, self.slopes)
        if self._losses is not None:
            np.multiply(self.rates[self.block.forced], forces, self._losses[self.block.forced])
            self.slopes[self._people] -= self.channels.takes @ self._losses * self.values[self._people]
            if self.block.travel is not None:
                self.slopes[self._people] += self.block.travel @ self.values[self._people]


class Slopes:
    """What it gives is overwritten by the next call."""

    def __init__(self, state: State) -> None:
        kernels, self._state = state.rules.kernels, state
        bounds = [0, *accumulate(sheet.values.size for sheet in state.sheets.values())]
        self._places = list(map(slice, bounds, bounds[1:]))
        self._matrix, self._slopes = kernels.matrix, np.empty(bounds[-1])
        self._forces, self._read = map(np.empty, kernels.matrix.shape)
        self._parts = [
            _Part(
                state, clock, self._read[kernels.columns[clock]], self._forces[kernels.rows[clock]], self._slopes[place]
            )
            for clock, place in zip(state.sheets, self._places, strict=True)
        ]
        self._inputs = [
            (part, part.values.reshape(-1), slice(first, first + part.values.size))
            for part, first in zip(self._parts, bounds, strict=False)
        ]
        self._phased = [part for part in self._parts if part.channels.phased is not None]
        self._renewing = [part.births for part in self._parts if part.births.size]
        self._bearing = [part for part in self._parts if part.channels.born is not None]
        self._divisors, self._time = state.rules.divisors, math.nan

    def vector(self) -> Array:
        return np.concatenate([sheet.values for sheet in self._state.sheets.values()], axis=None)

    def store(self, vector: Array) -> None:
        for place, sheet in zip(self._places, self._state.sheets.values(), strict=True):
            sheet.values = vector[place].reshape(sheet.values.shape)

    def __call__(self, vector: Array, time: float) -> Array:
        if self._phased and (time != self._time or time == self._state.time):  # a wait may just have turned
            self._set_phases(time)
        for part, values, place in self._inputs:
            values[...] = vector[place]
            part.read()
        if self._divisors:
            self._read /= self._populations()
        if self._renewing:
            self._hold_newborns()
        self._matrix.dot(self._read, self._forces)
        for part in self._parts:
            part.act()
        for bearer in self._bearing:
            born = bearer.channels.born @ np.add.reduce(bearer.flows, axis=1)
            for part, first in zip(self._parts, self._state.ledger.firsts.values(), strict=True):
                part.slopes[:, 0] += born[first : first + len(part.slopes)]
        return self._slopes

    def _set_phases(self, time: float) -> None:
        self._time = time
        for part in self._phased:
            phases = self._state.phases(part.clock, time)
            part.reading = _times(part.channels.read(phases))
            if self._divisors:
                part.presence = part.block.presence.read(phases)

    def _populations(self) -> Array:
        """By which each reading is divided: 1, or the number in some compartments."""
        totals = np.concatenate([*(part.presence @ part.values.sum(axis=1) for part in self._parts), [1.0]])
        members, of_reading = self._divisors
        return np.asarray(np.maximum(members @ totals, 1e-300).take(of_reading))

    def _hold_newborns(self) -> None:
        total = sum([np.add.reduce(births, axis=None) for births in self._renewing])
        for births in self._renewing:
            births *= self._state.rules.bound.newborns / max(total, 1e-300)

"""The rates of change of a run's state, while its columns stay as they are. Most of a run's time goes here."""

import math
from itertools import accumulate

import numpy as np

from solver.dynamics.state import State
from solver.piecewise.chebyshev import Array


class _Part:
    """One clock's share of the state vector, with its channels' rates laid out by column."""

    def __init__(self, state: State, clock: str, first: int) -> None:
        sheet, kernels = state.sheets[clock], state.rules.kernels
        self.clock, self.block = clock, state.rules.blocks[clock]
        self.channels, self.people = self.block.channels, state.ledger.people[clock]
        self.place, self.shape = slice(first, first + sheet.values.size), sheet.values.shape
        self.rates = self.channels.rates.take(sheet.piece, axis=1)
        self.reading_rates, self.forced_rates = self.rates[self.block.readers], self.rates[self.block.forced]
        self.unforced = self.forced_rates.copy()
        bands = kernels.bands[clock]
        is_plain = len(bands) == len(sheet.piece)
        self.band_firsts = None if is_plain else sheet.firsts[bands]
        self.band_of = None if is_plain else bands.searchsorted(sheet.piece, "right") - 1
        self.forces, self.read_as = kernels.rows[clock], (len(self.unforced), len(bands))
        self.newborn = slice(state.ledger.firsts[clock], state.ledger.firsts[clock] + self.shape[0])
        self.reading, self.presence = self.channels.reading, self.block.presence.reading
        self.values = self.flows = np.empty(0)


class Slopes:
    def __init__(self, state: State) -> None:
        self._state, self._matrix = state, state.rules.kernels.matrix
        firsts = accumulate((sheet.values.size for sheet in state.sheets.values()), initial=0)
        self._parts = [_Part(state, clock, first) for clock, first in zip(state.sheets, firsts, strict=False)]
        self._phased = [part for part in self._parts if part.channels.phased is not None]
        self._renewing = [part for part in self._parts if len(part.block.renewing)]
        self._bearing = [part for part in self._parts if part.channels.born is not None]
        self._divisors, self._time = state.rules.divisors, math.nan

    def vector(self) -> Array:
        return np.concatenate([sheet.values.ravel() for sheet in self._state.sheets.values()])

    def store(self, vector: Array) -> None:
        for part, sheet in zip(self._parts, self._state.sheets.values(), strict=True):
            sheet.values = vector[part.place].reshape(part.shape)

    def __call__(self, vector: Array, time: float) -> Array:
        parts, gathered = self._parts, []
        if self._phased and (time != self._time or time == self._state.time):  # a wait may just have turned
            self._set_phases(time)
        for part in parts:
            part.values = vector[part.place].reshape(part.shape)[: part.people + 1]
            part.flows = part.reading @ part.values
            read = part.flows[part.block.readers] * part.reading_rates
            gathered.append(read if part.band_firsts is None else np.add.reduceat(read, part.band_firsts, axis=1))
        infectious = gathered[0].ravel() if len(parts) == 1 else np.concatenate(gathered, axis=None)
        forces = self._matrix.dot(infectious if self._divisors is None else infectious / self._populations())
        for part in parts:
            own = forces[part.forces].reshape(part.read_as)
            np.multiply(
                part.unforced, own if part.band_of is None else own.take(part.band_of, axis=1), part.forced_rates
            )
            part.flows *= part.rates
        if self._renewing:
            self._hold_newborns()
        slopes = [self._slopes_of(part) for part in parts]
        for bearer in self._bearing:
            born = bearer.channels.born @ bearer.flows.sum(axis=1)
            for part, own in zip(parts, slopes, strict=True):
                own[:, 0] += born[part.newborn]
        return slopes[0].ravel() if len(parts) == 1 else np.concatenate(slopes, axis=None)

    @staticmethod
    def _slopes_of(part: _Part) -> Array:
        slopes: Array = part.channels.kept @ part.flows
        if part.channels.takes is not None:
            slopes[: part.people] -= part.channels.takes @ part.rates * part.values[:-1]
            if part.block.travel is not None:
                slopes[: part.people] += part.block.travel @ part.values[:-1]
        return slopes

    def _set_phases(self, time: float) -> None:
        self._time = time
        for part in self._phased:
            phases = self._state.phases(part.clock, time)
            part.reading = part.channels.read(phases)
            if self._divisors is not None:
                part.presence = part.block.presence.read(phases)

    def _populations(self) -> Array:
        """By which each reading is divided: 1, or the number in some compartments."""
        totals = np.concatenate([*(part.presence @ part.values.sum(axis=1) for part in self._parts), [1.0]])
        members, of_reading = self._divisors
        return np.asarray(np.maximum(members @ totals, 1e-300).take(of_reading))

    def _hold_newborns(self) -> None:
        births = [part.flows[part.block.renewing] for part in self._renewing]
        factor = self._state.rules.bound.newborns / max(sum(one.sum() for one in births), 1e-300)
        for part, own in zip(self._renewing, births, strict=True):
            part.flows[part.block.renewing] = own * factor

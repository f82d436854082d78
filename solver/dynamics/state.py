"""Who is where at one moment of a run, and all that moves them at once: ageing, doses and the turns of the waits.

Where people age, a column is the part of one birth cohort that lies in one piece. Its edges are kept as age less time,
which is constant for a cohort, so a jump travels with its cohort and is never smeared. Column 0 holds the newborns of
the step under way.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.dynamics.ages import Axis
from solver.dynamics.channels import Channel, Channels
from solver.dynamics.rules import Rules
from solver.dynamics.waits import Wait
from solver.piecewise.chebyshev import Array


class Sheet:
    """The rows of one clock."""

    def __init__(self, axis: Axis, height: int, people: int, cohorts: Array) -> None:
        """`cohorts` are the edges between them, as ages at time 0. Those of the unborn are negative."""
        self.axis, self._people, self._cohorts = axis, people, cohorts
        self.tallied = np.zeros((height - people - 1, len(axis.ages)))  # by piece, what the tally rows have handed on
        self._cut(0.0)
        self.values = np.zeros((height, len(self.piece)))
        self.values[people, int(axis.is_running) :] = np.diff(self.edges)

    def _cut(self, time: float) -> None:
        self.time = time
        if not self.axis.is_running:
            self.edges, self.piece = self.axis.edges, np.arange(len(self.axis.ages))
            self.firsts = self.piece
            return
        fixed = self.axis.edges - time
        first, stop = self._cohorts.searchsorted(fixed[[0, -2 if self.axis.is_open else -1]])
        self.edges = _merged(fixed, self._cohorts[first:stop])
        self.piece = np.concatenate([[0], fixed.searchsorted(self.edges[:-1], "right") - 1])
        self.firsts = self.piece.searchsorted(np.arange(len(fixed) - 1))  # the first column of each piece

    def by_piece(self, values: Array) -> Array:
        return np.add.reduceat(values, self.firsts, axis=1) if self.axis.is_running else values

    def age(self, time: float, at_ages: Sequence[tuple[float, Channels]], phases: Array) -> Array | float:
        """Up to `time`. Gives what exact ages send to age 0, for the rows of all clocks."""
        people, span = self._people, time - self.time
        born: Array | float = 0.0
        self.tallied += self.by_piece(self.values[people + 1 :])
        old = np.concatenate([[-time], self.edges])
        self._cut(time)
        cuts = _merged(old, self.edges)
        parent = old.searchsorted(cuts[:-1], "right") - 1
        parts = self.values[: people + 1].take(parent, axis=1)
        parts *= (cuts[1:] - cuts[:-1]) / (old[1:] - old[:-1]).take(parent)
        for age, channels in at_ages:
            first, stop = cuts.searchsorted(np.array([age, age + span]) - time - 1e-9 * span)
            piece = min(int(self.axis.ages.searchsorted(age)), len(self.axis.ages) - 1)
            gained, sent = taken(channels, parts[:, first:stop], channels.rates[:, piece, None], phases)
            parts[:people, first:stop] += gained[:people]
            self.tallied[:, piece] += gained[people + 1 :].sum(axis=1)
            born = born + sent
        starts = cuts.searchsorted(self.edges)
        self.values = np.zeros((len(self.values), len(self.piece)))
        kept = parts[:people, : None if self.axis.is_open else starts[-1]]
        np.add.reduceat(kept, starts[:-1], axis=1, out=self.values[:people, 1:])
        self.values[people, 1:] = self.edges[1:] - self.edges[:-1]
        return born

    def place_newborns(self, span: float, share: float = 1.0) -> None:
        """Evenly over the ages up to `span`."""
        ages = np.minimum(self.edges[: self.edges.searchsorted(span - self.time) + 1] + self.time, span)
        newborns = share * self.values[: self._people, :1]
        self.values[: self._people, 1 : len(ages)] += newborns * ((ages[1:] - ages[:-1]) / ages[-1])
        self.values[: self._people, :1] -= newborns


def _merged(one: Array, other: Array) -> Array:
    """Of two ascending arrays, without repeats."""
    both = np.concatenate([one, other])
    both.sort(kind="stable")
    return np.asarray(both[np.concatenate([[True], both[1:] != both[:-1]])])


def taken(channels: Channels, values: Array, shares: Array, phases: Array) -> tuple[Array, Array | float]:
    """Where channels act all at once: what they add, less those they take from waits, and what they send to age 0."""
    amounts = channels.read(phases) @ values * shares
    gained = channels.kept @ amounts
    if channels.takes is not None:
        gained[: len(values) - 1] -= channels.takes @ shares * values[:-1]
    return gained, 0.0 if channels.born is None else channels.born @ amounts.sum(axis=1)


class State:
    def __init__(self, rules: Rules, cohorts: Mapping[str, Array]) -> None:
        self.rules, ledger = rules, rules.ledger
        self.ledger, self.time = ledger, 0.0
        self.sheets = {
            clock: Sheet(axis, ledger.heights[clock], ledger.people[clock], cohorts.get(clock, np.empty(0)))
            for clock, axis in ledger.axes.items()
        }
        self.running = [sheet for sheet in self.sheets.values() if sheet.axis.is_running]
        # For each row that is read: when its wait last turned, and one over its width.
        self._turned = {clock: np.zeros(people + 1) for clock, people in ledger.people.items()}
        self._paces = {clock: np.zeros(people + 1) for clock, people in ledger.people.items()}
        for name, wait in rules.waits.items():
            self._paces[ledger.model.clock_of(name)][ledger.rows[name]] = 1 / wait.width

    def rows_of(self, name: str) -> Array:
        """A view, of shape (rows, columns)."""
        return self.sheets[self.ledger.model.clock_of(name)].values[self.ledger.rows[name]]

    def phases(self, clock: str, time: float) -> Array:
        return (time - self._turned[clock]) * self._paces[clock]

    def members(self, clock: str) -> Array:
        """Shape (compartments, columns)."""
        reading = self.rules.blocks[clock].presence.read(self.phases(clock, self.time))
        return np.asarray(reading @ self.sheets[clock].values[: self.ledger.people[clock] + 1])

    def age(self, time: float) -> None:
        clocks = [clock for clock, sheet in self.sheets.items() if sheet.axis.is_running]
        phases = {clock: self.phases(clock, self.time) for clock in clocks}
        self._add_newborns(sum(self.sheets[one].age(time, self.rules.at_ages[one], phases[one]) for one in clocks))

    def pulse(self, channels: Sequence[Channel], step: float = 0.0) -> None:
        """With a `step`, it comes between two steps, and so is shared between the cohorts of both."""
        filling = {name: self.rows_of(name)[0].copy() for name in self.rules.waits}
        for clock in {channel.clock for channel in channels}:
            sheet, own = (
                self.sheets[clock],
                Channels.of([one for one in channels if one.clock == clock], clock, self.ledger),
            )
            read = sheet.values[: self.ledger.people[clock] + 1]
            gained, born = taken(own, read, own.rates[:, sheet.piece], self.phases(clock, self.time))
            sheet.values += gained
            self._add_newborns(born)
        for name, before in filling.items() if step else ():
            rows, phase = self.rows_of(name), self._phase_of(name)
            earlier = np.maximum(rows[0] - before, 0) * max(0.5 - phase, 0)
            rows[0] -= earlier
            rows[1] += earlier / self._present(self.rules.waits[name], name)[1]
        for sheet in self.running if step else ():
            sheet.place_newborns(step, 0.5)

    def turn(self) -> None:
        """Of each wait whose time has come."""
        for name, wait in self.rules.waits.items():
            if self._phase_of(name) > 1 - 1e-6:
                rows = self.rows_of(name)
                left = rows * wait.presence.sum(axis=0).clip(0)[:, None]
                rows[0], rows[1:] = 0, left[:-1]
                rows[-1] += left[-1]
                self._turned[self.ledger.model.clock_of(name)][self.ledger.rows[name]] = self.time

    def follow(self, rules: Rules) -> None:
        """From now on. Nobody is lost where a stay changes."""
        for name, wait in rules.waits.items():
            self.rows_of(name)[:] *= (self._present(self.rules.waits[name], name) / self._present(wait, name))[:, None]
        self.rules = rules

    def _phase_of(self, name: str) -> float:
        clock, row = self.ledger.model.clock_of(name), self.ledger.rows[name].start
        return float((self.time - self._turned[clock][row]) * self._paces[clock][row])

    def _present(self, wait: Wait, name: str) -> Array:
        return np.asarray(self._phase_of(name) ** np.arange(3) @ wait.presence)

    def _add_newborns(self, born: Array | float) -> None:
        if isinstance(born, np.ndarray):
            for clock, sheet in self.sheets.items():
                sheet.values[:, 0] += born[self.ledger.firsts[clock] :][: len(sheet.values)]

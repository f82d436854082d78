"""Flows as matrices. A channel reads some rows of one clock, times a rate for each piece, and adds to other rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.dynamics.ledger import Curve, Ledger
from solver.dynamics.routes import is_leaving, on_arrival
from solver.dynamics.waits import Wait, is_scheduled
from solver.formulas.instants import Instant, instant_in, share_taken
from solver.formulas.operations import multiply
from solver.formulas.terms import ONE, evaluate
from solver.model.bound import Strand
from solver.piecewise.chebyshev import Array
from solver.problems import Place, error_at

MOST_DENSE = 40_000  # entries. Models with many groups have larger matrices, which are nearly empty.
MOST_AT_ONCE = 20  # shares taken on arrival, one after another


class Channel:
    def __init__(self, clock: str, rows: slice, reading: Array, rates: Array) -> None:
        """`reading` has shape (3, rows), as a wait's has."""
        self.clock, self.rows, self.reading, self.rates = clock, rows, reading, rates
        self.kept = defaultdict[int, float](float)  # what it adds to each row, at the same age
        self.born = defaultdict[int, float](float)  # and at age 0, to the rows of all clocks end to end
        self.takes: slice | None = None  # the rows of a wait from which it takes people at its rate


@dataclass(frozen=True, eq=False)
class Channels:
    """Those of one clock. A matrix may be sparse."""

    reading: Any  # (channels, rows), at a phase of 0
    phased: Array | None  # (2, channels, rows): the coefficients of the phase and of its square
    rates: Array  # (channels, pieces)
    kept: Any  # (rows, channels)
    born: Any  # (all rows, channels), or None
    takes: Any  # (people's rows, channels), or None

    @classmethod
    def of(cls, channels: Sequence[Channel], clock: str, ledger: Ledger) -> "Channels":
        count, height = len(channels), ledger.heights[clock]
        reading = np.zeros((3, count, ledger.people[clock] + 1))
        takes = np.zeros((ledger.people[clock], count))
        for number, one in enumerate(channels):
            reading[:, number, one.rows] = one.reading
            if one.takes:
                takes[one.takes, number] = 1
        is_phased = reading[1:].any()
        return cls(
            reading[0] if is_phased else _lean(reading[0]),
            reading[1:] if is_phased else None,
            np.array([one.rates for one in channels]).reshape(count, len(ledger.axes[clock].ages)),
            _matrix([one.kept for one in channels], height),
            _matrix([one.born for one in channels], sum(ledger.heights.values()))
            if any(one.born for one in channels)
            else None,
            _lean(takes) if takes.any() else None,
        )

    def read(self, phases: Array) -> Any:
        """`phases` has one for each row that is read."""
        return (
            self.reading if self.phased is None else self.reading + phases * (self.phased[0] + phases * self.phased[1])
        )


def _matrix(columns: Sequence[Mapping[int, float]], height: int) -> Any:
    matrix = np.zeros((height, len(columns)))
    for number, column in enumerate(columns):
        for row, value in column.items():
            matrix[row, number] = value
    return _lean(matrix)


def _lean(matrix: Array) -> Any:
    if matrix.size <= MOST_DENSE:
        return matrix
    from scipy.sparse import csr_array  # slow to import

    return csr_array(matrix)


class Wiring:
    """Makes the channels of one period."""

    def __init__(self, ledger: Ledger, routes: Sequence[Strand], waits: Mapping[str, Wait]) -> None:
        self.ledger, self.waits, self._model = ledger, waits, ledger.model
        self._at_once = defaultdict[str, list[Strand]](list)
        for route in filter(on_arrival, routes):
            self._at_once[route.cause].append(route)

    def present(self, name: str, rates: Array) -> Channel:
        """In proportion to the members of a compartment."""
        reading = self.waits[name].presence if name in self.waits else np.eye(3, 1)
        return Channel(self._model.clock_of(name), self.ledger.rows[name], reading, rates)

    def leaving(self, name: str, rates: Array) -> Channel:
        channel = self.present(name, rates)
        if name in self.waits:
            channel.takes = channel.rows
        else:
            channel.kept[channel.rows.start] -= 1
        return channel

    def everywhere(self, clock: str, rates: Array) -> Channel:
        """In proportion to the widths of the pieces."""
        row = self.ledger.people[clock]
        return Channel(clock, slice(row, row + 1), np.eye(3, 1), rates)

    def timed(self, route: Strand, rates: Array) -> list[Channel]:
        """Its cause's members times its timing. They are taken away if it is a loss."""
        name, wait = route.cause, self.waits.get(route.cause)
        clock, rows = self._model.clock_of(name), self.ledger.rows.get(name, slice(0))
        if wait and (is_scheduled(route) or not (is_leaving(route) or "a" in route.timing.ages)):
            return [Channel(clock, rows, wait.outlet(route.timing), rates)]
        if not wait or route.timing == ONE:
            return [self.leaving(name, rates) if is_leaving(route) else self.present(name, rates)]
        channels = []
        for row, means in enumerate(wait.means(route.timing, self.ledger.axes[clock].ages)):
            own = slice(rows.start + row, rows.start + row + 1)
            channels.append(Channel(clock, own, wait.presence[:, row : row + 1], rates * means))
            channels[-1].takes = own if is_leaving(route) else None
        return channels

    def tally(self, channel: Channel, curve: Curve, *, at_zero: bool = False) -> None:
        self._add(channel, channel.clock, self.ledger.tallies[channel.clock][curve], 1.0, not at_zero)

    def lead(self, channel: Channel, route: Strand) -> Channel:
        """To where its arrow goes, counted on the way."""
        if route.name:
            arrow = route.arrow
            if arrow.kind != "contact":
                self.tally(channel, self.ledger.flow_of(route.name))
            if route.name in self.ledger.cases:
                self.tally(channel, Curve("cases", arrow.target), at_zero=arrow.kind == "produce")
            self.deliver(channel, arrow.target, self._model.keeps_age(arrow))
        return channel

    def deliver(self, channel: Channel, target: str, keeps_age: bool, share: float = 1.0, depth: int = 0) -> None:
        """Some may go further at once."""
        if not target or not share:
            return
        if depth > MOST_AT_ONCE:
            raise error_at(Place("compartments", target), "Shares taken on arrival lead people round in a circle.")
        clock = self._model.clock_of(target)
        acting = [one for one in self._at_once[target] if not (keeps_age and instant_in(one.rate))]
        for is_late in (False, True):
            before = share
            for route in [one for one in acting if on_arrival(one) == Instant(0.0, is_late)]:
                taken = before * float(evaluate(share_taken(multiply(route.rate, route.timing))))
                share -= taken * route.takes_away
                row = self.ledger.tallies[clock][self.ledger.flow_of(route.name)]
                self._add(channel, clock, row, taken, keeps_age)
                self.deliver(
                    channel, route.arrow.target, keeps_age and self._model.keeps_age(route.arrow), taken, depth + 1
                )
        self._add(channel, clock, self.ledger.rows[target].start, share, keeps_age)

    def _add(self, channel: Channel, clock: str, row: int, share: float, keeps_age: bool) -> None:
        if clock == channel.clock and (keeps_age or not clock):
            channel.kept[row] += share
        else:
            channel.born[self.ledger.firsts[clock] + row] += share

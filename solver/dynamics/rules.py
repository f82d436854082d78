"""All that acts during one period of a run, as channels."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.caching import lazy
from solver.dynamics.ages import Axis
from solver.dynamics.channels import Channel, Channels, Wiring
from solver.dynamics.course import Course
from solver.dynamics.kernels import Kernels
from solver.dynamics.ledger import Curve, Ledger
from solver.dynamics.routes import on_arrival, routes_of
from solver.dynamics.waits import Wait
from solver.formulas.instants import Instant, instant_in, share_taken
from solver.formulas.landmarks import is_stepped
from solver.formulas.terms import ONE, Term, evaluate
from solver.model.bound import BoundModel, Strand
from solver.model.ranges import range_fault
from solver.model.vocabulary import compartment_ages
from solver.piecewise.chebyshev import Array
from solver.problems import ModelError, Place, error_at
from solver.reproduction.populations import population

STEEPEST = 1.5  # of a loss that varies with age, times the step. What is more is taken where it falls again.


class Block(NamedTuple):
    """The channels of one clock: the readers, those that a force acts on, the rest, and last the renewing births."""

    channels: Channels
    readers: slice
    forced: slice
    presence: Channels  # a channel for the members of each compartment
    renewing: slice  # the births whose total is held
    travel: Any  # (rows, rows) or None: moves that keep the time since arrival


class Rules:
    def __init__(
        self, bound: BoundModel, ledger: Ledger, waits: Mapping[str, Wait], course: Course, step: float
    ) -> None:
        self.bound, self.ledger, self.waits, self._course = bound, ledger, waits, course
        routes = routes_of(bound)
        self.wiring = wiring = Wiring(ledger, routes, waits)
        routes = [route for route in routes if not on_arrival(route)]
        self.kernels = Kernels(wiring, [one for one in routes if one.arrow.kind in ("infect", "contact")], self._shares)
        self._plain = {clock: list[Channel]() for clock in ledger.axes}
        self._renewing, self._births = _renewing_arrows(bound), {clock: list[Channel]() for clock in ledger.axes}
        self._at_ages = {clock: defaultdict[Instant, list[Channel]](list) for clock in ledger.axes}
        self._travel = {clock: list[tuple[slice, slice, float]]() for clock in ledger.axes}

        by_cause = defaultdict[str, list[Strand]](list)
        for route in routes:
            by_cause[route.cause] += [route] * (route.arrow.kind not in ("infect", "contact"))
        for cause, own in by_cause.items():
            self._add_routes(cause, own, step)
        for channel in self.kernels.plain:
            self._plain[channel.clock].append(channel)
        for name, wait in waits.items():  # the loss of the row that is still filling
            channel = wiring.present(name, np.full(len(self._axis(name).ages), wait.first_loss))
            channel.takes = slice(channel.rows.start, channel.rows.start + 1)
            self._plain[channel.clock].append(channel)

        self.blocks = {clock: self._block(clock) for clock in ledger.axes}
        self.at_ages = {
            clock: [(instant.time, Channels.of(own[instant], clock, ledger)) for instant in sorted(own)]
            for clock, own in self._at_ages.items()
        }

    @lazy
    def divisors(self) -> tuple[Any, ...]:
        """Empty, or who is in each population, with a last column for a plain 1, and the population of each reading."""
        kernels = self.kernels
        of_readings = [one for clock, own in kernels.divisors.items() for one in own for _ in kernels.bands[clock]]
        if not any(of_readings):
            return ()
        populations = {one: number for number, one in enumerate(dict.fromkeys(of_readings))}
        names = [name for clock in self.ledger.axes for name in self.ledger.on(clock)]
        members = np.array([[*(name in one for name in names), not one] for one in map(set, populations)], dtype=float)
        return members, np.array([populations[one] for one in of_readings])

    def _axis(self, compartment: str) -> Axis:
        return self.ledger.axes[self.ledger.model.clock_of(compartment)]

    def _shares(self, arrow: str) -> dict[str, Term]:
        return outcome_shares(self.bound, self._course, arrow) if arrow in self.ledger.cases else {}

    def _add_routes(self, cause: str, routes: list[Strand], step: float) -> None:
        wiring, axis = self.wiring, self._axis(cause)
        for route in routes:
            if instant := instant_in(route.rate):
                self._add_at_age(route, instant, axis.rates(share_taken(route.rate)))
        sampled = [(one, axis.rates(one.rate)) for one in routes if not instant_in(one.rate)]
        for route, rates in self._with_cap(sampled, axis, step) if axis.is_running else sampled:
            if route.arrow.is_travel and cause in self.waits:
                self._add_travel(route, rates)
                continue
            channels = wiring.timed(route, rates) if cause else [wiring.everywhere("", rates)]
            own = self._births if route.name in self._renewing else self._plain
            own[axis.clock] += [wiring.lead(channel, route) for channel in channels]
            for outcome, share in self._shares(route.name).items():
                for channel in wiring.timed(route, rates * evaluate(share)):
                    wiring.tally(channel, Curve("outcomes", outcome), at_zero=True)
                    self._plain[axis.clock].append(channel)

    def _add_at_age(self, route: Strand, instant: Instant, shares: Array) -> None:
        """`shares` are by the piece that starts at that age."""
        channel = (self.wiring.leaving if route.takes_away else self.wiring.present)(route.cause, shares)
        self._at_ages[channel.clock][instant].append(self.wiring.lead(channel, route))

    def _with_cap(self, sampled: list[tuple[Strand, Array]], axis: Axis, step: float) -> list[tuple[Strand, Array]]:
        """A hazard may be far faster than the step, or infinite, at ages that few reach."""

        def varies(route: Strand) -> bool:
            return route.arrow.kind in ("move", "exit") and route.timing == ONE and not is_stepped(route.rate)

        total = sum((rates for route, rates in sampled if varies(route) and route.takes_away), 0 * axis.ages)
        kept = STEEPEST / np.maximum(total * step, STEEPEST)
        spared = (1 - kept) * axis.widths
        for first, stop in np.flatnonzero(np.diff(np.concatenate([[0], kept < 1, [0]]))).reshape(-1, 2):
            excess = float(total[first:stop] @ spared[first:stop])
            for route, rates in sampled:
                if varies(route):
                    share = -math.expm1(-excess) * (rates[first:stop] @ spared[first:stop]) / excess
                    self._add_at_age(route, Instant(axis.edges[stop] * (1 - 1e-12)), np.full(len(kept), share))
        return [(route, rates * kept if varies(route) else rates) for route, rates in sampled]

    def _add_travel(self, route: Strand, rates: Array) -> None:
        source, target = route.cause, route.arrow.target
        if route.timing != ONE or not np.allclose(self.waits[source].presence, self.waits[target].presence):
            message = "Over time, a move between groups needs a constant rate, and the same stay in each group."
            raise error_at(Place("arrows", self.ledger.model.drawn_name("arrows", route.name)), message)
        channel = self.wiring.present(source, rates)
        self.wiring.tally(channel, self.ledger.flow_of(route.name))
        self._plain[channel.clock].append(channel)
        self._travel[channel.clock].append((self.ledger.rows[source], self.ledger.rows[target], float(rates[0])))

    def _block(self, clock: str) -> Block:
        ledger, readers, forced = self.ledger, self.kernels.readers[clock], self.kernels.forced[clock]
        channels, ones = [*readers, *forced, *self._plain[clock]], np.ones(len(ledger.axes[clock].ages))
        return Block(
            Channels.of(channels + self._births[clock], clock, ledger),
            slice(len(readers)),
            slice(len(readers), len(readers) + len(forced)),
            Channels.of([self.wiring.present(name, ones) for name in ledger.on(clock)], clock, ledger),
            slice(len(channels), None),
            _travel_matrix(self._travel[clock], ledger.people[clock]),
        )


def outcome_shares(bound: BoundModel, course: Course, name: str) -> dict[str, Term]:
    """Of the cases that one arrow brings, by their age. Raises ModelError."""
    arrow, found = bound.model.arrows[name], {}
    own = arrow.source if arrow.by and bound.model.clock_of(arrow.source) else arrow.target
    for outcome, formula in course.outcomes.items():
        ages, place = compartment_ages(bound.model, own), Place(key=f"outcomes.{outcome}")
        try:
            found[outcome] = bound.scope.term(formula, Place("compartments", own, "share"), ages)
        except ModelError as error:
            raise ModelError(*(replace(one, place=place) for one in error.problems)) from None
        end = bound.ends.get(bound.model.clock_of(own), 0.0)
        if fault := range_fault(found[outcome], min(end, 200 * bound.model.duration("year")), 0.0, 1.0):
            raise error_at(place, f"The share {fault}.")
    return found


def _renewing_arrows(bound: BoundModel) -> set[str]:
    """As in the steady states, the births that renew a population are held at their total, unless it grows."""
    model = bound.model
    is_renewed = any(one.kind == "produce" and not model.is_infected(one.source) for one in model.arrows.values())
    if model.growing or bound.total is not None or not is_renewed:
        return set()
    infected = [name for name in model.compartments if model.is_infected(name)]
    return {birth.arrow for birth in population(bound, infected).system.births}


def _travel_matrix(moves: list[tuple[slice, slice, float]], size: int) -> Any:
    if not moves:
        return None
    from scipy.sparse import coo_array  # slow to import

    sources = np.concatenate([np.arange(size)[rows] for rows, _, _ in moves])
    targets = np.concatenate([np.arange(size)[rows] for _, rows, _ in moves])
    rates = np.concatenate([np.full(rows.stop - rows.start, rate) for rows, _, rate in moves])
    entries = (np.append(targets, sources), np.append(sources, sources))
    return coo_array((np.append(rates, -rates), entries), shape=(size, size)).tocsr()

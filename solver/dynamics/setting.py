"""A run made ready: its models bound, its starting state found, and its steps and pieces at each refinement."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solver.caching import lazy
from solver.dynamics.ages import AGELESS, Axis, Clock
from solver.dynamics.course import Course
from solver.dynamics.endemic_state import endemic_state
from solver.dynamics.ledger import Ledger
from solver.dynamics.routes import frozen_clocks, is_leaving, on_arrival, routes_of, with_immune_drawn
from solver.dynamics.rules import Rules, outcome_shares
from solver.dynamics.starting import seed_ages
from solver.dynamics.waits import Stay, Wait
from solver.formulas.instants import instant_in
from solver.formulas.landmarks import is_stepped
from solver.formulas.operations import add
from solver.formulas.terms import ONE, ZERO, Term, evaluate
from solver.model.bound import BoundModel, Strand, bind
from solver.model.parts import Model
from solver.model.ranges import range_problems
from solver.model.writing_out import once_each
from solver.piecewise.chebyshev import Array, finite_part
from solver.piecewise.mesh import pieces
from solver.problems import ModelError, Place, error_at
from solver.reproduction.as_given import solve_as_given
from solver.reproduction.steady_state import Background

LONGEST_STEP = 1.0  # times the fastest loss
FIRST_COHORTS = 150  # of those that will pass from one piece to another
FEWEST_ROWS = 4


class Setting:
    """Raises ModelError."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self._frozen = frozen_clocks(course.origin, course.ageing)
        prepared = with_immune_drawn(course.origin)
        if prepared is not course.origin:
            bind(course.origin)  # so that a fault is named where the user can see it
        self.origin = self._starting_state(prepared)
        self.model = self.origin.bound.model
        self._bound_of: dict[int, BoundModel] = {} if course.is_endemic else {id(course.origin): self.origin.bound}
        self.periods = [(start, self._bound(model)) for start, model in course.periods]
        self.rounds = [
            (one, drive.start, drive.end)
            for drive in course.drives
            for one in self._bound(drive.model).rounds
            if self.model.drawn_name("campaigns", one.name) == drive.campaign
        ]
        self._routes = [[one for one in routes_of(bound) if not on_arrival(one)] for _, bound in self.periods]
        used = dict.fromkeys(one.clock for one in self.model.compartments.values())
        self._is_ageless = "" in used or any(not one.source for one in self.model.arrows.values())
        self._is_ageless |= bool(course.seed and not course.seed.source)
        self.clocks = {name: self._clock(name) for name in used if name}
        timed = {one.cause for routes in self._routes for one in routes if one.timing != ONE}
        timed = {self.model.drawn_name("compartments", name) for name in timed}
        self._stays = [
            {name: self._stay(name, routes) for name in self.model.compartments if self._drawn(name) in timed}
            for routes in self._routes
        ]
        self.is_running = any(name not in self._frozen for name in self.clocks)
        self.is_plain = not (self.is_running or timed or any(end > start for _, start, end in self.rounds))

    def _drawn(self, compartment: str) -> str:
        return self.model.drawn_name("compartments", compartment)

    def _starting_state(self, model: Model) -> Background:
        if not self.course.is_endemic:
            return solve_as_given(model, []).disease_free
        state, number = endemic_state(model)
        if number <= 1:
            message = f"There is no endemic state to start at: with no control, the number is {number:.4g}."
            raise error_at(Place(key="start"), f"{message} Start with a few cases instead.")
        return state

    def _bound(self, model: Model) -> BoundModel:
        if id(model) not in self._bound_of:
            bound = bind(with_immune_drawn(model))
            ends = {clock: self.origin.ends.get(clock, self.course.duration) for clock in bound.ends}
            if problems := once_each(bound.model, range_problems(bound, ends)):
                raise ModelError(*problems)
            for clock in model.clocks.keys() & bound.ends.keys():
                if bound.ends[clock] != self.origin.bound.ends[clock]:
                    raise error_at(Place("clocks", clock), "Its end cannot change during a run.")
            if bound.model.arrows.keys() != self.model.arrows.keys():
                raise error_at(Place(), "During a run, a mixing cannot lead where it did not before, or cease to.")
            self._bound_of[id(model)] = bound
        return self._bound_of[id(model)]

    def _is_empty(self, name: str) -> bool:
        return self.origin.levels.get(name, ZERO) == ZERO

    def _clock(self, clock: str) -> Clock:
        model, course, terms = self.model, self.course, list[tuple[Term, str]]()
        for (_, bound), routes in zip(self.periods, self._routes, strict=True):
            for route in routes:
                ages = [age for age, on in bound.ages_of(route).items() if on == clock]
                terms += [(term, age) for term in (route.rate, route.weight) for age in ages]
                terms += [(route.timing, "a")] * (model.clock_of(route.cause) == clock)
            for name, arrow in model.arrows.items() if course.outcomes else ():
                if model.drawn_name("arrows", name) in course.cases and clock in map(
                    model.clock_of, (arrow.source, arrow.target)
                ):
                    terms += [(share, "a") for share in outcome_shares(bound, course, name).values()]
        terms += [(level, "a") for name, level in self.origin.bound.profiles.items() if model.clock_of(name) == clock]
        cuts = [*course.bands, *(age for one, _, _ in self.rounds for age in (one.start, one.end))]
        cuts += seed_ages(self.origin.bound, course.seed) if course.seed else ()
        return Clock(clock, self.origin.ends[clock], terms, cuts)

    def _stay(self, name: str, routes: list[Strand]) -> Stay:
        oldest = self.origin.ends.get(self.origin.bound.clock_of(name), 0.0)
        longest = self.course.duration + oldest * (not self._is_empty(name))
        return Stay([one for one in routes if one.cause == name], longest, oldest)

    @lazy
    def first_step(self) -> float:
        """A whole share of the interval between records. Where people age, it holds two of Runge and Kutta's."""
        paces = [pace for routes in self._routes for pace in self._paces(routes)]
        longest = LONGEST_STEP * (1 + self.is_running / 2) / max([*paces, 1e-300])
        longest = min([longest, *(stay.widest for stays in self._stays for stay in stays.values())])
        return self.course.interval / math.ceil(self.course.interval / longest - 1e-9)

    def _paces(self, routes: list[Strand]) -> Iterator[float]:
        losses = defaultdict[str, list[Term]](list)
        for route in routes:
            if instant := instant_in(route.rate):
                yield 3 / instant.time
            elif is_leaving(route) and route.timing == ONE:
                losses[route.cause].append(route.rate)
        for name, rates in losses.items():
            clock = self.clocks.get(self.model.clock_of(name))
            cells = pieces(clock.detail if clock else np.array([0.0, 1.0]), 4)
            ages, values = cells.ages.ravel(), finite_part(evaluate(add(*rates), cells.ages)).ravel()
            if not clock or clock.name in self._frozen or all(map(is_stepped, rates)):
                yield float(values.max())
                continue
            # A hazard may be infinite where few are left, so it is judged by where most leave.
            yield float(evaluate(add(*filter(is_stepped, rates)), ages).max())
            yield from 3 / ages[np.cumsum(values * cells.weights.ravel()) > 0.7][:1]
            if any(not one.infected and one.clock == clock.name for one in self.model.compartments.values()):
                yield float(np.interp(0.5 * clock.end, ages, values))
        yield from (8 / clock.end for name, clock in self.clocks.items() if name not in self._frozen)

    def step(self, level: int) -> float:
        return self.first_step / 2.0**level

    def ledger(self, level: int) -> Ledger:
        axes = {
            name: clock.frozen(level)
            if name in self._frozen
            else clock.running(level, self.first_step, self.model.has_no_end(name))
            for name, clock in self.clocks.items()
        }
        rows = {}
        for name, width in self._widths(level).items():
            alike = [other for other in self._stays[0] if self._drawn(other) == self._drawn(name)]
            reach = max(stays[other].reach for stays in self._stays for other in alike)
            rows[name] = math.ceil(reach / width) + FEWEST_ROWS
        return Ledger(self.model, axes | ({"": AGELESS} if self._is_ageless else {}), rows, self.course)

    def _widths(self, level: int) -> dict[str, float]:
        """Of each wait's rows: a power of 2 of steps, and the same for all the groups of a compartment."""
        widest = defaultdict[str, float](lambda: math.inf)
        for name, stay in (pair for stays in self._stays for pair in stays.items()):
            useful = max(self.course.duration, stay.reach / 2) / 16
            widest[self._drawn(name)] = min(widest[self._drawn(name)], stay.widest, useful)
        return {name: self._in_steps(widest[self._drawn(name)], level) for name in self._stays[0]}

    def _in_steps(self, width: float, level: int) -> float:
        return math.ldexp(self.step(level), math.floor(math.log2(max(width / self.first_step, 1))))

    def rules(self, ledger: Ledger, level: int) -> list[Rules]:
        """Of each period."""
        widths, step = self._widths(level), 0.0 if self.is_plain else self.step(level)
        made: dict[int, Rules] = {}
        for (_, bound), stays in zip(self.periods, self._stays, strict=True):
            if id(bound) not in made:
                waits = {name: Wait(stay, widths[name], ledger.timed[name]) for name, stay in stays.items()}
                made[id(bound)] = Rules(bound, ledger, waits, self.course, step)
        return [made[id(bound)] for _, bound in self.periods]

    def cohorts(self, axis: Axis, level: int) -> Array:
        """The edges between them, as ages at time 0. Those who stay in one piece throughout need none."""
        duration, clock = self.course.duration, self.clocks[axis.clock]
        edges = axis.edges[: -1 if axis.is_open else None]
        crossing = np.minimum(np.diff(clock.breaks)[: len(clock.breaks) - 1 - axis.is_open], duration).sum()
        width = self._in_steps((crossing if clock.is_banded else clock.end) / FIRST_COHORTS, level)
        spans = [
            np.arange(math.ceil(max(start, end - duration) / width), end / width) for start, end in pairwise(edges)
        ]
        regular = width * np.concatenate([np.arange(-math.ceil(duration / width), 0), *spans])
        exact = [one.time for routes in self._routes for route in routes if (one := instant_in(route.rate))]
        jumps = [age - start for start, _ in self.periods for age in (0.0, *exact)]
        jumps += [age - time for one, *times in self.rounds for age in (one.start, one.end) for time in times]
        return np.unique(np.concatenate([regular, clock.breaks, [*jumps, self.step(level)]]))

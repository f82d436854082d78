"""A run at one refinement, from its first moment to its last."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from solver.dynamics.channels import Channel
from solver.dynamics.ledger import Ledger
from solver.dynamics.recording import Record
from solver.dynamics.rules import Rules
from solver.dynamics.setting import Setting
from solver.dynamics.slopes import Slopes
from solver.dynamics.starting import fill, sow
from solver.dynamics.state import State
from solver.model.campaigns import Round
from solver.piecewise.chebyshev import Array
from solver.progress import checkpoint

MOST_PLAIN_VALUES = 1500  # beyond these, the Jacobian of a stiff stretch costs too much
MILD_STEPS = 500  # of the fastest loss: up to so many, a stretch is not stiff
# For LSODA at each refinement: the relative tolerance, and the absolute one as a share of a row's scale. The infected
# may fall very low and rise again, so theirs tightens much faster.
TOLERANCES = ((2e-6, 1e-6), (2e-9, 2e-9), (1e-10, 1e-40), (1e-11, 1e-120), (1e-12, 1e-250))


class UnstableError(Exception):
    """The step is too long for some force of infection, or the numbers have overflowed."""


def is_plain(setting: Setting, ledger: Ledger) -> bool:
    """Whether it is a small system of ordinary differential equations, for which there is a better solver."""
    size = sum(height * len(ledger.axes[clock].ages) for clock, height in ledger.heights.items())
    return setting.is_plain and size <= MOST_PLAIN_VALUES


def _implied_tallies(state: State) -> Array | None:
    """Where every flow shows in the levels, as along a chain: the matrix from their changes to those of the tallies."""
    (clock, block), *others = state.rules.blocks.items()
    channels, people = block.channels, state.ledger.people[clock]
    if others or not isinstance(channels.kept, np.ndarray) or channels.takes is not None or channels.born is not None:
        return None
    levels, tallies = channels.kept[:people], channels.kept[people + 1 :]
    # A few cases are lost in the rounding of a large level, so the small ones are preferred.
    sizes = state.sheets[clock].values[:people].sum(axis=1)
    weights = np.where(sizes > 1e-3 * sizes.max(), 1e-6, 1.0)
    matrix = np.round(tallies @ np.linalg.pinv(levels * weights[:, None]) * weights, 9)
    return matrix if len(matrix) and np.array_equal(matrix @ levels, tallies) else None


class Pass:
    def __init__(self, setting: Setting, level: int, ledger: Ledger, rules: Sequence[Rules]) -> None:
        self._setting, self._level, self._course = setting, level, setting.course
        self._is_plain = is_plain(setting, ledger)
        self._step = self._course.duration if self._is_plain else setting.step(level)
        self._rules = {start: own for (start, _), own in zip(setting.periods, rules, strict=True)}
        cohorts = {clock: setting.cohorts(axis, level) for clock, axis in ledger.axes.items() if axis.is_running}
        self._state, self.record = State(rules[0], cohorts), Record(ledger, self._course)
        self._drives = [drive for drive in setting.rounds if drive[2] > drive[1]]
        self._slopes: Slopes | None = None

    def run(self) -> Iterator[float]:
        """Gives the share that is done, now and then. Raises UnstableError and ModelError."""
        state, course, times = self._state, self._course, self._course.times
        fill(state, self._setting.origin)
        events = {*self._rules, *(time for _, *both in self._setting.rounds for time in both)}
        events = {time for time in events if time < course.duration}
        for start, end in pairwise([*sorted(events), course.duration]):
            self._begin(start)
            first, stop = times.searchsorted([start, end])
            stop += end == course.duration
            self.record.snapshot(state)
            yield from (self._solve if self._is_plain else self._march)(range(first, stop), end)
            self.record.snapshot(state)
        if not np.isfinite(self.record.values[-1]).all():
            raise UnstableError

    def _begin(self, time: float) -> None:
        state, self._slopes = self._state, None
        state.follow(self._rules.get(time, state.rules))
        for one, start, end in self._setting.rounds:
            if start == end == time:
                state.pulse([self._doses(one, one.coverage * one.efficacy)], self._step)
        if not time and self._course.seed:
            sow(state, self._course.seed, self._step)

    def _doses(self, campaign: Round, share: float) -> Channel:
        wiring, ledger = self._state.rules.wiring, self._state.ledger
        ages = ledger.axes[ledger.model.clock_of(campaign.source)].ages
        channel = wiring.leaving(
            campaign.source, np.where((ages >= campaign.start) & (ages < campaign.end), share, 0.0)
        )
        wiring.deliver(channel, campaign.target, keeps_age=True)
        return channel

    def _solve(self, indices: range, end: float) -> Iterator[float]:
        """The first pass only checks the second, for which its levels are enough: the tallies are their integrals."""
        from scipy.integrate import odeint  # slow to import

        checkpoint()
        state, times, with_tallies = self._state, self._course.times, self._level > 0
        slopes = Slopes(state)
        whole, (relative, absolute) = slopes.vector(), TOLERANCES[min(self._level, len(TOLERANCES) - 1)]
        implied = _implied_tallies(state) if with_tallies else None
        floors = self._floors(relative, absolute, with_tallies and implied is None)
        solved = np.flatnonzero(floors)

        count = len(solved)
        stretch = slice(count) if solved[-1] == count - 1 else solved  # a slice is quicker

        def solved_slopes(vector: Array, time: float) -> Array:
            whole[stretch] = vector
            return slopes(whole, time)[stretch]

        asked = np.concatenate([[state.time], times[indices.start : indices.stop], [end]])
        settings: dict[str, Any] = {"rtol": relative, "atol": floors[solved], "mxstep": 20_000}
        if end - state.time < MILD_STEPS * self._setting.first_step:
            settings |= {"ml": 0, "mu": 0}  # it will need no Jacobian, so LSODA need not clear the room for one
        with warnings.catch_warnings(action="ignore"):  # a failure is told by the message below
            vectors, report = odeint(solved_slopes, whole[solved], asked, full_output=True, **settings)
        if "success" not in report["message"]:
            raise UnstableError
        if implied is not None:
            start = slopes.vector().reshape(sum(implied.shape) + 1, -1)
            levels = vectors.reshape(len(vectors), implied.shape[1], -1)
            both = np.vstack([np.eye(implied.shape[1]), implied]) @ levels
            both[:, -len(implied) :] += start[-len(implied) :] - implied @ levels[0]
            vectors = both.reshape(len(vectors), -1)
            solved = np.flatnonzero(self._floors(relative, absolute, with_tallies))
        self.record.keep_vectors(vectors[1:-1], indices.start, with_tallies=with_tallies)
        slopes.store(whole)
        for index in filter(self.record.wants_snapshot, indices if self._course.number else ()):
            whole[solved], state.time = vectors[1 + index - indices.start], float(times[index])
            self.record.snapshot(state)
        whole[solved], state.time = vectors[-1].clip(0), end
        yield end / self._course.duration

    def _floors(self, relative: float, absolute: float, with_tallies: bool) -> Array:
        """The absolute tolerance of each value, and 0 for those that are not solved for."""
        state, ledger = self._state, self._state.ledger
        infected = list(filter(ledger.model.is_infected, ledger.model.compartments))
        cases = max(sum(float(state.rows_of(name).sum()) for name in infected), 1e-30)
        floors = []
        for clock, sheet in state.sheets.items():
            floors.append(own := np.full(sheet.values.shape, relative * cases))
            own[ledger.people[clock] : ledger.people[clock] + 1 if with_tallies else None] = 0
            for name in set(infected).intersection(ledger.on(clock)):
                own[ledger.rows[name]] = absolute * cases
        return np.concatenate(floors, axis=None)

    def _march(self, indices: range, end: float) -> Iterator[float]:
        state, step, times = self._state, self._step, self._course.times
        for index in [*indices, None]:
            until = end if index is None else float(times[index])
            while until - state.time > 1e-7 * step:
                tick = step * (math.floor(state.time / step + 1e-6) + 1)
                self._advance(until if tick > until - 1e-7 * step else tick)
            if index is not None:
                self.record.keep(state, index)
                if not self.record.values[index].min() > -1e-3 * self.record.values[index].max() - 1e-300:
                    raise UnstableError
                if self.record.wants_snapshot(index):
                    self.record.snapshot(state)
            yield until / self._course.duration

    def _advance(self, end: float) -> None:
        """Strang's splitting: half a step of the arrows, a whole one of ageing and doses, and the other half."""
        checkpoint()
        state, start = self._state, self._state.time
        drives = [drive for drive in self._drives if drive[1] < (start + end) / 2 < drive[2]]
        if state.running or drives:
            self._react((start + end) / 2)
            if state.running:
                state.age(end)
                self._slopes = None
            for one, first, last in drives:
                pace = one.coverage * one.efficacy / (last - first)
                state.pulse([self._doses(one, pace * (end - start) / (1 - pace * (start - first)))])
        self._react(end)
        for sheet in state.running:
            sheet.place_newborns(end - start)
        state.turn()

    def _react(self, end: float) -> None:
        """One step of Runge and Kutta's classical method."""
        slopes = self._slopes = self._slopes or Slopes(self._state)
        start, vector = self._state.time, slopes.vector()
        half = (end - start) / 2
        first = half * slopes(vector, start)
        second = half * slopes(vector + first, start + half)
        third = 2 * half * slopes(vector + second, start + half)
        first += half * slopes(vector + third, end)
        slopes.store(vector + (first + second + second + third) / 3)
        self._state.time = end

"""A reference for stays and shares that shares no code with the solver, nor its method.

It follows one person from each of some ages of arrival, by plain quadrature along their path, and collocates what they
are worth. All breakpoints are multiples of one cell, so that the worth is smooth within the cells.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, optimize, special, stats

CELLS = 13


@dataclass(frozen=True)
class Time:
    shape: str
    mean: float
    sd: float = 0.0
    delay: float = 0.0

    def section(self):
        return {"shape": self.shape, "mean": self.mean, "delay": self.delay} | ({"sd": self.sd} if self.sd else {})

    def distribution(self):
        spread = self.sd / self.mean
        if self.shape == "gamma":
            return stats.gamma(spread**-2, self.delay, self.mean * spread**2)
        if self.shape == "lognormal":
            return stats.lognorm(np.sqrt(np.log1p(spread**2)), self.delay, self.mean / np.hypot(1, spread))
        if self.shape == "weibull":
            shape = optimize.brentq(
                lambda k: stats.weibull_min(k).std() / stats.weibull_min(k).mean() - spread, 0.5, 20, xtol=1e-15
            )
            return stats.weibull_min(shape, self.delay, self.mean / special.gamma(1 + 1 / shape))
        return stats.expon(self.delay, self.mean)


@dataclass(frozen=True)
class Way:
    """An arrow out of a compartment. `amount` is a function of the age and the time since arrival."""

    target: str
    amount: object
    keys: dict  # of the model language
    is_birth: bool = False


@dataclass(frozen=True)
class Stage:
    stay: Time | None = None
    outcomes: list = field(default_factory=list)
    rates: list = field(default_factory=list)
    young: list = field(default_factory=list)  # productions, who start at age 0
    after: tuple | None = None  # (Time, share, Way)
    at: tuple | None = None  # (ages, share, Way)
    infectiousness: object = None


def cohort_number(stages, first, kernel, cell, nodes):
    """`kernel(a, x)` gives the infections of `first` at age a, all of which are births. None if there is no number."""
    paths = _Paths(stages, cell, nodes)
    births, others = (np.zeros((len(stages) * len(paths.ages),) * 2) for _ in range(2))
    for name, stage in stages.items():
        rows = paths.place(name)
        for way, ages, shares in paths.events(stage):
            if way is None:
                arrivals = kernel(paths.ages, ages[..., None]) * paths.weights
                births[rows, paths.place(first)] += (shares[..., None] * arrivals).sum(axis=1)
            elif way.target:
                (births if way.is_birth else others)[rows, paths.place(way.target)] += paths.worth_at(ages, shares)
    if np.abs(np.linalg.eigvals(others)).max() > 0.999:
        return None
    return float(np.linalg.eigvals(np.linalg.solve(np.eye(len(others)) - others, births)).real.max())


class _Paths:
    def __init__(self, stages, cell, nodes):
        self.names, self.cell, self.nodes = list(stages), cell, nodes
        points, weights = special.roots_sh_legendre(nodes)
        self.ages, self.weights = cell * (np.arange(CELLS)[:, None] + points).ravel(), cell * np.tile(weights, CELLS)
        self.lagrange = interpolate.BarycentricInterpolator(points, np.eye(nodes), rng=0)
        # Each path is cut where its age or its time passes a cell's edge, and finely after each possible delay.
        whole = cell * np.arange(CELLS + 1)
        fine = (cell * (np.array([0, 2])[:, None] + 3.0 ** -np.arange(1, 9))).ravel()
        cuts = np.hstack([whole - self.ages[:, None], np.tile(np.append(whole, fine), (len(self.ages), 1))])
        cuts = np.sort(np.clip(cuts, 0, whole[-1] - self.ages[:, None]), axis=1)
        self.starts, self.lengths = cuts[:, :-1, None], np.diff(cuts)[..., None]
        self.points, self.point_weights = points, weights
        self.times = self.starts + self.lengths * points

    def place(self, name):
        return slice(self.names.index(name) * len(self.ages), (self.names.index(name) + 1) * len(self.ages))

    def worth_at(self, ages, shares):
        """Shape (paths, unknowns): the worth just above these ages, times these shares, added up along each path."""
        cells = np.minimum(ages / self.cell + 1e-12, CELLS - 1e-9).astype(int)
        values = self.lagrange(ages / self.cell - cells) * shares[..., None]
        return np.einsum("pqc,pqn->pcn", np.eye(CELLS)[cells], values).reshape(len(ages), -1)

    def events(self, stage):
        """Each way out, the ages at which it is taken and the chances. None stands for the time spent infectious."""
        born, times = self.ages[:, None], self.times.reshape(len(self.ages), -1)
        ages, spans = born + times, (self.lengths * self.point_weights).reshape(times.shape)
        parts = self._chances(stage, times)
        there = np.prod(list(parts.values()), axis=0) * spans
        if stage.infectiousness:
            yield None, ages, there * stage.infectiousness(ages, times)
        yield from ((way, ages, there * way.amount(ages, times)) for way in stage.rates)
        yield from ((way, 0 * ages, there * way.amount(ages, times)) for way in stage.young)

        def ending(key, time):
            """The times at which one of the causes strikes, and its chance among those whom the others spare."""
            if time.shape == "fixed":
                then = np.full_like(born, time.mean + time.delay)
                chance = (born + then < CELLS * self.cell) * 1.0
            else:
                then, chance = times, time.distribution().pdf(times) * spans
            others = self._chances(stage, then) if time.shape == "fixed" else parts
            return then, chance * np.prod([part for name, part in others.items() if name != key], axis=0)

        if stage.stay:
            then, chance = ending("stay", stage.stay)
            yield from ((way, born + then, chance * way.amount(born + then, then)) for way in stage.outcomes)
        if stage.after:
            time, share, way = stage.after
            then, chance = ending("after", time)
            yield way, born + then, share * chance
        if stage.at:
            yield self._at_an_age(stage, times, spans, parts)

    def _at_an_age(self, stage, times, spans, parts):
        (start, end), share, way = stage.at
        born = self.ages[:, None]
        if start == end:
            times, density = np.maximum(start - born, 0), (born < start) * 1.0
            parts = self._chances(stage, times)
        else:
            density = ((start < born + times) & (born + times < end)) / (end - start) * spans
        spared = np.prod([part for name, part in parts.items() if name != "at"], axis=0)
        return way, born + times, share * density * spared / self._untaken(stage, born)

    def _untaken(self, stage, ages):
        (start, end), share, _ = stage.at
        return 1 - share * (np.clip((ages - start) / (end - start), 0, 1) if end > start else ages > start)

    def _chances(self, stage, times):
        """Of not having left by each cause."""

        def passed(time):
            return 1.0 * (times >= time.mean + time.delay) if time.shape == "fixed" else time.distribution().cdf(times)

        born = self.ages[:, None]
        parts = {
            "rates": np.exp(-self._integral(lambda a, s: sum((way.amount(a, s) for way in stage.rates), 0 * a), times))
        }
        parts |= {"stay": 1 - passed(stage.stay)} if stage.stay else {}
        parts |= {"after": 1 - stage.after[1] * passed(stage.after[0])} if stage.after else {}
        parts |= {"at": self._untaken(stage, born + times) / self._untaken(stage, born)} if stage.at else {}
        return parts

    def _integral(self, rate, times):
        """Along each path, up to these times."""
        born = self.ages[:, None, None]
        whole = (rate(born + self.times, self.times) * self.lengths) @ self.point_weights
        stretch = np.clip((self.starts.mT <= times[..., None]).sum(axis=2) - 1, 0, None)
        start = np.take_along_axis(self.starts[..., 0], stretch, 1)
        inner = start[..., None] + (times - start)[..., None] * self.points
        before = np.take_along_axis(np.cumsum(whole, axis=1) - whole, stretch, 1)
        return before + rate(born + inner, inner) @ self.point_weights * (times - start)

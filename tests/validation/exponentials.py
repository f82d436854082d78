"""Reproduction numbers by matrix exponentials, exact for rates that are constant between the edges.

R is the divisor of the births that makes the model critical. The arrivals that restart the age, or come through a
kernel, span a finite space: a mass at age 0, and a constant density in each band.
"""

from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

DIGITS = 20  # that are left after the squarings, each of which may double the error
TAYLOR_TERMS = 17


def exponential(matrix):
    """For non-negative entries off the diagonal. Extra digits keep even the smallest entries accurate.

    They are decimal, since numpy's longdouble is a plain double on Windows and on Apple silicon.
    """
    halvings = max(int(np.log2(np.abs(matrix).sum(axis=0).max() + 1e-300)) + 3, 0)
    with localcontext(prec=DIGITS + len(str(2**halvings)), traps=[]):
        small = np.frompyfunc(Decimal, 1, 1)(matrix) / 2**halvings
        result = term = np.eye(len(matrix), dtype=object)
        for order in range(1, TAYLOR_TERMS + 1):
            term = term @ small / order
            result = result + term
        for _ in range(halvings):
            result = result @ result
    return result.astype(float)


class Bands:
    """Slot 0 of a compartment is age 0, or its total if it has no age. The other slots are its bands."""

    def __init__(self, sketch):
        self.sketch = sketch
        self.middles = {clock: (edges[1:] + edges[:-1]) / 2 for clock, edges in sketch.edges.items()} | {
            "": np.zeros(1)
        }
        self.widths = {clock: np.diff(edges) for clock, edges in sketch.edges.items()} | {"": np.ones(1)}
        sizes = [1 + len(self.middles[clock]) * bool(clock) for clock in sketch.infected.values()]
        self.first = dict(zip(sketch.infected, np.cumsum([0, *sizes]), strict=False))
        self.size = sum(sizes)

    def slots(self, name):
        clock = self.sketch.clocks[name]
        return self.first[name] + bool(clock) + np.arange(len(self.middles[clock]))

    def radius(self, boost):
        """Of one generation of all arrivals, with the births multiplied by `boost`."""
        with np.errstate(all="ignore"):
            generation = self.arrivals(boost) @ self.time_spent(boost)
        return np.abs(np.linalg.eigvals(generation)).max() if np.isfinite(generation).all() else 1e300

    def time_spent(self, boost):
        """In each slot, for a unit of arrivals in each."""
        spent = np.zeros((self.size, self.size))
        for clock in set(self.sketch.infected.values()):
            names = [name for name, own in self.sketch.infected.items() if own == clock]
            first, k = np.array([self.first[name] for name in names]), len(names)
            if not clock:
                spent[np.ix_(first, first)] = np.linalg.inv(-self.rates(names, 0.0, boost))
                continue
            density = np.eye(self.size)[first]
            for band, (start, end) in enumerate(pairwise(self.sketch.edges[clock]), 1):
                # The state is (density, its integral, the constant arrivals).
                generator = np.zeros((3 * k, 3 * k))
                generator[:k, :k] = self.rates(names, (start + end) / 2, boost)
                generator[k : 2 * k, :k] = generator[:k, 2 * k :] = np.eye(k)
                state = np.vstack([density, 0 * density, np.eye(self.size)[first + band] / (end - start)])
                density, spent[first + band], _ = np.split(exponential(generator * (end - start)) @ state, 3)
        return spent

    def rates(self, names, age, boost):
        rates = np.zeros((len(names), len(names)))
        for arrow in self.sketch.arrows:
            if arrow.kind in ("exit", "move") and arrow.source in names:
                column = names.index(arrow.source)
                rates[column, column] -= arrow.rate(age)
                if arrow.target in names and self.sketch.clocks[arrow.source] and self.sketch.keeps_age(arrow):
                    rates[names.index(arrow.target), column] += _boosted(arrow, boost, age)
        return rates

    def arrivals(self, boost):
        """In each slot, for a unit of time spent in each."""
        sketch, arrivals = self.sketch, np.zeros((self.size, self.size))
        for arrow in (arrow for arrow in sketch.arrows if arrow.target in sketch.infected):
            keeps_age = sketch.keeps_age(arrow) and sketch.clocks[arrow.target]
            for cause in arrow.by or [arrow.source]:
                x = self.middles[sketch.clocks[cause]][None, :]
                if arrow.kind in ("contact", "infect"):
                    over = sketch.clocks[arrow.target if arrow.kind == "contact" else arrow.source]
                    a = self.middles[over][:, None]
                    masses = _boosted(arrow, boost, a, x) * self.widths[over][:, None]
                    if arrow.kind == "infect":
                        masses = masses * sketch.profiles[arrow.source](a) * arrow.by[cause](a, x)
                elif keeps_age:
                    continue
                else:
                    masses = _boosted(arrow, boost, x)
                if keeps_age:
                    arrivals[np.ix_(self.slots(arrow.target), self.slots(cause))] += masses
                else:
                    arrivals[self.first[arrow.target], self.slots(cause)] += masses.sum(axis=0)
        return arrivals


def _boosted(arrow, boost, *ages):
    share = arrow.share(*ages) if arrow.share else 0.0
    return arrow.rate(*ages) * (1 - share + boost * share)


def exact_number(sketch):
    """The reproduction number, or None where the transition radius is 1 or more."""
    bands = Bands(sketch)
    if bands.radius(0.0) >= 1:
        return None

    def excess(log_number):
        return np.log(bands.radius(np.exp(-log_number)) + 1e-300)

    direction = np.sign(excess(0.0)) or 1.0
    for near, far in pairwise(direction * np.array([0, 1, 3, 9, 27, 80])):
        if excess(far) * direction <= 0:
            return float(np.exp(brentq(excess, near, far, xtol=1e-15, rtol=1e-15)))
    return 0.0

"""Infections and contact arrows: who is read by band, and the matrix that turns that into forces."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache, partial
from itertools import accumulate
from itertools import product as product_of

import numpy as np

from solver.dynamics.ages import Axis
from solver.dynamics.channels import Channel, Wiring
from solver.dynamics.ledger import Curve
from solver.formulas.factors import Product, products, split_constant
from solver.formulas.landmarks import is_stepped, landmarks_of
from solver.formulas.operations import multiply
from solver.formulas.terms import Term, evaluate
from solver.model.bound import Strand
from solver.piecewise.chebyshev import Array, Indices, finite_part
from solver.problems import Place, error_at

MOST_ENTRIES = 30_000_000


class Kernels:
    """Its readers and its forced channels are by clock. The matrix has the bands of each, clock after clock."""

    def __init__(self, wiring: Wiring, routes: Sequence[Strand], shares: Callable[[str], Mapping[str, Term]]) -> None:
        """`shares` gives, for an arrow of cases, the share that has each outcome."""
        self._wiring, self._shares, ledger = wiring, shares, wiring.ledger
        self._axes, clock_of = ledger.axes, ledger.model.clock_of
        self.readers = {clock: list[Channel]() for clock in self._axes}
        self.forced = {clock: list[Channel]() for clock in self._axes}
        self.plain: list[Channel] = []
        self.divisors = {clock: list[tuple[str, ...]]() for clock in self._axes}  # of each reader
        self._known: dict[Hashable, range] = {}

        parts = []
        for route in routes:
            clocks = clock_of(route.arrow.source if route.arrow.by else route.arrow.target), clock_of(route.cause)
            for product in products(multiply(route.rate, route.weight)):
                (first, of_a), (second, core), (third, of_x) = map(split_constant, product)
                forced, readers = self._forced(route, clocks[0], of_a), self._readers(route, clocks[1], of_x)
                parts.append((clocks, forced, readers, core, first * second * third))
                if not route.arrow.by:
                    self._tally_by_source(route, clocks, product)
        # The first piece of each band.
        self.bands = {clock: self._bands(clock, [(part[0], part[3]) for part in parts]) for clock in self._axes}
        self.rows, self.columns = self._places(self.forced), self._places(self.readers)
        shape = max(one.stop for one in self.rows.values()), max(one.stop for one in self.columns.values())
        if math.prod(shape) > MOST_ENTRIES:
            raise error_at(Place(), "There are too many groups and age bands to follow over time. Use fewer.")
        self.matrix, core_of = np.zeros(shape), cache(self._core)
        for (onto, of), forced, readers, core, factor in parts:
            block = factor * core_of(core, onto, of)
            (high, wide), top, left = block.shape, self.rows[onto].start, self.columns[of].start
            for row, column in product_of(forced, readers):
                first, start = top + row * high, left + column * wide
                self.matrix[first : first + high, start : start + wide] += block

    def _places(self, channels: Mapping[str, list[Channel]]) -> dict[str, slice]:
        bounds = [0, *accumulate(len(own) * len(self.bands[clock]) for clock, own in channels.items())]
        return dict(zip(channels, map(slice, bounds, bounds[1:]), strict=True))

    def _forced(self, route: Strand, clock: str, of_a: Term) -> range:
        if (key := (route.name, of_a)) not in self._known:
            wiring, source, own, axis = self._wiring, route.arrow.source, self.forced[clock], self._axes[clock]
            first, rates = len(own), axis.rates(of_a)
            at_risk = partial(wiring.present, source) if route.arrow.by else partial(wiring.everywhere, clock)
            own.append(wiring.lead(wiring.leaving(source, rates) if route.arrow.by else at_risk(rates), route))
            for outcome, share in self._shares(route.name).items():
                own.append(at_risk(rates * axis.rates(share)))
                wiring.tally(own[-1], Curve("outcomes", outcome))
            self._known[key] = range(first, len(own))
        return self._known[key]

    def _readers(self, route: Strand, clock: str, of_x: Term) -> range:
        if (key := (route.cause, route.timing, of_x, route.arrow.divide_by)) not in self._known:
            own, first = self.readers[clock], len(self.readers[clock])
            own += self._wiring.timed(route, self._axes[clock].rates(of_x))
            self.divisors[clock] += [route.arrow.divide_by] * (len(own) - first)
            self._known[key] = range(first, len(own))
        return self._known[key]

    def _tally_by_source(self, route: Strand, clocks: tuple[str, str], product: Product) -> None:
        onto, of = (self._axes[clock] for clock in clocks)
        caused = (onto.rates(product.of_a) * onto.widths) @ _sampled(product.core, onto, of, slice(None), slice(None))
        for channel in self._wiring.timed(route, caused * of.rates(product.of_x)):
            self._wiring.tally(channel, self._wiring.ledger.flow_of(route.name))
            self.plain.append(channel)

    def _bands(self, clock: str, cores: list[tuple[tuple[str, str], Term]]) -> Indices:
        axis = self._axes[clock]
        own = {(core, age) for on, core in cores for age, one in zip("ax", on, strict=True) if one == clock}
        if not all(is_stepped(core) for core, _ in own):
            return np.arange(len(axis.ages))
        cuts = [landmarks_of(core, age, 0.0, float(axis.edges[-1])).cuts for core, age in own]
        return np.unique(np.searchsorted(axis.ages, np.concatenate([[-1.0], *cuts])).clip(max=len(axis.ages) - 1))

    def _core(self, core: Term, onto: str, of: str) -> Array:
        return _sampled(core, self._axes[onto], self._axes[of], self.bands[onto], self.bands[of])


def _sampled(core: Term, onto: Axis, of: Axis, rows: Indices | slice, columns: Indices | slice) -> Array:
    a, x = onto.ages[rows, None], of.ages[columns]
    if is_stepped(core):
        return finite_part(evaluate(core, a, x))
    down, across = onto.blur()[rows, None], of.blur()[columns]
    return (finite_part(evaluate(core, a + down, x - across)) + finite_part(evaluate(core, a - down, x + across))) / 2

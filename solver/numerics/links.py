"""Arrivals as discrete operators, each passing through as few channels as its kernel allows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from solver.caching import memory
from solver.formulas.factors import Product, products
from solver.formulas.instants import instant_in
from solver.formulas.landmarks import is_stepped, landmarks_of
from solver.formulas.terms import Term, evaluate, swapped, why_undefined
from solver.numerics.grid import Field, Grid, add_to
from solver.numerics.kernel_operator import KernelOperator
from solver.numerics.system import Arrival, Flow, Kernel
from solver.piecewise.chebyshev import Array, Indices, finite_part
from solver.piecewise.mesh import between, piece_of
from solver.problems import Place, error_at


@dataclass(frozen=True)
class Side:
    """One end of a link: each slot of a compartment belongs to one band, with a factor."""

    compartment: str
    weights: Array  # (slots,)
    factors: Array  # (slots,)
    bands: Indices  # (slots,)

    @classmethod
    def one_band(cls, compartment: str, weights: Array, factors: Array) -> "Side":
        return cls(compartment, weights, factors, np.zeros(len(weights), np.intp))

    @classmethod
    def at_age_zero(cls, compartment: str, weights: Array) -> "Side":
        return cls.one_band(compartment, weights, np.eye(1, len(weights))[0])

    @classmethod
    def slot_by_slot(cls, compartment: str, weights: Array, factors: Array) -> "Side":
        return cls(compartment, weights, factors, np.arange(len(weights)))

    @property
    def is_banded(self) -> bool:
        """Whether each piece lies in one band. The first piece has the slots 1, 2 and on."""
        return len(self.bands) == 1 or bool(self.bands[1] == self.bands[2])

    def masses(self) -> Array:
        return np.asarray(np.bincount(self.bands, self.factors * self.weights), dtype=float)


class Link:
    """arrivals = target · core · sourceᵀ · members. A channel is a band of the target; it carries arrivals per time."""

    def __init__(self, arrow: str, source: Side, core: "Array | _Spread | None", target: Side) -> None:
        """`core` has shape (target bands, source bands); None stands for the identity."""
        self.arrow, self.source, self.target = arrow, source.compartment, target.compartment
        self.is_banded = source.is_banded and target.is_banded
        self.reading = source.factors * source.weights  # (slots,)
        self._bands, self._core = source.bands, core
        self._firsts = _firsts(source.bands)
        masses = np.bincount(target.bands, np.abs(target.factors) * target.weights)
        self._live = np.flatnonzero(masses > 0)
        self._masses = masses[self._live, None]
        self.channel_of = np.maximum(np.cumsum(masses > 0) - 1, 0)[target.bands]  # (slots,)
        self._spread = (target.factors / np.where(masses > 0, masses, 1)[target.bands])[:, None]
        self.size = len(self._live)
        self.stored = 3 * (len(source.bands) + len(target.bands)) + (0 if core is None else core.size)

    def measure(self, members: Array) -> Array:
        return self._through(self.reading[:, None] * members, self._firsts, self._bands)

    def collect(self, read: Array, slots: Indices) -> Array:
        """Like `measure`, from members times `reading`, already added up over the runs that start at `slots`."""
        return self._through(read, _firsts(self._bands[slots]), self._bands[slots])

    def deliver(self, channels: Array) -> Array:
        return np.asarray(self._spread * channels.take(self.channel_of, axis=0))

    def _through(self, read: Array, firsts: Indices, bands: Indices) -> Array:
        gathered = np.zeros((bands[-1] + 1, read.shape[1]))
        gathered[bands[firsts]] = np.add.reduceat(read, firsts)
        return np.asarray((gathered if self._core is None else self._core @ gathered)[self._live] * self._masses)


def _firsts(bands: Indices) -> Indices:
    """Where each band starts. Bands ascend with age."""
    return np.flatnonzero(np.concatenate([[True], bands[1:] != bands[:-1]]))


class Bundle:
    """Several links, with their channels end to end."""

    def __init__(self, links: Iterable[Link]) -> None:
        self.links = [link for link in links if link.size]
        self._bounds = [0, *accumulate(link.size for link in self.links)]
        self.size = self._bounds[-1]

    def places(self) -> Iterator[tuple[Link, slice]]:
        return zip(self.links, map(slice, self._bounds, self._bounds[1:]), strict=True)

    def measure(self, members: Field, columns: int = 1) -> Array:
        channels = np.zeros((self.size, columns))
        for link, place in self.places():
            if link.source in members:
                channels[place] = link.measure(members[link.source])
        return channels

    def deliver(self, channels: Array) -> Field:
        arrivals: Field = {}
        for link, place in self.places():
            add_to(arrivals, link.target, link.deliver(channels[place]))
        return arrivals

    def __call__(self, members: Field) -> Field:
        """The arrivals that one column of members causes."""
        return self.deliver(self.measure(members))


def discretise(arrivals: Sequence[Arrival], clocks: Mapping[str, str], grid: Grid, *, backward: bool = False) -> Bundle:
    """With `backward`, the adjoint: it reads values at the targets and credits them to the sources."""

    def links(arrival: Arrival) -> list[Link]:
        key = (replace(arrival, is_birth=False), clocks[arrival.source], clocks[arrival.target], grid.key, backward)
        return memory.recall(
            key, lambda: list(_links(arrival, clocks, grid, backward)), lambda made: sum(link.stored for link in made)
        )

    return Bundle(link for arrival in arrivals for link in links(arrival))


def _links(arrival: Arrival, clocks: Mapping[str, str], grid: Grid, backward: bool) -> Iterator[Link]:
    clock = clocks[arrival.source]
    if isinstance(arrival, Flow):
        weights, rate = grid.weights(clock), sample_at_source(arrival, arrival.rate, clock, grid)
        source, target = (arrival.target, arrival.origin) if backward else (arrival.origin, arrival.target)
        reading = Side.slot_by_slot(source, weights, 1 / weights)
        yield Link(arrival.arrow, reading, None, Side.slot_by_slot(target, weights, rate))
        return
    for product in products(arrival.rate):
        at_age_zero = Side.at_age_zero(arrival.target, grid.weights(clocks[arrival.target]))
        if is_stepped(product.core):
            source_side, core, target_side = _banded(arrival, product, clock, grid)
            if not arrival.keeps_age:
                core, target_side = target_side.masses()[None, :] @ core, at_age_zero
            yield _directed(arrival.arrow, source_side, core, target_side, backward)
        else:
            yield _mixed(arrival, product, clock, grid, at_age_zero, backward)


def sample_at_source(arrival: Arrival, factor: Term, clock: str, grid: Grid) -> Array:
    return grid.sample(factor, clock, arrival.arrow, of_masses=instant_in(arrival.timing) is not None)


def _directed(arrow: str, source: Side, core: Array, target: Side, backward: bool) -> Link:
    return Link(arrow, target, core.T, source) if backward else Link(arrow, source, core, target)


def _banded(kernel: Kernel, product: Product, clock: str, grid: Grid) -> tuple[Side, Array, Side]:
    def side(compartment: str, factor: Term, age: str, on: str) -> tuple[Side, Array]:
        weights = grid.weights(on)
        factors = sample_at_source(kernel, factor, on, grid) if age == "x" else grid.sample(factor, on, kernel.arrow)
        if age not in product.core.ages:
            return Side.one_band(compartment, weights, factors), np.zeros(1)
        end = float(grid.meshes[on][-1])
        edges = between(0.0, landmarks_of(product.core, age, 0.0, end).cuts, end)
        of_pieces = piece_of(edges, (grid.steps[on].starts + grid.steps[on].ends) / 2)
        bands = np.append(0, np.repeat(of_pieces, grid.nodes))
        return Side(compartment, weights, factors, bands), ((edges[:-1] + edges[1:]) / 2)[: bands[-1] + 1]

    source, x = side(kernel.origin, product.of_x, "x", clock)
    target, a = side(kernel.target, product.of_a, "a", kernel.over)
    # The whole rate has been checked, so the core is undefined only where an `if` makes a factor zero.
    return source, finite_part(evaluate(product.core, a[:, None], x[None, :])), target


def _mixed(kernel: Kernel, product: Product, clock: str, grid: Grid, at_age_zero: Side, backward: bool) -> Link:
    """The link of a core that varies within the pieces."""
    of_x, of_a = grid.sample(product.of_x, clock, kernel.arrow), grid.sample(product.of_a, kernel.over, kernel.arrow)
    source = Side.slot_by_slot(kernel.origin, grid.weights(clock), of_x)
    target = Side.slot_by_slot(kernel.target, grid.weights(kernel.over), of_a)
    if kernel.keeps_age and not backward:
        return Link(kernel.arrow, source, _operator(kernel, product.core, clock, grid, over_a=False), target)
    over_a = _operator(kernel, product.core, clock, grid, over_a=True)
    if kernel.keeps_age:
        return Link(kernel.arrow, target, over_a, source)
    source = Side.one_band(kernel.origin, source.weights, of_x * (over_a @ target.masses()[:, None])[:, 0])
    return _directed(kernel.arrow, source, np.ones((1, 1)), at_age_zero, backward)


def _operator(kernel: Kernel, core: Term, clock: str, grid: Grid, *, over_a: bool) -> "_Spread":
    """Integrates over x, or over a. It is kept apart from the factors, which a parameter is likelier to touch."""
    place, order = Place("arrows", kernel.arrow, "rate"), -1 if over_a else 1
    rows, columns = (grid.cells[kernel.over], grid.cells[clock])[::order]

    def build() -> KernelOperator:
        operator = KernelOperator(swapped(core) if over_a else core, rows, columns, place)
        for patch in operator.patches:
            for row, column in np.argwhere(~np.isfinite(patch.values))[:1]:
                a, x = (rows.ages.flat[patch.rows][row], columns.ages.flat[patch.columns][column])[::order]
                is_defined = np.isfinite(evaluate(core, a, x))
                why = "it is undefined nearby, or too rough" if is_defined else why_undefined(core, a, x)
                raise error_at(place, f"It cannot be integrated around a = {a:.4g}, x = {x:.4g}: {why}.")
        return operator

    operator = memory.recall(
        (KernelOperator, core, kernel.over, clock, grid.key, over_a), build, lambda made: made.size
    )
    return _Spread(operator, grid, *(kernel.over, clock)[::order])


@dataclass(frozen=True)
class _Spread:
    """A kernel's operator, from slots to slots."""

    operator: KernelOperator
    grid: Grid
    onto: str
    of: str

    @property
    def size(self) -> int:
        return self.operator.size

    def __matmul__(self, masses: Array) -> Array:
        return self.grid.from_pieces(self.operator @ self.grid.by_piece(masses, self.of), self.onto)

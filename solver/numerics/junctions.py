"""Many banded kernels as one junction, which keeps the channels of a model with groups few."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from solver.formulas.factors import products, split_constant
from solver.formulas.terms import Term, evaluate
from solver.numerics.channels import Junction, Reader, Side, Spreader
from solver.numerics.grid import Grid
from solver.numerics.limits import MOST_STORED_NUMBERS, TooLargeError
from solver.numerics.sides import band_edges, side_of
from solver.numerics.system import Kernel
from solver.piecewise.chebyshev import finite_part
from solver.problems import Place


def junction(kernels: Sequence[Kernel], clocks: Mapping[str, str], grid: Grid, backward: bool) -> Junction:
    """Kernels that differ by a factor, or by their core alone, share their sides."""
    sources, targets = _Sides(grid), _Sides(grid)
    core_of = cache(lambda core, a, x: finite_part(evaluate(core, np.array(a)[:, None], np.array(x))))
    blocks = []
    for kernel in kernels:
        for product in products(kernel.rate):
            (first, of_a), (second, core), (third, of_x) = map(split_constant, product)
            columns, _, x = sources.place(kernel, kernel.origin, of_x, core, "x", clocks[kernel.source])
            rows, side, a = targets.place(kernel, kernel.target, of_a, core, "a", kernel.over)
            block = first * second * third * core_of(core, a, x)
            if not kernel.keeps_age:
                rows, block = targets.at_age_zero(kernel.target, clocks[kernel.target]), side.masses()[None, :] @ block
            blocks.append((rows, columns, block))
    if sources.count * targets.count > MOST_STORED_NUMBERS:
        raise TooLargeError.needing("The groups and their age bands", Place("groups"))
    whole = np.zeros((targets.count, sources.count))
    for rows, columns, block in blocks:
        whole[rows, columns] += block
    read, spread = (targets, sources) if backward else (sources, targets)
    return Junction(list(map(Reader, read.used)), whole.T if backward else whole, list(map(Spreader, spread.used)))


class _Sides:
    """The distinct sides of a junction, with the rows or columns that each has in its core."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._known = grid, dict[object, tuple[slice, Side, tuple[float, ...]]]()
        self.used: list[Side] = []
        self.count = 0
        self._cuts = cache(lambda core, age, clock: tuple(band_edges(core, age, clock, grid).tolist()))

    def place(
        self, kernel: Kernel, name: str, factor: Term, core: Term, age: str, clock: str
    ) -> tuple[slice, Side, tuple[float, ...]]:
        """And the side, and an age in each of its bands."""
        is_used = age == "x" or kernel.keeps_age
        if (key := (name, factor, clock, is_used, self._cuts(core, age, clock))) not in self._known:
            side, ages = side_of(kernel, name, factor, core, age, clock, self._grid)
            self._known[key] = self._add(side) if is_used else slice(0), side, tuple(ages.tolist())
        return self._known[key]

    def at_age_zero(self, name: str, clock: str) -> slice:
        if name not in self._known:
            side = Side.at_age_zero(name, self._grid.weights(clock))
            self._known[name] = self._add(side), side, ()
        return self._known[name][0]

    def _add(self, side: Side) -> slice:
        self.used.append(side)
        first, self.count = self.count, self.count + int(side.bands[-1]) + 1
        return slice(first, self.count)

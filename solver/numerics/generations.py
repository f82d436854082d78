"""The next-generation operator H = B⁺ (M - B⁻)⁻¹ on one grid, reduced to the channels of its births."""

from dataclasses import dataclass
from functools import partial

from solver.caching import lazy
from solver.numerics.channels import Bundle, Link
from solver.numerics.eigen import Operator
from solver.numerics.grid import Field, Grid, summed
from solver.numerics.links import discretise
from solver.numerics.responses import response
from solver.numerics.system import System
from solver.numerics.transport import Transport
from solver.piecewise.chebyshev import Array

# A transition radius this close to 1 is 1 as far as the arithmetic can tell.
SELF_SUSTAINING = 1 - 1e-10

MOST_FORMED_CHANNELS = 2000


@dataclass(frozen=True)
class Generations:
    transport: Transport
    births: Bundle
    transitions: Bundle

    @classmethod
    def of(cls, system: System, grid: Grid, *, backward: bool = False) -> "Generations":
        return cls(
            Transport.of(system, grid, backward),
            discretise(system.births, system.clocks, grid, backward=backward),
            discretise(system.transitions, system.clocks, grid, backward=backward),
        )

    def without_births(self) -> "Generations":
        return Generations(self.transport, self.transitions, Bundle([]))

    @lazy
    def remainder(self) -> Operator:
        """B⁻ M⁻¹, whose radius is the transition radius."""
        if self._response is None:
            return self.without_births().operator
        among = self._response[self.births.size :, self.births.size :]
        return Operator(among.__matmul__, len(among), lambda: among)

    @lazy
    def operator(self) -> Operator:
        def next_generation(channels: Array) -> Array:
            columns = channels.shape[1]
            return self.births.measure(self.members(self.births.deliver(channels), columns), columns)

        form = None if self._response is None else partial(self._formed, self._response)
        return Operator(next_generation, self.births.size, form, [link.size for link in self.births.links])

    @lazy
    def _response(self) -> Array | None:
        """One step among the channels of births and then transitions, if all are banded."""
        both = Bundle(self.births.links + self.transitions.links)
        is_formed = (
            all(isinstance(link, Link) and link.is_banded for link in both.links) and both.size <= MOST_FORMED_CHANNELS
        )
        return response(self.transport, both) if is_formed and not self.transport.is_wide else None

    def _formed(self, step: Array) -> Array:
        count = self.births.size
        return step[:count, :count] + step[:count, count:] @ self.remainder.accumulate(step[count:, :count])

    def members(self, arrivals: Field, columns: int = 1) -> Field:
        """(M - B⁻)⁻¹: the time that these arrivals, and all who follow them by transitions, spend at each age."""
        direct = self.transport(arrivals)
        if not self.transitions.size:
            return direct
        following = self.remainder.accumulate(self.transitions.measure(direct, columns))
        return summed(direct, self.transport(self.transitions.deliver(following)))

"""Linear maps from members to arrivals that pass through a few channels: one for each band of a target."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol

import numpy as np

from solver.numerics.grid import Field, add_to
from solver.piecewise.chebyshev import Array, Indices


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


class Core(Protocol):
    """Of shape (target bands, source bands)."""

    @property
    def size(self) -> int: ...
    def __matmul__(self, masses: Array, /) -> Array: ...


class Reader:
    """Adds up a compartment's members in each band."""

    def __init__(self, side: Side) -> None:
        self.name, self.reading, self._bands = side.compartment, side.factors * side.weights, side.bands
        self._firsts, self.count = _firsts(side.bands), int(side.bands[-1]) + 1

    def gather(self, members: Array) -> Array:
        return self._added_up(self.reading[:, None] * members, self._firsts, self._bands)

    def collect(self, read: Array, slots: Indices) -> Array:
        """Like `gather`, from members times `reading`, already added up over the runs that start at `slots`."""
        return self._added_up(read, _firsts(self._bands[slots]), self._bands[slots])

    @staticmethod
    def _added_up(read: Array, firsts: Indices, bands: Indices) -> Array:
        gathered = np.zeros((bands[-1] + 1, read.shape[1]))
        gathered[bands[firsts]] = np.add.reduceat(read, firsts)
        return gathered


def _firsts(bands: Indices) -> Indices:
    """Where each band starts. Bands ascend with age."""
    return np.flatnonzero(np.concatenate([[True], bands[1:] != bands[:-1]]))


class Spreader:
    """Spreads channels over a compartment's ages. A channel is a band that can get any: its arrivals per time."""

    def __init__(self, side: Side) -> None:
        masses = np.bincount(side.bands, np.abs(side.factors) * side.weights)
        self.name, self._live, self.count = side.compartment, np.flatnonzero(masses > 0), len(masses)
        self._masses, self.size = masses[self._live, None], len(self._live)
        self.channel_of = np.maximum(np.cumsum(masses > 0) - 1, 0)[side.bands]  # (slots,)
        self._spread = (side.factors / np.where(masses > 0, masses, 1)[side.bands])[:, None]

    def channels(self, by_band: Array) -> Array:
        return np.asarray(by_band[self._live] * self._masses)

    def spread(self, channels: Array) -> Array:
        return np.asarray(self._spread * channels.take(self.channel_of, axis=0))


class Link:
    """arrivals = target · core · sourceᵀ · members. No core stands for the identity."""

    def __init__(self, source: Side, core: Core | None, target: Side) -> None:
        self.reader, self._core, self.spreader = Reader(source), core, Spreader(target)
        self.is_banded, self.size = source.is_banded and target.is_banded, self.spreader.size
        self.stored = 3 * (len(source.bands) + len(target.bands)) + (0 if core is None else core.size)

    def through(self, gathered: Array) -> Array:
        return self.spreader.channels(gathered if self._core is None else self._core @ gathered)

    def measure(self, members: Field, columns: int) -> Array:
        if self.reader.name not in members:
            return np.zeros((self.size, columns))
        return self.through(self.reader.gather(members[self.reader.name]))

    def deliver(self, channels: Array, arrivals: Field) -> None:
        add_to(arrivals, self.spreader.name, self.spreader.spread(channels))


class Junction:
    """Many sources to many targets. Where G groups all meet, it has the channels of G links, and not of G²."""

    def __init__(self, readers: Sequence[Reader], core: Array, spreaders: Sequence[Spreader]) -> None:
        self._readers, self._core, self._spreaders = readers, core, spreaders
        self.size = sum(one.size for one in spreaders)

    def measure(self, members: Field, columns: int) -> Array:
        gathered = [
            one.gather(members[one.name]) if one.name in members else np.zeros((one.count, columns))
            for one in self._readers
        ]
        by_band = np.split(self._core @ np.vstack(gathered), np.cumsum([one.count for one in self._spreaders]))
        return np.vstack([one.channels(bands) for one, bands in zip(self._spreaders, by_band, strict=False)])

    def deliver(self, channels: Array, arrivals: Field) -> None:
        for one, own in zip(
            self._spreaders, np.split(channels, np.cumsum([one.size for one in self._spreaders])), strict=False
        ):
            if one.size:
                add_to(arrivals, one.name, one.spread(own))


class Bundle:
    """Several links, with their channels end to end."""

    def __init__(self, links: Iterable[Link | Junction]) -> None:
        self.links = [link for link in links if link.size]
        self._bounds = [0, *accumulate(link.size for link in self.links)]
        self.size = self._bounds[-1]

    def places(self) -> Iterator[tuple[Link | Junction, slice]]:
        return zip(self.links, map(slice, self._bounds, self._bounds[1:]), strict=True)

    def measure(self, members: Field, columns: int = 1) -> Array:
        return np.concatenate([np.zeros((0, columns)), *(link.measure(members, columns) for link in self.links)])

    def deliver(self, channels: Array) -> Field:
        arrivals: Field = {}
        for link, place in self.places():
            link.deliver(channels[place], arrivals)
        return arrivals

    def __call__(self, members: Field) -> Field:
        """The arrivals that one column of members causes."""
        return self.deliver(self.measure(members))

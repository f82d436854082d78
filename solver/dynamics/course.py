"""What a run is asked to do, and what it gives."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.model.parts import Model
from solver.piecewise.chebyshev import Array
from solver.problems import Problem
from solver.records import Formula


@dataclass(frozen=True)
class Seed:
    """The first cases. They are spread over the ages and groups as `source` is, and leave it."""

    target: str = field(metadata={"key": "to"})
    source: str = field(default="", metadata={"key": "from"})
    share: Formula = ""
    count: Formula = ""
    ages: tuple[Formula, ...] = ()
    groups: tuple[str, ...] = ()


class Period(NamedTuple):
    start: float
    model: Model  # with no fit left to make


class Drive(NamedTuple):
    """A campaign of `model`: at once or, if it ends later than it starts, evenly until then."""

    campaign: str
    model: Model
    start: float
    end: float


@dataclass(frozen=True)
class Course:
    origin: Model  # whose steady state it starts at
    periods: Sequence[Period]  # in order, from time 0
    times: Array  # at which it is recorded: ascending, from 0 to its end
    interval: float  # most of the times are multiples of this
    bands: tuple[float, ...] = (0.0, math.inf)
    ageing: bool = True
    is_endemic: bool = False
    seed: Seed | None = None
    drives: Sequence[Drive] = ()
    cases: Collection[str] = ()  # the arrows whose flows are cases
    outcomes: Mapping[str, str] = field(default_factory=dict)  # the share of cases that has each, by age
    number: str = ""  # the one to follow along the way

    @property
    def duration(self) -> float:
        return float(self.times[-1])


SECTIONS = ("levels", "cumulative", "cases", "outcomes")
Curves = Mapping[str, np.ndarray]  # each of shape (times, bands)


@dataclass(frozen=True, eq=False)
class Run:
    """Groups are added up under the plain name, and also listed by part. What has no age counts as of age 0."""

    times: np.ndarray
    bands: tuple[float, ...]
    levels: Curves
    cumulative: Curves  # of each arrow, by the age in its source
    cases: Curves  # cumulative, by the compartment that they enter and their own age
    outcomes: Curves  # cumulative
    error: float  # estimated, as a share of a curve's peak
    is_accurate: bool
    number_times: np.ndarray = field(default_factory=lambda: np.empty(0))
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0))  # the reproduction number at those times
    notes: tuple[Problem, ...] = ()

"""The rows of a run's state: for each clock, those of its compartments, one of the pieces' widths, and tallies."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from solver.dynamics.ages import Axis
from solver.dynamics.course import Course
from solver.model.groups import part_name
from solver.model.parts import Model


class Curve(NamedTuple):
    section: str  # a field of a run: levels, cumulative, cases or outcomes
    name: str


class Ledger:
    """It is the same in every period of a run. Its columns are the pieces of age, or parts of them."""

    def __init__(self, model: Model, axes: Mapping[str, Axis], rows: Mapping[str, int], course: Course) -> None:
        """`rows` has the number of rows of each compartment whose time since arrival matters."""
        self.model, self.axes, self.timed = model, axes, rows
        self.rows: dict[str, slice] = {}
        self.people = dict.fromkeys(axes, 0)  # on each clock, the number of rows that hold people
        for name, one in model.compartments.items():
            first = self.people[one.clock]
            self.people[one.clock] += rows.get(name, 1)
            self.rows[name] = slice(first, self.people[one.clock])
        self.cases = {name for name in model.arrows if model.drawn_name("arrows", name) in course.cases}
        curves: dict[str, dict[Curve, None]] = {clock: {} for clock in axes}
        for name, arrow in model.arrows.items():
            curves[model.clock_of(arrow.source)][self.flow_of(name)] = None
            if name in self.cases:
                own = curves[model.clock_of(arrow.target if arrow.kind == "contact" else arrow.source)]
                own |= dict.fromkeys(
                    [Curve("cases", arrow.target), *(Curve("outcomes", one) for one in course.outcomes)]
                )
        self.tallies = {
            clock: {curve: self.people[clock] + 1 + number for number, curve in enumerate(own)}
            for clock, own in curves.items()
        }
        self.heights = {clock: self.people[clock] + 1 + len(self.tallies[clock]) for clock in axes}
        self.firsts = dict(zip(axes, accumulate(self.heights.values(), initial=0), strict=False))

    def flow_of(self, arrow: str) -> Curve:
        """The ways into which one group's part of an arrow spreads are added up."""
        part = self.model.arrows[arrow].part
        return Curve("cumulative", part_name(*part) if part else arrow)

    def on(self, clock: str) -> list[str]:
        return [name for name, one in self.model.compartments.items() if one.clock == clock]

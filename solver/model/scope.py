"""The values of a model's definitions, each worked out when first needed."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar, cast

import numpy as np

from solver.formulas.lookups import Lookup, banded
from solver.formulas.syntax import FormulaError, names_in
from solver.formulas.terms import Age, Constant, Term, why_undefined
from solver.model import waifw
from solver.model.matrices import contacts_lookup, matrix_problems, rate_lookup, reported_contacts
from solver.model.parts import Model
from solver.model.resolver import Resolver
from solver.model.tables import table_lookup, table_problems
from solver.model.vocabulary import AgeRoles
from solver.piecewise.chebyshev import Array
from solver.problems import ModelError, Place, Problem, error_at

Value = TypeVar("Value")

MOST_NESTED_DEFINITIONS = 30


class Scope:
    """Every method raises ModelError, placed at the definition where the fault lies."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._known: dict[tuple[Place, str], Any] = {}
        self._under_way: list[Place] = []
        self._resolve_parameters_in_order()

    def term(self, formula: str, place: Place, ages: AgeRoles) -> Term:
        with self.blaming(place, formula):
            return Resolver(self).formula(formula, ages)

    def constant(self, formula: str, place: Place) -> float:
        term = self.term(formula, place, {})
        if not isinstance(term, Constant):
            raise error_at(place, f"The formula has no value: {why_undefined(term)}.")
        return term.value

    def parameter(self, name: str) -> float:
        place = Place("parameters", name, "value")
        return self._once(place, lambda: self.constant(self.model.parameters[name].value, place))

    def function(self, name: str) -> Term:
        """The function at an age whose clock is not known."""
        return Resolver(self).function(name, Age("a"))

    def clock_end(self, name: str) -> float:
        place, formula = Place("clocks", name), self.model.clocks[name]
        end = math.inf if self.model.has_no_end(name) else self._once(place, lambda: self.constant(formula, place))
        if end <= 0:
            raise error_at(place, f"A clock must end at an age above 0, not at {end:g}.")
        return end

    def table(self, name: str, clock: str = "") -> Lookup:
        """The table as read on a clock, which matters only to an open last band."""

        def build() -> Lookup:
            _raise_any(table_problems(self.model, name))
            table = self.model.tables[name]
            is_open = table.kind == "counts" and math.isinf(table.edges[-1])
            end = self._end_of(table.clock or clock) if is_open else math.inf
            return table_lookup(name, table, self.model.duration(table.age_unit), end)

        return self._once(Place("tables", name), build, clock)

    def matrix(self, name: str, clock: str = "") -> Lookup:
        def build() -> Lookup:
            self.check_matrix(name)
            matrix = self.model.matrices[name]
            unit = self.model.duration(matrix.age_unit)
            if matrix.kind == "rate":
                return rate_lookup(name, matrix, unit)
            on = self.stated_clock(name) or clock
            if matrix.kind == "contacts":
                return contacts_lookup(name, matrix, unit, self._end_of(on), self.table(matrix.population, on))
            edges, k = self.waifw_fit(name, on)
            return banded(f'matrix "{name}"', edges, k[np.array(matrix.pattern)], matrix.outside)

        return self._once(Place("matrices", name), build, clock)

    def contacts(self, name: str, clock: str) -> tuple[Array, Array, Array]:
        """Of a contact matrix that has passed its checks: the edges, the cells as entered, and the bands' sizes."""
        matrix, on = self.model.matrices[name], self.stated_clock(name) or clock
        unit = self.model.duration(matrix.age_unit)
        return reported_contacts(name, matrix, unit, self._end_of(on), self.table(matrix.population, on))

    def check_matrix(self, name: str) -> None:
        _raise_any(matrix_problems(self.model, name))
        matrix = self.model.matrices[name]
        if table := matrix.population or matrix.force:
            self.table(table)
            if self.model.tables[table].clock not in ("", self.stated_clock(name)):
                message = f'The matrix is by "{matrix.clock}", but its table "{table}" is by another clock.'
                raise error_at(Place("matrices", name, "clock"), message)

    def stated_clock(self, name: str) -> str:
        """The clock of a table or a matrix, if it has one. A matrix has that of its table."""
        if name in self.model.tables:
            return self.model.tables[name].clock
        matrix = self.model.matrices[name]
        table = self.model.tables.get(matrix.population or matrix.force)
        return matrix.clock or (table.clock if table else "")

    def waifw_fit(self, name: str, clock: str = "") -> tuple[Array, Array]:
        """The band edges, and k_0 = 0, k_1, ... k_n."""
        self.check_matrix(name)
        matrix = self.model.matrices[name]
        force = self.model.tables[matrix.force]
        place = Place("matrices", name, "recovery")
        recovery = self.constant(matrix.recovery, place)
        if recovery <= 0:
            raise error_at(place, f"The recovery rate must be above 0, not {recovery:g}.")
        edges = np.array(force.edges) * self.model.duration(force.age_unit or matrix.age_unit)
        if math.isinf(edges[-1]):
            edges[-1] = self._end_of(self.stated_clock(name) or clock)
            if edges[-1] <= edges[-2]:
                raise error_at(Place("matrices", name, "force"), "The clock ends before the last band starts.")
        try:
            return edges, waifw.estimate(edges, np.array(force.values), recovery, matrix.pattern)
        except waifw.PatternError as error:
            raise error_at(Place("matrices", name, "pattern"), str(error)) from None

    @contextmanager
    def blaming(self, place: Place, formula: str) -> Iterator[None]:
        try:
            yield
        except FormulaError as error:
            raise ModelError(Problem(place, str(error), "error", formula, error.span, error.unknown_name)) from None

    @contextmanager
    def defining(self, place: Place) -> Iterator[None]:
        """Guards the working-out of one definition against its needing itself."""
        if place in self._under_way:
            cycle = self._under_way[self._under_way.index(place) :]
            # Told from the same member whichever is asked for, so that it is reported once.
            first = cycle.index(min(cycle, key=lambda member: member.name))
            names = [member.name for member in cycle[first:] + cycle[: first + 1]]
            raise error_at(cycle[first], f"It is defined in terms of itself, in a cycle: {' → '.join(names)}.")
        if len(self._under_way) >= MOST_NESTED_DEFINITIONS:
            raise error_at(place, f"Definitions are nested more than {MOST_NESTED_DEFINITIONS} deep here.")
        self._under_way.append(place)
        try:
            yield
        finally:
            self._under_way.pop()

    def _once(self, place: Place, work: Callable[[], Value], variant: str = "") -> Value:
        key = (place, variant)
        if key not in self._known:
            try:
                with self.defining(place):
                    self._known[key] = work()
            except ModelError as error:
                self._known[key] = error
        if isinstance(self._known[key], ModelError):
            raise ModelError(*self._known[key].problems)
        return cast(Value, self._known[key])

    def _end_of(self, clock: str) -> float:
        if not clock and len(self.model.clocks) == 1:
            (clock,) = self.model.clocks
        return self.clock_end(clock) if clock in self.model.clocks else math.inf

    def _resolve_parameters_in_order(self) -> None:
        """So that a long chain of derived parameters needs no deep recursion. Faults are kept for whoever asks."""
        parameters = self.model.parameters
        needs = {name: sorted(names_in(parameter.value) & parameters.keys()) for name, parameter in parameters.items()}
        with suppress(CycleError):
            for name in TopologicalSorter(needs).static_order():
                with suppress(ModelError):
                    self.parameter(name)


def _raise_any(found: Iterator[Problem]) -> None:
    if problems := list(found):
        raise ModelError(*problems)

"""Scaling transmission so that a reproduction number has a known value."""

import math
from dataclasses import dataclass

from solver.model.editing import free_name, taken_names, with_changes, with_part, with_values
from solver.model.parts import Model, Parameter
from solver.problems import Place, error_at
from solver.reproduction.solving import solve

AGREEMENT = 1e-7  # relative


@dataclass(frozen=True)
class Scaled:
    model: Model
    parameter: str  # the new one that holds the factor
    factor: float


def scaled_to(model: Model, target: float, number: str = "R0") -> Scaled:
    """With a new parameter that multiplies the rate of each of the number's birth arrows."""
    place = Place("numbers", number)
    if not 0 < target < math.inf:
        raise error_at(place, f"The known value must be above 0, not {target:g}.")
    factor = target / _value(model, number)
    name = free_name("scale", taken_names(model, "parameters"))
    parameter = Parameter("1", 0, 3 * factor, description=f"Factor on transmission that made {number} = {target:g}")
    scaled = with_values(with_part(model, "parameters", name, parameter), {name: f"{factor:.12g}"})
    for arrow in model.asked_numbers()[number].births:
        if model.arrows[arrow].way != "rate":
            raise error_at(place, f'Its birth "{arrow}" is a share, which no factor can scale.')
        scaled = with_changes(scaled, "arrows", arrow, rate=f"{name} * ({model.arrows[arrow].rate})", entered_as="")
    if not math.isclose(_value(scaled, number), target, rel_tol=AGREEMENT):
        raise error_at(place, "It is not proportional to the rates of its birth arrows, so no factor on them sets it.")
    return Scaled(scaled, name, factor)


def _value(model: Model, number: str) -> float:
    result = solve(model, [number]).numbers[number]
    if result.status != "ok" or not result.value:
        raise error_at(Place("numbers", number), f"It cannot be scaled. {result.reason or 'It is 0.'}")
    return result.value

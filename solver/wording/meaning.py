"""What a number means, in an analyst's words."""

import math

from solver.graphs import downstream
from solver.model.parts import DAYS, Model, TimeUnit
from solver.problems import listed
from solver.reproduction.growth import Growth, generation_time
from solver.reproduction.results import NumberResult


def kind_of(model: Model, name: str) -> str:
    """The usual name for a number with this marking."""
    number = model.asked_numbers()[name]
    kinds = {model.arrows[birth].kind for birth in number.births if birth in model.arrows}
    if number.resident:
        return "invasion number"
    if "move" in kinds:
        return "state reproduction number"
    # Another strain's arrows, which these births never lead to, have no bearing.
    edges = model.links_among_infected()
    reached = downstream((model.arrows[birth].target for birth in number.births if birth in model.arrows), edges)
    own = [arrow for arrow in model.new_infections() if reached.intersection(model.arrows[arrow].causes)]
    is_whole = all(number.births.get(arrow, "").strip() == "1" for arrow in own)
    return "basic reproduction number" if is_whole else "type reproduction number"


def digits(result: NumberResult, most: int = 4) -> str:
    """The value, with no more digits than are right, and enough to tell which side of 1 it is on."""
    value, error = result.value or 0.0, result.error or 0.0
    if value == 0:
        return "0"
    good = max(int(math.log10(value / error)), 1) if error else 15
    shown = min(most, good)
    while float(f"{value:.{shown}g}") == 1 and abs(value - 1) > error and shown < good:
        shown += 1
    if 10**shown <= (rounded := float(f"{value:.{shown}g}")) < 1e7:
        return f"{rounded:.0f}"
    return f"{value:#.{shown}g}".replace(".e", "e").removesuffix(".")


def verdict(model: Model, result: NumberResult) -> str:
    if result.value is None:
        return "does not exist"
    if result.value == 0:
        return "no chain of births"
    if abs(result.value - 1) <= (result.error or 0):
        return "at the threshold of 1" if result.status == "ok" else "too inexact to compare with 1"
    above, below = ("grows", "shrinks") if model.is_demographic else ("spreads", "dies out")
    return f"above 1: {above}" if result.value > 1 else f"below 1: {below}"


def explanation(model: Model, name: str, result: NumberResult) -> str:
    """One or two sentences on what the value says."""
    if not result.value:
        return result.reason
    number, value = model.asked_numbers()[name], digits(result, 3)
    kind = kind_of(model, name)
    if model.is_demographic:
        sentence = f"Each counted birth leads to {value} more in the next generation."
    elif number.resident:
        sentence = f"Where {listed(number.resident)} is endemic, each new case of the invader leads to {value} more."
    elif kind.startswith("basic"):
        sentence = f"In the population as modelled, a case leads to {value} more."
    else:
        sentence = f"Each case of the marked kind leads to {value} more of that kind, by any route."
    if result.status == "inaccurate":
        return f"{sentence} {result.reason}"
    if model.is_demographic or not verdict(model, result).startswith("above"):
        return sentence
    share = _rounded_up(1 - 1 / result.value)
    if kind.startswith("state"):
        return f"{sentence} Removing over {share} of them on arrival (not slowing them) stops the spread."
    return f"{sentence} Preventing over {share} of them stops the spread."


def _rounded_up(share: float) -> str:
    """Rounding down would name a share that is not enough."""
    decimals = max(1, -math.floor(math.log10(max(1 - share, 1e-12))) - 1)
    return f"{math.ceil(share * 10 ** (2 + decimals) - 1e-9) / 10**decimals:.{decimals}f}%"


def duration_in_words(model: Model, time: float) -> str:
    days = time / model.duration("day")
    return f"{days:.3g} days" if days < 500 else f"{days / DAYS['year']:,.3g} years"


def generation_in_words(model: Model, result: NumberResult) -> str:
    time = generation_time(model, result)
    return f"One generation takes {duration_in_words(model, time)}." if time else ""


def speed_in_words(model: Model, growth: Growth) -> str:
    if growth.rate is None:
        return growth.reason
    who = "Numbers" if model.is_demographic else "Cases"
    if growth.doubling_time is None or abs(growth.rate) * model.duration("year") < 1e-9:
        return f"{who} stay level."
    unit: TimeUnit = "day" if growth.doubling_time < 500 * model.duration("day") else "year"
    change, rate = "double" if growth.rate > 0 else "halve", growth.rate * model.duration(unit)
    return f"{who} {change} in {duration_in_words(model, growth.doubling_time)} (rate {rate:+.3g} per {unit})."


def births_in_words(model: Model, name: str) -> str:
    births = model.asked_numbers()[name].births
    return listed(arrow if share.strip() == "1" else f"{arrow} (share: {share})" for arrow, share in births.items())

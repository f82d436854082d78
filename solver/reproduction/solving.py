"""Solving a model: its fit first, if it has one."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from solver.caching import Recent
from solver.model.baseline import baseline_of, essentials, has_baseline
from solver.model.parts import Model
from solver.problems import ModelError
from solver.reproduction.as_given import Solved, solve_as_given
from solver.reproduction.known_value import fitted
from solver.reproduction.results import NumberResult, Results

# A slider on a control changes no baseline.
_baselines = Recent[Solved](1)


def solve(model: Model, numbers: Iterable[str] | None = None) -> Results:
    """All the numbers, or those named. Raises ModelError."""
    return solve_in_full(model, numbers).results


def solve_in_full(model: Model, numbers: Iterable[str] | None = None) -> Solved:
    found = fitted(model)
    solved = solve_as_given(found.model, numbers)
    results = {
        name: replace(one, error=one.error + found.error * one.value) if one.value and one.error is not None else one
        for name, one in solved.results.numbers.items()
    }
    return replace(solved, results=replace(solved.results, numbers=results))


def with_baselines(solved: Solved) -> tuple[Results, Solved | None]:
    """The results with each number's baseline, where the model has one, and that baseline in full."""
    results = solved.results
    if not has_baseline(solved.drawn) or not results.numbers:
        return results, None
    try:
        question = (essentials(baseline_of(solved.drawn)), tuple(results.numbers))
        whole = _baselines.recall(question, partial(solve_as_given, *question))
        bare = {name: _bare(one) for name, one in whole.results.numbers.items()}
    except ModelError as error:
        fault = NumberResult("undefined", reason=f"With no immunity or control: {error.problems[0]}")
        whole, bare = None, dict.fromkeys(results.numbers, fault)
    numbers = {name: replace(one, baseline=bare[name]) for name, one in results.numbers.items()}
    return replace(results, numbers=numbers), whole


def _bare(result: NumberResult) -> NumberResult:
    return NumberResult(
        result.status, result.value, result.error, result.transition_radius, result.reason, chain=result.chain
    )

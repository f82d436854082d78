"""Groups that are all as large as the whole, and contacts that do not balance. And the model as one group."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from solver.formulas.syntax import names_in
from solver.model.editing import with_changes
from solver.model.groups import groupings_behind
from solver.model.parts import Arrow, Mixing, Model, Parameter
from solver.model.people import population_of
from solver.model.regrouping import is_share_of_people, shared_out, with_values_merged
from solver.model.scope import Scope
from solver.piecewise.chebyshev import Array
from solver.problems import Place, Problem
from solver.reproduction.as_given import Solved
from solver.reproduction.doses import people_aged
from solver.review.cautions import Mend, caution, percent
from solver.review.factors import summands

AT_ODDS = 0.1  # relative; deaths by group may shift the shares a little
UNBALANCED = 1.1  # the ratio of the totals that two groups report


def as_one_group(model: Model) -> Model:
    """As large as all groups, with every mixing 1. A slip in a formula shows here once, and at little cost."""
    model = with_values_merged(model, model.groups)
    return replace(
        model,
        groups={},
        mixing={},
        parameters={**model.parameters, **dict.fromkeys(model.mixing, Parameter("1"))},
        compartments={name: replace(one, groups=()) for name, one in model.compartments.items()},
        arrows={name: replace(one, into=()) for name, one in model.arrows.items()},
        numbers={name: replace(one, groups=()) for name, one in model.numbers.items()},
        campaigns={name: replace(one, groups=()) for name, one in model.campaigns.items()},
    )


def with_groups_of(model: Model, mended: Model) -> Model:
    """A mend of `as_one_group(model)`, made to the model itself. A new compartment is split like the others."""
    usual = next(iter(model.compartments.values())).groups
    return replace(
        model,
        clocks=mended.clocks,
        growing=mended.growing,
        matrices=mended.matrices,
        parameters={
            name: replace(one, unit=mended.parameters[name].unit) if one.by else mended.parameters[name]
            for name, one in model.parameters.items()
        },
        functions=mended.functions,
        compartments={
            name: replace(one, groups=getattr(model.compartments.get(name), "groups", usual))
            for name, one in mended.compartments.items()
        },
        arrows={
            name: replace(one, into=getattr(model.arrows.get(name), "into", ())) for name, one in mended.arrows.items()
        },
    )


def group_slips(solved: Solved) -> Iterator[Problem]:
    model = solved.drawn
    yield from _not_shared_out(model)
    for name, arrow in model.arrows.items():
        for mixing in sorted(names_in(arrow.rate) & model.mixing.keys()) if arrow.by else ():
            if model.mixing[mixing].by in model.groupings_of(arrow.source):
                yield from _shares_at_odds(solved, arrow, model.mixing[mixing])
            if arrow.divide_by:
                yield from _unbalanced(solved, name, arrow, mixing)


def _not_shared_out(model: Model) -> Iterator[Problem]:
    sizes = [(Place("compartments", name, "profile"), one.profile, name) for name, one in model.compartments.items()]
    sizes += [
        (Place("arrows", name, "rate"), one.rate, one.target)
        for name, one in model.arrows.items()
        if one.kind == "inflow" and not one.into
    ]
    for place, formula, compartment in sizes:
        groupings = model.compartments[compartment].groups
        if formula and groupings and not groupings_behind(model, formula):
            shared = shared_out(model, formula, groupings)
            mended = with_changes(model, place.section, place.name, **{place.key: shared})
            yield caution(
                place,
                f"It names no value by group, so each group of {compartment} gets all of it. If that is the whole "
                "population's, multiply it by each group's share.",
                Mend("Share it out among the groups", mended) if shared != formula else None,
            )


def _people_in(solved: Solved, compartment: str, groups: Iterable[str]) -> Array:
    return np.array([people_aged(solved.disease_free, compartment, 0, np.inf, [group]) for group in groups])


def _shares_at_odds(solved: Solved, arrow: Arrow, mixing: Mixing) -> Iterator[Problem]:
    """Beside a population table by group, the shares that weight a mixing are a second statement of its sizes."""
    model, groups = solved.drawn, solved.drawn.groups[mixing.by]
    shares = [name for name in sorted(names_in(mixing.weights)) if is_share_of_people(model, name)]
    for name in (name for name in shares if model.parameters[name].by == (mixing.by,)):
        said = np.array([solved.results.parameters[f"{name}.{group}"] for group in groups])
        real = _people_in(solved, arrow.source, groups)
        said, real = said / said.sum(), real / real.sum()
        gaps = np.abs(said - real) / (real + 1e-12)
        if gaps[worst := gaps.argmax()] > AT_ODDS:
            values = {group: f"{share:.6g}" for group, share in zip(groups, real, strict=True)}
            yield caution(
                Place("parameters", name),
                f'It makes "{groups[worst]}" {percent(said[worst])} of those who are met, but they are '
                f"{percent(real[worst])} of the population. It does not set the groups' sizes: change those too.",
                Mend("Take the population's shares", with_changes(model, "parameters", name, values=values)),
            )


def _unbalanced(solved: Solved, name: str, arrow: Arrow, mixing: str) -> Iterator[Problem]:
    """A factor by group that is ever above 1 is taken as a number of contacts, and any other as a chance."""
    model, by = solved.drawn, solved.drawn.mixing[mixing].by
    groups, values = model.groups[by], solved.results.parameters
    if not set(arrow.by) <= set(population_of(model, arrow.source)):
        return
    totals = _people_in(solved, arrow.source, groups)
    for factor in (one.text for part in summands(model, arrow.rate)[:1] for one in part.above):
        if factor in model.parameters and model.parameters[factor].by == (by,):
            own = np.array([values[f"{factor}.{group}"] for group in groups])
            totals = totals * (own if own.max() > 1 else 1)
    met = totals[:, None] * Scope(model).mixing(mixing)
    ratios = np.where(met > 0, met / np.maximum(met.T, 1e-300), 1)
    one, other = np.unravel_index(ratios.argmax(), ratios.shape)
    if ratios[one, other] > UNBALANCED:
        yield Problem(
            Place("arrows", name, "rate"),
            f'By "{mixing}", the contacts do not balance: {groups[one]} have {met[one, other]:.3g} in all with '
            f"{groups[other]}, who have {met[other, one]:.3g} with them.",
            "note",
        )

"""Groups that are all as large as the whole, and contacts that do not balance. And the model as one group."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.formulas.syntax import names_in
from solver.model.editing import with_changes
from solver.model.groups import groupings_behind
from solver.model.parts import Arrow, Model, Parameter
from solver.model.people import population_of
from solver.model.regrouping import is_share_of_people, shared_out, with_values_merged
from solver.model.scope import Scope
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
    sizes = [(Place("compartments", name, "profile"), one.profile, name) for name, one in model.compartments.items()]
    sizes += [
        (Place("arrows", name, "rate"), one.rate, one.target)
        for name, one in model.arrows.items()
        if one.kind == "inflow" and not one.into
    ]
    for place, formula, compartment in sizes:
        groupings = model.compartments[compartment].groups
        if formula and groupings and not groupings_behind(model, formula):
            yield caution(
                place,
                f"It names no value by group, so each group of {compartment} gets all of it. If that is the whole "
                "population's, multiply it by each group's share.",
                Mend(
                    "Share it out among the groups",
                    with_changes(model, place.section, place.name, **{place.key: shared}),
                )
                if (shared := shared_out(model, formula, groupings)) != formula
                else None,
            )
    for name, arrow in model.arrows.items():
        for mixing in sorted(names_in(arrow.rate) & model.mixing.keys()) if arrow.divide_by else ():
            yield from _unbalanced(solved, name, arrow, mixing)
        yield from _shares_at_odds(solved, arrow)


def _shares_at_odds(solved: Solved, arrow: Arrow) -> Iterator[Problem]:
    """Beside a population table by group, the shares that weight a mixing are a second statement of its sizes."""
    model = solved.drawn
    mixings = [model.mixing[name] for name in sorted(names_in(arrow.rate) & model.mixing.keys())] if arrow.by else []
    for mixing in (one for one in mixings if one.weights and one.by in model.groupings_of(arrow.source)):
        for name in sorted(names_in(mixing.weights) & model.parameters.keys()):
            if model.parameters[name].by != (mixing.by,) or not is_share_of_people(model, name):
                continue
            groups = model.groups[mixing.by]
            said = np.array([solved.results.parameters[f"{name}.{group}"] for group in groups])
            real = np.array([people_aged(solved.disease_free, arrow.source, 0, np.inf, [group]) for group in groups])
            said, real = said / said.sum(), real / real.sum()
            if abs(said - real)[worst := np.argmax(abs(said - real) / (said + real + 1e-12))] > AT_ODDS * real[worst]:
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
    totals = np.array([people_aged(solved.disease_free, arrow.source, 0, np.inf, [group]) for group in groups])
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

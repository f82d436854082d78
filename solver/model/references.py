"""Where a model's parts refer to one another."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from solver.formulas.syntax import names_in
from solver.model.outline import per_outline
from solver.model.parts import DEFINITIONS, Arrow, Campaign, Compartment, Duration, Model
from solver.model.vocabulary import SINCE, share_place
from solver.problems import Place

Rewrite = Callable[[Place, str], str]


def with_formulas_rewritten(model: Model, rewrite: Rewrite) -> Model:
    """The one list of where formulas stand."""
    return replace(
        model,
        newborns=rewrite(Place(key="newborns"), model.newborns),
        parameters={
            name: replace(
                parameter,
                value="" if parameter.by else rewrite(Place("parameters", name, "value"), parameter.value),
                values={
                    key: rewrite(Place("parameters", name, f"values.{key}"), one)
                    for key, one in parameter.values.items()
                },
                baseline=parameter.baseline and rewrite(Place("parameters", name, "baseline"), parameter.baseline),
            )
            for name, parameter in model.parameters.items()
        },
        functions={name: rewrite(Place("functions", name), formula) for name, formula in model.functions.items()},
        clocks={name: rewrite(Place("clocks", name), formula) for name, formula in model.clocks.items()},
        matrices={
            name: replace(matrix, recovery=rewrite(Place("matrices", name, "recovery"), matrix.recovery))
            if matrix.recovery
            else matrix
            for name, matrix in model.matrices.items()
        },
        total=model.total and rewrite(Place(key="total"), model.total),
        fit=model.fit and replace(model.fit, equals=rewrite(Place(key="fit.equals"), model.fit.equals)),
        mixing={
            name: replace(
                one,
                weights=one.weights and rewrite(Place("mixing", name, "weights"), one.weights),
                assortative=one.assortative and rewrite(Place("mixing", name, "assortative"), one.assortative),
            )
            for name, one in model.mixing.items()
        },
        campaigns={name: _campaign(name, one, rewrite) for name, one in model.campaigns.items()},
        compartments={name: _compartment(name, one, rewrite) for name, one in model.compartments.items()},
        arrows={name: _arrow(name, one, rewrite) for name, one in model.arrows.items()},
        numbers={
            name: replace(
                number,
                births={arrow: rewrite(share_place(name, arrow), share) for arrow, share in number.births.items()},
            )
            for name, number in model.numbers.items()
        },
    )


def _compartment(name: str, compartment: Compartment, rewrite: Rewrite) -> Compartment:
    profile = compartment.profile and rewrite(Place("compartments", name, "profile"), compartment.profile)
    immune = compartment.immune and rewrite(Place("compartments", name, "immune"), compartment.immune)
    return replace(
        compartment,
        profile=profile,
        immune=immune,
        stay=_duration(Place("compartments", name, "stay"), compartment.stay, rewrite),
    )


def _arrow(name: str, arrow: Arrow, rewrite: Rewrite) -> Arrow:
    def at(key: str, formula: str) -> str:
        return formula and rewrite(Place("arrows", name, key), formula)

    return replace(
        arrow,
        rate=at("rate", arrow.rate),
        by={cause: at(f"by.{cause}", weight) for cause, weight in arrow.by.items()},
        share=arrow.share and at("share", arrow.share),
        at=tuple(at(f"at.{count}", age) for count, age in enumerate(arrow.at, 1)),
        after=_duration(Place("arrows", name, "after"), arrow.after, rewrite),
    )


def _campaign(name: str, campaign: Campaign, rewrite: Rewrite) -> Campaign:
    def at(key: str, formula: str) -> str:
        return formula if formula in ("", "inf") else rewrite(Place("campaigns", name, key), formula)

    return replace(
        campaign,
        coverage=at("coverage", campaign.coverage),
        efficacy=at("efficacy", campaign.efficacy),
        ages=tuple(at(f"ages.{count}", age) for count, age in enumerate(campaign.ages, 1)),
    )


def _duration(place: Place, duration: Duration | None, rewrite: Rewrite) -> Duration | None:
    if duration is None:
        return None
    parts = {"mean": duration.mean, "sd": duration.sd, "delay": duration.delay}
    mean, sd, delay = (text and rewrite(replace(place, key=f"{place.key}.{key}"), text) for key, text in parts.items())
    return Duration(mean, duration.shape, sd, delay)


def is_a_time(place: Place) -> bool:
    """Whether the formula at this place is an age or a duration."""
    return place.section == "clocks" or place.key.partition(".")[0] in ("stay", "at", "after", "ages")


def uses_since(model: Model) -> bool:
    return not model.section_defining(SINCE) and any(SINCE in names_in(text) for text in formulas(model).values())


def formulas(model: Model) -> dict[Place, str]:
    found = dict(_formulas_in_outline(model))
    for name, one in model.parameters.items():
        texts = {f"values.{key}": text for key, text in one.values.items()} | ({} if one.by else {"value": one.value})
        found |= {Place("parameters", name, key): text for key, text in texts.items()}
    return found


@per_outline
def _formulas_in_outline(model: Model) -> Mapping[Place, str]:
    found: dict[Place, str] = {}
    with_formulas_rewritten(model, found.setdefault)
    return found


def users(model: Model, section: str, name: str) -> list[Place]:
    """The parts that would break if this definition or clock were deleted."""
    return list(
        dict.fromkeys(
            Place(place.section, place.name) if place.name else place for place in _uses(model, section, name)
        )
    )


def _uses(model: Model, section: str, name: str) -> Iterator[Place]:
    if section in DEFINITIONS:
        yield from (place for place, formula in formulas(model).items() if name in names_in(formula))
    if section == "parameters" and model.fit and model.fit.parameter == name:
        yield Place(key="fit.parameter")
    if section == "tables":
        matrices = model.matrices.items()
        yield from (Place("matrices", user) for user, matrix in matrices if name in (matrix.population, matrix.force))
    if section == "mixing":
        yield from (Place("arrows", user) for user, arrow in model.arrows.items() if name in arrow.into)
    if section == "groups":
        yield from (Place("compartments", user) for user, one in model.compartments.items() if name in one.groups)
        yield from (Place("mixing", user) for user, one in model.mixing.items() if name == one.by)
        for kind in ("parameters", "tables"):
            yield from (Place(kind, user) for user, part in model.section(kind).items() if name in part.by)
    if section == "clocks":
        for kind in ("compartments", "tables", "matrices"):
            yield from (Place(kind, user) for user, part in model.section(kind).items() if part.clock == name)


def formula_of(model: Model, name: str) -> str:
    """All the formulas of a definition, as one text in which to look for names."""
    if parameter := model.parameters.get(name):
        return " ".join([parameter.value, *parameter.values.values()])
    mixing = model.mixing.get(name)
    return f"{mixing.weights} {mixing.assortative}" if mixing else model.functions.get(name, "")


def definitions_behind(model: Model, formula: str) -> list[str]:
    """The definitions that a formula uses, directly or through parameters and functions."""
    found: dict[str, None] = {}
    waiting = [formula]
    while waiting:
        for name in sorted(names_in(waiting.pop())):
            if name not in found and model.section_defining(name):
                found[name] = None
                waiting.append(formula_of(model, name))
    return list(found)


@per_outline
def unused_parameters(model: Model) -> list[str]:
    """Those that no part of the model reaches, directly or through other definitions."""
    texts = [text for place, text in formulas(model).items() if place.section not in ("parameters", "functions")]
    texts += [one.baseline or "" for one in model.parameters.values()]
    used = {name for text in texts for name in definitions_behind(model, text)}
    return [name for name in model.parameters if name not in used]

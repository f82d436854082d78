"""Which keys of immunity, controls, campaigns and a fit go together. No formula is evaluated here."""

from collections.abc import Iterator

from solver.model.parts import Campaign, Model
from solver.problems import Place, Problem, missing


def control_problems(model: Model) -> Iterator[Problem]:
    for name, compartment in model.compartments.items():
        if compartment.immune is not None and compartment.profile is None:
            yield Problem(
                Place("compartments", name, "immune"), "Only a compartment with a profile has a share immune."
            )
        outcomes = model.ways_out(name, "outcome")
        if not any(one.rest and not one.control for one in outcomes.values()):
            message = "With no control, its share must go somewhere. Let an outcome that is no control take the rest."
            yield from (
                Problem(Place("arrows", arrow, "control"), message) for arrow, one in outcomes.items() if one.control
            )
    for name, campaign in model.campaigns.items():
        yield from _campaign(model, name, campaign)
    if model.fit:
        yield from missing(
            Place(key="fit.parameter"),
            model.fit.parameter,
            "parameter",
            model.parameters.keys() & model.settings().keys(),
        )
        yield from missing(Place(key="fit.number"), model.fit.number, "number", model.asked_numbers())


def _campaign(model: Model, name: str, campaign: Campaign) -> Iterator[Problem]:
    for key, compartment in (("from", campaign.source), *[("to", campaign.target)] * bool(campaign.target)):
        place = Place("campaigns", name, key)
        yield from missing(place, compartment, "compartment", model.compartments)
        if model.is_infected(compartment):
            yield Problem(place, f"A campaign acts before the infection arrives, when nobody is in {compartment}.")
    source, target = (model.compartments.get(one) for one in (campaign.source, campaign.target))
    if source and target and (source.clock != target.clock or campaign.source == campaign.target):
        yield Problem(
            Place("campaigns", name, "to"), f"It must be another compartment on the clock of {campaign.source}."
        )
    if len(campaign.ages) not in (0, 2):
        yield Problem(Place("campaigns", name, "ages"), "Give two ages: from, and to under.")
    elif campaign.ages and source and not source.clock:
        yield Problem(Place("campaigns", name, "ages"), f"{campaign.source} has no age, so none can be chosen.")

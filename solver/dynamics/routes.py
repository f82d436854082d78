"""A model as a run takes it: with its immune in a compartment, and its clocks told apart from its stays."""

from dataclasses import replace

from solver.formulas.instants import Instant, instant_in
from solver.formulas.terms import ONE, swapped
from solver.model.bound import BoundModel, Strand
from solver.model.editing import free_name, with_changes, with_part
from solver.model.parts import Compartment, Model
from solver.problems import Place, error_at


def with_immune_drawn(model: Model) -> Model:
    """Those who are simply immune still count among the people, and die and travel as the rest do."""
    sources = [name for name, one in model.compartments.items() if one.immune is not None]
    sources += [one.source for one in model.campaigns.values() if not one.target]
    for source in dict.fromkeys(sources):
        own, name = model.compartments[source], free_name(f"{source} (immune)", model.compartments)
        immune = Compartment(own.clock, infected=False, groups=own.groups)
        if own.immune is not None:
            immune = replace(immune, profile=f"({own.profile}) * ({own.immune})")
            left = f"({own.profile}) * (1 - ({own.immune}))"
            model = with_changes(model, "compartments", source, profile=left, immune=None)
        model = with_part(model, "compartments", name, immune)
        for title, arrow in model.arrows.items():
            is_shared = arrow.kind == "exit" or (arrow.kind == "move" and arrow.target == source and arrow.into)
            if source in arrow.divide_by:
                model = with_changes(model, "arrows", title, divide_by=(*arrow.divide_by, name))
            elif arrow.source == source and is_shared and arrow.way == "rate" and not arrow.control:
                copy = replace(arrow, source=name, target=arrow.target and name)
                model = with_part(model, "arrows", free_name(f"{title} (immune)", model.arrows), copy)
        for title, campaign in model.campaigns.items():
            if campaign.source == source and not campaign.target:
                model = with_changes(model, "campaigns", title, target=name)
    return model


def routes_of(bound: BoundModel) -> list[Strand]:
    """For those with no age, the time since arrival is a timing again, and not a clock of their own."""

    def timed(strand: Strand) -> Strand:
        if bound.clock_of(strand.cause) == bound.model.clock_of(strand.cause) or strand.arrow.kind == "contact":
            return strand
        if strand.arrow.by:
            return replace(strand, weight=ONE, timing=strand.weight) if strand.weight.ages else strand
        return replace(strand, rate=ONE, timing=swapped(strand.rate)) if strand.rate.ages else strand

    return list(map(timed, bound.strands))


def on_arrival(route: Strand) -> Instant | None:
    """The instant at which it takes its share, if that is at once: at age 0, or no time after arriving."""
    instant = instant_in(route.rate) or instant_in(route.timing)
    return instant if instant and not instant.time else None


def is_leaving(route: Strand) -> bool:
    return route.takes_away and not route.arrow.by


def frozen_clocks(model: Model, ageing: bool) -> set[str]:
    """Raises ModelError for what cannot go with the choice."""
    if ageing:
        for name, one in model.compartments.items():
            if one.clock and one.profile is not None:
                raise error_at(
                    Place(key="ageing"),
                    f"{name} has a fixed level by age, which says nothing of births and deaths. "
                    f"To let people age, draw an arrow of newborns into {name} in place of that level. Otherwise turn "
                    "ageing off (ageing = false).",
                )
        return set()
    frozen = {one.clock for one in model.compartments.values() if one.clock and not one.infected}
    for name, arrow in model.arrows.items():
        is_newborn = model.clock_of(arrow.target) in frozen and not model.keeps_age(arrow)
        if is_newborn or (arrow.at and model.clock_of(arrow.source) in frozen):
            what = "brings people in at age 0" if is_newborn else "acts at an age"
            raise error_at(Place("arrows", name), f"It {what}, so people cannot keep their age. Let them age.")
    return frozen

"""New projects, compartments and arrows, with defaults that give a number at once."""

import math
import re
from contextlib import suppress
from dataclasses import replace

from reprnum_gui.document.edits import moved, with_added, with_marks_kept
from reprnum_gui.files.project import Point, Project
from solver import Model, ModelError
from solver.formulas import plain_number
from solver.graphs import downstream, upstream
from solver.model import Arrow, ArrowKind, Compartment, Scope, with_changes, with_part

# What the customary names stand for. They decide a default only, which the diagram then shows.
_UNINFECTED = re.compile(r"[SRVMZ][_a-z\d]?|(?i:suscept|recover|removed|vaccin|immun|matern|protect).*")
_LATENT = re.compile(r"[EL][_a-z\d]?|(?i:expos|latent|incubat).*")


def blank_project() -> Project:
    return Project(model=Model(time_unit="year", clocks={"age": "80"}))


def with_compartment(project: Project, name: str, point: Point) -> tuple[Project, str]:
    """It takes the clock of the compartment added last."""
    model = project.model
    clock = next((part.clock for part in reversed(list(model.compartments.values()))), next(iter(model.clocks), ""))
    project = moved(project, {})
    model, name = with_added(model, "compartments", name, Compartment(clock, not _UNINFECTED.fullmatch(name)))
    return moved(replace(project, model=model), {name: point}), name


def arrow_kinds(model: Model, source: str, target: str) -> list[ArrowKind]:
    """The kinds that can join these ends, the likeliest first. An empty name is the outside."""
    if not source or not target:
        return ["exit"] if source else ["inflow"] if target and not model.is_infected(target) else []
    if model.is_infected(target) and not model.is_infected(source):
        return ["infect"]
    return ["produce", "contact"] if source == target else ["move", "produce", "contact", "infect"]


def with_arrow(model: Model, kind: ArrowKind, source: str, target: str) -> tuple[Model, str]:
    arrow = fitted(model, Arrow(kind, source, target))
    rate, form = _default_rate(model, arrow)
    after, name = with_added(model, "arrows", _default_name(model, arrow), replace(arrow, rate=rate, entered_as=form))
    if kind == "infect":
        after = _with_susceptibles(after, source)
    elif kind == "move" and _LATENT.fullmatch(source) and model.is_infected(target):
        # The latent compartment stood in as the infectious one only while there was no other.
        for other, infection in model.arrows.items():
            if infection.by == {source: "1"} and infection.target == source:
                after = with_changes(after, "arrows", other, by={target: "1"})
    return with_marks_kept(model, after), name


def fitted(model: Model, arrow: Arrow) -> Arrow:
    """The arrow with just the fields that its kind has."""
    restart = arrow.restart and arrow.kind in ("move", "infect")
    if arrow.kind != "infect":
        return replace(arrow, by={}, restart=restart)
    moves = [(one.source, one.target) for one in model.arrows.values() if one.kind == "move"]
    infectious = [name for name in model.compartments if model.is_infected(name) and not _LATENT.fullmatch(name)]
    likeliest = (
        [name for name in infectious if name in downstream([arrow.target], moves)] or infectious or [arrow.target]
    )
    return replace(arrow, by=arrow.by or {likeliest[0]: "1"}, restart=restart)


def _default_name(model: Model, arrow: Arrow) -> str:
    if not model.is_infected(arrow.source) and not model.is_infected(arrow.target):
        if arrow.kind == "move":
            return "vaccination" if arrow.source.startswith("S") else "waning"
        return {"exit": "death", "infect": "boosting"}.get(arrow.kind, "newborns")
    if arrow.kind in ("exit", "move"):
        return "onset" if model.is_infected(arrow.target) else "recovery"
    return "infection" if model.is_infected(arrow.target) else "newborns"


def _default_rate(model: Model, arrow: Arrow) -> tuple[str, str]:
    """Together they give R0 ≈ 2 in a population of 1: 0.4 infections a day for 5 days."""
    if arrow.kind in ("exit", "move"):
        return ("1 / (5 * day)", "duration") if model.is_infected(arrow.source) else ("0.02 / year", "constant")
    lifetime = _lifetime(model, arrow.target)
    if arrow.kind == "infect" or (model.is_infected(arrow.target) and arrow.kind == "produce"):
        return "0.4 / day", "constant"
    if model.is_infected(arrow.target):
        return f"{0.4 / (lifetime or 1):.2g} / day", "constant"
    return (_per_lifetime(model.clocks[model.clock_of(arrow.target)]) if lifetime else "0.02 / year"), "constant"


def _lifetime(model: Model, compartment: str) -> float | None:
    clock = model.clock_of(compartment)
    with suppress(ModelError):
        if clock in model.clocks and math.isfinite(end := Scope(model).clock_end(clock)):
            return end
    return None


def _per_lifetime(end: str) -> str:
    return f"1 / ({end})" if plain_number(end) is None else f"1 / {end}"


def with_clock_end(model: Model, clock: str, end: str) -> Model:
    """An inflow of one over the lifetime follows the clock, so that the population still totals 1."""
    for name, arrow in model.arrows.items():
        is_tied = arrow.rate == _per_lifetime(model.clocks[clock]) and model.clock_of(arrow.target) == clock
        if arrow.kind == "inflow" and is_tied:
            model = with_changes(model, "arrows", name, rate=_per_lifetime(end))
    return with_part(model, "clocks", clock, end)


def is_fed(model: Model, name: str) -> bool:
    """Whether anything gives an uninfected compartment a level."""
    edges = [(arrow.source, arrow.target) for arrow in model.arrows.values() if arrow.kind == "move"]
    before = upstream([name], edges) & model.compartments.keys()
    has_newborns = any(
        arrow.kind in ("inflow", "produce") and arrow.target in before for arrow in model.arrows.values()
    )
    return has_newborns or any(model.compartments[one].profile is not None for one in before)


def _with_susceptibles(model: Model, name: str) -> Model:
    """Gives them a level if nothing does yet: by an inflow where that works, since arrows can then lower it."""
    if model.is_infected(name) or is_fed(model, name):
        return model
    if _lifetime(model, name):
        return with_arrow(model, "inflow", "", name)[0]
    return with_changes(model, "compartments", name, profile="1")

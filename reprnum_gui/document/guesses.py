"""A new arrow comes with a figure, so that there is a number at once. It is a guess until it is changed or kept."""

from dataclasses import replace

from reprnum_gui.document.mixing import mixing_and_rest
from reprnum_gui.files.project import Project
from solver import Model
from solver.problems import Place, listed


def _figure(model: Model, name: str) -> str:
    arrow = model.arrows[name]
    stay = (
        model.compartments[arrow.source].stay if arrow.way == "outcome" and arrow.source in model.compartments else None
    )
    return stay.mean if stay else mixing_and_rest(model, arrow.rate)[1]


def with_guess(before: Model, project: Project, name: str) -> Project:
    """For an arrow that was just drawn. A further outcome of a stay brings no figure, and an inflow's has no effect."""
    arrow = project.model.arrows[name]
    is_further = arrow.way == "outcome" and before.compartments[arrow.source].stay is not None
    is_guess = (
        _figure(project.model, name) and not is_further and arrow.kind != "inflow" and arrow.entered_as != "babies"
    )
    return _with(project, (*project.layout.guesses, name)) if is_guess else project


def confirmed(project: Project, name: str) -> Project:
    return _with(project, tuple(one for one in project.layout.guesses if one != name))


def still_guessed(before: Model, project: Project) -> Project:
    """After an edit."""
    names = (name for name in project.layout.guesses if name in project.model.arrows)
    kept = (
        name for name in names if name not in before.arrows or _figure(before, name) == _figure(project.model, name)
    )
    return _with(project, tuple(kept)) if project.layout.guesses else project


def guessed_places(project: Project) -> list[Place]:
    """Where the diagram shows each figure: a stay is written in its compartment."""
    arrows = ((name, project.model.arrows[name]) for name in project.layout.guesses if name in project.model.arrows)
    return [
        Place("compartments", one.source) if one.way == "outcome" else Place("arrows", name) for name, one in arrows
    ]


def guesses_in_words(project: Project) -> str:
    names = [
        f"the stay in {one.name}" if one.section == "compartments" else f"the rate of {one.name}"
        for one in guessed_places(project)
    ]
    return f"It rests on {'guesses' if len(names) > 1 else 'a guess'}: {listed(names)}." * bool(names)


def _with(project: Project, guesses: tuple[str, ...]) -> Project:
    return replace(project, layout=replace(project.layout, guesses=guesses))

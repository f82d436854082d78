"""The findings on the long run. No Qt."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from reprnum_gui.analyses.doses import PER, Doses
from reprnum_gui.analyses.findings import (
    WHAT_A_CASE_IS,
    Cell,
    Findings,
    Rows,
    count_in_words,
    doubts_about,
    held_in_words,
    parameter_axis,
    parameter_in_a_sentence,
)
from reprnum_gui.charts.axes import age_label, curve_ages
from reprnum_gui.charts.bands import bands_of_people
from reprnum_gui.charts.chart import Chart, Series, bar_chart
from reprnum_gui.charts.profiles import reach_of
from reprnum_gui.files.project import Project
from solver import AgeProfile, Model
from solver.dynamics import Endemic, mean_age
from solver.model import Scope, case_arrows
from solver.reproduction import masses_in, may_persist_below_one
from solver.studies import LongRun, LongRunOutcome, endemic_cases
from solver.wording import band_names, duration_in_words, parameter_title

STEADY = "This is the steady state. It may be reached only after decades, through waves, or never if the waves persist."
AS_IT_STANDS, NO_CONTROL = "As it stands", "No control"
MOST_CURVES = 8


def long_run_findings(outcome: LongRunOutcome, project: Project) -> Findings:
    model, plan, edges = project.model, outcome.plan, bands_of_people(project, Scope(project.model))
    if not outcome.state.cases.keys() >= set(case_arrows(model)):
        return Findings([], [])
    states = {AS_IT_STANDS: outcome.state} | ({NO_CONTROL: outcome.baseline} if outcome.baseline else {})
    rate, names = _Rate(model, outcome.people), band_names(model, edges) if len(edges) > 2 else ["All"]
    cases = {name: rate.factor * masses_in(endemic_cases(model, state), edges) for name, state in states.items()}
    table: list[list[Cell]] = [["Ages", *(f"{name}: cases a year" for name in cases)]]
    table += [[name, *(count_in_words(one[band]) for one in cases.values())] for band, name in enumerate(names)]
    charts = [*_against(outcome, model, rate), *_by_age(model, states, rate)]
    doubts = doubts_about(outcome.points, "points") if outcome.points else []
    doubts += map(str, outcome.notes)
    doubts += [f"The figures may be off by {outcome.state.error:.1g} of their size."] * (outcome.state.error > 1e-4)
    if not outcome.state.persists and may_persist_below_one(model, list(filter(model.is_infected, model.compartments))):
        doubts.append("It cannot invade, but where people can be infected again it may persist if already there.")
    campaigns = ["A campaign acts once, and leaves no trace in the long run."] * any(
        one.active for one in model.campaigns.values()
    )
    return Findings(
        [f'In the scenario "{plan.scenario}".'] * bool(plan.scenario)
        + held_in_words(plan.holding)
        + long_run_in_words(outcome, model)
        + campaigns,
        charts,
        table * (len(names) > 1),
        [STEADY, WHAT_A_CASE_IS],
        doubts,
    )


class _Rate:
    """Cases a year: as they are where the levels are people, and else for so many of them."""

    def __init__(self, model: Model, total: float) -> None:
        is_counted = Doses(total).are_counted or not total
        self.factor = model.duration("year") * (1 if is_counted else PER / total)
        self.scale = [f"All figures are for a population of {PER:,}."] * (not is_counted)


def long_run_in_words(outcome: LongRunOutcome, model: Model) -> list[str]:
    state, before, rate = outcome.state, outcome.baseline, _Rate(model, outcome.people)

    def cases(of: Endemic, ages: tuple[float, ...] = ()) -> float:
        return rate.factor * float(masses_in(endemic_cases(model, of), ages or (0.0, math.inf))[0])

    def age(of: Endemic) -> str:
        mean = mean_age([endemic_cases(model, of)])
        return f", at a mean age of {duration_in_words(model, mean)}" if mean else ""

    sentences = [
        f"In the long run there are {count_in_words(cases(state))} cases a year{age(state)}."
        if state.persists
        else "In the long run the infection cannot establish itself."
    ]
    if before and before.persists:
        sentences.append(f"With no control there would be {count_in_words(cases(before))} cases a year{age(before)}.")
    if outcome.plan.ages and state.persists:
        now = cases(state, outcome.plan.ages)
        sentence = f"Of those cases, {count_in_words(now)} are aged {_ages(model, outcome.plan)}"
        if before and (was := cases(before, outcome.plan.ages)) and abs(now / was - 1) >= 0.005:
            sentence += f": {abs(now / was - 1):.0%} {'more' if now > was else 'fewer'} than with no control"
        sentences.append(f"{sentence}.")
    return rate.scale + sentences + _highest(outcome, model, rate)


def _highest(outcome: LongRunOutcome, model: Model, rate: _Rate) -> list[str]:
    """Where the curve has a hump, as under partial vaccination."""
    along = outcome.plan.along
    if not (
        along and outcome.points and outcome.progress == 1 and np.isfinite(values := outcome.points.values[:, 0]).all()
    ):
        return []
    top, who = int(values.argmax()), f"aged {_ages(model, outcome.plan)}" if outcome.plan.ages else "of all ages"
    where = f"{parameter_in_a_sentence(model, along.parameter)} = {along.values()[top]:.3g}"
    return [f"Cases {who} are most, {count_in_words(rate.factor * values[top])}, near {where}."] * (
        0 < top < len(values) - 1
    )


def _ages(model: Model, plan: LongRun) -> str:
    return band_names(model, plan.ages)[0]


def _against(outcome: LongRunOutcome, model: Model, rate: _Rate) -> Iterator[Chart]:
    plan = outcome.plan
    if plan.along and outcome.points:
        x, axis = plan.along.values(), parameter_axis(model, plan.along.parameter)
        titles = [f"aged {_ages(model, plan)}" if plan.ages else "", "of all ages"]
        for title, values in zip(titles, rate.factor * outcome.points.values.T, strict=True):
            if title:
                called = parameter_title(model, plan.along.parameter).lower()
                yield Chart(
                    f"Cases {title}, against {called}",
                    axis,
                    "Cases a year",
                    (Series("", x, values),),
                )


def _by_age(model: Model, states: Mapping[str, Endemic], rate: _Rate) -> Iterator[Chart]:
    state, year = states[AS_IT_STANDS], model.duration("year")
    cases = {name: endemic_cases(model, one) for name, one in states.items()}
    forces = {
        ", ".join([*[name] * (len(one.forces) > 1), *[title] * (len(states) > 1)]): force
        for title, one in states.items()
        for name, force in one.forces.items()
    }
    levels = {name: state.levels[name] for name in model.compartments if name in state.levels}
    for title, axis, profiles, factor in (
        ("New cases, by age", "Cases a year, per year of age", cases, rate.factor * year),
        ("Force of infection, by age", "Per year", forces, year),
        ("Who is where, by age", "Per year of age", levels, year),
    ):
        clock = max(profiles.values(), key=lambda one: one.edges.max(initial=0), default=AgeProfile()).clock
        shown = [(name, one) for name, one in profiles.items() if one.clock == clock][:MOST_CURVES]
        if clock:
            reach = max(reach_of(model, one) for _, one in shown)
            ages = curve_ages(shown[0][1].edges, reach)
            series = (
                Series(name, ages / year, factor * one.density(ages), colour=n) for n, (name, one) in enumerate(shown)
            )
            yield Chart(title, age_label([clock], "year"), axis, tuple(series))
        elif shown and profiles is not cases:
            scale = year if profiles is forces else 1
            bars = {name or "All": scale * one.at_zero for name, one in shown}
            yield bar_chart(title.removesuffix(", by age"), axis if profiles is forces else "Level", bars)


def long_run_rows(outcome: LongRunOutcome) -> Rows:
    rows: list[list[Cell]] = [["Quantity", "Of", "Value"]]
    for title, profiles in (("Level", outcome.state.levels), ("Flow per time unit", outcome.state.flows)):
        rows += [[title, name, masses_in(one, (0.0, math.inf))[0]] for name, one in profiles.items()]
    if (along := outcome.plan.along) and outcome.points:
        for value, (within, everyone) in zip(along.values(), outcome.points.values, strict=True):
            rows.append(["Cases per time unit, in the chosen ages", f"{along.parameter} = {value:g}", within])
            rows.append(["Cases per time unit, in all ages", f"{along.parameter} = {value:g}", everyone])
    return rows

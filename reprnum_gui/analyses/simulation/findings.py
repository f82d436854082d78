"""The findings of a run over time. No Qt."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reprnum_gui.analyses.doses import PER, Doses
from reprnum_gui.analyses.findings import (
    WHAT_A_CASE_IS,
    Cell,
    Findings,
    Rows,
    count_in_words,
    held_in_words,
    scenario_in_words,
)
from reprnum_gui.analyses.simulation.entries import seed_in_words
from reprnum_gui.analyses.simulation.time_axis import TimeAxis
from reprnum_gui.charts.chart import Chart, Gap, Series, bar_chart, centres
from reprnum_gui.files.project import Project
from solver import Model
from solver.dynamics import SECTIONS, Run
from solver.formulas import plain_number
from solver.piecewise import Array
from solver.studies import Simulation, SimulationOutcome, all_cases
from solver.wording import band_names, duration_in_words

DOTS = "The dots"
NO_AGEING = "People keep their age throughout, and nobody is born."
MOST_CURVES = 12
STILL_GOING = 0.01  # of the peak, in the last interval


def simulation_findings(outcome: SimulationOutcome, project: Project) -> Findings:
    if not outcome.runs:
        return Findings([], [])
    model, people = project.model, outcome.people
    is_scaled = bool(people) and not Doses(people).are_counted and not (outcome.plan.seed and outcome.plan.seed.count)
    runs = {name: _times(run, PER / people) for name, run in outcome.runs.items()} if is_scaled else outcome.runs
    outcome = replace(outcome, runs=runs, people=PER if is_scaled else people)
    # What is only shown may have changed since the run, which it does not make out of date.
    plans = (one for one in project.analyses.simulations.values() if _bare(one) == _bare(outcome.plan))
    plan, own = next(plans, outcome.plan), next(iter(runs.values()))
    axis, reference = TimeAxis(model, plan), runs.get(outcome.reference)
    sentences = (
        held_in_words(plan.holding)
        + [f"All figures are for a population of {PER:,}."] * is_scaled
        + run_in_words(own, model, plan, outcome.people)
    )
    if reference and reference is not own:
        sentences.append(_averted_in_words(model, own, reference, outcome.reference))
        if plan.start != "endemic" and _may_be_put_off(model, own, reference):
            sentences.append("Many of the cases averted may only be put off: run it for longer to see.")
    sentences += [_outcome_in_words(name, plan, own, reference, outcome.reference) for name in own.outcomes]
    if plan.observed:
        dated = f" Day 0 is {axis.moment(0.0)}." * bool(plan.first_day)
        sentences.append(f"{DOTS} are the observed counts, as cases {_each(axis.interval)}. Nothing is fitted.{dated}")
    cases = _cases_chart(runs, axis)
    charts = [cases, *_beside_the_counts(cases), *_by_age(own, axis), *_other_charts(runs, axis)]
    doubts = dict.fromkeys(str(note) for run in runs.values() for note in run.notes)
    if is_scaled and plan.observed:
        doubts["The observed counts are not scaled to that population. Give the model its real size to compare."] = None
    assumptions = [
        *filter(None, [start_in_words(outcome, model), measures_in_words(plan, project)]),
        WHAT_A_CASE_IS,
        f"The error of the arithmetic is about {max(run.error for run in runs.values()):.1g} of a curve's peak.",
        *[NO_AGEING] * (not plan.ageing and bool(model.clocks)),
        "Chance plays no part: this is the course of an outbreak that takes off.",
    ]
    return Findings(sentences, charts, _summary(outcome, axis), assumptions, list(doubts), is_table_second=True)


def _bare(plan: Simulation) -> Simulation:
    return replace(plan, observed=None, first_day="")


def _times(run: Run, factor: float) -> Run:
    curves: dict[str, Any] = {
        part: {name: factor * one for name, one in getattr(run, part).items()} for part in SECTIONS
    }
    return replace(run, **curves)


def _new_cases(model: Model, run: Run) -> Array:
    """In each interval, by band. The last, if it is cut short, is scaled to a whole one."""
    spans = np.diff(run.times)
    return np.asarray(np.diff(all_cases(model, run), axis=0).clip(0) * (spans[0] / spans)[:, None])


def run_in_words(run: Run, model: Model, plan: Simulation, everyone: float = 0.0) -> list[str]:
    axis, new, total = TimeAxis(model, plan), _new_cases(model, run).sum(axis=1), all_cases(model, run)[-1].sum()
    is_one_cohort = plan.duration <= 3 * model.duration("year")  # later, they are no longer the same people
    share = ""
    if everyone and is_one_cohort:
        each = total / everyone
        share = f" ({each:.3g} for each person)" if each > 1 else f" ({100 * each:.3g}% of the people)"
    noun = "births" if model.is_demographic else "cases"
    sentences = [f"In {axis.length_in_words(plan.duration)} there are {count_in_words(total)} new {noun}{share}."]
    peak, rate = int(new.argmax()), f"{count_in_words(new.max())} {_each(axis.interval)}"
    if peak == len(new) - 1 and new[-1] > new[0]:
        sentences.append(f"They are still rising at the end, at {rate}.")
    elif new.max() > 1.01 * new[0]:
        sentences.append(f"The peak is {rate}, around {axis.moment(run.times[peak])}.")
        if plan.start != "endemic" and _goes_on(new):
            sentences.append("It is not over by the end.")
    if plan.start == "endemic" and (quiet := _quiet_time(run.times, new)):
        sentences.append(
            f"For {duration_in_words(model, quiet)} they stay below a tenth of what they were, and then they return."
        )
    return sentences


def _goes_on(new: Array) -> bool:
    return bool(new[-1] > STILL_GOING * new.max())


def _quiet_time(times: Array, new: Array) -> float:
    """The length of the first lull, if it ends."""
    turns = np.flatnonzero(np.diff(new < new[0] / 10))
    return float(times[turns[1]] - times[turns[0]]) if len(turns) > 1 else 0.0


def _each(interval: str) -> str:
    return "an hour" if interval == "hour" else f"a {interval}"


def _averted_in_words(model: Model, run: Run, reference: Run, called: str) -> str:
    without, now = (all_cases(model, one)[-1].sum() for one in (reference, run))
    if abs(without - now) <= 2 * max(run.error, reference.error) * without:
        return f"The total is the same as with {called.lower()}."
    change = f"{count_in_words(abs(without - now))} {'fewer' if now <= without else 'more'} cases"
    change += f" ({abs(now / without - 1):.1%})" if without else ""
    return f"In all, that is {change} than the {count_in_words(without)} with {called.lower()}."


def _may_be_put_off(model: Model, run: Run, reference: Run) -> bool:
    """Whether over a tenth of the cases averted would still come, if they went on falling as they do at the end."""
    before, last = _new_cases(model, run).sum(axis=1)[[max(len(run.times) - 3, 0), -1]]
    averted = (all_cases(model, reference)[-1] - all_cases(model, run)[-1]).sum()
    return bool(averted > 0 and last * last > 0.1 * averted * (before - last))


def _outcome_in_words(name: str, plan: Simulation, run: Run, reference: Run | None, called: str) -> str:
    share, now = plain_number(plan.outcomes.get(name, "")), run.outcomes[name][-1].sum()
    lead = f"{name} ({'by age' if share is None else f'{100 * share:g}% of cases'}): {count_in_words(now)}"
    if not reference or reference is run:
        return f"{lead}."
    saved = reference.outcomes[name][-1].sum() - now
    return (
        f"{lead}, which is {count_in_words(abs(saved))} {'fewer' if saved >= 0 else 'more'} than with {called.lower()}."
    )


def start_in_words(outcome: SimulationOutcome, model: Model) -> str:
    plan, run = outcome.plan, next(iter(outcome.runs.values()))
    if plan.start == "endemic" or not plan.seed:
        return "It starts from the state in which it has settled." * (plan.start == "endemic")
    first = sum(run.levels[name][0].sum() for name in model.compartments if model.is_infected(name))
    if not (plan.seed.count or Doses(outcome.people).are_counted):
        return f"It starts with {seed_in_words(plan.seed)} of the susceptible infected."
    return f"It starts with {count_in_words(first)} first case{'s' * (count_in_words(first) != '1')}."


def measures_in_words(plan: Simulation, project: Project) -> str:
    axis, scenarios = TimeAxis(project.model, plan), project.analyses.scenarios
    each = [
        f'The measure "{one.scenario}", {axis.span(one)}: {scenario_in_words(project.model, scenarios[one.scenario])}.'
        for one in plan.changes
        if one.scenario in scenarios
    ]
    return " ".join(each)


def _beside_the_counts(chart: Chart) -> Iterator[Chart]:
    """Early counts are lost beside the peak, so their stretch is also shown by itself."""
    *curves, dots = chart.series
    if dots.style == "dots" and (dots.y > 0).any():
        reach = dots.x[-1] + (dots.x[-1] - dots.x[0]) / 4
        near = (replace(one, x=one.x[one.x <= reach], y=one.y[one.x <= reach]) for one in curves)
        yield replace(chart, title="Beside the observed counts (log scale)", series=(*near, dots), gaps=(), log_y=True)


def _summary(outcome: SimulationOutcome, axis: TimeAxis) -> Rows:
    model, reference = axis.model, outcome.runs.get(outcome.reference)
    outcomes = list(outcome.plan.outcomes)
    rows: list[list[Cell]] = [["Run", "Cases", "Averted", f"Peak {_each(axis.interval)}", "When", *outcomes]]
    for name, run in outcome.runs.items():
        new, total = _new_cases(model, run).sum(axis=1), all_cases(model, run)[-1].sum()
        averted = (
            count_in_words(all_cases(model, reference)[-1].sum() - total)
            if reference not in (None, run) and reference
            else ""
        )
        is_level = new.max() < 1.01 * new[0]
        peak = [count_in_words(new.max()), "" if is_level else axis.moment(run.times[new.argmax()])]
        counts = (count_in_words(run.outcomes[one][-1].sum(), 5) if one in run.outcomes else "" for one in outcomes)
        rows.append([name, count_in_words(total, 5), averted, *peak, *counts])
    return rows


def _over_time(title: str, axis: TimeAxis, y_label: str, times: Array, curves: Mapping[str, Array]) -> Chart:
    shown = list(curves.items())[:MOST_CURVES]
    series = tuple(
        Series(name, times / axis.length, values, colour=colour) for colour, (name, values) in enumerate(shown)
    )
    return Chart(title + f" (the first {MOST_CURVES})" * (len(curves) > MOST_CURVES), axis.label, y_label, series)


def _cases_chart(runs: Mapping[str, Run], axis: TimeAxis) -> Chart:
    plan, times = axis.plan, next(iter(runs.values())).times
    curves = {name * (len(runs) > 1): _new_cases(axis.model, run).sum(axis=1) for name, run in runs.items()}
    chart = _over_time("New cases over time", axis, f"Cases {_each(axis.interval)}", centres(times), curves)
    if (seen := plan.observed) and len(seen.times) == len(seen.counts) > 1:
        starts = np.array(seen.times) + axis.time_of(seen.first_day)
        spans = np.diff(starts, append=2 * starts[-1] - starts[-2])
        rates = np.array(seen.counts) * (times[1] - times[0]) / spans
        dots = Series("Observed", (starts + spans / 2) / axis.length, rates, "dots", len(curves))
        chart = replace(chart, series=(*chart.series, dots))
    shaded = (
        Gap(
            one.start / axis.length,
            min(plan.duration, math.inf if one.end is None else one.end) / axis.length,
            one.scenario,
        )
        for one in plan.changes[:4]
        if one.start < plan.duration
    )
    return replace(chart, gaps=tuple(dict.fromkeys(shaded)))


def _by_age(run: Run, axis: TimeAxis) -> Iterator[Chart]:
    model, y_label = axis.model, f"Cases {_each(axis.interval)}"
    if len(run.bands) > 2:
        names = band_names(model, run.bands)
        by_band = dict(zip(names, _new_cases(model, run).T, strict=True))
        yield _over_time("New cases, by age", axis, y_label, centres(run.times), by_band)
        for title, curve in {"Cases": all_cases(model, run), **run.outcomes}.items():
            yield bar_chart(f"{title} in all, by age", title, dict(zip(names, curve[-1].tolist(), strict=True)))
    parts = {name: curve for name, curve in run.cases.items() if name not in model.compartments} or run.cases
    if len(parts) > 1:
        by_part = {
            name: np.diff(curve.sum(axis=1)) * np.diff(run.times)[0] / np.diff(run.times)
            for name, curve in parts.items()
        }
        yield _over_time("New cases, by group or strain", axis, y_label, centres(run.times), by_part)


def _other_charts(runs: Mapping[str, Run], axis: TimeAxis) -> Iterator[Chart]:
    model, own = axis.model, next(iter(runs.values()))
    if np.isfinite(own.numbers).any():
        name = next((name for name, one in model.asked_numbers().items() if not one.resident), "R")
        chart = _over_time(
            "The reproduction number along the way",
            axis,
            "R" if name == "R0" else name,
            own.number_times,
            {"": own.numbers},
        )
        yield replace(chart, y_rule=1.0)
    for band, name in enumerate(band_names(model, own.bands)) if len(runs) > 1 and 2 < len(own.bands) < 12 else ():
        curves = {title: _new_cases(model, run)[:, band] for title, run in runs.items()}
        yield _over_time(f"New cases aged {name}", axis, f"Cases {_each(axis.interval)}", centres(own.times), curves)
    for title, is_infected in (("The infected", True), ("The uninfected", False)):
        names = [name for name in own.levels if "[" not in name or name in model.compartments]
        curves = {name: own.levels[name].sum(axis=1) for name in names if model.is_infected(name) == is_infected}
        if curves:
            yield _over_time(f"{title} over time", axis, "Level", own.times, curves)
    for name in own.outcomes:
        curves = {title: run.outcomes[name].sum(axis=1) for title, run in runs.items()}
        yield _over_time(f"{name}, added up over time", axis, name, own.times, curves)


def run_rows(runs: Mapping[str, Run]) -> Rows:
    titles = dict(zip(SECTIONS, ("{}", "{}, so far", "Cases in {}, so far", "{}, so far"), strict=True))
    first = next(iter(runs.values()), None)
    columns = [(section, name) for section in SECTIONS for name in getattr(first, section, ())]
    rows: list[list[Cell]] = [
        ["Run", "Time", "From age", "To under", *(titles[part].format(name) for part, name in columns)]
    ]
    for title, run in runs.items():
        blank = np.full((len(run.times), len(run.bands) - 1), math.nan)
        values = np.stack([getattr(run, section).get(name, blank) for section, name in columns], axis=-1)
        for (time, band), _ in np.ndenumerate(blank):
            rows.append([title, float(run.times[time]), *run.bands[band : band + 2], *values[time, band].tolist()])
    return rows


def simulation_rows(outcome: SimulationOutcome) -> Rows:
    return run_rows(outcome.runs)

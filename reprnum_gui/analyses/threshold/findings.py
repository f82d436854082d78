"""The findings of a threshold. No Qt."""

from collections.abc import Sequence

import numpy as np

from reprnum_gui.analyses.findings import (
    OTHERS_FIXED,
    Findings,
    Rows,
    doubts_about,
    gaps,
    held_in_words,
    parameter_axis,
    point_rows,
    top_beside_a_pole,
)
from reprnum_gui.charts.chart import Chart, Series
from reprnum_gui.files.project import Project
from solver.problems import listed
from solver.studies import ThresholdOutcome, grid


def threshold_findings(outcome: ThresholdOutcome, project: Project) -> Findings:
    plan, scan = outcome.plan, outcome.scan
    x, values, statuses = plan.span.values(), scan.values[:, 0], scan.statuses[:, 0]
    order = np.argsort(np.append(x, outcome.crossings))
    curve = Series(
        "", np.append(x, outcome.crossings)[order], np.append(values, [plan.target] * len(outcome.crossings))[order]
    )
    marks = [
        Series(f"{plan.parameter} = {crossing:.5g}", np.array([crossing]), np.array([plan.target]), "marker", 1)
        for crossing in outcome.crossings[:6]
    ]
    chart = Chart(
        f"{plan.number} against {plan.parameter}",
        parameter_axis(project.model, plan.parameter),
        plan.number,
        (curve, *marks),
        y_rule=plan.target,
        gaps=tuple(gaps(x, statuses, plan.number)),
        y_top=top_beside_a_pole(values, statuses, plan.target),
    )
    verdict = threshold_in_words(outcome) if outcome.progress == 1 else []
    return Findings(
        [*held_in_words(plan.holding), *verdict, *doubts_about(scan, "points")], [chart], assumptions=[OTHERS_FIXED]
    )


def threshold_in_words(outcome: ThresholdOutcome) -> list[str]:
    plan, values = outcome.plan, outcome.scan.values[:, 0]
    number, target, finite = plan.number, f"{plan.target:g}", values[np.isfinite(values)]

    def at(places: Sequence[float]) -> str:
        return (
            f"{plan.parameter} = {listed([*(f'{place:.6g}' for place in places[:6]), *['more'] * (len(places) > 6)])}"
        )

    within = f"for {plan.parameter} from {plan.span.start:g} to {plan.span.end:g}"
    if outcome.status == "found":
        ranked = outcome.scan.unbounded[:, 0]
        above = ranked[(plan.span.values() > outcome.crossings[0]) & ~np.isnan(ranked)]
        side = "below" if (above < plan.target).all() else "above" if (above > plan.target).all() else ""
        sentences = [
            f"{number} is {target} at {at(outcome.crossings)}"
            + f", and {side} it for larger values" * bool(side and len(above))
            + "."
        ]
    elif outcome.crossings:
        sentences = [f"{number} crosses {target} several times: at {at(outcome.crossings)}."]
    elif len(finite):
        sentences = [f"{number} is never {target} {within}: it runs from {finite.min():.4g} to {finite.max():.4g}."]
    else:
        sentences = [f"{number} does not exist anywhere {within}."]
    sentences += [f"It jumps past {target} at {at(outcome.jumps)}, without taking that value."] * bool(outcome.jumps)
    sentences += [f"It has a pole at {at(outcome.poles)}: it ceases to exist there, which is not a crossing."] * bool(
        outcome.poles
    )
    return sentences + ["The tolerance was not reached there, so the digits are in doubt."] * (not outcome.is_accurate)


def threshold_rows(outcome: ThresholdOutcome) -> Rows:
    plan = outcome.plan
    return point_rows([plan.parameter], grid([plan.span]).tolist(), [plan.number], outcome.scan)

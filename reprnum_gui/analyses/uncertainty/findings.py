"""The findings on a number's uncertainty. No Qt."""

import math

import numpy as np

from reprnum_gui.analyses.findings import (
    OTHERS_FIXED,
    Findings,
    Rows,
    doubts_about,
    held_in_words,
    point_rows,
    tornado,
)
from reprnum_gui.charts.chart import Chart, Series
from reprnum_gui.files.project import Project
from solver.studies import Status, Uncertainty, UncertaintyOutcome

HISTOGRAM_BANDS = 40


def uncertainty_findings(outcome: UncertaintyOutcome, project: Project) -> Findings:
    plan, ranked = outcome.plan, outcome.ranked
    number, sentences = plan.number, held_in_words(plan.holding)
    unbounded = int(np.isinf(ranked).sum())
    if len(ranked):
        low, median, high = (
            "unbounded" if math.isinf(value) else f"{value:.3g}" for value in map(outcome.quantile, (0.025, 0.5, 0.975))
        )
        sentences.append(
            f"{number} has a median of {median}, with a 95% interval from {low} to {high}. "
            f"It is above 1 in {100 * outcome.share_above_one():.1f}% of {len(ranked):,} samples."
        )
    if unbounded:
        sentences.append(
            f"In {unbounded:,} samples it does not exist, as other routes sustain the infection. "
            "These count as above any value."
        )
    if others := outcome.count(Status.UNDEFINED) - unbounded:
        sentences.append(f"In {others:,} more it does not exist for another reason. These are left out.")
    sentences += doubts_about(outcome.points, "samples") + ["Those samples are left out."] * bool(
        outcome.count(Status.INVALID)
    )
    correlations = tornado(
        "Which uncertainty matters most", f"Rank correlation with {number}", outcome.rank_correlations()
    )
    charts = [chart for chart in (_histogram(outcome), correlations) if not chart.is_empty]
    return Findings(sentences, charts, assumptions=[_doubts_in_words(plan), OTHERS_FIXED])


def _doubts_in_words(plan: Uncertainty) -> str:
    each = [
        f"{name} {one.shape}{' with a 95% interval' * (one.shape != 'uniform')} from {one.low:g} to {one.high:g}"
        for name, one in plan.doubts.items()
    ]
    return f"Sampled independently, with seed {plan.seed}: {'; '.join(each)}."


def _histogram(outcome: UncertaintyOutcome) -> Chart:
    number, finite = outcome.plan.number, outcome.ranked[np.isfinite(outcome.ranked)]
    if not len(finite):
        return Chart("")
    # Near a pole a few samples are enormous, and would squeeze all the rest into one bar.
    low, top = float(finite.min()), min(float(finite.max()), 5 * float(np.quantile(finite, 0.8)) + 1)
    counts, edges = np.histogram(finite, HISTOGRAM_BANDS, (low, max(top, low + 1e-3 * (abs(low) or 1))))
    beyond = len(outcome.ranked) - int(counts.sum())
    title = f"The samples of {number}" + f" ({beyond:,} are beyond the axis or do not exist)" * bool(beyond)
    return Chart(title, number, "Samples", (Series("", edges, counts.astype(float), "columns"),), x_rule=1.0)


def uncertainty_rows(outcome: UncertaintyOutcome) -> Rows:
    return point_rows(list(outcome.plan.doubts), outcome.settings.tolist(), [outcome.plan.number], outcome.points)

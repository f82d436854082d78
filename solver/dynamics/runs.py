"""A run, refined until two refinements agree. Its error is of second order in the step, and is extrapolated away."""

import math
from collections.abc import Iterator

import numpy as np

from solver.dynamics.along_the_way import numbers_along
from solver.dynamics.course import SECTIONS, Course, Run
from solver.dynamics.ledger import Curve, Ledger
from solver.dynamics.recording import Record
from solver.dynamics.setting import Setting
from solver.dynamics.stepping import Pass, UnstableError, is_plain
from solver.model.groups import part_name
from solver.numerics.grid import add_to
from solver.piecewise.chebyshev import Array
from solver.problems import Place, error_at

TOLERANCE = 1e-4  # of each curve's peak
FAINT = 1e-4  # a band or a curve smaller than this, beside the largest of its kind, is judged as if it were this large
FEWEST_LEVELS, MOST_LEVELS = 3, 9
# Work is counted in values updated, with so many more for the calls of each step. A second does about 3e7.
STEP_WORK = 4000
MOST_WORK = 2e9  # for the fewest levels
MOST_FURTHER_WORK = 5e8  # beyond which no further level starts
MOST_RECORDED = 30_000_000


def follow(course: Course) -> Iterator[float | Run]:
    """The share that is done, now and then, and at last the run. Raises ModelError."""
    with np.errstate(all="ignore"):
        setting = Setting(course)
        ledger = setting.ledger(0)
        plain = is_plain(setting, ledger)
        _refuse_if_too_long(setting, ledger, plain)
    passes, guesses, error, spent, rules = list[Record](), list[Array](), math.inf, 0.0, None
    for level in range(MOST_LEVELS):
        if level and not (plain and all(clock.is_banded for clock in setting.clocks.values())):
            ledger, rules = setting.ledger(level), None
        spent += 0 if is_plain(setting, ledger) else _work(setting, ledger, level)
        if spent > (MOST_WORK if error == math.inf else MOST_FURTHER_WORK) or (
            plain and level and not is_plain(setting, ledger) and error < math.inf
        ):
            break
        one = Pass(setting, level, ledger, rules := rules or setting.rules(ledger, level))
        try:
            yield from (1 - (1 - done / 2) * 0.5**level for done in _quietly(one.run()))
        except UnstableError:
            passes, guesses = [], []
            continue
        passes = [*passes[-1:], one.record]
        if plain or len(passes) == 2:
            fine, coarse = one.record.values, passes[0].values
            guesses = [*guesses[-1:], fine if plain else fine + (fine - coarse) / 3]
        # The earlier guess errs by far more than the later, so their gap is a safe estimate.
        if len(guesses) == 2 and (error := _gap(*(one[:, passes[0].compared] for one in guesses))) <= TOLERANCE:
            break
    if not guesses or error == math.inf:
        raise error_at(Place(key="duration"), "The numbers grow too large, or change too fast, to follow. Shorten it.")
    with np.errstate(all="ignore"):
        run = _run(setting, passes[-1], np.maximum(guesses[-1], 0, out=guesses[-1]), error)
    yield run


def _quietly(steps: Iterator[float]) -> Iterator[float]:
    """Overflow is found in the results. numpy's setting must not outlast a yield."""
    while True:
        with np.errstate(all="ignore"):
            done = next(steps, None)
        if done is None:
            return
        yield done


def _work(setting: Setting, ledger: Ledger, level: int) -> float:
    size = 0.0
    for clock, axis in ledger.axes.items():
        columns = len(axis.ages)
        if axis.is_running:
            columns += int((setting.cohorts(axis, level) >= 0).sum())
        size += ledger.heights[clock] * columns
    return setting.course.duration / setting.step(level) * (STEP_WORK + size) * (1 + setting.is_running)


def _refuse_if_too_long(setting: Setting, ledger: Ledger, plain: bool) -> None:
    course = setting.course
    if (recorded := len(course.times) * len(course.bands) * sum(ledger.heights.values())) > MOST_RECORDED:
        raise error_at(
            Place(), f"It would record {recorded:,} values; the limit is {MOST_RECORDED:,}. Use fewer bands."
        )
    if plain:
        return
    steps = course.duration / setting.first_step
    work = steps * STEP_WORK
    if work < MOST_WORK:
        work = sum(_work(setting, setting.ledger(level), level) for level in range(FEWEST_LEVELS))
    if work > MOST_WORK:
        days = setting.first_step / setting.model.duration("day")
        raise error_at(
            Place(key="duration"),
            f"It would take too long: its fastest change needs {steps:,.0f} steps of {days:.2g} days, which with its "
            f"ages and stays is {work / MOST_WORK:.2g} times the limit. Shorten it"
            + (", or let people keep their age." if setting.is_running and course.ageing else "."),
        )


def _gap(earlier: Array, later: Array) -> float:
    peaks = later.max(axis=0)
    scales = np.maximum(peaks, FAINT * peaks.max(axis=1, keepdims=True))
    scales = np.maximum(scales, FAINT**3 * scales.max())
    gaps = np.subtract(later, earlier, out=earlier)  # which is not needed again; fresh memory is slow
    return float((np.abs(gaps, out=gaps).max(axis=0) / (scales + 1e-300)).max())


def _run(setting: Setting, record: Record, values: Array, error: float) -> Run:
    course, model = setting.course, setting.model
    wholes = {
        **{
            Curve(kind, name): model.drawn_name("compartments", name)
            for name in model.compartments
            for kind in ("levels", "cases")
        },
        **{Curve("cumulative", part_name(*one.part)): one.part.of for one in model.arrows.values() if one.part},
    }
    found: dict[str, dict[str, Array]] = {section: {} for section in SECTIONS}
    for curve, own in zip(record.curves, values.swapaxes(0, 1), strict=True):
        for name in dict.fromkeys([wholes.get(curve, curve.name), curve.name]):
            add_to(found[curve.section], name, own)
    times, numbers = numbers_along(record.snapshots, setting.origin.ends, course.number)
    levels, cumulative, cases, outcomes = found.values()
    return Run(
        course.times, course.bands, levels, cumulative, cases, outcomes, error, error <= TOLERANCE, times, numbers
    )

"""The entry point: a model in; its numbers, and all that casts doubt on them, out."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.model.parts import Model
from solver.problems import ModelError
from solver.reproduction.results import Results
from solver.reproduction.solving import solve_in_full, with_baselines
from solver.review.ages import age_slips
from solver.review.cautions import with_fit_kept
from solver.review.controls import control_slips
from solver.review.divisors import divisor_slips
from solver.review.fits import fit_remarks, undercounted_doses
from solver.review.idle_parts import idle_parts
from solver.review.intervals import removed_twice
from solver.review.magnitudes import implausible_magnitudes
from solver.review.persistence import persistence_below_one
from solver.review.protection import protection_slips
from solver.review.scales import scale_slips
from solver.review.shares import share_slips
from solver.review.units import unit_slips

# The likeliest cause of a wrong number comes first, and mere symptoms last.
CHECKS = (
    unit_slips,
    age_slips,
    share_slips,
    control_slips,
    divisor_slips,
    protection_slips,
    removed_twice,
    scale_slips,
    undercounted_doses,
    idle_parts,
    implausible_magnitudes,
    persistence_below_one,
)


@np.errstate(all="ignore")
def compute(model: Model, numbers: Iterable[str] | None = None) -> Results:
    """The model's reproduction numbers, or only those named.

    A fault in the model raises ModelError. A number that does not exist or is inaccurate says so in its status.
    """
    solved = solve_in_full(model, numbers)
    results, baseline = with_baselines(solved)
    solved = replace(solved, results=results)
    found = list(fit_remarks(model, solved, baseline))
    for check in CHECKS:
        # A formula near the limits can pass them once a check has written it out. That is no fault of the model's.
        with suppress(ModelError, RecursionError):
            found += [with_fit_kept(problem, model) for problem in check(solved)]
    return replace(solved.results, notes=tuple(dict.fromkeys([*found, *solved.results.notes])))

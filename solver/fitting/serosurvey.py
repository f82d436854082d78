"""The force of infection by age, from who has antibodies.

In the catalytic model the share still susceptible at age a is exp(-∫ force). It assumes an endemic steady state,
lifelong antibodies and no vaccination, and knows nothing of maternal antibodies.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.model.parts import DAYS, Table, TimeUnit
from solver.piecewise.chebyshev import Array
from solver.problems import ModelError, Place, error_at

LEAST_HAZARD = 1e-12  # keeps the likelihood finite where a trial force is 0
SLOPE_TOLERANCE = 1e-6  # of the log likelihood for each person tested


@dataclass(frozen=True)
class ForceFit:
    edges: tuple[float, ...]
    force: tuple[float, ...]  # per unit of age
    deviance: float  # near `degrees_of_freedom` if the bands fit
    degrees_of_freedom: int
    notes: tuple[str, ...] = ()

    def prevalence(self, ages: ArrayLike) -> Array:
        """The fitted share with antibodies."""
        exposure = _time_in_bands(np.asarray(ages, dtype=float), np.array(self.edges))
        return np.asarray(-np.expm1(-exposure @ np.array(self.force)))

    def as_table(self, time_unit: TimeUnit, age_unit: TimeUnit = "year", clock: str = "", source: str = "") -> Table:
        """With its values per `time_unit`, the model's. `age_unit` is the survey's."""
        values = tuple(force * DAYS[time_unit] / DAYS[age_unit] for force in self.force)
        fit = f"catalytic fit, deviance {self.deviance:.1f} on {self.degrees_of_freedom} degrees of freedom"
        source = "; ".join(filter(None, (source, fit)))
        return Table("step", self.edges, values=values, clock=clock, age_unit=age_unit, source=source)


def fit_force(
    ages: Sequence[float], positive: Sequence[float], tested: Sequence[float], edges: Sequence[float]
) -> ForceFit:
    """The force in each band that makes the counts likeliest. The last band may reach beyond the oldest tested."""
    from scipy.optimize import minimize  # slow to import
    from scipy.special import xlogy

    age, found, total = _checked_counts(ages, positive, tested)
    exposure = _checked_exposure(age, total - found, np.array(edges, dtype=float))
    # The unknowns are the hazards over each band, which are all about 1 whatever the unit of age.
    spans = exposure.max(axis=0)
    shares = exposure / spans

    def misfit(hazards: Array) -> tuple[float, Array]:
        hazard = np.maximum(shares @ hazards, LEAST_HAZARD)
        infected = -np.expm1(-hazard)
        likelihood = found @ np.log(infected) - (total - found) @ hazard
        return float(-likelihood / total.sum()), shares.T @ (total - found / infected) / total.sum()

    # The log likelihood is concave, so a point with no slope is the best one.
    hazards = minimize(
        misfit,
        np.full(len(spans), 1 / len(spans)),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * len(spans),
        options={"ftol": 1e-16, "maxiter": 1000},
    ).x
    hazards[hazards < 1e-10] = 0
    slope = misfit(hazards)[1]
    if not np.all(np.where(hazards > 0, np.abs(slope), -slope) < SLOPE_TOLERANCE):
        raise _fault("The fit did not converge. Choose fewer or wider bands.")
    expected = total * -np.expm1(-shares @ hazards)
    deviance = 2 * sum(
        float(np.sum(xlogy(seen, seen) - xlogy(seen, fitted)))
        for seen, fitted in ((found, expected), (total - found, total * np.exp(-shares @ hazards)))
    )
    notes = [
        f"The force from age {edges[band]:g} to {edges[band + 1]:g} is 0: the share with antibodies does not rise."
        for band in np.flatnonzero(hazards == 0).tolist()
    ]
    force = tuple((hazards / spans).tolist())
    return ForceFit(tuple(map(float, edges)), force, max(deviance, 0.0), len(age) - len(spans), tuple(notes))


def _time_in_bands(ages: Array, edges: Array) -> Array:
    return np.asarray(np.clip(ages[..., None] - edges[:-1], 0, np.diff(edges)))


def _fault(message: str) -> ModelError:
    return error_at(Place("serosurvey"), message)


def _checked_counts(
    ages: Sequence[float], positive: Sequence[float], tested: Sequence[float]
) -> tuple[Array, Array, Array]:
    """Without the ages at which nobody was tested."""
    if not len(ages) == len(positive) == len(tested):
        raise _fault(f"There are {len(ages)} ages, {len(positive)} counts of positives and {len(tested)} of tests.")
    age, found, total = (np.array(column, dtype=float) for column in (ages, positive, tested))
    for bad, cause in (
        (~np.isfinite(age + found + total), "a number is missing"),
        ((age < 0) | (found < 0), "a number is negative"),
        (found > total, "more are positive than were tested"),
        ((age == 0) & (found > 0), "nobody can have been infected yet; give the middle of each age band"),
    ):
        if bad.any():
            raise _fault(f"At age {age[bad][0]:g}, {cause}.")
    if not total.any():
        raise _fault("Nobody was tested.")
    return age[total > 0], found[total > 0], total[total > 0]


def _checked_exposure(ages: Array, negative: Array, edges: Array) -> Array:
    if len(edges) < 2 or edges[0] != 0 or not np.all(edges[1:] > edges[:-1]):
        raise _fault("The edges of the bands must start at 0 and increase.")
    if ages.max() > edges[-1]:
        raise _fault(f"The bands end at {edges[-1]:g}, but people aged {ages.max():g} were tested.")
    exposure = _time_in_bands(ages, edges)
    for band in range(len(edges) - 1):
        name = f"the band {edges[band]:g} to {edges[band + 1]:g}"
        if np.linalg.matrix_rank(exposure[:, : band + 1]) <= band:
            raise _fault(f"Too few ages were tested in or near {name} to give it a force. Join it to a neighbour.")
        if not negative @ exposure[:, band]:
            raise _fault(f"Everybody from {name} on is positive, so its force has no limit. Join it to the one before.")
    return exposure

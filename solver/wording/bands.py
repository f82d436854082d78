"""Age bands, and the ages that lead, in words."""

import math
from itertools import pairwise

import numpy as np

from solver.model.parts import Model, TimeUnit
from solver.problems import listed
from solver.reproduction.age_bands import ByBand

MOST_OF_IT = 0.5
MOST_NAMED = 3
THIN = 2 / 3  # of the average part for each year of age


def band_unit(model: Model, edges: tuple[float, ...]) -> TimeUnit:
    """Years, for the bands of a life."""
    return "year" if max(filter(math.isfinite, edges)) >= model.duration("year") else model.time_unit


def band_names(model: Model, edges: tuple[float, ...]) -> list[str]:
    """Whole years are named as in a census: 5–9 runs to the tenth birthday."""
    unit = band_unit(model, edges)
    ages = [round(edge / model.duration(unit), 9) for edge in edges]
    return [_name(start, end, unit) for start, end in pairwise(ages)]


def _name(start: float, end: float, unit: TimeUnit) -> str:
    suffix = f" {unit}s" * (unit != "year")
    if math.isinf(end):
        return f"{start:.4g}+{suffix}"
    if unit == "year" and start.is_integer() and end.is_integer():
        return "under 1" if end == 1 else f"{start:g}" if end == start + 1 else f"{start:g}–{end - 1:g}"
    return f"{start:.4g} to under {end:.4g}{suffix}"


def leading_bands(shares: ByBand) -> list[int]:
    """The fewest that make up most of the number, in the order of age; but none that is large only by its width."""
    parts, widths = shares.contribution, np.diff(shares.edges)
    order = np.argsort(-parts, kind="stable")
    count = 1 + int(np.searchsorted(np.cumsum(parts[order]), MOST_OF_IT * parts.sum()))
    is_closed = np.isfinite(widths)
    is_thin = is_closed & (
        parts * widths[is_closed].sum() < THIN * parts[is_closed].sum() * np.where(is_closed, widths, 0)
    )
    first, *others = order[: min(count, MOST_NAMED)].tolist()
    return sorted([first, *(band for band in others if not is_thin[band])])


def ages_in(model: Model, edges: tuple[float, ...], bands: list[int]) -> str:
    """With neighbours joined."""
    starts = [band for band in bands if band - 1 not in bands]
    stops = [band + 1 for band in bands if band + 1 not in bands]
    unit = band_unit(model, edges)
    ages = [round(edge / model.duration(unit), 9) for edge in edges]
    return listed(_name(ages[start], ages[stop], unit) for start, stop in zip(starts, stops, strict=True))


def leading_ages_in_words(model: Model, shares: ByBand) -> str:
    bands = leading_bands(shares)
    cases, spread = shares.births[bands].sum(), shares.contribution[bands].sum() / shares.contribution.sum()
    ages = ages_in(model, shares.edges, bands)
    lead = f"Those aged {ages} make up {cases:.0%} of the early cases, and {spread:.0%} of the reproduction number."
    return lead + " Protecting them may lower it by less, as other ages take over." * bool(spread < 0.995)

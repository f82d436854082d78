"""What every check asks of a value."""

from typing import NamedTuple

import numpy as np

REFERENCE_ROUNDING = 2e-12  # relative
NEGLIGIBLE = 1e-34  # a reference cannot tell a smaller number from 0


class Outcome(NamedTuple):
    status: str  # the solver's, or "skipped" where there is no reference
    error: float = 0.0  # relative


def compared(result, expected, uncertainty=0.0):
    """A value must be within ten times its own error estimate of the reference, whatever its status."""
    if expected is None or result.value is None:
        assert result.value is expected, f"{result.value} for {expected}. {result.reason}"
        return Outcome(result.status)
    error = abs(result.value - expected)
    allowed = 10 * result.error + uncertainty + REFERENCE_ROUNDING * expected + NEGLIGIBLE
    assert error <= allowed, f"{result.status} {result.value} ± {result.error:.1g} for {expected}. {result.reason}"
    if result.status == "ok":
        assert_eigenfunctions_are_not_negative(result)
    return Outcome(result.status, error / expected if expected > NEGLIGIBLE else 0.0)


def assert_eigenfunctions_are_not_negative(result):
    """The births, which add up to 1, have no negative part to speak of."""
    for name, profile in result.births.items():
        negative = np.minimum(profile.values, 0).mean(axis=-1) @ np.diff(profile.edges) if profile.clock else 0
        assert min(profile.at_zero, negative) > -1e-6, f"Births in {name} are negative: {profile.at_zero}, {negative}"

"""Warnings about models that can be computed, but probably do not say what was meant."""

from solver.review.cautions import mends_of, warnings_on
from solver.review.reviewing import compute

__all__ = ["compute", "mends_of", "warnings_on"]

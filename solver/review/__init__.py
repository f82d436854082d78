"""Warnings about models that can be computed, but probably do not say what was meant."""

from solver.review.cautions import mends_of, warnings_on
from solver.review.fits import refit_in_words
from solver.review.reviewing import compute

__all__ = ["compute", "mends_of", "refit_in_words", "warnings_on"]

"""What the results mean, in an analyst's words."""

from solver.wording.meaning import (
    births_in_words,
    chain_behind,
    digits,
    explanation,
    generation_in_words,
    kind_of,
    speed_in_words,
    verdict,
    whole_cycle,
)
from solver.wording.statements import amount_in_words, is_per_case, stay_in_words

__all__ = [
    "amount_in_words",
    "births_in_words",
    "chain_behind",
    "digits",
    "explanation",
    "generation_in_words",
    "is_per_case",
    "kind_of",
    "speed_in_words",
    "stay_in_words",
    "verdict",
    "whole_cycle",
]

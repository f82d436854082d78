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

__all__ = [
    "births_in_words",
    "chain_behind",
    "digits",
    "explanation",
    "generation_in_words",
    "kind_of",
    "speed_in_words",
    "verdict",
    "whole_cycle",
]

"""Formulas: their grammar, their evaluation on arrays, and where they break or spike."""

from solver.formulas.distributions import FAMILIES
from solver.formulas.landmarks import landmarks_of
from solver.formulas.printing import bracketed_operands, factor_of, is_a_sum, number_text, operator, precedence, unparse
from solver.formulas.syntax import (
    KEYWORDS,
    NAME,
    NUMBER,
    FormulaError,
    Node,
    is_name,
    name_spans,
    names_in,
    parse,
    plain_number,
    renamed,
)
from solver.formulas.terms import ONE, ZERO, Constant, Term, evaluate

__all__ = [
    "FAMILIES",
    "KEYWORDS",
    "NAME",
    "NUMBER",
    "ONE",
    "ZERO",
    "Constant",
    "FormulaError",
    "Node",
    "Term",
    "bracketed_operands",
    "evaluate",
    "factor_of",
    "is_a_sum",
    "is_name",
    "landmarks_of",
    "name_spans",
    "names_in",
    "number_text",
    "operator",
    "parse",
    "plain_number",
    "precedence",
    "renamed",
    "unparse",
]

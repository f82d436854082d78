"""What a model is, what its names mean, and what can be wrong with it."""

from solver.model.bound import bind
from solver.model.editing import (
    free_name,
    taken_names,
    with_changes,
    with_key_renamed,
    with_part,
    with_part_renamed,
    with_section,
    with_values,
    without_keys,
    without_parts,
)
from solver.model.matrices import MOST_BANDS, band_sizes, made_reciprocal
from solver.model.parts import (
    DAYS,
    DEFINITIONS,
    SECTIONS,
    Accuracy,
    Arrow,
    ArrowKind,
    Compartment,
    Matrix,
    MatrixKind,
    Model,
    Number,
    Outside,
    Parameter,
    Subject,
    Table,
    TableKind,
    TimeUnit,
)
from solver.model.references import users
from solver.model.resolver import USAGE, USAGE_BY_SECTION
from solver.model.scope import Scope
from solver.model.structure import missing, name_fault, size_problems
from solver.model.tables import MOST_ROWS, table_lookup
from solver.model.units import converted, converted_value
from solver.model.vocabulary import (
    BUILT_IN_CONSTANTS,
    BUILT_IN_FUNCTIONS,
    AgeRole,
    AgeRoles,
    arrow_ages,
    compartment_ages,
)
from solver.model.waifw import PATTERNS, Pattern, named_pattern

__all__ = [
    "BUILT_IN_CONSTANTS",
    "BUILT_IN_FUNCTIONS",
    "DAYS",
    "DEFINITIONS",
    "MOST_BANDS",
    "MOST_ROWS",
    "PATTERNS",
    "SECTIONS",
    "USAGE",
    "USAGE_BY_SECTION",
    "Accuracy",
    "AgeRole",
    "AgeRoles",
    "Arrow",
    "ArrowKind",
    "Compartment",
    "Matrix",
    "MatrixKind",
    "Model",
    "Number",
    "Outside",
    "Parameter",
    "Pattern",
    "Scope",
    "Subject",
    "Table",
    "TableKind",
    "TimeUnit",
    "arrow_ages",
    "band_sizes",
    "bind",
    "compartment_ages",
    "converted",
    "converted_value",
    "free_name",
    "made_reciprocal",
    "missing",
    "name_fault",
    "named_pattern",
    "size_problems",
    "table_lookup",
    "taken_names",
    "users",
    "with_changes",
    "with_key_renamed",
    "with_part",
    "with_part_renamed",
    "with_section",
    "with_values",
    "without_keys",
    "without_parts",
]

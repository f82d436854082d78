"""From data to a model: serosurveys, contact matrices and a known R0."""

from solver.fitting.recipes import TIME_UNIT, possible_patterns, seir_from_contacts, seir_from_force
from solver.fitting.serosurvey import ForceFit, fit_force, immunity_table

__all__ = [
    "TIME_UNIT",
    "ForceFit",
    "fit_force",
    "immunity_table",
    "possible_patterns",
    "seir_from_contacts",
    "seir_from_force",
]

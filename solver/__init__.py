"""Reproduction numbers of age-structured compartmental models.

The names in `__all__` are the public surface. Everything in the subpackages may change between releases.
"""

from collections.abc import Mapping

from solver.model import Model
from solver.problems import ModelError
from solver.records import decode
from solver.reproduction import AgeProfile, NumberResult, Results
from solver.review import compute

__all__ = ["AgeProfile", "Model", "ModelError", "NumberResult", "Results", "compute", "read_model"]


def read_model(sections: Mapping[str, object]) -> Model:
    """The model that the sections of the model language describe, as `tomllib` reads them."""
    return decode(Model, sections)

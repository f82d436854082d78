"""Piecewise Chebyshev polynomials: arrays in, arrays out. Knows nothing of formulas or models."""

from solver.piecewise.chebyshev import Array, Indices
from solver.piecewise.mesh import between, piece_of, pieces

__all__ = ["Array", "Indices", "between", "piece_of", "pieces"]

"""A small table and a small matrix, and ways to read text."""

import math
from pathlib import Path

import pytest

from reprnum_gui.importing import Choices, open_text, read_matrix, read_table

FIXTURES = Path(__file__).parent / "fixtures"
REAL_FILES = Path(__file__).parents[3] / "shared" / "data"
needs_real_files = pytest.mark.skipif(not REAL_FILES.is_dir(), reason="the real files are not beside the checkout")

TABLE = [
    ["age", "people", "rate"],
    ["0-4", 3914, 0.0125],
    ["5-9", 4138, 0.25],
    ["10-14", 1013858, 1.5],
    ["15+", 669, 0.033],
]
TABLE_EDGES, PEOPLE, RATES = (0, 5, 10, 15, math.inf), (3914, 4138, 1013858, 669), (0.0125, 0.25, 1.5, 0.033)
MATRIX = [["", "0-4", "5-14", "15+"], ["0-4", 1.9, 0.7, 3.125], ["5-14", 0.6, 6.5, 4], ["15+", 0.25, 1.1, 9.8]]
MATRIX_EDGES, CONTACTS = (0, 5, 15, math.inf), ((1.9, 0.7, 3.125), (0.6, 6.5, 4), (0.25, 1.1, 9.8))


def as_text(rows, separator=",", number=str, label=str):
    return "".join(separator.join(label(c) if isinstance(c, str) else number(c) for c in row) + "\n" for row in rows)


def table(text, *columns, **choices):
    return read_table(open_text(text), Choices(columns=columns, **choices))


def matrix(text, **choices):
    return read_matrix(open_text(text), Choices(**choices))

"""Tables and matrices from the files that analysts have.

`open_file` or `open_text` gives a Source. `read_table` and `read_matrix` find the ages and the numbers in it, and
raise ChoiceNeededError where it can be read in several ways. The modules `table_meaning` and `matrix_meaning` then
make a part of a model out of what was read. Every failure is a FileError.
"""

from reprnum_gui.importing.choices import ChoiceNeededError, Choices
from reprnum_gui.importing.matrices import matrix_offer, read_matrix
from reprnum_gui.importing.readings import MatrixReading, Offer, TableReading
from reprnum_gui.importing.source import Source, open_file, open_text, raw_cells
from reprnum_gui.importing.tables import read_table, table_offer

__all__ = [
    "ChoiceNeededError",
    "Choices",
    "MatrixReading",
    "Offer",
    "Source",
    "TableReading",
    "matrix_offer",
    "open_file",
    "open_text",
    "raw_cells",
    "read_matrix",
    "read_table",
    "table_offer",
]

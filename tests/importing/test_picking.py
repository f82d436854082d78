"""Cells that the user picks, in a sheet that no guess would read."""

import json
from math import inf

import pytest

from reprnum_gui.files.errors import FileError
from tests.importing.samples import CONTACTS, MATRIX_EDGES, matrix, table

SHEET = """People,,,,Contacts,,,
Group,Men,Women,,,0-4,5-14,15+
All,60,66,,0-4,1.9,0.7,3.125
.0-4,10,11,,5-14,0.6,6.5,4
.5-14,20,22,,15+,0.25,1.1,9.8
.15+,30,33,,,,,
,,,,,,,
Deaths,0,5,15,,,,
,4,14,,,,,
Rate,7,8,9,,,,
"""


@pytest.mark.parametrize(
    ("ages", "values", "expected"),
    [
        ("A4:A6", "B4:B6", (10, 20, 30)),
        ("a6:a4", "$B$4:$C$6", (21, 42, 63)),
        ("A1:A7", "C1:C7", (11, 22, 33)),
        ("A4,A5:A6", "B4:B6,C4:C6", (21, 42, 63)),
        ("B8:D9", "B10:D10", (7, 8, 9)),
        ("F2:H2", "F4:H4", (0.6, 6.5, 4)),
    ],
)
def test_a_table_from_picked_cells(ages, values, expected):
    read = table(SHEET, age_cells=ages, value_cells=values)
    assert (read.edges, read.values) == ((0, 5, 15, inf), expected)
    assert values in read.origin


def test_what_a_drag_takes_along_is_named():
    assert '"All, cell A3"' in table(SHEET, age_cells="A2:A6", value_cells="C2:C6").notes[0]


def test_whole_columns_and_values_alone():
    assert table("age,2030\n0,7\n1,8\n", age_cells="A:A", value_cells="B:B").values == (7, 8)
    read = table(SHEET, value_cells="B4:B6")
    assert (read.edges, read.ages, read.values) == ((), (), (10, 20, 30))
    assert table(SHEET, "Women", age_cells="A4:A6", value_cells="B4:C6").values == (11, 22, 33)


@pytest.mark.parametrize(("ages", "edges"), [("E3:E5", MATRIX_EDGES), ("F2:H2", MATRIX_EDGES), ("", ())])
def test_a_matrix_from_picked_cells(ages, edges):
    read = matrix(SHEET, age_cells=ages, value_cells="F3:H5")
    assert (read.edges, read.values) == (edges, CONTACTS)


def test_a_long_matrix_from_picked_cells():
    read = matrix("0-4,0-4,1\n5+,0-4,3\n0-4,5+,2\n5+,5+,4\n", age_cells="A1:B4", value_cells="C1:C4")
    assert read.values == ((1, 2), (3, 4))


@pytest.mark.parametrize(
    ("ages", "values", "cause"),
    [
        ("A4:A6", "B3:B5", "Pick the same rows"),
        ("A4:A6", "B4:B5", "take 3 rows.*take 2"),
        ("A4:A6", "A4:B6", "share cells"),
        ("A4:A6", "B4:B6,C4:C5", "do not line up"),
        ("A4:A6", "B4:B999999999", "beyond the sheet, which ends at H10"),
        ("A4:A6", "B4-B6", "not a range"),
        ("A4:A6", "B4:6", "not a range"),
        ("A4:A6", "", "not yet the values"),
        ("A4:A10", "B4:B10", 'cell A8, "Deaths" is not an age'),
        ("A4:A6", "E4:E6", 'cell E4, "5-14" is not a finite number'),
    ],
)
def test_a_bad_pick_is_refused(ages, values, cause):
    with pytest.raises(FileError, match=cause):
        table(SHEET, age_cells=ages, value_cells=values)


def test_ranges_on_the_command_line(tmp_path, reprnum):
    (path := tmp_path / "sheet.csv").write_text(SHEET)
    output = reprnum("read-table", path, "--age-cells", "A4:A6", "--value-cells", "C4:C6", "--json")[1]
    assert json.loads(output)["values"] == [11, 22, 33]
    status, _, errors = reprnum("read-matrix", path, "--value-cells", "F3:H4")
    assert status == 2
    assert "2 by 3" in errors

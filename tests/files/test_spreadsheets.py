import csv
import math
import zipfile

import pytest
from python_calamine import CalamineWorkbook

from reprnum_gui.files.spreadsheets import write_csv, write_workbook

NAMES = ["=1+1", "+1", "-1", "@SUM(A1)", "<b>x</b>", "https://example.invalid", "007", 'Ω,\n"x"']


def test_text_stays_text_in_a_workbook(tmp_path):
    write_workbook(tmp_path / "w.xlsx", [("a/b: [c]", [NAMES, [1.5, math.nan, "<r><t>x</r>"]]), ("A b   c", [["x"]])])
    book = CalamineWorkbook.from_path(tmp_path / "w.xlsx")
    header, row = book.get_sheet_by_index(0).to_python()
    assert (header, row[:2], row[2].strip()) == (NAMES, [1.5, ""], "<r><t>x</r>")
    assert len({name.lower() for name in book.sheet_names}) == 2
    with zipfile.ZipFile(tmp_path / "w.xlsx") as parts:
        assert b"<f>" not in parts.read("xl/worksheets/sheet1.xml")


def test_text_stays_text_in_csv(tmp_path):
    write_csv(tmp_path / "t.csv", [NAMES, [-1.5, math.nan]])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        header, row = csv.reader(file)
    assert header == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    assert row == ["-1.5", ""]


@pytest.mark.parametrize("text", ["a;=1+1;", "a\t=1+1", 'a;"=1+1', "a\n=1+1", "a; @SUM(A1)"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_separator_brings_out_a_formula(tmp_path, text, separator):
    write_csv(tmp_path / "t.csv", [[text, "name"], ["name", text]])
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip(' "')[:1] in ("=", "@")]


def test_sheet_names_stay_within_excels_rules(tmp_path):
    write_workbook(
        tmp_path / "w.xlsx", [(title, [["x"]]) for title in ["a" + "🦠" * 40] * 2 + ["\x01\uffff", "History"]]
    )
    names = CalamineWorkbook.from_path(tmp_path / "w.xlsx").sheet_names
    assert names == ["a" + "🦠" * 12, "a" + "🦠" * 12 + " 2", "Sheet", "History 2"]

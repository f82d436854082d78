"""The same table and matrix, however they were saved."""

import datetime
import json
import re
import zipfile

import pytest
import xlsxwriter

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing import ChoiceNeededError, Choices, open_file, raw_cells, read_matrix, read_table
from reprnum_gui.importing.cells import MOST_BYTES, MOST_UNPACKED_BYTES
from tests.importing.samples import (
    CONTACTS,
    FIXTURES,
    MATRIX,
    MATRIX_EDGES,
    PEOPLE,
    RATES,
    REAL_FILES,
    TABLE,
    TABLE_EDGES,
    as_text,
    needs_real_files,
)


def grouped(thousands, decimal):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): decimal})


def in_quotes(cell):
    return f'"{cell}"'


FORMS = {
    "clean": as_text,
    "crlf": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "cr": lambda rows: as_text(rows).replace("\n", "\r"),
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "unmarked utf-16": lambda rows: as_text(rows).encode("utf-16-be"),
    "code page with dashes": lambda rows: as_text(rows).replace("-", "–").encode("cp1252"),
    "german": lambda rows: as_text(rows, ";", grouped(".", ",")),
    "french": lambda rows: as_text(rows, ";", grouped("\u202f", ",")),
    "swiss": lambda rows: as_text(rows, ";", grouped("’", ".")),
    "quoted thousands": lambda rows: as_text(rows, ",", lambda number: f'"{number:,}"'),
    "quoted decimal commas": lambda rows: as_text(rows, ",", lambda number: in_quotes(grouped("", ",")(number))),
    "all quoted": lambda rows: as_text(rows, ", ", in_quotes, in_quotes),
    "guarded labels": lambda rows: as_text(rows, label=lambda cell: f'="{cell}"'),
    "exponents": lambda rows: as_text(rows, number=lambda number: f"{number:.8E}"),
    "sep line": lambda rows: "sep=|\n" + as_text(rows, "|"),
    "single spaces": lambda rows: as_text(rows, " "),
    "spaces and decimal commas": lambda rows: as_text(rows, " ", grouped("", ",")),
    "aligned": lambda rows: as_text(rows, "", "{:>12}".format, lambda cell: f"{cell.replace('-', ' to '):>12}"),
    "markdown": lambda rows: "".join(f"| {line} |\n" for line in as_text(rows, " | ").splitlines()),
    "titles and footers": lambda rows: f"Table 3, 2020\nRows,4\n\n{as_text(rows)}\nSource: a survey of 2020\n",
    "total row": lambda rows: as_text([*rows, ["Total", *[99] * (len(rows[0]) - 1)]]),
    "total first": lambda rows: as_text([rows[0], ["All ages", *[99] * (len(rows[0]) - 1)], *rows[1:]]),
    "empty rows and columns": lambda rows: as_text([["", *row, ""] for row in rows]).replace("\n", "\n,,\n"),
    "oldest first": lambda rows: as_text([rows[0], *rows[:0:-1]]),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]),
    "R write.csv": lambda rows: as_text([[str(i or ""), *row] for i, row in enumerate(rows)], label=in_quotes),
    "pandas": lambda rows: as_text([[str(i - 1) if i else "", *row] for i, row in enumerate(rows)]),
}


def saved(tmp_path, content):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_file(path)


def workbook(tmp_path, **sheets):
    with xlsxwriter.Workbook(tmp_path / "data.xlsx", {"default_date_format": "d-mmm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 1, row)
    return tmp_path / "data.xlsx"


def assert_is_the_table(source, sheet=""):
    people, rates = (read_table(source, Choices(sheet, (column,))) for column in ("people", "rate"))
    assert (people.edges, people.values, rates.values) == (TABLE_EDGES, PEOPLE, RATES)


def assert_is_the_matrix(source, sheet=""):
    read = read_matrix(source, Choices(sheet))
    assert (read.edges, read.values) == (MATRIX_EDGES, CONTACTS)


@pytest.mark.parametrize("form", FORMS)
def test_table_in_every_form(tmp_path, form):
    assert_is_the_table(saved(tmp_path, FORMS[form](TABLE)))


@pytest.mark.parametrize("form", FORMS)
def test_matrix_in_every_form(tmp_path, form):
    assert_is_the_matrix(saved(tmp_path, FORMS[form](MATRIX)))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks(tmp_path, kind):
    source = open_file(workbook(tmp_path, table=TABLE, matrix=MATRIX) if kind == "xlsx" else FIXTURES / f"small.{kind}")
    assert_is_the_table(source, "table")
    assert_is_the_matrix(source, "Matrix")
    with pytest.raises(ChoiceNeededError) as asked:
        read_table(source, Choices())
    assert (asked.value.choice, asked.value.options) == ("sheet", ("table", "matrix"))


def test_dates_in_a_workbook_are_restored_and_its_cover_passed_over(tmp_path):
    dates = {"5-9": datetime.date(2024, 5, 9), "10-14": datetime.date(2014, 10, 1)}
    source = open_file(workbook(tmp_path, cover=[["Notes"]], data=[[dates.get(c, c) for c in row] for row in TABLE]))
    assert_is_the_table(source)
    assert raw_cells(source, Choices()).rows[4] == ("", "2024-05-09", "4138", "0.25")


def test_an_encoding_can_be_stated(tmp_path):
    source = saved(tmp_path, "wiek;mężczyźni\n0-4;12\n5 i więcej;13\n".encode("cp1250"))
    assert read_table(source, Choices(columns=("mężczyźni",), encoding="cp1250")).values == (12, 13)
    with pytest.raises(FileError, match="encoding"):
        read_table(source, Choices(encoding="no such"))


def test_too_large_a_file_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(2 * MOST_BYTES)
    with pytest.raises(FileError, match="limit is 50 MB"):
        open_file(tmp_path / "large.csv")


def test_a_zip_bomb_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 2 * MOST_UNPACKED_BYTES
    with pytest.raises(FileError, match="unpacks to 400 MB"):
        open_file(tmp_path / "bomb.xlsx")


def test_huge_sparse_sheets_are_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "sparse.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD100000", 1)
    with zipfile.ZipFile(FIXTURES / "small.ods") as small, zipfile.ZipFile(tmp_path / "sparse.ods", "w") as sparse:
        for name in small.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000">'
            sparse.writestr(name, small.read(name).replace(b"<table:table-row>", repeated))
    dimensions = rb"(?s)(?<=\x00\x02\x0e\x00.{4}).{4}"
    (tmp_path / "sparse.xls").write_bytes(re.sub(dimensions, b"\xff" * 4, (FIXTURES / "small.xls").read_bytes()))
    for name in ("sparse.xlsx", "sparse.ods", "sparse.xls"):
        with pytest.raises(FileError, match="limit is 500,000 rows"):
            open_file(tmp_path / name)


def test_the_subcommands(tmp_path, reprnum):
    path = workbook(tmp_path, table=[*TABLE[:4], ["15+", "NA", 1]], matrix=MATRIX)
    status, output, errors = reprnum("read-table", path, "--sheet", "table", "--column", "people", "--json")
    read = json.loads(output)
    assert (status, read["edges"], read["values"]) == (0, [0, 5, 10, 15, None], [*PEOPLE[:3], None])
    assert "row 7, column 3" in errors
    status, _, errors = reprnum("read-table", path, "--sheet", "table")
    assert status == 2
    assert '"people" or "rate". Use --column.' in errors
    assert "[5, 15)\t0.6\t6.5\t4\n" in reprnum("read-matrix", path, "--sheet", "matrix")[1]


@needs_real_files
def test_real_files(reprnum):
    for case in json.loads((REAL_FILES / "files.json").read_text(encoding="utf-8")):
        read = json.loads(reprnum(f"read-{case['kind']}", REAL_FILES / case["file"], *case["arguments"], "--json")[1])
        values, expected = read["values"], case["expect"]
        total = sum(map(sum, values)) if case["kind"] == "matrix" else sum(values)
        assert (len(values), total) == (expected["count"], pytest.approx(expected["sum"])), case["file"]
        assert (read.get("ages") or read["edges"] or [])[: len(values)] == expected.get("ages", []), case["file"]

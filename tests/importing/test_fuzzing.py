"""Whatever a file holds, the importer gives a sound result or its own error."""

import io
import math
import random
import zipfile
from contextlib import suppress
from itertools import pairwise

import pytest

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing import Choices, matrix_offer, open_file, read_matrix, read_table, table_offer
from reprnum_gui.importing.matrix_meaning import guess_matrix_meaning, make_matrix, said_in_words
from reprnum_gui.importing.table_meaning import guess_table_meaning, make_table
from tests.importing.samples import CONTACTS, FIXTURES, MATRIX, TABLE, as_text
from tests.importing.test_downloads import PRINTED, WRAPPED, as_excel_xml, as_page
from tests.importing.test_forms import workbook
from tests.importing.test_layouts import LAYOUTS, PAIRS
from tests.importing.test_people import survey
from tests.importing.test_picking import SHEET

ROUNDS = 400
SEEDS = [*LAYOUTS.values(), *((as_text(rows), {}) for rows in (TABLE, MATRIX, CONTACTS, PAIRS))]
SEEDS += [
    (survey("0|1|1|1|0|1|NA|1"), {"columns": ("result",)}),
    (survey("<5|10|>200|12|9|40|NA|80"), {"columns": ("result",), "positive": (">=10",)}),
    (survey("0|1|1|1|0|1|NA|1"), {"age_cells": "B:B", "value_cells": "D:D"}),
    (SHEET, {"age_cells": "A3:A6", "value_cells": "B3:C6"}),
    (SHEET, {"age_cells": "E3:E5", "value_cells": "F3:H5"}),
    (SHEET, {"age_cells": "B8:D9", "value_cells": "B10:D10"}),
    (as_text(PAIRS), {"age_cells": "A:B", "value_cells": "C:C"}),
    ("Age1,Age2,n\n0,9,3\n10,19,11\n20,,30\n", {}),
    ("day,age.0-14.cases,age.15+.cases\nMonday,30,40\n", {}),
    *((text, {}) for text in (PRINTED, WRAPPED, as_page(MATRIX), as_excel_xml(TABLE))),
]
PIECES = [*',;\t\n "-+.<[)%0159²٣\0', "", "age", "Total", "NA", "1e999", "5-Sep", "Y_OPEN", "sep=;\n", "999", "months"]


def mutated(text, chance):
    for _ in range(chance.randint(1, 5)):
        at = chance.randrange(len(text) + 1)
        piece = chance.choice([*PIECES, text[chance.randrange(at + 1) : at]])
        text = text[:at] + piece + text[at + chance.choice((0, 0, 1, 3, 20)) :]
    return text


def damaged(whole, chance):
    raw = bytearray(whole[: chance.choice((None, None, chance.randrange(8, len(whole))))])
    raw[chance.randrange(len(raw))] = chance.randrange(256)
    return raw


def repacked(whole, chance):
    """With one part damaged, behind a sound checksum."""
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        victim = chance.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), chance) if name == victim else old.read(name))
    return packed.getvalue()


def count_readable(path, choices):
    readable = 0
    for offer in (table_offer, matrix_offer):
        with suppress(FileError):
            offer(open_file(path), choices)
    with suppress(FileError):
        table = read_table(open_file(path), choices)
        assert len(table.values) == (len(table.ages) or len(table.edges[1:]) or len(table.values))
        assert all(a < b for a, b in pairwise(table.ages or table.edges))
        assert not any(map(math.isinf, table.values))
        readable += 1
        make_table(table, guess_table_meaning(table), "day")
    with suppress(FileError):
        matrix = read_matrix(open_file(path), choices)
        assert {len(row) for row in matrix.values} == {len(matrix.edges[1:]) or len(matrix.values)}
        readable += 1
        said_in_words(make_matrix(matrix, guess_matrix_meaning(matrix)))
    return readable


def test_damaged_text(tmp_path):
    chance, readable = random.Random(1), 0
    for _ in range(ROUNDS):
        text, choices = chance.choice(SEEDS)
        (tmp_path / "data").write_bytes(mutated(text, chance).encode(chance.choice(("utf-8", "cp1252")), "replace"))
        readable += count_readable(tmp_path / "data", Choices(**chance.choice((choices, {}))))
    assert ROUNDS / 20 < readable < ROUNDS


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_damaged_workbooks(tmp_path, kind):
    whole = (workbook(tmp_path, matrix=MATRIX) if kind == "xlsx" else FIXTURES / f"small.{kind}").read_bytes()
    chance, readable, rounds = random.Random(2), 0, ROUNDS // 10
    for _ in range(rounds):
        is_repacked = kind != "xls" and chance.random() < 0.7
        (tmp_path / "data").write_bytes(repacked(whole, chance) if is_repacked else damaged(whole, chance))
        readable += count_readable(tmp_path / "data", Choices(sheet="matrix"))
    assert 0 < readable < rounds

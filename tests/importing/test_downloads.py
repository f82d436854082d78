"""Official downloads and printouts in their real shapes, with invented numbers."""

import gzip
import io
import zipfile
from math import inf

import pytest

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing import ChoiceNeededError, Choices, archives, open_file, read_table
from tests.importing.samples import CONTACTS, MATRIX, MATRIX_EDGES, TABLE, as_text, matrix, table
from tests.importing.test_forms import assert_is_the_matrix, assert_is_the_table, saved, workbook

FIVES = ["Under 5 years", *(f"{age} to {age + 4} years" for age in range(5, 85, 5)), "85 years and over"]
FIVE_EDGES = (*range(0, 90, 5), inf)


def census_rows(scale):
    summaries = ["Under 18 years", ".Under 5 years", ".5 to 13 years", ".14 to 17 years", "18 to 64 years"]
    summaries += [".15 to 17 years", "65 years and over", "85 years and over", "16 years and over", "15 to 44 years"]

    def line(label):
        value = scale * (1000 + (FIVES.index(label.lstrip(".")) if label.lstrip(".") in FIVES else 500))
        return [f".{label}", value + 7, value, value + 1]

    return [*map(line, FIVES), [], *map(line, summaries), [], ["Median age (years)", 37.2, 37.3, 38.4], []]


CENSUS_HEAD = [
    ["table with row headers in column A and column headers in rows 3 through 4. (leading dots indicate sub-parts)"],
    ["Annual Estimates of the Resident Population for Selected Age Groups by Sex: April 1, 2030 to July 1, 2031"],
    ["Age", "April 1, 2030", "Population Estimate (as of July 1)"],
    ["", "Census", 2030, 2031],
]
CENSUS_FOOT = [["Note: The estimates are based on the 2030 Census."], ["Release Date: June 2032"]]


def test_census_bands_with_summaries(tmp_path):
    rows = [*CENSUS_HEAD, ["Total", 9e4, 9e4, 9e4], *census_rows(1), *CENSUS_FOOT]
    read = read_table(open_file(workbook(tmp_path, data=rows)), Choices(columns=("2031",)))
    assert (read.edges, read.values) == (FIVE_EDGES, tuple(range(1001, 1019)))
    assert all(words in " ".join(read.notes) for words in ('"Total"', "Counted once", '"5 to 13 years"'))


def test_census_blocks_are_offered_by_their_captions(tmp_path):
    blocks = {"BOTH SEXES": 5, "MALE": 2, "FEMALE": 3}
    rows = [row for name, scale in blocks.items() for row in ([name, 9e4, 9e4, 9e4], *census_rows(scale))]
    source = open_file(workbook(tmp_path, data=[*CENSUS_HEAD, *rows, *CENSUS_FOOT]))
    with pytest.raises(ChoiceNeededError) as asked:
        read_table(source, Choices(columns=("2031",)))
    assert asked.value.options == tuple(blocks)
    read = read_table(source, Choices(columns=("2031",), where={"block": "MALE"}))
    assert (read.edges, read.values) == (FIVE_EDGES, tuple(range(2001, 2037, 2)))


def test_a_dot_before_a_single_age_only_indents_it(tmp_path):
    ages = [[f".{age}" + "+" * (age == 100), 9, 9, 5000 + age] for age in range(101)]
    rows = [*CENSUS_HEAD, ["Total", 9e4, 9e4, 9e4], *ages, [], [".Median Age (years)", 37.2, 37.3, 38.4]]
    read = read_table(open_file(workbook(tmp_path, data=rows)), Choices(columns=("2031",)))
    assert (read.edges, read.values) == ((*range(101), inf), tuple(range(5000, 5101)))
    assert table("age,n\n.25,7\n.5,8\n1,9\n").ages == (0.25, 0.5, 1)


def test_statistics_canada_as_displayed():
    read = table(
        '"Population estimates on July 1, by age and gender 1 2 3 4"\n"Frequency: Annual"\n"Table: 17-10-0005-01"\n'
        '"Release date: 2032-02-21"\n""\n""\n"Geography","Canada",\n"Gender 4","Total - gender",\n'
        '"Age group 3 5","2030","2031"\n,"Persons",\n"All ages","1,006,000","1,006,600"\n'
        '"0 to 4 years","1,000","1,100"\n"5 to 9 years","2,000","2,200"\n"10 years and older 6","3,000","3,300"\n'
        ',"Years",\n"Median age","40.8","41.0"\n\n\nFootnotes:\n1,"Estimates are final up to 2030, and so on."\n'
        '2,"Age at last birthday.\nIt is in years."\n6,"Read with care"\n\n"How to cite: Table 17-10-0005-01"\n',
        "2031",
    )
    assert (read.edges, read.values) == ((0, 5, 10, inf), (1100, 2200, 3300))
    assert "footnotes" in read.notes[0]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_statistics_canada_in_full(tmp_path):
    labels = ["All ages", "0 to 4 years", "0 years", "1 year", *(f"{age} years" for age in range(2, 5))]
    labels += ["5 to 9 years", "10 to 14 years", "15 years and over", "0 to 14 years", "Median age"]
    rows = [["REF_DATE", "GEO", "Sex", "Age group", "UOM", "UOM_ID", "VECTOR", "COORDINATE", "VALUE", "DECIMALS"]]
    rows += [
        [year, "Canada", sex, label, "Persons", 249, f"v46{s}{at}", f"1.{s}.{at}", year + 100 * s + at, 0]
        for year in (2030, 2031)
        for s, sex in enumerate(("Males", "Females"))
        for at, label in enumerate(labels)
    ]
    source = saved(tmp_path, zipped({"17100005.csv": as_text(rows), "17100005_MetaData.csv": "Cube Title\n"}))
    read = read_table(source, Choices(columns=("VALUE",), where={"REF_DATE": "2031", "Sex": "Females"}))
    assert (read.edges, read.values) == ((0, 1, 2, 3, 4, 5, 10, 15, inf), tuple(range(2133, 2141)))
    assert "MetaData" in read.notes[0]


@pytest.mark.parametrize(
    "ages",
    [
        ("TOTAL", "UNK", "Y1", "Y_LT1", "Y_OPEN"),
        ("Total", "Unknown", "1 year", "Less than 1 year", "Open-ended age class"),
        ("TOTAL:Total", "UNK:Unknown", "Y1:1 year", "Y_LT1:Less than 1 year", "Y_OPEN:Open-ended age class"),
    ],
)
def test_eurostat_sorted_by_age_with_many_totals_first(tmp_path, ages):
    rows = [["DATAFLOW", "LAST UPDATE", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    rows += [
        ["X:PJAN(1.0)", "01/02/32 23:00:00", age, f"A{geo}", year, "" if (at + year) % 7 == 0 else 2000 + at, ""]
        for at, age in enumerate(ages)
        for geo in "ABCDEFGHIJKLMNOPQRST"
        for year in range(2002, 2032)
    ]
    source = saved(tmp_path, gzip.compress(as_text(rows).encode()))
    read = read_table(source, Choices(columns=("OBS_VALUE",), where={"geo": "AT", "TIME_PERIOD": "2031"}))
    assert (read.edges, read.values) == ((0, 1, 2, inf), (2003, 2002, 2004))


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("年齢|総数|10歳未満|10代|20歳代|30代以上|不詳", "cp932"),
        ("年齢階級|合計|０～９歳|10～19歳|20歳以上30歳未満|30歳以上|年齢不詳", "utf-8"),
        ("年龄|总计|10岁以下|10-19岁|20至29周岁|30岁及以上|不详", "gb18030"),
        ("年齡|總計|未滿10歲|10-19歲|20-29歲|30歲以上|不詳", "cp950"),
        ("연령별|계|9세 이하|10대|만 20~29세|30세 이상|연령미상", "cp949"),
    ],
)
def test_ages_in_east_asia(tmp_path, labels, encoding):
    text = as_text(zip(labels.split("|"), ("n", 99, 5, 7, 9, 20, 1), strict=True))
    read = read_table(saved(tmp_path, text.encode(encoding)), Choices())
    assert (read.edges, read.values) == ((0, 10, 20, 30, inf), (5, 7, 9, 20))


PRINTED = """      contact.age.group
      [0,5) [5,15)   15+
  [1,] 1.90    0.7 3.125
  [2,] 0.60    6.5 4.000
  [3,] 0.25    1.1 9.800
"""
WRAPPED = (
    "         contact.age.group\nage.group [0,5) [5,15)\n   [0,5)   1.90    0.7\n   [5,15)  0.60    6.5\n"
    "   15+     0.25    1.1\n         contact.age.group\nage.group   15+\n   [0,5)  3.125\n   [5,15) 4.000\n"
    "   15+    9.800\n"
)
PARTICIPANTS = (
    "\n$participants\n   age.group participants proportion\n1:     [0,5)   95  0.09\n2:    [5,15)  204  0.2\n"
)


@pytest.mark.parametrize(
    "text",
    [
        PRINTED,
        WRAPPED,
        f"> contact_matrix(survey)\n$matrix\n{PRINTED}{PARTICIPANTS}",
        "".join(f"#> {line}\n" for line in f"$matrix\n{WRAPPED}{PARTICIPANTS}".splitlines()),
        "     [0,5) [5,15)\n[1,]  1.9 0.7\n[2,]  0.6 6.5\n[3,] 0.25 1.1\n       15+\n[1,] 3.125\n[2,] 4\n[3,] 9.8\n",
        "       [,1] [,2]  [,3]\n0-4  1.90  0.7 3.125\n5-14 0.60  6.5 4.000\n15+  0.25  1.1 9.800\n",
    ],
)
def test_a_matrix_as_r_prints_it(text):
    read = matrix(text)
    assert (read.edges, read.values) == (MATRIX_EDGES, CONTACTS)


def test_a_printed_matrix_without_names():
    read = matrix(
        "     [,1] [,2]\n[1,]  1.9 0.7\n[2,]  0.6 6.5\n[3,] 0.25 1.1\n     [,3]\n[1,] 3.125\n[2,] 4\n[3,] 9.8\n"
    )
    assert (read.edges, read.values) == ((), CONTACTS)


def as_page(rows):
    body = "".join("<tr>" + "".join(f"<td><b>{cell}</b><sup>1</sup>&nbsp;" for cell in row) for row in rows)
    return f"<html><style>td {{}}</style><body><h1>Table 1</h1><table>{body}</table></body></html>"


def as_excel_xml(rows):
    def cell(value):
        return f'<Cell><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return f'<?xml version="1.0"?><Workbook><Worksheet><Table>{body}</Table></Worksheet></Workbook>'


WRAPPINGS = {
    "page": as_page,
    "excel xml": as_excel_xml,
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "zip": lambda rows: zipped({"data/a.csv": as_text(rows), "__MACOSX/._a.csv": "x", "README.txt": "About"}),
}


@pytest.mark.parametrize("kind", WRAPPINGS)
def test_pages_and_archives(tmp_path, kind):
    assert_is_the_table(saved(tmp_path, WRAPPINGS[kind](TABLE)))
    assert_is_the_matrix(saved(tmp_path, WRAPPINGS[kind](MATRIX)))


def test_merged_cells_of_a_page_keep_the_columns_in_line():
    page = (
        "<table><tr><th rowspan=2>Sex<th rowspan=2>Age<th colspan=2>Year<tr><th>2030<th>2031"
        "<tr><td rowspan=2>M<td>0-4<td>1<td>2<tr><td>5+<td>3<td>4"
        "<tr><td rowspan=2>F<td>0-4<td>5<td>6<tr><td>5+<td>7<td>8</table>"
    )
    assert table(page, "2031", where={"Sex": "F"}).values == (6, 8)


def test_the_files_of_a_zip_are_its_sheets(tmp_path):
    source = saved(tmp_path, zipped({"a.csv": as_text(TABLE), "b.xlsx": workbook(tmp_path, c=MATRIX).read_bytes()}))
    with pytest.raises(ChoiceNeededError, match=r'"a\.csv" or "b\.xlsx: c"'):
        read_table(source, Choices())
    assert_is_the_table(source, "a.csv")
    assert_is_the_matrix(source, "b.xlsx: c")


def test_archives_stop_at_the_limit(tmp_path, monkeypatch):
    for module in ("archives", "cells"):
        monkeypatch.setattr(f"reprnum_gui.importing.{module}.MOST_UNPACKED_BYTES", 1_000_000)
    inner = zipped({"xl/workbook.xml": bytes(600_000)})
    for packed in (gzip.compress(bytes(1_000_001)), zipped({"a": bytes(1_000_001)}), zipped({"a": inner, "b": inner})):
        with pytest.raises(FileError, match=r"limit (is|of) 1 MB"):
            saved(tmp_path, packed)
    assert archives.unpack(gzip.compress(bytes(1_000_000)))[0] == {"": bytes(1_000_000)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(gzip.compress(b"age,n")), "another archive"),
        (gzip.compress(as_text(TABLE).encode())[:-12], "damaged"),
        (zipped({"a.csv": as_text(TABLE)}, zipfile.ZIP_BZIP2), "unusual method"),
        (b"<table><tr><td colspan=999999999>1<tr><td>2", "limit is 500,000 rows"),
    ],
    ids=["nested", "cut short", "bzip2", "wide cell"],
)
def test_bad_wrappings_are_refused(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read_table(saved(tmp_path, content), Choices())
